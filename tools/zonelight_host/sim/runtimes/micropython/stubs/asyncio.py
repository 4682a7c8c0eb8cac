"""MicroPython's asyncio in virtual time. It has no Future, Queue or TaskGroup, and no network."""

import operator
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from zonelight_host.models.breach import Breach
from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled, print_traceback

mcu: VirtualMcu


class CancelledError(BaseException):
    pass


class TimeoutError(Exception):
    pass


@dataclass
class _Wait:
    """What a task gives the loop: it goes on when the condition holds, or at that time."""

    condition: Callable[[], object] = lambda: False
    due_ns: int | None = None

    def is_over(self) -> bool:
        return bool(self.condition()) or (self.due_ns is not None and self.due_ns <= mcu.now_ns)

    def __await__(self) -> Generator["_Wait", None, None]:
        yield self

    __iter__ = __await__


class Task:
    def __init__(self, coro: Any) -> None:
        self.coro = coro
        self._wait = _Wait(lambda: True)
        self._awaits: Task | None = None
        self._cancelled = self._done = self._retrieved = False
        self._result: Any = None
        self._error: BaseException | None = None

    def done(self) -> bool:
        return self._done

    def cancel(self) -> bool:
        if self._done:
            return False
        if self is _state.current:
            raise RuntimeError("can't cancel self")
        if not (self._awaits and self._awaits.cancel()):
            self._cancelled, self._wait = True, _Wait(lambda: True)
        return True

    def __await__(self) -> Generator[_Wait, None, Any]:
        self._retrieved = True
        if not self._done:
            waiter = current_task()
            waiter._awaits = self
            try:
                yield _Wait(self.done)
            finally:
                waiter._awaits = None
        return self._outcome()

    __iter__ = __await__

    def _outcome(self) -> Any:
        if self._error:
            raise self._error
        return self._result

    def _advance(self) -> None:
        """Any other BaseException leaves the loop, as it does in MicroPython."""
        cancelled, self._cancelled = self._cancelled, False
        _state.current = self
        try:
            wait = self.coro.throw(CancelledError()) if cancelled else self.coro.send(None)
            self._wait = wait or _Wait()
        except StopIteration as end:
            self._done, self._result = True, end.value
        except Breach:
            raise
        except (CancelledError, Exception) as error:
            self._done, self._error = True, error
            self._wait = _Wait(lambda: True)
        finally:
            _state.current = None


class _State:
    def __init__(self) -> None:
        self.tasks: list[Task] = []  # in the order of their last turns
        self.current: Task | None = None
        self.stopped = False
        self.on_error: Callable[[Any, dict[str, Any]], object] | None = None


_state = _State()


def _take_a_turn() -> None:
    tasks = _state.tasks
    mcu.spend_call()
    while not (ready := [task for task in tasks if task._wait.is_over()]):
        times = [task._wait.due_ns for task in tasks if task._wait.due_ns is not None]
        span_ns = min(times) - mcu.now_ns if times else None
        mcu.part(Scheduled).wait(span_ns, lambda: any(task._wait.is_over() for task in tasks))
    task = min(ready, key=lambda each: each._wait.due_ns or 0)
    tasks.remove(task)
    if not task.done():
        task._advance()
        # A task that has failed gets one more turn, in which another may have come to await it.
        if not task.done() or isinstance(task._error, Exception):
            tasks.append(task)
    elif not task._retrieved:
        message = "Task exception wasn't retrieved"
        Loop.call_exception_handler({"message": message, "exception": task._error, "future": task})


class Loop:
    @staticmethod
    def create_task(coro: Any) -> Task:
        return create_task(coro)

    @staticmethod
    def run_until_complete(aw: Any) -> Any:
        main = _as_task(aw)
        while not main.done():
            _take_a_turn()
        return main._outcome()

    @staticmethod
    def run_forever() -> None:
        _state.stopped = False
        while not _state.stopped:
            _take_a_turn()

    @staticmethod
    def stop() -> None:
        _state.stopped = True

    @staticmethod
    def close() -> None:
        pass

    @staticmethod
    def set_exception_handler(handler: Callable[[Any, dict[str, Any]], object] | None) -> None:
        _state.on_error = handler

    @staticmethod
    def get_exception_handler() -> Callable[[Any, dict[str, Any]], object] | None:
        return _state.on_error

    @staticmethod
    def default_exception_handler(loop: Any, context: dict[str, Any]) -> None:
        print(context["message"])
        print_traceback(context["exception"])

    @staticmethod
    def call_exception_handler(context: dict[str, Any]) -> None:
        (_state.on_error or Loop.default_exception_handler)(Loop, context)


