"""Sleeping until the next interrupt."""

import micropython
from machine import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    data: Any  # an assembler directive

_HEARTBEAT_HZ = 100


@micropython.asm_thumb
def _wait_for_event():  # type: ignore[no-untyped-def]
    data(2, 0xBF20)  # WFE  # noqa: F821


class Sleeper:
    """WFE returns at once if an interrupt came since the last one, so no wake-up is lost.

    machine.idle() would do, but the alarm that it sets and cancels wakes it twice more, and
    the loop hardly sleeps. A timer with no callback gives the timeout instead.
    """

    def __init__(self) -> None:
        self._heartbeat = Timer(-1)
        self._heartbeat.init(freq=_HEARTBEAT_HZ, hard=True)

    def sleep(self) -> None:
        _wait_for_event()

    def close(self) -> None:
        self._heartbeat.deinit()
