"""A user's own program under the firmware, on the virtual board."""

import contextlib
import textwrap
from pathlib import Path

import numpy as np
import pytest

from rigs import MPREMOTE_REPL_REQUEST, Running, packet
from zonelight_host.board import load_board
from zonelight_host.sim.mcu.system import HangError
from zonelight_host.sim.virtual import VirtualBoard
from zonelight_host.status.text import describe_status

EXAMPLES = Path(__file__).parents[2] / "examples"
FIRST_LINES = "import asyncio, machine, time; from zonelight import app; panel = app.start()"
ALL_FULL = "for i in range(len(panel.levels)): panel.levels[i] = app.FULL\npanel.show()\n"
WAITS = {
    "loop": "while True: panel.sleep_ms(10)",
    "asyncio": "asyncio.run(panel.serve())",
    "ended": "",
}
each_way_to_wait = pytest.mark.parametrize("wait", WAITS.values(), ids=WAITS)


@pytest.fixture
def run(tmp_path, tv):
    """Starts a program, whose own text begins at line 2."""
    with contextlib.ExitStack() as boards:

        def start(*parts, board=tv, recovers=False):
            text = "\n".join(textwrap.dedent(part).strip() for part in (FIRST_LINES, *parts))
            (path := tmp_path / "mine.py").write_text(text)
            board = load_board(board) if isinstance(board, Path | str) else board
            made = boards.enter_context(VirtualBoard(board, app=path, recovers=recovers))
            made.run_for(0.2)
            return Running(made)

        yield start


def light(running, after_s=0.05):
    running.board.run_for(after_s)
    return running.rig.zone_light()


def program(running):
    return running.client.status()["app"]


@pytest.mark.parametrize("name", ["tv-msl2164", "rgb-dm164"])
def test_the_animation_moves_a_bar_with_no_host(name):
    with VirtualBoard(board := load_board(name), app=EXAMPLES / "animation.py") as virtual:
        virtual.run_for(0.15)
        bars = []
        for _ in range(3):
            virtual.run_for(0.1)
            shown = virtual.rig.zone_light()
            assert shown.shape == (board.file.zones.rows, board.file.zones.columns)
            assert (shown.argmax(axis=1) == shown[0].argmax()).all()
            assert shown.min() == 0
            bars.append(shown[0].argmax())
        assert list(np.diff(bars)) == [1, 1]


def test_the_ambient_example_dims_a_hosts_picture_and_tells_of_a_fault(tv):
    with VirtualBoard(tv, app=EXAMPLES / "ambient_light.py") as board:
        board.set_analog(28, 0.5)
        running = Running(board)
        running.client.send_frame(np.full(128, 65535))
        assert light(running, 0.2) == pytest.approx(0.55, abs=0.01)
        board.set_analog(28, 0)
        assert light(running, 1.6) == pytest.approx(0.1, abs=0.015)
        board.rig.inject("open", 2, 5)
        board.run_for(0.1)
        assert "printed: open in zone 37" in describe_status(running.client.status())


@each_way_to_wait
def test_levels_show_within_the_boards_limit_which_a_program_cannot_raise(run, board_file, wait):
    raises = """
        panel.status()["settings"]["power_limit"] = 1
        panel.set(brightness=1)
        try:
            panel.set(power_limit=1)
        except ValueError as error:
            print(error, panel.get("power_limit"), sep="; ")
    """
    board = board_file(add="[light]\npower_limit = 0.25\n")
    running = run(ALL_FULL, raises, wait, board=board)
    assert 0.24 < light(running).mean() <= 0.25
    assert program(running) == {
        "state": "running",
        "has_light": True,
        "error": None,
        "printed": "power_limit must be a number from 0 to 0.25; 0.25\n",
    }


@each_way_to_wait
def test_mpremote_gets_the_repl_and_the_panel_goes_dark(run, wait):
    running = run(ALL_FULL, wait)
    running.board.send(MPREMOTE_REPL_REQUEST)
    assert light(running, 0.2).max() == 0
    assert running.board.at_repl


def test_a_host_takes_the_panel_and_a_still_picture_returns_and_is_never_faded(run, board_file):
    board = board_file(add="[safety]\nstream_timeout_s = 0.5\nfade_s = 0\n")
    running = run(ALL_FULL, board=board)
    running.client.send_frame(np.zeros(128, int))
    assert light(running, 0.05).max() == 0
    running.board.run_for(1.7)
    assert not program(running)["has_light"]
    assert light(running, 0.6).min() > 0.99
    assert light(running, 1.5).min() > 0.99


