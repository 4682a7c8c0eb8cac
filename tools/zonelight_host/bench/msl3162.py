"""The budgets of the board tv-msl3162."""

from collections.abc import Callable

from zonelight_host.bench.results import Row
from zonelight_host.bench.session import Session, prepared_pico, with_every_stage
from zonelight_host.sim.probe import Probe

_WIRE_US = 16 * 18 * 9  # chips, bytes with address and register, and clocks, at 1 MHz
_FRAMES = 20
_STILL_REFRESHES = 12
_RENDER_LIMIT_US = 1e6 / 120 - 1.25 * (_WIRE_US + 16 * 4 * 9)  # what a push leaves at 120 Hz
_TIME_A_RENDER = """
from time import ticks_diff, ticks_us
def render_us(dither):
    controller.handlers["set"]({"dither": dither})
    began_us = ticks_us()
    controller.render()
    return ticks_diff(ticks_us(), began_us)
"""


class _Span(Probe):
    """From the first START to the last STOP."""

    first_ns: int | None = None
    last_ns = 0

    def i2c_byte(
        self, bus: str, start_ns: int, end_ns: int, byte: int, ack: bool, first: bool
    ) -> None:
        if self.first_ns is None:
            self.first_ns = start_ns

    def i2c_stop(self, bus: str, start_ns: int, end_ns: int) -> None:
        self.last_ns = end_ns


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring tv-msl3162")
    pico = prepared_pico(with_every_stage("tv-msl3162"))
    session = Session(pico, plain=False)
    free_kb = session.evaluate("free_heap()") / 1000

    def bus_time_us(expression: str) -> float:
        pico.rig.probes[:] = [span := _Span()]
        session.evaluate(expression)
        if span.first_ns is None:
            raise RuntimeError("the firmware pushed no frame")
        return (span.last_ns - span.first_ns) / 1000

    # The first frame is the one that switches the strings on.
    with_enables_us = bus_time_us("render_and_push(controller, 1)")
    push_us = max(bus_time_us(f"render_and_push(controller, 1, {n})") for n in range(1, 4))
    pico.rig.set_vsync(60)
    session.stream(_FRAMES, 60)  # the first fault scan reads everything as new
    allocated = session.stream(_FRAMES, 60) / _FRAMES
    still_allocated = session.stream(1, 60 / _STILL_REFRESHES) / _STILL_REFRESHES
    pico.rig.set_vsync(0)
    pico.execute(_TIME_A_RENDER)
    undithered_us, dithered_us = (session.evaluate(f"render_us({on})") for on in (0, 1))
    plain_us = bus_time_us("plain_i2c_frame()")

    baseline = f"a writeto_mem loop (wire time {_WIRE_US} us)"
    enables_wire_us = _WIRE_US + 16 * 4 * 9
    return [
        Row(
            "i2c_push_us",
            "256 zones to 16 MSL3162, first bit to last",
            "us",
            push_us,
            1.25 * _WIRE_US,
            plain_us,
            baseline,
        ),
        Row(
            "i2c_enables_us",
            "  with a zone of every chip leaving black",
            "us",
            with_enables_us,
            1.25 * enables_wire_us,
            None,
            f"(wire time {enables_wire_us} us)",
        ),
        Row("i2c_allocated", "  heap per frame, fault polls included", "B", allocated, 0, None, ""),
        Row(
            "dither_render_us",
            "  levels in RAM to chip bytes, dithered",
            "us",
            dithered_us,
            _RENDER_LIMIT_US,
            undithered_us,
            "not dithered",
        ),
        Row("dither_allocated", "  heap per refresh of a still", "B", still_allocated, 0, None, ""),
        Row("i2c_free_kb", "  free heap", "kB", free_kb, 100, None, "", at_least=True),
    ]
