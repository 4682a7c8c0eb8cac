"""The board suite: what every board must do, judged by the light of its chip models.

Zonelight's own tests run it on the shipped boards. It needs no test framework, so that a chip
family from another package can be checked with only Zonelight installed.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonelight_host.board import Board
from zonelight_host.board.families.entry import FaultCase
from zonelight_host.board.features.faults import Faults
from zonelight_host.errors import ZonelightError
from zonelight_host.models.interface import ChipModel
from zonelight_host.sim.rig import models_for
from zonelight_host.sim.target import Target
from zonelight_host.sim.virtual import VirtualBoard

Levels = NDArray[np.int64]
Start = Callable[[Board, Sequence[ChipModel | None] | None], Target]

_REPL_REQUEST = b"\r\x03\r\x01"  # as mpremote sends it


class Running:
    """A simulated board, with a client."""

    def __init__(self, board: Target) -> None:
        self.board = board
        self.rig = board.rig
        self.client = board.client()

    def show(self, levels: Levels, seconds: float = 0.03) -> None:
        self.client.send_frame(levels)
        self.board.run_for(seconds)


def _expect(subject: str, found: Any, wanted: Any) -> None:
    if found != wanted:
        raise AssertionError(f"{subject}: {found}, and not {wanted}")


def quick_to_cool(board: Board) -> Board:
    return dataclasses.replace(
        board, file=board.file.model_copy(update={"faults": Faults(cool_s=0)})
    )


def random_frame(board: Board, seed: int) -> Levels:
    return np.random.default_rng(seed).integers(1000, 65536, board.file.zones.levels)


def coarsest_step(board: Board) -> float:
    """The largest step in any chip's duty, as a share of full light."""
    return max(chip.counting(board.file).duty_of_count for chip in board.file.chips)


def assert_lit(running: Running, levels: Levels) -> None:
    light, wanted = running.rig.level_light(), levels / 65535
    worst = np.argmax(np.abs(light - wanted))
    if not abs(light[worst] - wanted[worst]) <= 1.01 * coarsest_step(running.rig.board):
        raise AssertionError(
            f"level {worst} gives {light[worst]:.5f} of full light, and not {wanted[worst]:.5f}"
        )


def _assert_dark(running: Running, when: str, among: slice = slice(None)) -> None:
    _expect(f"levels lit {when}", np.count_nonzero(running.rig.level_light()[among]), 0)


def check_start(running: Running) -> None:
    board = running.rig.board
    controls = board.file.controls
    running.board.run_for(0.03 + (controls.ramp_s + 0.05 if controls.model_fields_set else 0))
    status = running.client.status()
    errors = [chip["error"] for chip in status["chips"]]
    _expect("the chips' errors", errors, [None] * len(board.file.chips))
    _expect("faults", status["faults"], [])
    named = {bus.get("name") for bus in status["buses"]}
    _expect("the buses that `describe` names", named, {chip.bus for chip in board.file.chips})
    start_level = board.file.light.start_level
    assert_lit(running, np.full(board.file.zones.levels, round(start_level * 65535)))
    most_mas = start_level * board.full_current_ma * running.board.now_ns / 1e9
    if (charge_mas := running.rig.charge_mas()) > most_mas:
        raise AssertionError(
            f"a flash: the LEDs took {charge_mas:.3g} mAs, where start_level allows {most_mas:.3g}"
        )


def check_frames_black_and_full(running: Running) -> None:
    for seed in range(2):
        levels = random_frame(running.rig.board, seed)
        running.show(levels, 0.04)
        assert_lit(running, levels)
    levels[::2] = 0
    running.show(levels, 0.04)
    assert_lit(running, levels)
    _assert_dark(running, "although 0", slice(None, None, 2))
    running.show(levels * 0, 0.04)
    _assert_dark(running, "in a black frame")
    running.show(levels * 0 + 65535, 0.04)
    assert_lit(running, levels * 0 + 65535)
    frames, wanted = running.client.status()["frames"], {"received": 5, "shown": 5, "damaged": 0}
    _expect("frames", {key: frames[key] for key in wanted}, wanted)


