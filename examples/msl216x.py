"""Fade one MSL2164 up on its own clocks, then print its faults. Leave PHI and GSC unconnected."""

from zonelight.chips.msl216x import MSL2164
from zonelight.ports.micropython import MicroPythonPort
from zonelight.ports.micropython.spi import HardwareSpi

port = MicroPythonPort()
spi = HardwareSpi(0, sck=2, mosi=3, miso=4, mode=1, write_hz=20_000_000, read_hz=5_000_000)
chip = MSL2164(spi.device(csb=5), device=0, sense_ohms=5.0)
enable = port.output(6, True)
port.sleep_ms(20)
chip.blank()
chip.configure(current_ma=20)
chip.clocks.internal_phi_hz = 240
chip.clocks.internal_gsc_hz = 240 * 4095
chip.enable()
for tenths in range(11):
    chip.set_counts([chip.clocks.period_counts() * tenths // 10] * 16)
    port.sleep_ms(50)
print(chip.read_faults())
enable(False)
port.close()
