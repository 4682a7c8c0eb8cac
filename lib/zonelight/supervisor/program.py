"""Runs a user's program, so that neither its errors nor its hangs take the controller down.

The program runs the main loop whenever it waits. Once it has ended or failed, the loop goes on.
"""

import io
import sys

from machine import Timer
from micropython import kbd_intr

from zonelight.app import Panel
from zonelight.const import const, micropython
from zonelight.supervisor import PROGRAM_FILE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from zonelight.controller import Controller
    from zonelight.interfaces import Config
    from zonelight.supervisor.waiting import Waiter

    execfile: Any

_WATCH_MS = const(250)
_SET_UP_MS = const(6000)  # until the program first waits; the watchdog allows 8.3 s for that
_HANG_MS = const(1000)
_MOST_PLACES = const(4)
_MOST_CHARACTERS = const(200)
_HUNG = "it kept the controller waiting; wait with panel.sleep_ms or panel.serve"


def _refuse_async(result: "Any") -> None:
    """An async function returns its coroutine, which nothing here would run."""
    if hasattr(result, "send"):
        result.close()
        raise TypeError("a callback or a task must not be async")


class Program:
    """`has_cpu` is true while the program's own code runs, and not the controller's."""

    def __init__(self, controller: "Controller", watchdog_ms: int, crashed: bool) -> None:
        self.running = not crashed
        self.has_cpu = self.in_file = False
        self._error = "it was not started, as the board hung or crashed" if crashed else None
        self._printed = ""
        self._names: Config = {"__name__": "__main__", "print": self._print}
        self._controller = controller
        self._panel = Panel(controller.context, self)
        self._hang_ms = min(watchdog_ms // 2, _HANG_MS)
        self._left_ms = _SET_UP_MS  # for how much longer the program may keep the CPU
        self._hung = False
        self._waiter: Waiter | None = None
        self._watch = Timer(-1)
        controller.context.reporters["app"] = self._describe

    def run(self) -> None:
        """Returns when the program has been ended, or the host asks for the REPL."""
        if not self.running:
            return
        self._controller.context.allow_long_job()
        self._watch.init(period=_WATCH_MS, callback=self._check_for_hang)
        try:
            self.has_cpu = self.in_file = True
            execfile(PROGRAM_FILE, self._names)  # noqa: F821
        except SystemExit:
            pass
        except BaseException as error:
            self.fail(error)
        self.has_cpu = self.in_file = False
        link, step = self._controller.link, self._controller.scheduler.step
        try:
            if self._waiter:
                self._waiter.close()
            while self.running and link.repl_input is None:  # for its tasks and callbacks
                step()
        finally:
            self.running = False
            self._watch.deinit()
        if link.repl_input is None:
            self._names = {}
            self._panel.withdraw()
            if self._hung:
                self._controller.start()

    def load_wait(self) -> "Callable[[int], None]":
        """The function that runs the main loop for a number of milliseconds."""
        from zonelight.supervisor.waiting import Waiter

        self._waiter = Waiter(self._controller, self)
        return self._waiter.wait

    def renew_time(self) -> None:
        """The controller has had its turn, so the program may have the CPU again."""
        self._left_ms = self._hang_ms

    @micropython.native
    def call(self, function: "Callable[..., object]", argument: object = None) -> bool:
        """For the main loop: call a function of the program's, and return whether it gave true."""
        busy = False
        if self.running:
            had_cpu = self.has_cpu  # a change of settings can render, and so call back
            self._left_ms, self.has_cpu = self._hang_ms, True
            try:
                if result := function() if argument is None else function(argument):
                    _refuse_async(result)
                    busy = True
            except BaseException as error:
                self.fail(error)
            self.has_cpu = had_cpu
        return busy

    def fail(self, error: BaseException) -> None:
        if not self.running and not self._hung:
            return
        self.running = False
        if isinstance(error, MemoryError):
            self._names.clear()  # or what the program holds could leave no room to go on
        text = io.StringIO()
        sys.print_exception(error, text)
        lines = [line.strip() for line in text.getvalue().split("\n")]
        own = [line for line in lines if "zonelight/" not in line and "asyncio/" not in line]
        places = [line for line in own if line.startswith("File")]
        what = _HUNG if self._hung else f"{type(error).__name__}: {error}"[:_MOST_CHARACTERS]
        self._error = "\n".join([what] + places[-_MOST_PLACES:])

    def _check_for_hang(self, _: object) -> None:
        """A soft interrupt. It ends a hang by typing Ctrl-C, whose traceback tells the place."""
        if not self.has_cpu or self._hung:
            return
        self._left_ms -= _WATCH_MS
        if self._left_ms >= 0 or self._controller.frames.bus_in_use():
            return
        self.running, self._hung, self._error = False, True, _HUNG
        # This darkens the panel even if the program catches the KeyboardInterrupt. It also ends the
        # controller's interrupts, one of which could otherwise get it.
        self._controller.stop()
        # MicroPython raises it at the next branch, so there must be none from here on.
        kbd_intr(3)
        self._controller.usb.hand_to_repl(b"\x03")
        kbd_intr(-1)

    def _print(self, *values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
        """The program's `print`. On USB its text would damage replies, and could wait 500 ms."""
        text = sep.join([str(value) for value in values]) + end
        if file:
            file.write(text)
        else:
            self._printed = (self._printed + text)[-_MOST_CHARACTERS:]

    def _describe(self) -> "Config":
        return {
            "state": "running" if self.running else "failed" if self._error else "stopped",
            "has_light": self._panel.has_light(),
            "error": self._error,
            "printed": self._printed,
        }
