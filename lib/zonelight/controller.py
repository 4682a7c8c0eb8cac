"""Puts the parts together for one board, starts them in a safe order, and runs them."""

import json

from zonelight import VERSION, commands, protocol
from zonelight.chipset import Chipset
from zonelight.faults import FaultMonitor
from zonelight.frames import FrameBuffer
from zonelight.link import Link
from zonelight.pacer import Pacer
from zonelight.pipeline import Pipeline
from zonelight.scheduler import Scheduler
from zonelight.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.bringup import BringUp
    from zonelight.interfaces import Config, Port

BOARD_FORMAT = 1


def read_board(path: str) -> "Config":
    """Read the compiled board file that `zonelight build` wrote."""
    with open(path) as file:
        board: Config = json.load(file)
    if board["format"] != BOARD_FORMAT:
        raise ValueError(path + " is from another version of Zonelight; flash again")
    return board


class Controller:
    def __init__(self, board: "Config", port: "Port") -> None:
        self._board = board
        self._port = port
        self._identity = {key: board[key] for key in ("name", "columns", "rows", "colors")}
        self.chipset = Chipset(board, port)
        self._settings = Settings(board["settings"])
        self._copy_levels = port.kernels.copy_levels
        self._stale = False
        self.pipeline = Pipeline(port.kernels, board["gains"], self._settings.values)
        for index in range(self.pipeline.count):
            self.pipeline.target[index] = board["start_level"]
        self.frames = FrameBuffer(port.ticks_us)
        # Looked up once: finding a method takes longer than calling it.
        self._run_pipeline = self.pipeline.run
        self._frame_waiting = self.frames.waiting
        self._publish = self.frames.publish
        self._pacer = Pacer(port, board["pacing"], self.frames)
        self.faults = FaultMonitor(
            port, board["fltb"], self.chipset, self.frames, self._pacer, self._show_again
        )
        self._handlers = {"hello": self._hello, "status": self._status, "set": self._set}
        self._bring_up: BringUp | None = None
        self._usb = port.usb()
        self.link = Link(
            port,
            self._usb,
            self.pipeline.count,
            self._on_frame,
            self._on_command,
            self.faults.urgent,
            # FLTB cannot wait for a long read, and a smaller frame has no need of one.
            board["fltb"] is None and self.pipeline.count > 256,
        )
        self._tasks = [self._render_again, self._pacer.service, self.link.send]
        if chain := self.chipset.chain:
            self._handlers["currents"] = self._currents
            self._new_frame_ns = self._pacer.new_frame_ns
            self._tasks += [chain.service, self._follow_video]
        self.scheduler = Scheduler((self.faults.service, self.link.receive), self._tasks, port.idle)

    def run(self) -> None:
        """Run until the host asks for the REPL. However it ends, the panel is left dark."""
        try:
            self.start()
            link, step = self.link, self.scheduler.step
            while link.repl_input is None:
                step()
        finally:
            try:
                self.stop()
            finally:
                self._port.close()
        self._usb.hand_to_repl(link.repl_input)

    def start(self) -> None:
        """Bring the chips up, and show the latest levels. It may follow `stop`."""
        if self.chipset.start():
            self.frames.connect(self.chipset.outputs)
            if self._settings.values["sleep"]:
                self._set_sleep(True)
            self.render()
            self.faults.start()
            self._pacer.start()

    def stop(self) -> None:
        """Leave the panel dark and the buses idle. The link goes on working."""
        self._pacer.stop()
        self.faults.stop()
        self.chipset.stop()

    def _show_again(self) -> None:
        self._stale = True

    def _set_sleep(self, asleep: bool) -> None:
        self.frames.hold_bus()
        try:
            for output in self.chipset.outputs:
                output.sleep(asleep)
        finally:
            self.frames.release_bus()

    def render(self) -> None:
        """Run the pipeline's target through to chip bytes, for the next refresh to push."""
        self._stale = False
        self._run_pipeline(not self._frame_waiting())
        self._publish(self.pipeline.levels)

    def _on_frame(self, packet: bytearray) -> None:
        self.frames.announce()
        self._copy_levels(self.pipeline.count, self.pipeline.target, packet)
        if self.faults.urgent[0]:
            self.faults.service()
        self.render()

    def _render_again(self) -> bool:
        """Task: follow a changed setting, or a filter that has not settled."""
        # While bytes pour in, the next frame is near and will move the filter on by itself.
        if not self._stale and (self.link.busy or self._frame_waiting() or self.pipeline.settled()):
            return False
        self.render()
        return True

    def _follow_video(self) -> bool:
        """Task: keep a whole number of the chain's PWM cycles in a video frame."""
        frame_ns = self._new_frame_ns()
        if frame_ns is not None and self.chipset.chain:
            self.chipset.chain.follow_video(frame_ns)
        return False

    def _currents(self, request: "Config") -> "Config":
        assert self.chipset.chain
        self.frames.hold_bus()
        try:
            return self.chipset.chain.currents(request)
        finally:
            self.frames.release_bus()

    def _on_command(self, payload: bytes) -> bytes:
        return commands.answer(self._handlers, self._run_bring_up, payload)

    def _run_bring_up(self, name: str, request: "Config") -> "Config":
        if self._bring_up is None:
            # Imported only now, as it costs heap that a working board never needs.
            from zonelight.bringup import BringUp

            self._bring_up = BringUp(self, self._board, self._port)
            self._tasks.append(self._bring_up.service)
        return self._bring_up.run(name, request)

    def _hello(self, _: "Config") -> "Config":
        return dict(self._identity, firmware=VERSION, protocol=protocol.VERSION)

    def _status(self, request: "Config") -> "Config":
        return dict(
            self._hello(request),
            frames=dict(
                self.frames.counts(), damaged=self.link.damaged, rejected=self.link.rejected
            ),
            pacing=self._pacer.describe(),
            clocks=self.chipset.rates,
            buses=[output.describe() for output in self.chipset.outputs],
            settings=self._settings.values,
            chips=[
                {"name": chip.name, "part": chip.part, "error": chip.error}
                for chip in self.chipset.chips
            ],
            faults=self.faults.describe(self._identity["colors"]),
        )

    def _set(self, changes: "Config") -> "Config":
        was_asleep = self._settings.values["sleep"]
        self._settings.update(changes)
        if self._settings.values["sleep"] != was_asleep:
            self._set_sleep(not was_asleep)
        self.pipeline.apply(self._settings.values)
        self._stale = True
        return self._settings.values
