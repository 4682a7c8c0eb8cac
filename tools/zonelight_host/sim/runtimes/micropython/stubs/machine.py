"""The clock, memory, the timer, the watchdog and resets, with the pins and the buses."""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

from zonelight_host.sim.mcu.rp2040 import PLL_RATES_HZ, VirtualMcu
from zonelight_host.sim.mcu.system import System
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled
from zonelight_host.sim.runtimes.micropython.stubs._buses import I2C as I2C
from zonelight_host.sim.runtimes.micropython.stubs._buses import SPI as SPI
from zonelight_host.sim.runtimes.micropython.stubs._buses import UART as UART
from zonelight_host.sim.runtimes.micropython.stubs._buses import SoftI2C as SoftI2C
from zonelight_host.sim.runtimes.micropython.stubs._pins import ADC as ADC
from zonelight_host.sim.runtimes.micropython.stubs._pins import PWM as PWM
from zonelight_host.sim.runtimes.micropython.stubs._pins import Pin as Pin
from zonelight_host.sim.runtimes.micropython.stubs._pins import Signal as Signal
from zonelight_host.sim.runtimes.micropython.stubs._pins import time_pulse_us as time_pulse_us

mcu: VirtualMcu

PWRON_RESET, WDT_RESET = 1, 3


def freq(system_hz: int | None = None, peripheral_hz: int = 48_000_000) -> int | None:
    if system_hz is None:
        return mcu.system_hz
    if system_hz not in PLL_RATES_HZ:
        raise ValueError("cannot change frequency")
    if peripheral_hz not in (48_000_000, system_hz):
        raise ValueError("peripheral freq must be 48_000_000 or the same as the MCU freq")
    mcu.system_hz, mcu.peripheral_hz = system_hz, peripheral_hz
    return None


class _Memory:
    def __getitem__(self, address: int) -> int:
        return mcu.read32(address)

    def __setitem__(self, address: int, value: int) -> None:
        mcu.write32(address, value)


mem32 = _Memory()


def disable_irq() -> int:
    was_masked, mcu.in_interrupt = mcu.in_interrupt, True
    return int(was_masked)


def enable_irq(state: int, /) -> None:
    mcu.in_interrupt = bool(state)
    mcu.call_at(mcu.now_ns, lambda: None)
    mcu.spend_call()


def idle() -> None:
    mcu.woken = False
    mcu.part(Scheduled).wait(1_000_000, lambda: mcu.woken)


def unique_id() -> bytes:
    return b"virtual!"


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, identity: int = -1, **settings: Any) -> None:
        if identity != -1:
            raise ValueError("Timer doesn't exist")
        self._run = 0
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        callback: Callable[["Timer"], object] | None = None,
        period: int = 0xFFFFFFFF,
        tick_hz: int = 1000,
        freq: float | None = None,
        hard: bool = False,
    ) -> None:
        self._run += 1
        run = (self._run, mcu.boots)
        period_us = operator.index(period) * 10**6 // tick_hz if freq is None else int(1e6 / freq)
        period_ns = max(period_us, 1) * 1000
        handler = mcu.part(Scheduled).handler(callback, self, hard) if callback else lambda: None

        def expire() -> None:
            mcu.run_timer_handler(handler)

        def tick() -> None:
            if run == (self._run, mcu.boots):
                if mode == Timer.PERIODIC:
                    mcu.call_at(mcu.now_ns + period_ns, tick)
                mcu.interrupt(expire)

        mcu.call_at(mcu.now_ns + period_ns, tick)

    def deinit(self) -> None:
        self._run += 1


class WDT:
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id:
            raise ValueError(f"WDT({id}) doesn't exist")
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        mcu.spend_call()
        mcu.part(System).arm(timeout)

    def feed(self) -> None:
        mcu.part(System).feed()


def reset() -> NoReturn:
    mcu.spend_call()
    mcu.part(System).force_reset()


def soft_reset() -> NoReturn:
    raise SystemExit


def reset_cause() -> int:
    return WDT_RESET if mcu.part(System).cause in ("timer", "force") else PWRON_RESET
