"""Fade up one MSL3086, wired as in boards/panel-msl3086.toml, and print its faults."""

import time

from machine import Pin

from zonelight.chips.msl30xx import MSL3086
from zonelight.ports.micropython.i2c import HardwareI2c

Pin(6, Pin.OUT, value=1)  # EN
time.sleep_ms(20)

panel = MSL3086(HardwareI2c(0, sda=4, scl=5, scl_hz=400_000))
panel.frequency_hz = 1200
for percent in range(41):
    panel.duty = percent / 100
    time.sleep_ms(10)
for fault in panel.read_faults():
    print(fault)
