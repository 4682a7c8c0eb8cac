"""Puts the parts together for one board, starts them in a safe order, and runs them."""

from zonelight import VERSION, protocol
from zonelight.core import BOARD_FORMAT as BOARD_FORMAT
from zonelight.core import read_board as read_board
from zonelight.core.context import Context
from zonelight.core.scheduler import Scheduler
from zonelight.core.settings import SAVED_FILE
from zonelight.faults.monitor import FaultMonitor
from zonelight.link import open_link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from zonelight.bringup import BringUp
    from zonelight.core.context import Hook
    from zonelight.core.store import Store
    from zonelight.interfaces import Config, Port

SLOW_TICK_BITS = 17


def _commands() -> "Any":
    """It is imported at the first command, as the first light does not need it."""
    return __import__("zonelight.link.commands", None, None, ("answer",))


class Controller:
    """It starts and stops the chips, runs the main loop and answers the basic commands."""

    def __init__(self, board: "Config", port: "Port") -> None:
        # Only the bring-up tools need it again, so a board from a file is not kept in the heap.
        self._board = board.get("path", board)
        self._port = port
        self._identity = {key: board[key] for key in ("name", "columns", "rows", "colors")}
        self._ticks_us = port.ticks_us
        self._slow_tick = -1
        self._started_before = False
        self._store: Store | None = None
        self._bring_up: BringUp | None = None
        self.failure: Exception | None = None

        context = Context(board, port, self.start, self.stop, self.store, self.on_command)
        self.context = context
        self.chipset, self.pipeline, self.frames = context.chipset, context.pipeline, context.frames
        context.faults = self.faults = FaultMonitor(
            port, board["fltb"], self.chipset, self.frames, context.pacer, context.show_again
        )
        self.usb = port.usb()
        context.link = self.link = open_link(context, self.usb, port, board)
        if "path" in board:
            del board["outputs"]  # most of the file, whose heap the features' code can now have

        context.handlers.update(
            hello=self._hello,
            status=self._status,
            set=context.change,
            panel=lambda request: _commands().panel(request),
            save=lambda _: self.store().save(context.settings.values),
            forget=lambda _: self.store().forget(),
        )
        context.urgent += [self.faults.service, self.link.receive]
        context.tasks += [context.service, context.pacer.service, self.link.send, self._tick]
        if chain := self.chipset.chain:
            context.handlers["currents"] = self._currents
            self._new_frame_ns = context.pacer.new_frame_ns
            context.tasks += [chain.service, self._follow_video]
        self.scheduler = Scheduler(
            context.urgent, context.tasks, port.idle, self.faults.urgent, context.frame_ready
        )
        # Imports take most of the time to first light, so the features that can wait come later.
        self._late_features = []
        for config in board.get("features", ()):
            if config.get("late"):
                self._late_features.append(config)
            else:
                self._attach(config)

    def _attach(self, config: "Config") -> None:
        """A feature is imported by name, so that a board holds only those that it has."""
        module = __import__(config["module"], None, None, ("attach",))
        module.attach(self.context, self._port, config)

    def run(self, find_program: "Callable[[], Hook | None] | None" = None) -> None:
        """Run until the host asks for the REPL. However it ends, the panel is left dark.

        `find_program` returns a user's program and does not call it, as the stack is short.
        """
        try:
            self.start()
            if find_program and (program := find_program()):
                program()
            link, step = self.link, self.scheduler.step
            while link.repl_input is None:
                step()
        except Exception as error:
            self.failure = error
            raise
        finally:
            try:
                self.stop()
            finally:
                self._port.close()
        self.usb.hand_to_repl(link.repl_input)

    def start(self) -> None:
        """Bring the chips up, and show the latest levels. It may follow `stop`."""
        context = self.context
        context.allow_long_job()
        saved = None if self._started_before else self._find_saved()
        self._started_before = True
        if saved:
            # They are applied as a command's would be, to running chips, which stay dark till then.
            self.pipeline.dim("saved", 0)
        if self.chipset.start():
            self.frames.connect(self.chipset.outputs)
            if context.settings.values["sleep"]:
                context.sleep_chips(True)
            for started in context.on_start:
                started()
            context.render()
            self.faults.start()
            context.pacer.start()
            context.running = True
        if saved:
            saved.restore()
            self.pipeline.dim("saved", 1)
            context.show_again()
        declared = len(context.settings.values)
        while self._late_features:
            self._attach(self._late_features.pop(0))
        if saved and len(context.settings.values) > declared:
            saved.restore()  # again, for the settings that those features have added

    def _find_saved(self) -> "Store | None":
        try:
            open(SAVED_FILE).close()
        except OSError as error:
            if error.errno == 2:  # ENOENT
                return None
        return self.store()

    def store(self) -> "Store":
        if self._store is None:
            # One by one, as nested imports would not fit the stack under a program's wait.
            from zonelight.core import saved_file
            from zonelight.core.store import Store

            self._store = Store(self.context, saved_file)
        return self._store

    def stop(self) -> None:
        """Leave the panel dark and the buses idle. The link goes on working."""
        self.context.running = False
        self.context.allow_long_job()
        try:
            for stopping in self.context.on_stop:
                stopping()
        finally:
            self.context.pacer.stop()
            self.faults.stop()
            self.chipset.stop()

    def render(self) -> None:
        """Render `pipeline.target`, for the next refresh to push."""
        self.context.render()

    def _tick(self) -> bool:
        """Task: call the `on_slow_tick` hooks, every 2**SLOW_TICK_BITS microseconds."""
        tick = self._ticks_us() >> SLOW_TICK_BITS
        if tick != self._slow_tick:
            self._slow_tick = tick
            for action in self.context.on_slow_tick:
                action()
        return False

    def _follow_video(self) -> bool:
        """Task: keep a whole number of the chain's PWM cycles in a video frame."""
        frame_ns = self._new_frame_ns()
        if frame_ns is not None and self.chipset.chain:
            self.chipset.chain.follow_video(frame_ns)
        return False

    def _currents(self, request: "Config") -> "Config":
        assert self.chipset.chain
        with self.frames.with_bus():
            return self.chipset.chain.currents(request)

    def on_command(self, payload: bytes) -> bytes:
        reply: bytes = _commands().answer(self.context.handlers, self._run_bring_up, payload)
        return reply

    def _run_bring_up(self, name: str, request: "Config") -> "Config":
        self.context.allow_long_job()
        for action in self.context.on_bring_up:
            action()
        # The tools' nested imports leave too little of the stack for a push.
        with self.frames.with_bus():
            if self._bring_up is None:
                # Imported only now, as they cost heap that a working board never needs. Reading
                # takes the most, so it comes before the tools' code.
                if isinstance(self._board, str):
                    from zonelight.core.wiring import read_wiring

                    self._board = read_wiring(self._board)
                from zonelight.bringup import BringUp

                self._bring_up = BringUp(self.context, self._board, self._port)
                self.context.tasks.append(self._bring_up.service)
            return self._bring_up.run(name, request)

    def _hello(self, _: "Config") -> "Config":
        return dict(self._identity, firmware=VERSION, protocol=protocol.VERSION)

    def _status(self, request: "Config") -> "Config":
        status = dict(
            self._hello(request),
            frames=dict(
                self.frames.counts(), damaged=self.link.damaged, rejected=self.link.rejected
            ),
            pacing=self.context.pacer.describe(),
            clocks=self.chipset.rates,
            buses=[output.describe() for output in self.chipset.outputs],
            settings=self.context.settings.values,
            saved=self._store.describe() if self._store else {"state": "none"},
            chips=[
                {"name": chip.name, "part": chip.part, "error": chip.error}
                for chip in self.chipset.chips
            ],
            faults=self.faults.describe(self._identity["colors"]),
        )
        for key, report in self.context.reporters.items():
            status[key] = report()
        return status
