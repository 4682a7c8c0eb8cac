"""What a user's own program sees of the running controller. See docs/programs.md."""

import sys
from array import array

from zonelight.const import const, micropython

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from zonelight.core.context import Context
    from zonelight.interfaces import Config, Words

    class Runner(Protocol):
        """The `Program` of supervisor/program.py, which runs the user's file."""

        running: bool
        has_cpu: bool

        def load_wait(self) -> Callable[[int], None]: ...
        def call(self, function: Callable[..., object], argument: object = None) -> bool: ...
        def fail(self, error: BaseException) -> None: ...


FULL = const(65535)

_HOST_TICKS = const(16)  # a host or a scaler keeps the panel for 2 s after each frame

_panel: "Panel | None" = None


def start() -> "Panel":
    """The panel of the compiled board, with its chips running. Each call gives the same one."""
    if _panel is None:
        raise RuntimeError("a program runs under the firmware: zonelight flash BOARD --app FILE")
    if "asyncio" in sys.modules or "uasyncio" in sys.modules:
        _panel._catch_asyncio_errors()
    return _panel


class Panel:
    """`levels` has 16 bits of linear light for each zone and colour, row by row.

    The program gets no buffer that it could resize, as the kernels check no bounds, and no
    dictionary that the limits are read from.
    """

    def __init__(self, context: "Context", runner: "Runner") -> None:
        global _panel
        _panel = self
        board = context.handlers["hello"]({})
        self.columns: int = board["columns"]
        self.rows: int = board["rows"]
        self.colors: int = board["colors"]
        self.levels: Words = array("H", context.pipeline.target)
        self._context = context
        self._runner = runner
        self._wait: Callable[[int], None] | None = None
        self._target: Any = memoryview(context.pipeline.target)
        self._shown: Any = memoryview(array("H", self.levels))  # the levels at the last `show`
        self._has_shown = self._due = self._sent = self._changing = False
        self._received = context.frames.received  # any more frames than this are another source's
        self._host_ticks = 0
        self._settings_before: Config = {}
        self._on_frame: list[Callable[[Words], object]] = []
        self._tasks: list[Callable[[], object]] = []
        self._calls: list[tuple[Callable[[Any], object], object]] = []  # for the main loop to make
        self._render = context.render
        context.tasks.append(self._service)
        context.on_slow_tick.append(self._on_slow_tick)

    def show(self) -> None:
        """Show `levels` at the next refresh, or once no host or scaler has the panel."""
        if self._runner.running:
            self._shown[:] = self.levels
            self._has_shown = self._due = True

    def get(self, name: str) -> "Any":
        return self._context.settings.values[name]

    def set(self, **settings: "float | str") -> None:
        """Change these settings as `zonelight set` does, or raise ValueError and change none."""
        for name, value in settings.items():
            if type(value) is bool or value in ("on", "off"):
                settings[name] = int(value in (True, "on"))
            self._context.settings.check(name, settings[name])
        if not self._runner.running:
            return
        if self._runner.has_cpu and not self._changing:
            self._change(settings)
        else:  # a soft interrupt has come in the middle of the controller's work
            self._calls.append((self._change, settings))

    def status(self) -> "Config":
        """What the link's `status` gives. It takes several kB of heap."""
        status = self._context.handlers["status"]({})
        status["settings"] = dict(status["settings"])
        return status

    def on_frame(self, function: "Callable[[Words], object]") -> "Any":
        """Call it with the levels of each frame from a host or a scaler. It may change them."""
        self._note_other_frames()
        self._on_frame.append(function)
        self._context.render = self._render_after_calls  # type: ignore[method-assign]
        return function

    def on_fault(self, function: "Callable[[Config], object]") -> "Any":
        """Call it for each fault that is active now, and whenever one begins or ends."""
        from zonelight.faults.listing import watch

        log = self._context.faults.log
        watch(log, self.colors, lambda fault: self._calls.append((function, fault)))
        return function

    def add_task(self, function: "Callable[[], object]") -> "Any":
        """Call it in each turn of the main loop, which sleeps unless some task returns true."""
        self._tasks.append(function)
        return function

    @property
    def sleep_ms(self) -> "Callable[[int], None]":
        """`sleep_ms(duration_ms)` runs the controller. As a method it would cost that stack."""
        if self._wait is None:
            self._wait = self._runner.load_wait()
        return self._wait

    async def serve(self) -> None:
        """Run the controller under asyncio, without end."""
        import asyncio

        self._catch_asyncio_errors()
        wait = self.sleep_ms
        while True:
            wait(0)
            await asyncio.sleep_ms(0)

    def _catch_asyncio_errors(self) -> None:
        """An error that ends an asyncio task stops the program, unless that has its own handler."""
        import asyncio

        loop = asyncio.get_event_loop()
        if loop.get_exception_handler() is None:
            loop.set_exception_handler(lambda _, report: self._runner.fail(report["exception"]))

    def has_light(self) -> bool:
        """Whether the program's levels are what the panel shows."""
        return self._has_shown and self._is_free()

    def _change(self, settings: "Config") -> None:
        before = {name: self._context.settings.values.get(name) for name in settings}
        self._changing = True
        try:
            self._context.change(settings)
        finally:
            self._changing = False
        before.update(self._settings_before)
        self._settings_before = before

    @micropython.native
    def _note_other_frames(self) -> bool:
        received = self._context.frames.received
        if received == self._received:
            return False
        self._received, self._host_ticks = received, _HOST_TICKS
        return True

    def _is_free(self) -> bool:
        context = self._context
        self._note_other_frames()
        if self._host_ticks or context.tool_ticks or context.tool_has_chips:
            return False
        # A scaler that sends only changes has the panel while it is silent too.
        return context.silence_is_loss or context.settings.values.get("source") == "usb"

    @micropython.native
    def _service(self) -> bool:
        """Task: render what the program has shown, make one waiting call, and run its tasks."""
        busy = False
        if self._due:
            busy = self._send()
        if self._calls:
            function, argument = self._calls.pop(0)
            self._runner.call(function, argument)
            busy = True
        for task in self._tasks:
            if self._runner.call(task):
                busy = True
        return busy

    def _send(self) -> bool:
        self._due = False
        if not self.has_light():
            return False
        frames = self._context.frames
        frames.announce()
        self._received, self._sent = frames.received, True
        self._target[:] = self._shown
        self._render()
        return True

    def _on_slow_tick(self) -> None:
        """Levels that stay the same are sent again, so they never count as a lost stream."""
        if not self._note_other_frames() and self._host_ticks:
            self._host_ticks -= 1
        if self._has_shown and not self._sent:
            self._due = True
        self._sent = False

    @micropython.native
    def _render_after_calls(self, queue: bool = False) -> None:
        if self._note_other_frames():
            for function in self._on_frame:
                self._runner.call(function, self._target)
        self._render(queue)

    def withdraw(self) -> None:
        """For the supervisor: undo a program that has ended early.

        If it had the light, every zone gets the level for a lost stream, or 0 if there is none.
        """
        context = self._context
        if self.has_light():
            stream: Any = context.reporters.get("stream")
            level = (stream and stream()["level"]) or 0
            for index in range(len(self._target)):
                self._target[index] = level
        self._on_frame, self._tasks, self._calls = [], [], []
        self._has_shown = False
        try:
            context.change(self._settings_before)
        except ValueError:  # a host has since chosen a mode that they do not go with
            context.show_again()
