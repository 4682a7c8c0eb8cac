"""Puts the parts together for one board, starts them in a safe order, and runs them."""

import json

from zonelight import VERSION, commands, protocol
from zonelight.faults import Chip, FaultMonitor
from zonelight.frames import FrameBuffer
from zonelight.link import Link
from zonelight.pacer import Pacer
from zonelight.pipeline import Pipeline
from zonelight.scheduler import Scheduler
from zonelight.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config, Output, Port

BOARD_FORMAT = 1

_EN_LOW_MS = 2
# The chips lock to PHI in four periods, and take the zeroed on-times by the one after.
_LOCK_PERIODS = 6


def read_board(path: str) -> "Config":
    """Read the compiled board file that `zonelight build` wrote."""
    with open(path) as file:
        board: Config = json.load(file)
    if board["format"] != BOARD_FORMAT:
        raise ValueError(path + " is from another version of Zonelight; flash again")
    return board


def _open_output(port: "Port", config: "Config") -> "Output":
    # Imported by name, so that a board holds only the families that it has.
    module = __import__(config["module"], None, None, ("open_output",))
    output: Output = module.open_output(port, config)
    return output


class Controller:
    def __init__(self, board: "Config", port: "Port") -> None:
        self._port = port
        self._identity = {key: board[key] for key in ("name", "columns", "rows")}
        self._startup_ms = board["startup_ms"]
        self._set_en = None if board["en"] is None else port.output(board["en"], False)
        clocks = board["clocks"]
        self._clocks = port.pwm_clocks(
            clocks["phi"], clocks["gsc"], clocks["pwm_hz"], clocks["steps"]
        )
        self.outputs = [_open_output(port, config) for config in board["outputs"]]
        buses = [
            (output, [Chip(chip) for chip in config["chips"]])
            for output, config in zip(self.outputs, board["outputs"])
        ]
        self._chips = [chip for _, chips in buses for chip in chips]
        self._settings = Settings(board["settings"])
        self._copy_levels = port.kernels.copy_levels
        self._stale = False
        self.pipeline = Pipeline(port.kernels, board["gains"], self._settings.values)
        self.frames = FrameBuffer(port.ticks_us)
        # Looked up once: finding a method takes longer than calling it.
        self._run_pipeline = self.pipeline.run
        self._frame_waiting = self.frames.waiting
        self._publish = self.frames.publish
        self._pacer = Pacer(port, board["pacing"], self.frames)
        self.faults = FaultMonitor(port, board["fltb"], buses, self.frames, self._pacer)
        self._handlers = {"hello": self._hello, "status": self._status, "set": self._set}
        self._usb = port.usb()
        self.link = Link(port, self._usb, self.pipeline.count, self._on_frame, self._on_command)
        self.scheduler = Scheduler(
            (self.faults.service, self.link.receive),
            (self._render_again, self._pacer.service, self.link.send),
            port.idle,
        )

    def run(self) -> None:
        """Run until the host asks for the REPL. However it ends, the panel is left dark."""
        try:
            self.start()
            link, step = self.link, self.scheduler.step
            while link.repl_input is None:
                step()
        finally:
            self.stop()
        self._usb.hand_to_repl(link.repl_input)

    def start(self) -> None:
        """Bring the chips up dark.

        EN loads their EEPROMs, which may have every string on. So PHI and GSC, without which
        nothing lights, start only after the strings are off, and only if some chip answered.
        """
        if self._set_en:
            self._port.sleep_ms(_EN_LOW_MS)
            self._set_en(True)
        self._port.sleep_ms(self._startup_ms)
        for output in self.outputs:
            output.blank()
        errors = [error for output in self.outputs for error in output.configure()]
        for chip, error in zip(self._chips, errors):
            chip.error = error
        if None in errors:
            self._clocks.start()
            self._port.sleep_ms(int(1000 * _LOCK_PERIODS / self._clocks.phi_hz) + 1)
            for output in self.outputs:
                output.enable()
            self.frames.connect(self.outputs)
            self.faults.start()
            self._pacer.start()
        elif self._set_en:
            self._set_en(False)

    def stop(self) -> None:
        self._pacer.stop()
        self.faults.stop()
        try:
            for output in self.outputs:
                output.blank()
        finally:
            if self._set_en:
                self._set_en(False)
            self._clocks.stop()
            self._port.close()

    def render(self) -> None:
        """Run the pipeline's target through to chip bytes, for the next refresh to push."""
        self._stale = False
        self._run_pipeline(not self._frame_waiting())
        self._publish(self.pipeline.levels)

    def _on_frame(self, packet: bytearray) -> None:
        self.frames.announce()
        self._copy_levels(self.pipeline.count, self.pipeline.target, packet)
        self.render()

    def _render_again(self) -> bool:
        """Task: follow a changed setting, or a filter that has not settled."""
        # While bytes pour in, the next frame is near and will move the filter on by itself.
        if not self._stale and (self.link.busy or self._frame_waiting() or self.pipeline.settled()):
            return False
        self.render()
        return True

    def _on_command(self, payload: bytes) -> bytes:
        return commands.answer(self._handlers, payload)

    def _hello(self, _: "Config") -> "Config":
        return dict(self._identity, firmware=VERSION, protocol=protocol.VERSION)

    def _status(self, request: "Config") -> "Config":
        return dict(
            self._hello(request),
            frames=dict(
                self.frames.counts(), damaged=self.link.damaged, rejected=self.link.rejected
            ),
            pacing=self._pacer.describe(),
            clocks={"phi_hz": self._clocks.phi_hz, "gsc_hz": self._clocks.gsc_hz},
            buses=[output.describe() for output in self.outputs],
            settings=self._settings.values,
            chips=[
                {"name": chip.name, "part": chip.part, "error": chip.error}
                for chip in sorted(self._chips, key=lambda chip: chip.index)
            ],
            faults=self.faults.describe(),
        )

    def _set(self, changes: "Config") -> "Config":
        self._settings.update(changes)
        self.pipeline.apply(self._settings.values)
        self._stale = True
        return self._settings.values
