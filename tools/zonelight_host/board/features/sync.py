"""The [sync] section: how the PWM is locked to the video. docs/sync.md explains each key."""

import math
from typing import TYPE_CHECKING, Any

from pydantic import Field

from zonelight_host.board.features import Feature
from zonelight_host.board.features.sync_limits import board_limits, push_us, usual_delay_us
from zonelight_host.board.fields import BoardError
from zonelight_host.board.system_clock import SYSTEM_HZ

if TYPE_CHECKING:
    from zonelight_host.board.loader import Board
    from zonelight_host.board.schema import BoardFile

MOST_MULTIPLIER = 32
MOST_LOCKED_HZ = 10_000
LEAST_GSC_CYCLES = 12  # the PIO program's shortest loop

_SYNC_ONLY_STEPS = 64
_CYCLES_PER_US = SYSTEM_HZ // 1_000_000


class Sync(Feature):
    lock: bool = True
    multiplier: int = Field(default=0, ge=0, le=MOST_MULTIPLIER)
    follow_hsync: bool = True
    delay_us: float | None = Field(default=None, gt=0, le=50_000)
    window_us: float = Field(default=2, ge=0.5, le=100)

    def why_unlocked(self, file: "BoardFile") -> str | None:
        """Why this board's PHI and SYNC never follow the video, or None if they do."""
        if file.pins.vsync is None:
            return "there is no pins.vsync"
        if not board_limits(file):
            return "no chip takes PHI or SYNC from the RP2040"
        if not self.lock:
            return "sync.lock is false"
        if file.timing.pwm_hz > MOST_LOCKED_HZ:
            return f"timing.pwm_hz is above {MOST_LOCKED_HZ}"
        return None

    def check(self, file: "BoardFile") -> None:
        if why := self.why_unlocked(file):
            for key in ("multiplier", "delay_us", "window_us", "follow_hsync"):
                if self.lock and key in self.model_fields_set:
                    raise BoardError(f"sync.{key} has no effect, as {why}; leave it out")
        elif self.delay_us is not None:
            self._check_delay(file, self.delay_us)

    def _check_delay(self, file: "BoardFile", delay_us: float) -> None:
        if delay_us < (least_us := math.ceil(push_us(file))):
            raise BoardError(
                f"sync.delay_us = {delay_us:g} ends before a frame's push, which takes {least_us} "
                f"us; give that or more ({usual_delay_us(file)} leaves a margin)"
            )
        if delay_us >= (frame_us := 1e6 / file.timing.refresh_hz):
            raise BoardError(
                f"sync.delay_us = {delay_us:g} is a whole frame at timing.refresh_hz = "
                f"{file.timing.refresh_hz:g}; give less than {int(frame_us)}"
            )

    def lock_config(self, board: "Board") -> dict[str, Any] | None:
        """What the firmware's clock lock needs, in system cycles. None if there is no lock."""
        return None if self.why_unlocked(board.file) else self.lock_of(board.file)

    def lock_of(self, file: "BoardFile") -> dict[str, Any]:
        """The same, for a board that is known to have a lock."""
        limits = board_limits(file)
        on_phi = [each for each in limits if each.pin == "phi"]
        on_sync = [each for each in limits if each.pin == "sync"]
        fixed = not on_phi or not all(each.rescalable for each in on_phi)
        most_hz = min(MOST_LOCKED_HZ, *(each.most_hz for each in limits))
        most_gsc_hz = min(each.most_gsc_hz for each in limits)
        return {
            "multiplier": self.multiplier,
            "free_cycles": round(SYSTEM_HZ / file.timing.pwm_hz),
            "steps": file.timing.pwm_steps if on_phi else _SYNC_ONLY_STEPS,
            "fixed_steps": fixed,
            "follow_hsync": self.follow_hsync and file.pins.hsync is not None and not fixed,
            "least_phi_cycles": math.ceil(SYSTEM_HZ / most_hz),
            "most_phi_cycles": int(SYSTEM_HZ / max(each.least_hz for each in limits)),
            "least_gsc_cycles": max(LEAST_GSC_CYCLES, math.ceil(SYSTEM_HZ / most_gsc_hz)),
            "delay_cycles": round((self.delay_us or usual_delay_us(file)) * _CYCLES_PER_US),
            "window_cycles": round(self.window_us * _CYCLES_PER_US),
            "phi_rising": bool(on_phi) and on_phi[0].rising,
            "sync_rising": bool(on_sync) and on_sync[0].rising,
        }
