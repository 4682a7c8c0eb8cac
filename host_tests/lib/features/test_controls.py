"""The controls, judged by the light that the models give."""

import random

import numpy as np
import pytest

from panels import (
    BUTTONS,
    DOWN,
    ENABLE,
    KNOB,
    POWER,
    PWM,
    SAVED,
    UP,
    light,
    lights,
    panel_text,
    press,
)
from rigs import KINDS
from zonelight_host.cli import main
from zonelight_host.sim.mcu.analog import Analog
from zonelight_host.sim.mcu.flash import Flash
from zonelight_host.sim.mcu.pwm_input import PwmInputs
from zonelight_host.status.text import describe_status

FULL = ("start_level = 0.5", "start_level = 1")
AT_ONCE = "[controls]\nramp_s = 0\n"


def lightness(share):
    """CIE 1976 L*."""
    return 116 * np.cbrt(share) - 16


def position(share):
    """Where a share of light is between the lowest step, 1%, and full."""
    return (lightness(share) - lightness(0.01)) / (100 - lightness(0.01))


def test_it_ramps_up_to_the_saved_brightness_and_never_above(panel):
    board = panel("[controls]\nramp_s = 0.5")
    board.client().set(brightness=0.5)
    board.client().command("save")
    board.power_cycle()
    seen = lights(board, 0.8, 0.005)
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(0.25, abs=0.001)
    assert np.diff(seen).max() < 0.04  # the steepest 33 ms of the curve
    assert 0.4 < 0.005 * sum(0 < each < seen[-1] for each in seen) < 0.55


def test_a_frame_ends_the_ramp_at_start(panel):
    board = panel("[controls]\nramp_s = 5")
    board.client().send_frame([40000])
    assert light(board, 0.05) == pytest.approx(40000 / 65535, abs=0.001)


def test_controls_do_not_light_a_board_whose_start_level_is_0(panel):
    board = panel("[controls]\n" + BUTTONS, ("start_level = 0.5", ""))
    board.run_for(0.7)
    press(board, UP)
    assert board.rig.charge_mas() == 0


@pytest.mark.parametrize("active", ["high", "low"])
def test_the_enable_line_gates_the_light_from_the_first_moment(panel, active):
    board = panel(f'[controls]\nenable = {ENABLE}\nenable_active = "{active}"')
    on = active == "high"
    board.mcu.drive(ENABLE, not on)
    board.client().send_frame([65535])
    board.run_for(0.7)
    assert board.rig.charge_mas() == 0
    board.mcu.drive(ENABLE, on)
    assert 0 < light(board, 0.2) < 0.3
    assert light(board, 0.4) == 1
    board.mcu.drive(ENABLE, not on)
    board.run_for(0.008)
    board.mcu.drive(ENABLE, on)
    assert set(lights(board, 0.1)) == {1}
    board.mcu.drive(ENABLE, not on)
    assert light(board, 0.06) == 0


@pytest.mark.parametrize("rate_hz", [100, 100.6, 101.2, 119, 200.9, 1000, 50_000])
def test_a_steady_dimming_line_gives_steady_light_at_any_rate(panel, rate_hz):
    board = panel(AT_ONCE + f"pwm = {PWM}", FULL)
    for duty in (0.5, 0.2):
        board.mcu.part(PwmInputs).set_wave(PWM, rate_hz, duty)
        board.run_for(2.5)
        (steady,) = set(lights(board, 2))
        assert position(steady) == pytest.approx(duty, abs=0.015)


@pytest.mark.parametrize(("active", "at_0", "at_100"), [("high", 0.01, 1), ("low", 1, 0.01)])
def test_a_dimming_line_that_stands_still_is_full_or_the_lowest_step(panel, active, at_0, at_100):
    board = panel(AT_ONCE + f'pwm = {PWM}\npwm_active = "{active}"', FULL)
    for high, wanted in ((False, at_0), (True, at_100), (False, at_0)):
        board.mcu.drive(PWM, high)
        assert light(board, 1.5) == pytest.approx(wanted, abs=0.0003)


