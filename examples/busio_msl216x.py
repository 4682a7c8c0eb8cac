"""Light one MSL2164 on a `busio` bus and its own clocks, under CircuitPython or Blinka."""

import time

import board
import busio
import digitalio

from zonelight.chips.msl216x import MSL2164
from zonelight.ports.circuitpython.adapters import BusioSelect

# A Pico's pins. Leave PHI and GSC unconnected.
en = digitalio.DigitalInOut(board.GP6)
csb = digitalio.DigitalInOut(board.GP5)
spi = busio.SPI(board.GP2, MOSI=board.GP3, MISO=board.GP4)

chip = MSL2164(BusioSelect(spi, csb), device=0, sense_ohms=5.0)
en.switch_to_output(True)
time.sleep(0.025)
chip.blank()
chip.configure(current_ma=20)
chip.clocks.internal_phi_hz = 240
chip.clocks.internal_gsc_hz = 240 * 4095
chip.enable()
chip.set_counts([chip.clocks.period_counts() * 2 // 5] * 16)
print("faults:", chip.read_faults())
time.sleep(1)
en.value = False