def check_sleep_and_wake(running: Running) -> None:
    before, during = (random_frame(running.rig.board, seed) for seed in range(2))
    running.show(before, 0.04)
    running.client.set(sleep=1)
    running.show(during, 0.04)
    _assert_dark(running, "in sleep")
    running.client.set(sleep=0)
    running.board.run_for(0.06)
    assert_lit(running, during)
    _expect("faults", running.client.status()["faults"], [])


def check_stop(running: Running) -> None:
    levels = random_frame(running.rig.board, 0)
    running.show(levels, 0.15)
    assert_lit(running, levels)
    if hasattr(running.board, "press_ctrl_c"):  # CircuitPython's console is a port of its own
        running.board.press_ctrl_c()
    else:
        running.board.send(_REPL_REQUEST)
    running.board.run_for(0.3)
    _assert_dark(running, "after the firmware has stopped")


def check_fault(running: Running, chip: int, case: FaultCase) -> None:
    """The board must be one that is `quick_to_cool`."""
    board = running.rig.board
    levels = random_frame(board, 1)
    running.show(levels, 0.1)
    running.rig.inject(case.kind, chip, case.string)
    running.board.run_for(0.7)
    wanted = {"kind": case.reported, "active": True, "chip": chip}
    if case.reported == "unexplained":
        wanted["chip"] = None
    if case.kind in ("open", "short") and case.string is not None:
        zone = board.zone_map[chip][case.string] // board.file.zones.levels_per_zone
        wanted |= {"string": case.string, "zone": zone}
    faults = running.client.status()["faults"]
    _expect("faults", [{key: fault[key] for key in wanted} for fault in faults], [wanted])
    running.rig.repair(case.kind, chip, case.string)
    check_recovery(running, levels)


def check_recovery(running: Running, levels: Levels) -> None:
    running.board.run_for(2)  # a string's fault stands until it is tried again
    faults = running.client.status()["faults"]
    _expect("faults after the repair", [fault["kind"] for fault in faults if fault["active"]], [])
    assert_lit(running, levels)


def check_absent_chip(running: Running) -> None:
    """The rig must lack one chip."""
    board, absent = running.rig.board, running.rig.chips.index(None)
    levels = random_frame(board, 2)
    running.show(levels, 0.3)
    failed = [chip["name"] for chip in running.client.status()["chips"] if chip["error"]]
    _expect("the chips that failed", failed, [board.chip_name(absent)])
    levels[[level for level in board.zone_map[absent] if level >= 0]] = 0
    assert_lit(running, levels)


def checks(board: Board, start: Start = VirtualBoard) -> Iterator[tuple[str, Callable[[], None]]]:
    """The name of each check that applies to a board, and a call that raises if it fails."""
    _refuse_if_light_is_altered(board)

    def run(
        check: Callable[[Running], None], board: Board = board, absent: int | None = None
    ) -> None:
        chips = [None if at == absent else model for at, model in enumerate(models_for(board))]
        with start(board, chips) as target:
            check(Running(target))

    yield "starts with no flash", partial(run, check_start)
    yield "shows frames, black and full", partial(run, check_frames_black_and_full)
    yield "sleeps and wakes", partial(run, check_sleep_and_wake)
    yield "is dark once stopped", partial(run, check_stop)
    for index in {chip.part: index for index, chip in enumerate(board.file.chips)}.values():
        chip, name = board.file.chips[index], f"chips[{index}]"
        for case in chip.fault_cases():
            if case.kind in ("open", "short") and case.string not in board.connected(index):
                continue
            check = partial(check_fault, chip=index, case=case)
            yield f"reports {case.kind} on {name}", partial(run, check, quick_to_cool(board))
        # Nothing tells that a write-only chip is absent, and a gap in a chain cuts off the others.
        if chip.bus in board.file.buses and not (chip.WRITE_ONLY or chip.DAISY_CHAINED):
            yield f"names {name} if it is absent", partial(run, check_absent_chip, absent=index)


def _refuse_if_light_is_altered(board: Board) -> None:
    light = board.file.light
    shares = {f"light.{key}": value for key, value in light if key != "start_level"}
    for key, share in (shares | {"zones.gains": min(board.file.zones.level_gains)}).items():
        if share < 1:
            raise ZonelightError(
                f"{board.name}: the suite expects each level's own light; leave out {key}"
            )
    if board.unwired_levels:
        raise ZonelightError(f"{board.name}: the suite needs a string for every zone")
