"""Open and shorted strings: switched off, tried again ever more rarely, and made up for."""

from micropython import const

from zonelight.pipeline import SHARE_ONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from zonelight.controller import Controller
    from zonelight.fault_log import Key
    from zonelight.interfaces import Config

_TRIAL_MS = const(600)  # a short can take 512 ms to be found
_LEAST_LIT = const(1024)  # a DM164 does not test a much shorter pulse
_SWITCH_US = const(2000)  # for which a switch may hold the bus
_MOST_MADE_UP = const(16)  # zones; it bounds the work for a frame
_MOST_SHARE = const(15)  # times SHARE_ONE and a level, it is still a small integer

# Fields of a case.
_ON_TRIAL = const(0)
_LEFT_MS = const(1)
_WAIT_MS = const(2)


class BadStrings:
    """A string on trial is on again. It is mended once it has been lit for a while with no fault.

    Its light is made up until then, so that the trial of a string that is still open is unseen.
    An output with no `switch_off` has chips that switch their strings off, and retries them itself.
    """

    def __init__(self, controller: "Controller", config: "Config") -> None:
        self._controller = controller
        self._chips = controller.chipset.chips
        self._log = controller.faults.log
        self._config = config
        self._cases: dict[Key, list[int]] = {}
        self._lost: dict[Key, int] = {}  # the level of each string that gives no light
        self._to_switch: set[int] = set()
        self.due = False  # whether `act` has work

    def hear(self, key: "Key", present: bool) -> None:
        index, string, kind = key
        if string is None or kind not in self._config["disable"]:
            return
        chip = self._chips[index]
        if chip.levels[string] < 0 or [index, kind] in self._config["left_on"]:
            return
        if present:
            self._lost[key] = chip.levels[string]
            if hasattr(chip.output, "switch_off"):
                self._switch_off(key)
        elif key not in self._cases:
            del self._lost[key]
        self.due = True

    def _switch_off(self, key: "Key") -> None:
        case = self._cases.get(key)
        if case is None:
            wait_ms = self._config["retry_ms"]
            self._log.hold(key, True)
        elif case[_ON_TRIAL]:
            wait_ms = min(2 * case[_WAIT_MS], self._config["longest_retry_ms"])
        else:
            return
        self._cases[key] = [False, wait_ms, wait_ms]
        self._to_switch.add(key[0])

    def poll(self, elapsed_ms: int) -> None:
        if self._cases:  # a call with as many variables as that one takes heap
            self._age_cases(elapsed_ms)

    def _age_cases(self, elapsed_ms: int) -> None:
        levels = self._controller.pipeline.levels
        awake = not self._controller.settings.values["sleep"]
        mended: tuple[Key, ...] = ()
        for key in self._cases:
            case = self._cases[key]
            if not case[_WAIT_MS]:
                continue
            # A dark string shows no fault, so only time spent lit counts in a trial.
            if not case[_ON_TRIAL] or (awake and levels[self._lost[key]] >= _LEAST_LIT):
                case[_LEFT_MS] -= elapsed_ms
            if case[_LEFT_MS] > 0:
                continue
            self.due = True
            if not case[_ON_TRIAL]:
                case[_ON_TRIAL], case[_LEFT_MS] = True, _TRIAL_MS
                self._to_switch.add(key[0])
                self._log.event("retried", key)
            elif self._log.reported(key):
                self._switch_off(key)
            else:
                mended += (key,)
        for key in mended:
            del self._cases[key], self._lost[key]
            self._log.hold(key, False)

    def after_start(self) -> None:
        """The outputs have forgotten which strings are off."""
        for index, _, _ in self._cases:
            self._to_switch.add(index)
            self.due = True

    def act(self) -> bool:
        """Switch one chip's strings, or else plan the light anew. Returns whether more is due."""
        controller = self._controller
        if self._to_switch:
            if not (controller.frames.waiting() and controller.pacer.due_within(_SWITCH_US)):
                self._switch(self._to_switch.pop())
        else:
            self.due = False
            controller.pipeline.make_up(self._plan() if self._config["make_up"] else [])
            controller.show_again()
        return self.due

    def _switch(self, index: int) -> None:
        chip, frames = self._chips[index], self._controller.frames
        if chip.error or not self._controller.faults.running:
            return
        mask = 0
        for (owner, string, _), case in self._cases.items():
            if owner == index and string is not None and not case[_ON_TRIAL]:
                mask |= 1 << string
        output: Any = chip.output
        frames.hold_bus()
        try:
            output.switch_off(chip.position, mask)
        finally:
            frames.release_bus()

    def _plan(self) -> "list[tuple[int, int, int]]":
        """A zone's other strings make up its light, or with none left the zones beside it."""
        lost: dict[int, set[object]] = {}
        for key, level in self._lost.items():
            lost.setdefault(level, set()).add(key[:2])
        beside, within = [], []
        for level in sorted(lost)[:_MOST_MADE_UP]:
            share = self._config["make_up"]
            if left := self._strings_of(level) - len(lost[level]):
                share = min(share * len(lost[level]) // left, _MOST_SHARE * SHARE_ONE)
                within.append((level, level, share))
                continue
            helpers = [
                other
                for other in self._neighbours(level)
                if other not in lost or len(lost[other]) < self._strings_of(other)
            ]
            for other in helpers:
                beside.append((level, other, share // len(helpers)))
        return beside + within

    def _strings_of(self, level: int) -> int:
        if not self._config["shared_zones"]:
            return 1
        return sum(chip.levels.count(level) for chip in self._chips)

    def _neighbours(self, level: int) -> "list[int]":
        """The same colour to the left and right, above and below."""
        colors, row = self._config["colors"], self._config["row"]
        found = [n for n in (level - colors, level + colors) if n // row == level // row]
        count = self._controller.pipeline.count
        return found + [n for n in (level - row, level + row) if 0 <= n < count]
