"""The timer itself is `microcontroller.watchdog`."""

from zonelight_host.sim.circuitpython.core import WatchDogMode

__all__ = ["WatchDogMode"]
