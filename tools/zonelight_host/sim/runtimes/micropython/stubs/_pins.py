"""The pins of `machine`, and what drives or reads a single one."""

import operator
import re
from collections.abc import Callable
from typing import Any

from zonelight_host.sim.mcu import analog
from zonelight_host.sim.mcu.rp2040 import GPIO_COUNT, VirtualMcu
from zonelight_host.sim.runtimes.micropython.not_modelled import refuse
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled

mcu: VirtualMcu

_LED_GPIO = 25
_NOT_ON_THE_BOARD = (23, 24, 29)
_FULL_DUTY = 65535
_UNCHANGED = object()

_latches = [False] * GPIO_COUNT  # what each pin gives while it is an output
_open_drain: set[int] = set()
_irqs: dict[int, "_Irq"] = {}


def gpio_of(pin: "Pin | int | str") -> int:
    """Wherever a pin is wanted, its number or its name will do."""
    if isinstance(pin, Pin):
        return pin.gpio
    if pin == "LED":
        return _LED_GPIO
    if isinstance(pin, str):
        named = re.fullmatch(r"GP(IO)?([12]?\d)", pin)
        if not named or (not named[1] and int(named[2]) in _NOT_ON_THE_BOARD):
            raise ValueError(f'unknown named pin "{pin}"')
        return int(named[2])
    if not isinstance(pin, int) or not 0 <= pin < GPIO_COUNT:
        raise ValueError("invalid pin")
    return pin


class _NamedPins:
    def __getattr__(self, name: str) -> "Pin":
        try:
            return Pin(name)
        except ValueError:
            raise AttributeError(name) from None


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    ALT_SPI, ALT_UART, ALT_I2C, ALT_PWM, ALT_SIO, ALT_PIO0, ALT_PIO1 = range(1, 8)
    ALT_GPCK, ALT_USB = 8, 9
    board = cpu = _NamedPins()

    def __init__(
        self,
        gpio: "Pin | int | str",
        mode: int | None = None,
        pull: int | None = None,
        **named: Any,
    ) -> None:
        self.gpio = gpio_of(gpio)
        self._state = mcu.pins[self.gpio]
        if mode is not None or pull is not None or named:
            self.init(mode, pull, **named)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pin) and other.gpio == self.gpio

    def __hash__(self) -> int:
        return self.gpio

    def init(
        self, mode: int | None = None, pull: int | None = None, *, value: Any = None, alt: int = 5
    ) -> None:
        gpio = self.gpio
        mcu.spend_call()
        self._state.pull_up = bool((pull or 0) & Pin.PULL_UP)
        if mode is None:
            return
        if mode not in (Pin.IN, Pin.OUT, Pin.OPEN_DRAIN):
            refuse("Pin.ALT")
        _open_drain.discard(gpio)
        if mode == Pin.OPEN_DRAIN:
            _open_drain.add(gpio)
            self._drive(value is None or bool(value))
        elif mode == Pin.OUT:
            self._drive(_latches[gpio] if value is None else bool(value))
        else:
            mcu.set_output(gpio, None)
        if gpio in mcu.rig.i2c_at:
            mcu.i2c[mcu.rig.i2c_at[gpio].name].wired = False

    def _drive(self, high: bool) -> None:
        _latches[self.gpio] = high
        mcu.set_output(self.gpio, None if high and self.gpio in _open_drain else high)

    def value(self, level: Any = None) -> int | None:
        mcu.spend_call()
        if level is None:
            return int(self._state.high and not mcu.rig.holds_low(self.gpio))
        if self._state.output is not None or self.gpio in _open_drain:
            self._drive(bool(level))
        else:
            _latches[self.gpio] = bool(level)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def toggle(self) -> None:
        self.value(not _latches[self.gpio])

    def irq(
        self, handler: Any = _UNCHANGED, trigger: int = IRQ_FALLING | IRQ_RISING, hard: bool = False
    ) -> "_Irq":
        irq = _irqs.setdefault(self.gpio, _Irq(self))
        if handler is not _UNCHANGED:
            irq.init(handler, trigger, hard)
        return irq