def get_event_loop() -> type[Loop]:
    return Loop


def new_event_loop() -> type[Loop]:
    _state.tasks = []
    return Loop


def create_task(coro: Any) -> Task:
    if not hasattr(coro, "send"):
        raise TypeError("coroutine expected")
    _state.tasks.append(task := Task(coro))
    return task


def _as_task(awaitable: Any) -> Task:
    """A task whose outcome the caller will take."""
    task = awaitable if isinstance(awaitable, Task) else create_task(awaitable)
    task._retrieved = True
    return task


def current_task() -> Task:
    if _state.current is None:
        raise RuntimeError("no running event loop")
    return _state.current


def run(coro: Any) -> Any:
    return Loop.run_until_complete(create_task(coro))


def sleep_ms(t: int) -> _Wait:
    return _Wait(due_ns=mcu.now_ns + max(operator.index(t), 0) * 1_000_000)


def sleep(t: float) -> _Wait:
    return sleep_ms(int(t * 1000))


async def wait_for(aw: Any, timeout: float | None) -> Any:
    task = _as_task(aw)
    try:
        await _Wait(task.done, None if timeout is None else sleep(timeout).due_ns)
    except CancelledError:
        task.cancel()
        raise
    if task.cancel():
        await _Wait(task.done)
        if isinstance(task._error, CancelledError):
            raise TimeoutError
    return task._outcome()


def wait_for_ms(aw: Any, timeout: int) -> Any:
    return wait_for(aw, (timeout + 0.5) / 1000)


async def gather(*aws: Any, return_exceptions: bool = False) -> list[Any]:
    tasks = [_as_task(each) for each in aws]

    def failed() -> list[Task]:
        return [] if return_exceptions else [task for task in tasks if task._error]

    try:
        await _Wait(lambda: failed() or all(task.done() for task in tasks))
    except CancelledError:
        for task in tasks:
            task.cancel()
        raise
    for task in failed():
        task._outcome()
    return [task._error or task._result for task in tasks]


class Event:
    def __init__(self) -> None:
        self._set = False
        self._times = 0

    def is_set(self) -> bool:
        return self._set

    def set(self) -> None:
        self._set = True
        self._times += 1

    def clear(self) -> None:
        self._set = False

    async def wait(self) -> bool:
        times = self._times  # a waiting task wakes even if the event is cleared at once
        if not self._set:
            await _Wait(lambda: self._times != times)
        return True


class ThreadSafeFlag:
    def __init__(self) -> None:
        self._set = False

    def set(self) -> None:
        self._set = True

    def clear(self) -> None:
        self._set = False

    async def wait(self) -> None:
        if not self._set:
            await _Wait(lambda: self._set)
        self._set = False


class Lock:
    def __init__(self) -> None:
        self._queue: list[object] = []  # the first has the lock

    def locked(self) -> bool:
        return bool(self._queue)

    async def acquire(self) -> bool:
        self._queue.append(place := object())
        try:
            if self._queue[0] is not place:
                await _Wait(lambda: self._queue[0] is place)
        except CancelledError:
            self._queue.remove(place)
            raise
        return True

    def release(self) -> None:
        if not self._queue:
            raise RuntimeError("Lock not acquired")
        del self._queue[0]

    __aenter__ = acquire

    async def __aexit__(self, *_: object) -> None:
        self.release()


class StreamReader:
    """For a UART."""

    def __init__(self, s: Any, e: object = None) -> None:
        self.s = s

    def write(self, buf: bytes) -> None:
        self.s.write(buf)

    async def read(self, n: int) -> bytes:
        await _Wait(lambda: self.s.ready_for(False))
        return bytes(self.s.read(n))

    async def readexactly(self, n: int) -> bytes:
        data = b""
        while len(data) < n:
            data += await self.read(n - len(data))
        return data

    async def readline(self) -> bytes:
        line = b""
        while not line.endswith(b"\n"):
            line += await self.read(1)
        return line

    async def drain(self) -> None:
        await sleep_ms(0)


StreamWriter = StreamReader
