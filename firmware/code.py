"""Zonelight entry point for CircuitPython."""

from zonelight.controller import read_board
from zonelight.ports.circuitpython.supervisor import Supervisor

Supervisor(read_board("/zonelight.json")).run()
