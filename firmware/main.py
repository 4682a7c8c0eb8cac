"""Zonelight entry point for MicroPython."""

import micropython

# First of all: a host that is already sending must not interrupt the imports.
micropython.kbd_intr(-1)
try:
    from zonelight.controller import Controller, read_board
    from zonelight.ports.micropython import MicroPythonPort

    board = read_board("/zonelight.json")
    Controller(board, MicroPythonPort(board["system_hz"])).run()
finally:
    micropython.kbd_intr(3)
