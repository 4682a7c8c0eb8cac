"""Zonelight for CircuitPython: a second USB serial port carries the frames."""

import usb_cdc

usb_cdc.enable(console=True, data=True)