def test_levels_that_were_not_shown_stay_hidden(run):
    running = run("panel.levels[0] = app.FULL\npanel.show()\npanel.levels[1] = app.FULL")
    assert list(light(running, 0.4)[0, :2].round()) == [1, 0]


@each_way_to_wait
def test_each_frame_is_passed_once_and_may_be_changed(run, wait):
    source = """
        @panel.on_frame
        def darken(levels):
            print(levels[0], end=" ")
            levels[0] = 0
    """
    running = run(source, wait)
    for level in (60000, 65535):
        running.client.send_frame(np.full(128, level))
        running.board.run_for(0.03)
    running.client.set(rise=0.9)
    assert list(light(running)[0, :2].round()) == [0, 1]
    assert program(running)["printed"] == "60000 65535 "


def test_a_scalers_frames_are_passed_too_and_keep_the_panel(run):
    running = run(ALL_FULL, "panel.on_frame(lambda levels: print(levels[0]))", board="tv-scaler")
    running.rig.scaler.show(np.zeros(128, int))
    assert light(running, 0.3).max() == 0
    assert program(running)["printed"].endswith("\n0\n0\n")


def test_a_fault_is_told_as_it_begins_and_ends_and_is_still_handled(run, board_file):
    tells = "panel.on_fault(lambda f: print(f['kind'], f['chip'], f['zone'], f['active']))"
    running = run(ALL_FULL, tells, board=board_file(add="[faults]\nretry_s = 0.3\n"))
    running.rig.inject("open", 2, 5)
    running.board.run_for(0.5)
    assert running.client.status()["health"]["counts"]["open"] == 1
    running.rig.repair("open", 2, 5)
    running.board.run_for(1.5)
    assert program(running)["printed"] == "open 2 37 True\nopen 2 37 False\n"


def test_a_fault_that_is_already_active_is_told(run):
    running = run(ALL_FULL, "panel.sleep_ms(500)\npanel.on_fault(lambda f: print(f['zone']))")
    running.rig.inject("open", 2, 5)
    running.board.run_for(0.5)
    assert program(running)["printed"] == "37\n"


def test_a_setting_can_be_changed_from_a_pins_interrupt(run):
    source = "machine.Pin(16, machine.Pin.IN).irq(lambda _: panel.set(brightness=0.5))"
    running = run(ALL_FULL, source, WAITS["loop"])
    running.board.set_pin(16, False)
    running.board.set_pin(16, True)
    assert light(running) == pytest.approx(0.5, abs=0.01)


def test_an_interrupts_handler_gets_the_error_for_a_value_out_of_range(run):
    source = """
        def pressed(_):
            try:
                panel.set(brightness=1.1)
            except ValueError as error:
                print(error)
        machine.Pin(16, machine.Pin.IN).irq(pressed, machine.Pin.IRQ_FALLING)
    """
    running = run(ALL_FULL, source, WAITS["loop"])
    running.board.set_pin(16, True)
    running.board.set_pin(16, False)
    assert light(running).min() > 0.99
    assert program(running)["printed"] == "brightness must be a number from 0 to 1\n"


@pytest.mark.parametrize("values", ["True, False", "'on', 'off'", "1, 0"])
def test_a_switch_is_set_by_a_truth_value_a_word_or_a_number(run, values):
    source = f"for value in {values}: panel.set(sleep=value); print(panel.get('sleep'))"
    assert program(run(source))["printed"] == "1\n0\n"


def test_a_programs_own_asyncio_handler_is_kept(run):
    source = """
        asyncio.get_event_loop().set_exception_handler(lambda *_: print("mine"))
        async def fail(): 1 // 0
        asyncio.create_task(fail())
    """
    status = program(run(source, WAITS["asyncio"]))
    assert (status["state"], status["printed"]) == ("running", "mine\n")


def test_an_async_function_is_refused_as_a_task(run):
    running = run("async def f(): pass\npanel.add_task(f)", recovers=True)
    assert program(running)["error"] == "TypeError: a callback or a task must not be async"


def test_a_wait_takes_its_time_and_a_slow_loop_leaves_the_link_working(run):
    source = """
        began = time.ticks_ms()
        panel.sleep_ms(33)
        print(time.ticks_diff(time.ticks_ms(), began))
        while True:
            time.sleep_ms(300)
            panel.sleep_ms(0)
    """
    assert program(run(source))["printed"] in ("33\n", "34\n")