def test_a_linear_dimming_line_gives_its_duty_within_a_second(panel):
    board = panel(AT_ONCE + f'pwm = {PWM}\npwm_curve = "linear"', FULL)
    board.run_for(0.2)
    board.mcu.part(PwmInputs).set_wave(PWM, 20_000, 0.3)
    assert light(board, 1) == pytest.approx(0.3, abs=0.012)


def test_a_noisy_knob_gives_steady_light_and_reaches_both_ends(panel):
    board = panel(AT_ONCE + f"knob = {KNOB}", FULL)
    adc, chance, reads = board.mcu.part(Analog), random.Random(1), iter(range(1, 10**6))
    adc.noise = lambda: chance.uniform(-0.008, 0.008) + (next(reads) % 97 == 0)
    for share, wanted in ((0.5, 0.5), (0.004, 0), (0.996, 1)):
        adc.set_gpio(KNOB, share)
        board.run_for(2)
        seen = lights(board, 2)
        assert seen in (sorted(seen), sorted(seen, reverse=True))
        assert len(set(seen)) <= 2
        assert position(seen[-1]) == pytest.approx(wanted, abs=0.015 if share == 0.5 else 0.002)


def test_buttons_take_steps_of_equal_lightness_down_to_one_that_is_lit(panel):
    board = panel(AT_ONCE + BUTTONS + "steps = 8", FULL)
    seen = [light(board, 0.1)]
    for _ in range(9):
        press(board, DOWN)
        seen.append(light(board))
    assert position(np.array(seen)) == pytest.approx([*np.linspace(1, 0, 9), 0], abs=0.002)


def test_a_bouncing_press_is_one_step_and_a_held_one_repeats(panel):
    board = panel(AT_ONCE + BUTTONS)
    client = board.client()
    for settles_at in (False, None):
        for level in (False, None) * 4 + (settles_at,):
            board.mcu.drive(DOWN, level)
            board.run_for(0.0013)
        board.run_for(0.3)
    assert client.set()["lightness"] == 15 / 16
    press(board, DOWN, 1.04)
    assert client.set()["lightness"] == 9 / 16


def test_a_button_that_is_let_go_while_the_main_loop_is_busy_does_not_repeat(panel):
    board = panel(AT_ONCE + BUTTONS)
    client = board.client()
    board.mcu.drive(DOWN, False)
    board.run_for(0.06)
    board.mcu.drive(DOWN, None)
    board.mcu.call_at(board.now_ns, lambda: board.mcu.timeline.spend(600_000_000))
    board.run_for(0.8)
    assert client.set()["lightness"] == 15 / 16


def test_a_button_stuck_from_the_start_does_nothing(panel):
    board = panel(AT_ONCE + BUTTONS)
    board.mcu.drive(DOWN, False)
    assert light(board, 1.5) == pytest.approx(0.5, abs=0.001)


def test_the_power_button_toggles_and_any_button_wakes_sleeping_chips(panel):
    board = panel(AT_ONCE + BUTTONS, FULL)
    board.run_for(0.1)
    press(board, POWER, 1)
    assert light(board) == 0
    press(board, POWER)
    assert light(board) == 1
    board.client().set(sleep=1)
    assert light(board, 0.05) == 0
    press(board, DOWN)
    assert light(board) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_positions_multiply_and_brightness_stays_a_factor_on_light(panel, kind):
    board = panel(AT_ONCE + BUTTONS + f"knob = {KNOB}\npwm = {PWM}\nsteps = 4", FULL, kind=kind)
    board.mcu.part(Analog).set_gpio(KNOB, 0.5)
    board.mcu.part(PwmInputs).set_wave(PWM, 1000, 0.8)
    client = board.client()
    press(board, DOWN)
    whole = light(board, 0.3)
    assert position(whole) == pytest.approx(0.75 * 0.5 * 0.8, abs=0.015)
    client.set(brightness=0.5)
    assert light(board, 0.04) == pytest.approx(whole / 2, abs=0.0005)
    client.set(brightness=0)
    assert light(board, 0.04) == 0


