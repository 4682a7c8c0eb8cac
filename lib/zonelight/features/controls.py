"""Turns a scaler's lines, a knob and buttons into one factor on all light.

The classes before `Controls` give steady readings from wires that bounce and jitter. Reading them
allocates nothing.
"""

from micropython import const

from zonelight.core.frames import WRAP

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.core.context import Context
    from zonelight.interfaces import Config, Port

_TICK_BITS = const(13)  # the inputs are read every 8 ms at most

POSITIONS = const(256)
"""A knob or a dimming line is at 0 to this."""

_FULL = const(65536)
_DEBOUNCE_US = const(15_000)
_FIRST_REPEAT_US = const(450_000)
_REPEAT_US = const(120_000)

_KNOB_HYSTERESIS = const(655)  # 1% either way
_KNOB_ENDS = const(1600)  # the hysteresis, and how far the ADC and the knob stay from the rails

# Two low-pass filters of 131 ms leave a ripple of at most 0.4% on a 100 Hz line, whatever its
# phase against the sampling. The hysteresis hides that.
_LAG_BITS = const(13)  # in units of 16 us
_DUTY_HYSTERESIS = const(360)
_DUTY_ENDS = const(480)
_FIRST_WINDOW = const(2500)  # 40 ms
_LONGEST_WINDOW = const(6250)  # 100 ms; the counter wraps after 131
_SLOWEST_READ_US = const(250)


class Switch:
    """A pulled-up input. `active` follows it once it has stood still for 15 ms."""

    def __init__(self, port: "Port", gpio: int, active_high: bool) -> None:
        self._is_high = port.edge_input(gpio, True, lambda _: None).is_high
        self._active_high = active_high
        port.sleep_ms(1)  # for the pull-up to charge the wire
        self.active: bool = self._is_high() == active_high
        self._since_us = self._acted_us = self._wait_us = -1

    def changed(self, now_us: int) -> bool:
        if (self._is_high() == self._active_high) == self.active:
            self._since_us = -1
        elif self._since_us < 0:
            self._since_us = now_us
        elif (now_us - self._since_us) & WRAP >= _DEBOUNCE_US:
            self._since_us = -1
            self.active = not self.active
            return True
        return False

    def pressed(self, now_us: int) -> bool:
        """For a button: true at a press, and again and again while it is held.

        One that was down from the start counts as stuck until it has been let go.
        """
        if self.changed(now_us):
            self._wait_us = _FIRST_REPEAT_US if self.active else -1
        elif self._since_us >= 0:  # it may have been let go
            return False
        elif self._wait_us > 0 and (now_us - self._acted_us) & WRAP >= self._wait_us:
            self._wait_us = _REPEAT_US
        else:
            return False
        self._acted_us = now_us
        return self.active