FAILURES = {
    "main": ("1 // 0", "ZeroDivisionError"),
    "task": ("panel.add_task(lambda: 1 // 0)", "ZeroDivisionError"),
    "asyncio": ("async def f(): 1 // 0\nasyncio.create_task(f()); " + WAITS["asyncio"], "Zero"),
    "asyncio, before it serves": (
        "async def f(): 1 // 0\nasync def main(): asyncio.create_task(f()); "
        "await asyncio.sleep_ms(20); await panel.serve()\nasyncio.run(main())",
        "ZeroDivisionError",
    ),
    "fault": ("panel.on_fault(lambda _: 1 // 0)\n" + WAITS["loop"], "ZeroDivisionError"),
    "setting": ("panel.set(brightness=2)", "ValueError: brightness must be"),
    "resized": ("panel.levels.append(0); panel.show()", "ValueError"),
    "wait in a task": ("panel.add_task(lambda: panel.sleep_ms(1))", "RuntimeError: a callback"),
    "endless loop": ("while True: time.sleep_ms(10)", "it kept the controller waiting"),
    "endless task": ("def f(): time.sleep(99)\npanel.add_task(f)", "it kept the controller"),
}


@pytest.mark.parametrize(("source", "error"), FAILURES.values(), ids=FAILURES)
def test_a_failure_is_reported_and_undone_and_the_controller_goes_on(
    run, board_file, source, error
):
    board = board_file(add="[safety]\nfade_level = 0.25\nwatchdog_s = 1\n")
    first = ALL_FULL + "panel.set(brightness=0.5); panel.sleep_ms(300)"
    running = run(first, source, board=board, recovers=True)
    assert light(running).max() == pytest.approx(0.5, abs=0.01)
    running.rig.inject("open", 2, 5)
    assert light(running, 1.2)[7] == pytest.approx(0.25, abs=0.01)
    status = running.client.status()
    assert status["app"]["error"].startswith(error)
    assert 'zonelight.app/main.py", line 5' in status["app"]["error"]
    assert f"stopped by an error: {error}" in describe_status(status)
    assert status["reset"]["cause"] == "power"
    running.client.send_frame(np.full(128, 65535))
    assert light(running)[7].min() > 0.99


def test_a_failed_program_leaves_a_hosts_picture_alone(run):
    running = run(ALL_FULL, "panel.on_frame(lambda _: 1 // 0)", recovers=True)
    running.client.send_frame(np.full(128, 6554))
    assert light(running) == pytest.approx(0.1, abs=0.01)
    assert program(running)["state"] == "failed"


@pytest.mark.parametrize(
    ("source", "error"), [("1 // 0", ZeroDivisionError), ("time.sleep(9)", HangError)]
)
def test_a_users_test_gets_the_programs_error(run, source, error):
    running = run("panel.sleep_ms(500)", source)
    with pytest.raises(error):
        running.board.run_for(2)


@pytest.mark.parametrize("safety", ["", "[safety]\nwatchdog = false\n"])
def test_a_program_that_cannot_be_stopped_is_darkened_and_left_out_after_the_restart(
    run, board_file, safety
):
    source = """
        panel.sleep_ms(300)
        while True:
            try:
                time.sleep(99)
            except KeyboardInterrupt:
                pass
    """
    running = run(ALL_FULL, source, board=board_file(add=safety), recovers=True)
    assert light(running).min() > 0.99
    assert light(running, 1.5).max() == 0
    running.board.run_for(8.5)
    status = running.client.status()
    assert status["reset"]["cause"] == "watchdog"
    assert "not started" in status["app"]["error"]
    running.board.reset()
    assert light(running, 0.25).min() > 0.99


def test_an_error_of_the_controller_is_not_hidden_by_the_programs_handler(run):
    source = """
        panel._context.handlers["fail"] = lambda _: 1 // 0
        while True:
            try:
                panel.sleep_ms(10)
            except Exception:
                pass
    """
    running = run(source, recovers=True)
    running.board.send(packet(b'{"command": "fail"}', kind=2))
    running.board.run_for(0.3)
    assert running.client.status()["reset"]["error"].startswith("ZeroDivisionError")


@each_way_to_wait
def test_a_bring_up_tool_works_and_stops_only_a_program_that_is_waiting(run, wait):
    running = run(ALL_FULL, wait)
    assert running.client.command("hardware")
    assert program(running)["state"] == ("stopped" if wait else "running")


def test_start_says_what_to_do_when_a_program_is_run_as_main(tv):
    with VirtualBoard(tv) as board:
        board.files["main.py"] = FIRST_LINES.encode()
        with pytest.raises(RuntimeError, match="--app FILE"):
            board.run_for(0.1)
