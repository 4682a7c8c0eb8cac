"""Fade up one MSL3086 on a `busio` bus, under CircuitPython or Blinka, and print its faults."""

import time

import board
import busio
import digitalio

from zonelight.chips.msl30xx import MSL3086
from zonelight.ports.circuitpython.adapters import BusioI2c

# A Pico's pins. On a Raspberry Pi they could be board.D17, board.SCL and board.SDA.
en = digitalio.DigitalInOut(board.GP6)
i2c = busio.I2C(board.GP5, board.GP4, frequency=100_000)

en.switch_to_output(True)
time.sleep(0.025)
panel = MSL3086(BusioI2c(i2c, scl_hz=100_000))
panel.frequency_hz = 1200
for percent in range(41):
    panel.duty = percent / 100
    time.sleep(0.01)
print("faults:", panel.read_faults())
time.sleep(1)