LIT = "[light]\nstart_level = 0.3\n"


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "add", "changes"),
    [
        ("tv-msl3162", LIT, []),
        ("monitor-msl2162", LIT, []),
        ("rgb-dm164", LIT, [("[dm164]", "[dm164]\nbits = 10")]),
        ("panel-msl3086", "", [("pwm_hz = 1200", "pwm_hz = 20000")]),
    ],
)
def test_the_lowest_step_lights_every_zone_of_every_family(panel, name, add, changes):
    board = panel(add + AT_ONCE + "lightness = 0\nlowest = 0", *changes, name=name)
    client = board.client()
    for brightness in (1, 0.2):
        client.set(brightness=brightness)
        board.run_for(0.05)
        assert 0 < board.rig.level_light().min() < (0.07 if "3086" in name else 0.005)


def test_the_lowest_step_is_lit_through_a_narrow_strobe(panel):
    board = panel(LIT + AT_ONCE + "lightness = 0\nlowest = 0", name="monitor-msl2162")
    board.client().set(strobe=1, strobe_width=0.05)
    assert 0 < light(board, 0.15) < 0.001


def test_the_lowest_step_lights_a_zone_with_a_low_gain(panel):
    gains = ("rows = 4", f"rows = 4\ngains = {[[0.1] + [1.0] * 7] * 4}")
    board = panel(LIT + AT_ONCE + "lightness = 0\nlowest = 0", gains, name="monitor-msl2162")
    assert 0 < light(board, 0.15) < 0.001


def test_buttons_are_saved_once_after_they_rest_and_a_pcs_setting_is_not(panel):
    board = panel(AT_ONCE + BUTTONS + "save_after_s = 1", FULL)
    client = board.client()
    client.set(brightness=0.5)
    for _ in range(4):
        press(board, DOWN)
        board.run_for(0.5)
    assert board.mcu.part(Flash).steps == 0
    board.run_for(0.6)
    assert SAVED in board.files
    press(board, DOWN)
    press(board, UP)
    board.run_for(1.5)
    assert client.status()["saved"]["writes"] == 1
    board.power_cycle()
    assert position(light(board, 0.15)) == pytest.approx(0.75, abs=0.002)


def test_buttons_go_on_working_when_the_flash_is_full(panel):
    board = panel(AT_ONCE + BUTTONS + "save_after_s = 1")
    board.mcu.part(Flash).full = True
    board.run_for(0.1)
    press(board, DOWN)
    before = light(board, 1.2)
    press(board, DOWN)
    assert light(board) < before
    assert "could not be written" in board.client().status()["saved"]["error"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[controls]\nknob = 12", "controls.knob = 12 has no ADC"),
        ("[controls]\npwm = 12", "only an odd GPIO"),
        ("[controls]\npwm = 25", "the PWM slice that pins.sync = 8 has"),
        ("[controls]\nenable = 6", "both GPIO 6"),
        ("[controls]\nbutton_up = 12", "give both"),
        ('[controls]\npwm_active = "low"', "no effect without controls.pwm"),
        ("[controls]\nsave_after_s = 0.1", "would wear the flash"),
        ("[safety]\nsafe_pin = 7", "both GPIO 7"),
        ('[safety]\non_stream_loss = "dark"\nfade_level = 0.2', "fade_level has no effect"),
    ],
)
def test_controls_that_cannot_work_are_refused(refused, tmp_path, text, message):
    (path := tmp_path / "bad.toml").write_text(panel_text(text, name="edge-msl3088"))
    assert message in refused("check", path)


def test_check_and_status_tell_of_the_controls(panel, tmp_path, capsys):
    board = panel(AT_ONCE + f"enable = {ENABLE}\nknob = {KNOB}", ("start_level = 0.5", ""))
    text = describe_status(board.client().status())
    assert "pass 1% of the light; enable line on; knob at 0%" in text
    assert main(["check", str(tmp_path / "panel.toml")]) == 0
    text = capsys.readouterr().out
    for fact in ("dark until a frame comes", "1.00% of the highest", "fades to 50%", "GP26"):
        assert fact in text
