"""The rate that the firmware runs the RP2040 at."""

SYSTEM_HZ = 120_000_000  # divides evenly to 20 MHz SCK
CYCLES_PER_US = SYSTEM_HZ // 1_000_000
