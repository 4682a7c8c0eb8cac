import re
from xml.etree import ElementTree

import numpy as np
import pytest

from zonelight_host.board import load_board
from zonelight_host.report.timing import timing_section
from zonelight_host.report.timing_capture import capture


def locked(start, board, video_hz=60, **video):
    running = start(board)
    running.rig.set_video(video_hz, hsync=False, **video)
    running.board.run_for(0.2)
    return running


def paths(section, figure, name):
    svg = list(ElementTree.fromstring(section).iter("svg"))[figure]
    return [path for path in svg.iter("path") if path.get("data-name") == name]


@pytest.mark.parametrize("vsync_high", [False, True])
def test_capture_has_the_push_between_vsync_and_the_phi_edge(start, tv, vsync_high):
    taken = capture(locked(start, tv, vsync_high=vsync_high).board)
    first_us = taken.periods_us[taken.periods_us > 0][0]
    assert taken.frame_us == pytest.approx(1e6 / 60)
    assert 0 <= taken.push_us[0] < taken.push_us[1] < first_us
    assert taken.push_us[1] - taken.push_us[0] >= 8 * 34 * 8 / 20
    assert first_us == pytest.approx(taken.status["lock"]["delay_us"], abs=1)


def test_rows_are_drawn_where_the_models_light_them(start, board_file):
    sync = '[sync]\nphase = "scan"\nstrobe = true\nstrobe_width = 0.5\nscan_offset_ms = 1'
    section = timing_section(locked(start, board_file(add=sync), 120).board)
    strings = paths(section, -1, "on-time")
    on, off = np.array([path.get("stroke-dasharray").split() for path in strings], float).T
    assert on / (on + off) == pytest.approx(np.full(128, 0.3 * 0.5), abs=1e-3)
    # A dash pattern is one frame long, and the plot begins 4% of a frame before VSYNC.
    offsets = np.array([path.get("stroke-dashoffset") for path in strings], float)
    starts = (-offsets / (on + off) - 0.04) % 1
    settled = (0.04 + 0.96 * (np.arange(8) + 0.5) / 8 + 1e-3 * 120) % 1
    assert starts == pytest.approx(np.repeat(settled, 16), abs=2e-3)
    assert paths(section, -1, "scan")
    assert paths(section, -1, "settled")
    assert "4095 pulses in a PHI period" in section
    assert paths(section, 0, "PHI")[0].get("d").count("V") in (2, 3)


def test_close_up_draws_each_gsc_pulse(start, tv):
    section = timing_section(locked(start, tv).board)
    assert paths(section, 2, "GSC")[0].get("d").count("V") == pytest.approx(64, abs=2)
    assert re.search(r"GSC at 98\d\.\d kHz", section)


@pytest.mark.parametrize(
    ("name", "video_hz", "lanes", "words"),
    [
        ("edge-msl3088", 60, {"VSYNC", "Push", "SYNC"}, "locked at VSYNC x 4"),
        ("tv-msl3162", 60, {"VSYNC", "HSYNC", "Push", "PHI", "GSC"}, "256 pulses in a PHI period"),
        ("monitor-msl2162", 0, {"HSYNC", "Push", "PHI", "GSC"}, "paced by the board's timer"),
        ("rgb-dm164", 60, {"VSYNC", "Push"}, "no on-times are drawn"),
        ("panel-msl3086", 0, {"Push"}, "no on-times are drawn"),
    ],
)
def test_each_board_gets_the_lanes_that_it_has(start, name, video_hz, lanes, words):
    running = start(load_board(name))
    running.rig.set_vsync(video_hz)
    running.board.run_for(0.2)
    page = ElementTree.fromstring(timing_section(running.board))
    drawn = {path.get("data-name") for path in next(page.iter("svg")).iter("path")}
    assert drawn - {"", "Poll"} == lanes  # a poll falls in only some frames
    assert words in "".join(page.itertext())


def test_a_fault_poll_is_no_part_of_the_push(start):
    captures = []
    for step in range(12):  # a frame each, through the 200 ms between two polls
        running = start(load_board("panel-msl3086"))
        running.board.run_for(0.2 + step / 60)
        captures.append(capture(running.board))
    assert any(taken.polls_us for taken in captures)
    for taken in captures:
        # An address, a register and two bytes of the level, of nine clocks each at 400 kHz.
        start_us, end_us = taken.push_us
        assert end_us - start_us == pytest.approx(4 * 9 / 0.4, abs=2)
        assert all(last <= start_us or first >= end_us for first, last in taken.polls_us)


def test_hsync_is_drawn_with_the_lines_of_the_video(start, tv):
    running = start(tv)
    running.rig.set_video(50, 750)
    running.board.run_for(0.2)
    section = timing_section(running.board)
    assert "750 lines in a frame, one every 26.67 us" in section
    falls_us = capture(running.board).wires["hsync"].falls_us
    assert np.diff(falls_us) == pytest.approx(1e6 / 50 / 750, abs=0.01)
    assert paths(section, 1, "HSYNC")[0].get("d").count("V") > 10


def test_a_video_without_hsync_says_how_to_get_one(start, tv):
    assert "simulate gives one with --lines" in timing_section(locked(start, tv).board)


def test_sleeping_board_is_drawn_without_on_times(start, tv):
    running = locked(start, tv)
    running.client.set(sleep=1)
    assert "no on-times are drawn" in timing_section(running.board)
