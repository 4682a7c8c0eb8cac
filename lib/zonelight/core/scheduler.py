"""The main loop: short tasks, in turn, with a sleep when none has work."""

from zonelight.const import const, micropython

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import TypeAlias

    Tasks: TypeAlias = Sequence[Callable[[], bool]]

_MOST_SKIPS = const(7)


class Scheduler:
    """A task never waits. It does one small piece of work and returns whether it had any.

    While urgent tasks have work, the others get only every eighth turn. While `give_way[0]`
    is true, the first urgent task, the fault monitor, also runs after each of the others. While
    `frame_ready[0]` is true, all the urgent tasks run before each of the others.
    """

    def __init__(
        self,
        urgent: "Tasks",
        others: "Tasks",
        idle: "Callable[[], None]",
        give_way: "Sequence[bool]" = (False,),
        frame_ready: "Sequence[bool]" = (False,),
    ) -> None:
        self._frame_ready = frame_ready
        self._give_way = give_way
        self._urgent = urgent
        self._others = others
        self._idle = idle
        self._skips = 0
        self.most_skips = _MOST_SKIPS  # how many turns in a row the urgent tasks may have alone

    @micropython.native
    def step(self) -> bool:
        """One turn. Returns whether any task had work."""
        busy = False
        for task in self._urgent:
            if task():
                busy = True
        if busy and self._skips < self.most_skips:
            self._skips += 1
            return True
        self._skips = 0
        give_way, frame_ready = self._give_way, self._frame_ready
        for task in self._others:
            if frame_ready[0]:
                for urgent in self._urgent:
                    urgent()
            if task():
                busy = True
            if give_way[0]:
                busy = True
                self._urgent[0]()
        if not busy:
            self._idle()
        return busy
