"""MicroPython's modules for the virtual board.

`Runtime` loads a fresh copy of each for every boot, and sets its `mcu`. Each refuses what the
real one refuses and accepts what it accepts. not_modelled.py lists what a Pico has and they
lack. A file whose name begins with an underscore is a part of another.
"""
