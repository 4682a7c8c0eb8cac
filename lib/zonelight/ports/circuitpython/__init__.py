"""The port for CircuitPython on the RP2040. It imports nothing, as `adapters` runs anywhere."""
