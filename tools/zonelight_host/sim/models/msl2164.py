"""The MSL2164 model under the part's own name. The family is in the msl216x module."""

from zonelight_host.sim.models.msl216x import Framing, MSL2164Model

__all__ = ["Framing", "MSL2164Model"]
