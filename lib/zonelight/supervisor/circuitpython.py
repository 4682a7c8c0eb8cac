"""Runs the controller under the watchdog, starts it again after an error, or gives up dark."""

import builtins
import gc
import sys
import time
import traceback

import microcontroller
from watchdog import WatchDogMode

from zonelight.const import const
from zonelight.controller import Controller, read_board
from zonelight.core.chipset import Chipset
from zonelight.ports.circuitpython import registers, saved_nvm
from zonelight.ports.circuitpython.port import CircuitPythonPort
from zonelight.supervisor import (
    HEALTHY_TICKS,
    MOST_CRASHES,
    SCRATCH0,
    outputs_not_on_en,
    safety_config,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from zonelight.core.store import Store
    from zonelight.interfaces import Config

# CircuitPython's `alarm` clears scratch 0 after each reset, so the state is in scratch 1. That
# holds this mark, a bit that is set while the firmware runs, and the crashes so far.
_STATE = SCRATCH0 + 4
_MARK = const(0x25A43)
_LONGEST_S = const(8)
_MOST_CHARACTERS = const(150)

_plain_import = builtins.__import__


def _refuse_stereo(values: "Config") -> None:
    if values.get("stereo"):
        raise ValueError("stereo needs an interrupt at each VSYNC, which CircuitPython lacks")


class PolledController(Controller):
    """Serves edges and timers between its tasks, and keeps its settings in the NVM."""

    def __init__(self, board: "Config", port: CircuitPythonPort) -> None:
        super().__init__(board, port)
        # A frame takes tens of milliseconds here. If a stream could have eight turns in a row, the
        # watchdog, the clock lock and the controls would wait for most of a second, or longer.
        self.scheduler.most_skips = 0
        self.context.urgent.insert(0, port.events.serve)
        self.context.urgent.append(self._ignore_repl_request)
        # Or else a long task would look to the pacer like the loss of VSYNC.
        self.context.tasks.insert(
            self.context.tasks.index(self.context.pacer.service), port.events.serve
        )
        self.context.settings.checks.append(_refuse_stereo)
        self.context.reporters["runtime"] = lambda: "circuitpython"

    def _ignore_repl_request(self) -> bool:
        """Task: the REPL has a port of its own, so nothing on the data port stops the light."""
        self.link.repl_input = None
        return False

    def _find_saved(self) -> "Store | None":
        return None if saved_nvm.read()[0] == "none" else self.store()

    def store(self) -> "Store":
        if self._store is None:
            from zonelight.core.store import Store

            self._store = Store(self.context, saved_nvm)
        return self._store


class Supervisor:
    """An error does not reset the RP2040, as a PC may be writing to its drive."""

    def __init__(self, board: "Config") -> None:
        self._board = board
        timeout_ms, self._safe_pin = safety_config(board)
        self._timeout_s = min(timeout_ms / 1000, _LONGEST_S)
        assert microcontroller.watchdog is not None
        self._watchdog = microcontroller.watchdog
        self._lengthened = False
        self._ticks = self._crashes = 0
        self._report: Config = {"cause": "software", "crashes": 0, "error": None}
        # The reason outlasts a reload, and so counts only along with the mark.
        word, reason = registers.read(_STATE), microcontroller.cpu.reset_reason
        if word >> 8 == _MARK:
            if word & 0x80 and reason == microcontroller.ResetReason.WATCHDOG:
                self._crashes = word & 0x7F
                self._count_crash("watchdog", "the main loop hung")
        elif reason == microcontroller.ResetReason.POWER_ON:
            self._report["cause"] = "power"
        elif reason == microcontroller.ResetReason.RESET_PIN:
            self._report["cause"] = "run-pin"

    def _count_crash(self, cause: str, error: str) -> None:
        self._crashes += 1
        self._ticks = 0
        self._report = {"cause": cause, "crashes": self._crashes, "error": error}

    def _save_state(self, running: bool) -> None:
        registers.write(_STATE, _MARK << 8 | running << 7 | self._crashes)

    def run(self) -> None:
        """It ends only by Ctrl-C on the console, or by a reload."""
        builtins.__import__ = self._import  # type: ignore[assignment]
        try:
            if self._safe_pin is not None:
                registers.set_pad(self._safe_pin, True)
                time.sleep(0.003)  # for the pull-up to charge the wire
                if not registers.is_high(self._safe_pin):
                    self._halt("the safe-mode pin is low")
            while self._crashes < MOST_CRASHES:
                self._run_once()
                gc.collect()
            self._halt(f"it crashed {self._crashes} times in a row")
        finally:
            builtins.__import__ = _plain_import
            self._save_state(False)

    def _import(self, name: str, *arguments: "Any") -> "Any":
        """Much of the library is compiled at its first use, which can take most of a second.

        Without the collection, its code would be placed between garbage all over the heap, and
        soon no large block would be left. CircuitPython has no `gc.threshold` to prevent that.
        """
        if name.startswith("zonelight.") and name not in sys.modules:
            self._allow_long_job()
            gc.collect()
        return _plain_import(name, *arguments)

    def _whole_board(self) -> "Config":
        """A controller deletes the outputs from a board that it can read again."""
        if "outputs" not in self._board:
            self._board = read_board(self._board["path"])
        return self._board

    def _run_once(self) -> None:
        port = CircuitPythonPort(self._board["system_hz"])
        controller = None
        try:
            # Not yet under the watchdog: this compiles source, which takes seconds.
            controller = PolledController(self._whole_board(), port)
            controller.context.reporters["reset"] = lambda: self._report
            controller.context.on_slow_tick.append(self._count_health)
            self._save_state(True)
            if self._timeout_s:
                controller.context.tasks.append(self._feed)
                controller.context.allow_long_job = self._allow_long_job
                self._allow_long_job()
                self._watchdog.mode = WatchDogMode.RESET
            controller.run()
        except Exception as error:
            first = (controller and controller.failure) or error
            traceback.print_exception(first)
            self._count_crash("error", f"{type(first).__name__}: {first}"[:_MOST_CHARACTERS])
        finally:
            self._watchdog.mode = None
            port.close()

    def _allow_long_job(self) -> None:
        self._watchdog.timeout = _LONGEST_S
        self._lengthened = True

    def _feed(self) -> bool:
        if self._lengthened:
            self._lengthened = False
            self._watchdog.timeout = self._timeout_s
        self._watchdog.feed()
        return False

    def _count_health(self) -> None:
        if self._crashes:
            self._ticks += 1
            if self._ticks >= HEALTHY_TICKS:
                self._crashes = 0
                self._save_state(True)

    def _halt(self, why: str) -> None:
        """It does not return, as CircuitPython would then let EN and EN_B float."""
        self._save_state(False)
        board = self._board
        port = CircuitPythonPort(board["system_hz"])
        try:
            if board["en"] is not None:
                port.output(board["en"], False)
            # A chip with no EN pin has kept its light through the reset, or has just powered up.
            port.sleep_ms(board["startup_ms"])
            board = self._whole_board()
            Chipset(dict(board, outputs=outputs_not_on_en(board)), port).stop()
        except Exception as error:
            traceback.print_exception(error)
        print(f"Zonelight has stopped, as {why}. Ctrl-C gives the REPL")
        while True:
            time.sleep(1)
