"""The emulated Pico: the real MicroPython image on rp2040py, wired to the chip models."""

from zonelight_host.errors import ZonelightError

try:
    from zonelight_host.sim.emulator.pico import EmulatedPico
except ModuleNotFoundError as missing:
    if not str(missing.name).startswith(("rp2040py", "littlefs")):
        raise
    raise ZonelightError('the emulator is not installed: pip install ".[emulator]"') from None

__all__ = ["EmulatedPico"]
