"""Runs the main loop while a user's program waits. A program that never waits does not load it."""

from time import ticks_diff, ticks_ms

from machine import Timer
from micropython import stack_use

from zonelight.const import const, micropython

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from zonelight.controller import Controller

    class Program(Protocol):
        """The class of that name in program.py, which imports this module."""

        running: bool
        has_cpu: bool
        in_file: bool

        def renew_time(self) -> None: ...


_CATCH_UP_MS = const(20)  # a shorter wait may take this long, while the controller has work
_MOST_STACK_BYTES = const(2900)  # of 8 kB; a command that loads code needs most of the rest


class Waiter:
    """The program's calls lie under the main loop's, and the stack has little room for both.

    So from the first wait until `close`, a link only notes its commands, and `wait` has them
    answered at the end of the turn.
    """

    def __init__(self, controller: "Controller", program: "Program") -> None:
        self._controller = controller
        self._program = program
        self._link, self._step = controller.link, controller.scheduler.step
        self._waiting = False
        self._links: list[Any] = []  # those that only note their commands
        self._commands: list[tuple[Callable[[Any], None], bytes]] = []
        self._own_error: Exception | None = None  # the controller's, on its way past the program
        self._waker = Timer(-1)
        controller.context.on_bring_up.insert(0, self._make_way_for_tool)

    @micropython.native  # as bytecode, its call frame would come from the heap
    def wait(self, duration_ms: int) -> None:
        """Run the main loop for so long, or raise SystemExit if the program must end."""
        program = self._program
        if self._waiting or not program.in_file:
            raise RuntimeError("a callback or a task must not wait")
        if stack_use() > _MOST_STACK_BYTES:
            raise RuntimeError("a wait within this many calls leaves the controller no stack")
        longest_ms = max(duration_ms, _CATCH_UP_MS)
        if not self._links:
            self._prepare()
        program.has_cpu, self._waiting = False, True
        link, step, began_ms = self._link, self._step, ticks_ms()
        try:
            while program.running and link.repl_input is None:
                limit_ms = longest_ms if step() else duration_ms
                while self._commands:
                    with self._controller.frames.with_bus():  # a push would need stack too
                        self._commands[0][0](self._commands[0][1])
                    del self._commands[0]
                    limit_ms = longest_ms
                if ticks_diff(ticks_ms(), began_ms) >= limit_ms:
                    program.renew_time()
                    break
        except SystemExit:  # from `_make_way_for_tool`
            program.running = False
        except Exception as error:
            program.running, self._own_error = False, error
        program.has_cpu, self._waiting = True, False
        if not program.running or link.repl_input is not None:
            raise SystemExit

    def _prepare(self) -> None:
        self._links = [link for link in (self._link, self._link.second_link) if link]
        for link in self._links:
            link._answer = lambda packet, answer=link._answer: self._commands.append(
                (answer, bytes(packet))
            )
        # The idle loop sleeps until an interrupt, so this makes a wait end within 1 ms.
        self._waker.init(freq=1000, hard=True)

    def _make_way_for_tool(self) -> None:
        """The bring-up tools need nearly the whole stack, so their command ends a wait first."""
        if self._waiting:
            raise SystemExit

    def close(self) -> None:
        """The program's file has ended. Raises any error that the controller had in a wait."""
        self._waiting = False
        self._waker.deinit()
        for link in self._links:
            del link._answer
        if self._own_error:
            raise self._own_error
        if self._commands:
            self._controller.context.tasks.append(self._answer_what_is_left)

    def _answer_what_is_left(self) -> bool:
        """Task."""
        while self._commands:
            answer, packet = self._commands.pop(0)
            answer(packet)
        return False
