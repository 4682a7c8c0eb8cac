"""Open and shorted strings: switched off, tried again ever more rarely, and made up for.

Garbage brings the next collection nearer, and that costs frames. So the work for a fault does not
grow with the faults before it, and a poll keeps its call frames small enough for the stack.
"""

from micropython import const

from zonelight.pipeline import SHARE_ONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from zonelight.controller import Controller
    from zonelight.fault_log import Key
    from zonelight.interfaces import Config

    Share: TypeAlias = tuple[int, int, int]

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
        self._mended: list[Key] = []
        self._light = MadeUpLight(controller, config)
        self.due = False  # whether `act` has work

    def hear(self, key: "Key", present: bool) -> None:
        index, string, kind = key
        if string is None or kind not in self._config["disable"]:
            return
        chip = self._chips[index]
        if chip.levels[string] < 0 or [index, kind] in self._config["left_on"]:
            return
        if present:
            if key not in self._lost:
                self._lost[key] = chip.levels[string]
                self._count(key, 1)
            if hasattr(chip.output, "switch_off"):
                self._switch_off(key)
        elif key not in self._cases:
            self._regain(key)
        self.due = True

    def _regain(self, key: "Key") -> None:
        self._count(key, -1)
        del self._lost[key]

    def _count(self, key: "Key", step: int) -> None:
        """A string that is both open and shorted is lost only once."""
        if (key[0], key[1], "short" if key[2] == "open" else "open") not in self._lost:
            self._light.count(self._lost[key], step)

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
        for key in self._cases:
            self._age(key, elapsed_ms)
        while self._mended:
            self._close(self._mended.pop(0))

    def _age(self, key: "Key", elapsed_ms: int) -> None:
        case = self._cases[key]
        # A dark string shows no fault, so only time spent lit counts in a trial.
        if case[_WAIT_MS] and (not case[_ON_TRIAL] or self._is_lit(key)):
            case[_LEFT_MS] -= elapsed_ms
            if case[_LEFT_MS] <= 0:
                self._move_on(key)

    def _is_lit(self, key: "Key") -> bool:
        controller = self._controller
        level = controller.pipeline.levels[self._lost[key]]
        return level >= _LEAST_LIT and not controller.settings.values["sleep"]

    def _move_on(self, key: "Key") -> None:
        case = self._cases[key]
        self.due = True
        if not case[_ON_TRIAL]:
            case[_ON_TRIAL], case[_LEFT_MS] = True, _TRIAL_MS
            self._to_switch.add(key[0])
            self._log.event("retried", key)
        elif self._log.reported(key):
            self._switch_off(key)
        else:
            self._mended.append(key)

    def _close(self, key: "Key") -> None:
        del self._cases[key]
        self._regain(key)
        self._log.hold(key, False)

    def after_start(self) -> None:
        """The outputs have forgotten which strings are off."""
        for index, _, _ in self._cases:
            self._to_switch.add(index)
            self.due = True

    def act(self) -> bool:
        """Switch one chip's strings, or else plan a little. Returns whether more is due."""
        controller = self._controller
        if self._to_switch:
            if not (controller.frames.waiting() and controller.pacer.due_within(_SWITCH_US)):
                self._switch(self._to_switch.pop())
        elif self._light.stale:
            self._light.plan()
        else:
            self.due = False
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


class MadeUpLight:
    """A zone's other strings make up its light, or with none left the zones beside it."""

    def __init__(self, controller: "Controller", config: "Config") -> None:
        self._pipeline = controller.pipeline
        self._chips = controller.chipset.chips
        self._config = config
        self._lost: dict[int, int] = {}  # how many strings of each level
        self._order: list[int] = []  # those levels, the earliest first
        self._shares: dict[int, list[Share]] = {}  # kept until the level or a neighbour changes
        self.stale = False

    def count(self, level: int, step: int) -> None:
        """One more of this level's strings is lost, or with a `step` of -1 one fewer."""
        if level not in self._lost:
            self._order.append(level)
        if lost := self._lost.pop(level, 0) + step:
            self._lost[level] = lost
        else:
            self._order.remove(level)
        self._shares.pop(level, None)
        for other in self._neighbours(level):
            self._shares.pop(other, None)
        self.stale = self._config["make_up"] > 0

    def plan(self) -> None:
        """Work out one level's shares, or with all of them known hand them to the pipeline."""
        levels = self._order[:_MOST_MADE_UP]
        for level in levels:
            if level not in self._shares:
                self._shares[level] = self._shares_of(level)
                return
        self._hand_over(levels)

    def _hand_over(self, levels: "list[int]") -> None:
        """A zone makes up for its own strings last, so that this covers what it gives to others."""
        beside: list[Share] = []
        within: list[Share] = []
        for level in levels:
            if shares := self._shares[level]:
                (within if shares[0][1] == level else beside).extend(shares)
        beside += within
        self._pipeline.make_up(beside)
        self.stale = False

    def _shares_of(self, level: int) -> "list[Share]":
        share = self._config["make_up"]
        if left := self._left(level):
            return [(level, level, min(share * self._lost[level] // left, _MOST_SHARE * SHARE_ONE))]
        helpers = list(filter(self._left, self._neighbours(level)))
        shares = []
        for other in helpers:
            shares.append((level, other, share // len(helpers)))  # a comprehension takes more heap
        return shares

    def _left(self, level: int) -> int:
        """How many strings still light it, or 1 if it has lost none."""
        if level not in self._lost:
            return 1
        return self._strings_of(level) - self._lost[level] if self._config["shared_zones"] else 0

    def _strings_of(self, level: int) -> int:
        return sum(chip.levels.count(level) for chip in self._chips)

    def _neighbours(self, level: int) -> "list[int]":
        """The same colour to the left and right, above and below."""
        colors, row = self._config["colors"], self._config["row"]
        found = []
        if level % row >= colors:
            found.append(level - colors)
        if level % row < row - colors:
            found.append(level + colors)
        if level >= row:
            found.append(level - row)
        if level + row < self._pipeline.count:
            found.append(level + row)
        return found
