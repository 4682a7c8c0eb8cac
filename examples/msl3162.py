"""A ramp across the 16 strings of one MSL3162, on its own clocks. Copy it to a Pico as main.py."""

from zonelight.chips.msl3162 import MSL3162
from zonelight.ports.micropython import MicroPythonPort
from zonelight.ports.micropython.i2c import HardwareI2c

port = MicroPythonPort()
port.output(6, True)  # EN
port.sleep_ms(20)
bus = HardwareI2c(0, sda=4, scl=5, scl_hz=400_000)

chip = MSL3162(bus.device(0x50), iled_kohms=34.8)
chip.configure(current_ma=20, internal_phi_hz=240, internal_gsc_hz=240 * 256)
chip.duty = [string / 15 for string in range(16)]
chip.enable()
port.sleep_ms(500)
print("faults:", chip.read_faults())
chip.blank()
