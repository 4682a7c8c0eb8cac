"""The budgets of the board rgb-dm164, with every option on."""

from collections.abc import Callable

from zonelight_host.bench import trials
from zonelight_host.bench.boards import with_every_option
from zonelight_host.bench.dm164_shift import WIRE_US
from zonelight_host.bench.results import Budget, Row, rows_of
from zonelight_host.bench.scope import Scope
from zonelight_host.bench.session import Session, prepared_pico
from zonelight_host.board import Board

_STREAM_HZ = 120

_BUDGETS = (
    Budget(
        "chain_unaided_us",
        "  the same with the CPU held in a loop, and no interrupts",
        "us",
        1.02 * WIRE_US,
        "a loop over Pin",
    ),
    Budget("chain_pipeline_us", "  levels in RAM to last bit", "us", 1100),
    Budget("chain_most_fps", "  over USB, back to back", "fps", _STREAM_HZ, at_least=True),
    Budget("chain_dropped", f"  dropped in a second at {_STREAM_HZ} fps", "frames", 0),
    Budget("chain_allocated", "  heap per frame, link included", "B", 0, "read, unpack, pack"),
)


def _figures(board: Board, plain: bool) -> dict[str, float]:
    pico = prepared_pico(board, plain)
    session, scope = Session(pico, plain), Scope(pico, 0, 0)
    figures = trials.footprint(session, "chain_")
    streamed = trials.stream_a_second(session, _STREAM_HZ)
    figures["chain_dropped"], figures["chain_allocated"] = streamed
    figures["chain_most_fps"] = 1e9 / session.ns_per_frame(2 if plain else 20)
    figures["chain_pipeline_us"] = trials.to_last_bit_us(session, scope)
    scope.clear()
    if plain:
        session.evaluate("plain_chain_frame()")
        figures["chain_unaided_us"] = (scope.mark_ends_ns[0] - scope.marks_ns[0]) / 1000
        figures["chain_allocated"] = trials.plain_allocation(session)
    else:
        session.evaluate("push_and_hold_the_cpu(controller)")
        figures["chain_unaided_us"] = scope.shift_within_mark_us()
    return figures


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring rgb-dm164")
    board = with_every_option("rgb-dm164")
    budgets = [*_BUDGETS, *trials.footprint_budgets("chain_")]
    return rows_of(budgets, _figures(board, plain=False), _figures(board, plain=True))