class _Follower:
    """`position` follows a value with hysteresis, and still reaches both ends."""

    def __init__(self, margin: int, ends: int, reverse: bool) -> None:
        self._margin = margin
        self._ends = ends
        self._reverse = reverse
        self._held = -1
        self.position = 0

    def _follow(self, value: int) -> bool:
        held, margin = self._held, self._margin
        if held < 0:
            held = value
        elif value > held + margin:
            held = value - margin
        elif value < held - margin:
            held = value + margin
        else:
            return False
        self._held, before = held, self.position
        span = _FULL - 2 * self._ends
        position = ((held - self._ends) * POSITIONS + span // 2) // span
        position = min(max(position, 0), POSITIONS)
        self.position = POSITIONS - position if self._reverse else position
        return self.position != before


class Knob(_Follower):
    def __init__(self, read: "Callable[[], int]", reverse: bool) -> None:
        super().__init__(_KNOB_HYSTERESIS, _KNOB_ENDS, reverse)
        self._read = read
        self._before = self._last = read()
        self._sum = sum(read() for _ in range(8))
        self._follow(self._sum >> 3)

    def changed(self, _now_us: int) -> bool:
        first, second, third = self._before, self._last, self._read()
        self._before, self._last = second, third
        # The median of three, as a worn wiper lifts now and then.
        if first > second:
            first, second = second, first
        middle = first if third < first else second if third > second else third
        self._sum += middle - (self._sum >> 3)
        return self._follow(self._sum >> 3)


class DutyLine(_Follower):
    """A PWM signal's duty, from a 16-bit count that gains one for each 2 us that it is high."""

    def __init__(
        self, count: "Callable[[], int]", ticks_us: "Callable[[], int]", reverse: bool
    ) -> None:
        super().__init__(_DUTY_HYSTERESIS, _DUTY_ENDS, reverse)
        self._count = count
        self._ticks_us = ticks_us
        self._time, self._counted = ticks_us() >> 4, count()
        self._first = self._second = -1  # the two filters, with 2**17 for always high

    def changed(self, _now_us: int) -> bool:
        before_us, counted, now_us = self._ticks_us(), self._count(), self._ticks_us()
        window = ((now_us >> 4) - self._time) & (WRAP >> 4)
        # After an interrupt between the reads, the count and the time do not belong together.
        if (now_us - before_us) & WRAP > _SLOWEST_READ_US:
            return False
        if self._first < 0 and window < _FIRST_WINDOW:
            return False
        high = (counted - self._counted) & 0xFFFF
        self._time, self._counted = now_us >> 4, counted
        return window <= _LONGEST_WINDOW and self._smooth(high, window)

    def _smooth(self, high: int, window: int) -> bool:
        if self._first < 0:
            self._first = self._second = min((high << 14) // window, 2 * _FULL)
        else:
            first = self._first + 2 * high - (self._first * window >> _LAG_BITS)
            self._first = first = min(first, 2 * _FULL + _DUTY_HYSTERESIS)
            self._second += (first - self._second) * window >> _LAG_BITS
        return self._follow(self._second >> 1)


class Controls:
    def __init__(self, context: "Context", port: "Port", config: "Config") -> None:
        self._context = context
        # Only these are read later. The others would stay in the heap, at 40 bytes each.
        kept = "ramp_us", "rest_us", "steps", "pwm_linear", "lowest_root", "least"
        self._config = {key: config[key] for key in kept}
        self._ticks_us = port.ticks_us
        self._tick = -1
        self._enable = self._knob = self._line = None
        if config["enable"] is not None:
            self._enable = Switch(port, config["enable"], config["enable_high"])
        if config["knob"] is not None:
            adc = port.device("analog", {"channel": config["knob"]})
            self._knob = Knob(adc.read, config["knob_reversed"])
        if config["pwm"] is not None:
            counter = port.device("high_time", {"gpio": config["pwm"]})
            self._line = DutyLine(counter.read, port.ticks_us, not config["pwm_high"])
        self._dials = [dial for dial in (self._knob, self._line) if dial]
        self._buttons = [(Switch(port, gpio, False), way) for gpio, way in config["buttons"]]
        self._switched_on = True
        self._share = -1.0
        self._ramp_us = self._touched_us = -1
        self._started_before = self._first_ramp = False
        context.settings.declare("lightness", config["lightness"], (0, 1))
        context.settings.listeners.append(self._apply)
        context.on_start.append(self._started)
        context.tasks.append(self._service)
        context.reporters["controls"] = self._describe

    def _started(self) -> None:
        if not self._started_before:
            self._started_before = self._first_ramp = True
            self._begin_ramp()

    def _begin_ramp(self) -> None:
        if self._config["ramp_us"]:
            self._ramp_us = self._ticks_us()
        self._apply()

    def _service(self) -> bool:
        """Task. It is split up, as MicroPython would take a large call frame from the heap."""
        now_us = self._ticks_us()
        if now_us >> _TICK_BITS == self._tick:
            return False
        self._tick = now_us >> _TICK_BITS
        changed = self._dials_moved(now_us) or self._ramp_us >= 0
        if self._enable and self._enable.changed(now_us):
            changed = True
            if self._enable.active:
                self._wake()
        self._read_buttons(now_us)
        if changed:
            self._apply()
        if self._touched_us >= 0 and (now_us - self._touched_us) & WRAP > self._config["rest_us"]:
            self._save()
        return False

    def _dials_moved(self, now_us: int) -> bool:
        moved = False
        for dial in self._dials:
            if dial.changed(now_us):
                moved = True
        return moved

    def _read_buttons(self, now_us: int) -> None:
        index = 0
        while index < len(self._buttons):
            button, way = self._buttons[index]
            if button.pressed(now_us) if way else button.changed(now_us) and button.active:
                self._press(way, now_us)
            index += 1

    def _save(self) -> None:
        self._touched_us = -1
        try:
            self._context.store().save(("lightness",))
        except ValueError:
            pass  # status tells why

    def _wake(self) -> None:
        """The monitor's own controls also wake chips that a PC has left asleep."""
        self._switched_on, self._first_ramp = True, False
        if self._context.settings.values["sleep"]:
            self._context.change({"sleep": 0})
        self._begin_ramp()

    def _press(self, way: int, now_us: int) -> None:
        """`way` is 1 for up, -1 for down and 0 for the power button."""
        values, steps = self._context.settings.values, self._config["steps"]
        if values["sleep"] or not self._switched_on:
            self._wake()
        elif not way:
            self._switched_on = False
            self._apply()
        else:
            lightness = min(max(round(values["lightness"] * steps) + way, 0), steps) / steps
            if lightness != values["lightness"]:
                self._context.change({"lightness": lightness})
                if self._config["rest_us"]:
                    self._touched_us = now_us

    def _ramp(self) -> float:
        if self._ramp_us >= 0:
            part: float = ((self._ticks_us() - self._ramp_us) & WRAP) / self._config["ramp_us"]
            # A PC that is already sending gets the light that it asks for.
            if part < 1 and not (self._first_ramp and self._context.frames.received):
                return part
            self._ramp_us = -1
        return 1

    def _apply(self) -> None:
        config, values = self._config, self._context.settings.values
        position, linear = values["lightness"] * self._ramp(), 1.0
        for dial in self._dials:
            if dial is self._line and config["pwm_linear"]:
                linear = dial.position / POSITIONS
            else:
                position *= dial.position / POSITIONS
        # CIE lightness is linear in the cube root of light.
        root = 1 - (1 - config["lowest_root"]) * (1 - position)
        share = max(root * root * root * linear, config["lowest_root"] ** 3)
        rest = values["brightness"] * (values["strobe_width"] if values.get("strobe") else 1)
        if share * rest < config["least"]:
            share = config["least"] / max(rest, config["least"])
        if not self._switched_on or (self._enable and not self._enable.active):
            share = 0
        if share != self._share:
            self._share = share
            self._context.pipeline.dim("controls", share)
            self._context.show_again()

    def _describe(self) -> "Config":
        return {
            "enable": self._enable and self._enable.active,
            "on": self._switched_on,
            "knob": self._knob and self._knob.position / POSITIONS,
            "pwm": self._line and self._line.position / POSITIONS,
            "share": max(self._share, 0),
        }


attach = Controls
