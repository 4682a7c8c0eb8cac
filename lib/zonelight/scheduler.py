"""The main loop: short tasks, in turn, with a sleep when none has work."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class Scheduler:
    """A task never waits. It does one small piece of work and returns whether it had any."""

    def __init__(self, tasks: "Sequence[Callable[[], bool]]", idle: "Callable[[], None]") -> None:
        self._tasks = tasks
        self._idle = idle

    def step(self) -> None:
        busy = False
        for task in self._tasks:
            if task():
                busy = True
        if not busy:
            self._idle()
