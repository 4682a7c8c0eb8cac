"""The loops that run for every byte or zone: `viper` for MicroPython, `portable` for the rest.

The two modules give identical results. These are the numbers that they share with callers.
"""

ONE = 1 << 14
"""A factor of 1. With 14 bits, a level times a factor still fits a small integer."""

# Fields of decode's `state`, an array("i").
POSITION = 0  # next byte of the chunk
END = 1  # bytes in the chunk
FILL = 2  # bytes of the packet so far, or BETWEEN or SKIPPING
BLOCK_LEFT = 3
KEY = 4
TOTAL = 5  # bytes that the packet is known to have
CAPACITY = 6
DECODE_FIELDS = 7

BETWEEN = -1
SKIPPING = -2  # in damage that has been reported already

# What decode returns.
MORE = 0
PACKET = 1
DAMAGE = 2