class _Irq:
    def __init__(self, pin: Pin) -> None:
        self._pin = pin
        self._trigger = self._flags = 0

    def init(self, handler: Callable[[Pin], object] | None, trigger: int, hard: bool) -> None:
        state = mcu.pins[self._pin.gpio]
        self._trigger, self._flags = trigger, 0
        state.on_rise = state.on_fall = None
        if handler:
            call = mcu.part(Scheduled).handler(handler, self._pin, hard)

            def on_edge() -> None:
                """Edges that come while it is pending share the call."""
                last = Pin.IRQ_RISING if state.high else Pin.IRQ_FALLING
                self._flags = last & trigger or trigger
                call()

            state.on_rise = on_edge if trigger & Pin.IRQ_RISING else None
            state.on_fall = on_edge if trigger & Pin.IRQ_FALLING else None

    def flags(self) -> int:
        return self._flags

    def trigger(self, *new: int) -> int:
        if new:
            refuse("a change by an IRQ's trigger()")
        return self._trigger


class Signal:
    def __init__(self, pin: Any, /, *settings: Any, invert: bool = False, **named: Any) -> None:
        self._pin = Pin(pin, *settings, **named)
        self._invert = bool(invert)

    def value(self, level: Any = None, /) -> int | None:
        if level is None:
            return int(bool(self._pin.value()) != self._invert)
        return self._pin.value(bool(level) != self._invert)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


def time_pulse_us(pin: Pin, pulse_level: int, timeout_us: int = 1_000_000, /) -> int:
    state, wait = mcu.pins[gpio_of(pin)], mcu.part(Scheduled).wait
    wait(1000 * timeout_us, lambda: state.high == bool(pulse_level))
    if state.high != bool(pulse_level):
        return -2
    began_ns = mcu.now_ns
    wait(1000 * timeout_us, lambda: state.high != bool(pulse_level))
    return -1 if state.high == bool(pulse_level) else (mcu.now_ns - began_ns) // 1000


class PWM:
    """Only the board's SYNC pin leads anywhere."""

    def __init__(self, pin: Pin | int | str, *settings: Any, **named: Any) -> None:
        self._on_sync = gpio_of(pin) == mcu.rig.board.file.pins.sync
        self._freq_hz = self._duty = 0
        self.init(*settings, **named)

    def init(
        self,
        freq: int | None = None,
        *,
        duty_u16: int | None = None,
        duty_ns: int | None = None,
        invert: bool = False,
    ) -> None:
        if freq is not None:
            if operator.index(freq) < 8:
                raise ValueError("freq too small")
            if freq > mcu.system_hz // 2:
                raise ValueError("freq too large")
            self._freq_hz = freq
        if duty_ns is not None:
            duty_u16 = operator.index(duty_ns) * self._freq_hz * _FULL_DUTY // 10**9
        if duty_u16 is not None:
            self._duty = min(operator.index(duty_u16), _FULL_DUTY)
        if self._on_sync:
            mcu.rig.set_sync(self._freq_hz if 0 < self._duty < _FULL_DUTY else 0)

    def freq(self, value: int | None = None, /) -> int | None:
        self.init(value)
        return self._freq_hz if value is None else None

    def duty_u16(self, value: int | None = None, /) -> int | None:
        self.init(duty_u16=value)
        return self._duty if value is None else None

    def duty_ns(self, value: int | None = None, /) -> int | None:
        self.init(duty_ns=value)
        return self._duty * 10**9 // (_FULL_DUTY * self._freq_hz or 1) if value is None else None

    def deinit(self) -> None:
        if self._on_sync:
            mcu.rig.set_sync(0)


class ADC:
    CORE_TEMP = analog.CORE_CHANNEL

    def __init__(self, source: Pin | int | str, /) -> None:
        if isinstance(source, int) and 0 <= source <= ADC.CORE_TEMP:
            self._channel = source
            return
        self._channel = gpio_of(source) - analog.FIRST_GPIO
        if not 0 <= self._channel < ADC.CORE_TEMP:
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        mcu.spend_call()
        return mcu.part(analog.Analog).read_u16(self._channel)
