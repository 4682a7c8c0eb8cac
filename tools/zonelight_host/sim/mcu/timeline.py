"""Virtual time: events in order, and firmware that runs only while it is given time."""

import contextlib
import heapq
import itertools
import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import NoReturn


class PowerCut(BaseException):
    """Unwinds the firmware's thread when its board is closed or reset."""


class Timeline:
    """The firmware is an endless loop, so it has a thread. It and the caller take turns.

    Time passes only when the firmware spends it, which makes every run repeatable.
    """

    def __init__(self) -> None:
        self.now_ns = 0
        self.after_event: Callable[[], None] = lambda: None
        self._events: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._thread: threading.Thread | None = None
        # These serve as semaphores, and hand over several times as fast as threading's own.
        self._firmware_turn: SimpleQueue[None] = SimpleQueue()
        self._caller_turn: SimpleQueue[None] = SimpleQueue()
        self._failure: BaseException | None = None
        self._power_cut = False
        self._restarting = False
        self._runs = 0

    def call_at(self, time_ns: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time_ns, next(self._order), action))

    def spend(self, duration_ns: int, until: Callable[[], bool] | None = None) -> None:
        """For the firmware: let time pass, ending early after an event if `until` then holds."""
        if self._power_cut:
            raise PowerCut
        end_ns = self.now_ns + duration_ns
        events = self._events
        while events and events[0][0] <= end_ns:
            time_ns, _, action = heapq.heappop(events)
            if time_ns > self.now_ns:  # `max` costs more, and every register access comes here
                self.now_ns = time_ns
            action()
            self.after_event()
            if until and until():
                return
        if end_ns > self.now_ns:
            self.now_ns = end_ns

    def restart(self) -> NoReturn:
        """In the firmware's thread: end it where it is, and begin it again."""
        self._restarting = self._power_cut = True
        raise PowerCut

    def fail(self, failure: BaseException) -> NoReturn:
        """In the firmware's thread: end it, and raise `failure` past any handler that it has."""
        self._failure = self._failure or failure
        self._power_cut = True
        raise PowerCut

    def start(
        self, firmware: Callable[[], None], on_restart: Callable[[], None] = lambda: None
    ) -> None:
        """Make `firmware` the code that runs when time is given. Time goes on after it returns."""
        self.stop()
        self._power_cut = self._restarting = False

        def live() -> None:
            with contextlib.suppress(PowerCut):
                self.spend(0)
                firmware()
                while True:
                    self.spend(1_000_000_000)

        def run() -> None:
            self._firmware_turn.get()
            try:
                live()
                while self._restarting and not self._failure:
                    self._power_cut = self._restarting = False
                    on_restart()
                    live()
            except BaseException as failure:
                self._failure = self._failure or failure
            finally:
                self._thread = None
                self._caller_turn.put(None)

        self._thread = threading.Thread(target=run, daemon=True, name="firmware")
        self._thread.start()

    def run_for(self, duration_ns: int) -> None:
        """Give the firmware time. What it or a chip model raises is raised here."""
        if self._thread is None:
            raise RuntimeError("the board is not running")
        self._runs += 1
        self.call_at(self.now_ns + duration_ns, partial(self._pause, self._runs))
        self._switch()

    def stop(self) -> None:
        if self._thread:
            self._power_cut = True
            self._switch()

    def _switch(self) -> None:
        self._firmware_turn.put(None)
        try:
            self._caller_turn.get()
        except KeyboardInterrupt:
            self._caller_turn.get()  # let the firmware reach its pause first
            raise
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _pause(self, run: int) -> None:
        if run != self._runs:
            return  # an error ended that run early
        self._caller_turn.put(None)
        self._firmware_turn.get()
        if self._power_cut:
            raise PowerCut
