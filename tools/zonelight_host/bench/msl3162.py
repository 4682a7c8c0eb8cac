"""The budgets of the board tv-msl3162, with every option on."""

from collections.abc import Callable
from dataclasses import replace

from zonelight_host.bench import faults, trials
from zonelight_host.bench.boards import with_every_option
from zonelight_host.bench.results import Budget, Row
from zonelight_host.bench.scope import Scope
from zonelight_host.bench.session import Session

_WIRE_US = 16 * 18 * 9  # chips, bytes with address and register, and clocks, at 1 MHz
_ENABLES_WIRE_US = _WIRE_US + 16 * 4 * 9
_STREAM_HZ = 60
_FRAMES = 20
# A string that is retried before its chip is next read stays reported for three reads of every
# chip, of up to 45 ms each, and four pauses of 50 ms. It is no whole number of frames, so each
# fault has another phase.
_OVER_AFTER_S = 0.347
_STILL_REFRESHES = 12
_UNDITHERED = "plain Python, not dithered"

_BUDGETS = (
    Budget(
        "i2c_push_us",
        "256 zones to 16 MSL3162, first bit to last",
        "us",
        1.25 * _WIRE_US,
        f"a writeto_mem loop (wire time {_WIRE_US} us)",
    ),
    Budget(
        "i2c_enables_us",
        "  with a zone of every chip leaving black",
        "us",
        1.25 * _ENABLES_WIRE_US,
        f"a writeto_mem loop (wire time {_ENABLES_WIRE_US} us)",
    ),
    # The limit is what such a push leaves of a refresh at 120 Hz.
    Budget(
        "dither_render_us",
        "  levels in RAM to chip bytes, dithered",
        "us",
        1e6 / 120 - 1.25 * _ENABLES_WIRE_US,
        _UNDITHERED,
    ),
    Budget("i2c_allocated", "  heap per frame, link included", "B", 0, "read, unpack, pack"),
    Budget("dither_allocated", "  heap per refresh of a still", "B", 0, _UNDITHERED),
    *faults.budgets("i2c_", _STREAM_HZ, faults.MOST_ON_I2C_US),
)


def _figures(session: Session) -> dict[str, float]:
    scope, plain = Scope(session.pico, 0, 0), session.plain
    figures: dict[str, float] = {}

    def bus_time_us(expression: str) -> float:
        scope.clear()
        session.evaluate(expression)
        return scope.i2c_span_us()

    trials.settle(session, _STREAM_HZ + 1)
    still_s = _STILL_REFRESHES / _STREAM_HZ
    figures["dither_allocated"] = session.stream(1, 1 / still_s) / _STILL_REFRESHES
    if plain:
        figures["i2c_allocated"] = trials.plain_allocation(session)
    else:
        figures["i2c_allocated"] = session.stream(_FRAMES, _STREAM_HZ) / _FRAMES
    trial = faults.Trial(session, scope, _STREAM_HZ)
    outcome = trial.at_any_time(_OVER_AFTER_S)
    if not plain:  # which always has an active fault
        outcome += trial.on_a_busy_bus("overheat", None, _OVER_AFTER_S)
    figures |= outcome.figures("i2c_", plain)

    figures["dither_render_us"] = session.evaluate("render_us(controller)")
    if plain:
        with_enables, without = (f"plain_i2c_frame(controller, {each})" for each in (True, False))
    else:
        with_enables = "go_dark(controller) or render_and_push(controller, 1)"
        without = "render_and_push(controller, 1, 1)"
    figures["i2c_enables_us"] = bus_time_us(with_enables)
    figures["i2c_push_us"] = bus_time_us(without)
    return figures


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring tv-msl3162")
    board = with_every_option("tv-msl3162")
    # With a dithered render in every refresh, the baseline would have no time left to answer.
    undithered = board.file.dither.model_copy(update={"enabled": False})
    baseline = replace(board, file=board.file.model_copy(update={"dither": undithered}))
    return trials.measure_board(board, baseline, "i2c_", _BUDGETS, _figures)
