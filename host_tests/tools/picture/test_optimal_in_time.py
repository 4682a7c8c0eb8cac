import math
import re
from functools import partial

import numpy as np
import pytest

import footage
from footage import backlight, flat, flicker, photograph, psnr_db, ripple, square
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.media import Picture

dimmed = partial(footage.dimmed, method="optimal")


@pytest.mark.parametrize("rate_hz", [24, 240])
def test_a_light_that_appears_is_lit_in_its_first_frame(rate_hz):
    lamp = square(150, 80, 8, 1 / rate_hz)
    lights = dimmed([flat(0, 1 / rate_hz)] * (rate_hz // 2) + [lamp], psnr_db=45)
    assert psnr_db([lamp], lights[-1:]) > 43


@pytest.mark.parametrize("rate_hz", [24, 60, 120])
def test_its_zones_then_fall_by_e_in_a_quarter_second_at_any_frame_rate(rate_hz):
    lights = dimmed([square(150, 80, 8, 1 / rate_hz)] + [flat(0, 1 / rate_hz)] * (rate_hz // 2))
    power = lights.mean(axis=(1, 2))
    assert power[rate_hz // 4] / power[0] == pytest.approx(math.exp(-1), rel=0.1)
    assert power[rate_hz // 2] / power[0] == pytest.approx(math.exp(-2), rel=0.1)


def test_a_fall_ends_in_darkness():
    assert not dimmed([square(150, 80, 8)] + [flat(0, 0.1)] * 40)[-1].any()


@pytest.mark.parametrize(
    ("before", "after"), [("coffee.png", "cell.png"), ("rocket.jpg", "hubble_deep_field.jpg")]
)
def test_a_cut_leaves_nothing_of_the_scene_before(before, after):
    old, new = photograph(before, 1 / 30), photograph(after, 1 / 30)
    assert dimmed([old] * 5 + [new])[-1] == pytest.approx(dimmed([new])[0], abs=0.01)


@pytest.mark.parametrize(("size", "step", "y"), [(4, 1, 77), (8, 3, 86)])
def test_a_small_object_keeps_its_light_as_it_crosses_zone_borders(size, step, y):
    places = range(40, 40 + 60 * step, step)
    pictures = [square(x, y, size) for x in places]

    def ripples(lights):
        at_object = [
            backlight(light)[0, y + size // 2, x + size // 2]
            for light, x in zip(lights, places, strict=True)
        ]
        return ripple(at_object[20:]), ripple(lights[20:].sum(axis=(1, 2)))

    at_object, in_all = ripples(dimmed(pictures))
    assert at_object < 0.05
    assert in_all < 0.2
    assert min(ripples(dimmed(pictures, method="max"))) > 0.4


def test_above_a_bright_foreground_its_light_varies_under_a_quarter_as_much_as_with_max():
    pictures = [square(x, 54, 4) for x in range(40, 90)]
    foreground = photograph("coffee.png").pixels[80:130]
    for picture in pictures:
        picture.pixels[130:] = foreground

    def at_object(lights):
        return [backlight(light)[0, 56, 42 + n] for n, light in enumerate(lights)][20:]

    assert (
        ripple(at_object(dimmed(pictures))) < ripple(at_object(dimmed(pictures, method="max"))) / 4
    )


@pytest.mark.parametrize("asked_db", [45, 80])
def test_a_paused_picture_does_not_move(asked_db):
    assert flicker(dimmed([photograph("coffee.png", 1 / 30)] * 300, psnr_db=asked_db)) < 1e-5


def test_noise_on_a_still_scene_moves_the_zones_less_than_under_max():
    still = photograph("camera.png").pixels
    noise = np.random.default_rng(0).integers(-4, 5, (30, *still.shape))
    pictures = [Picture(np.clip(still + grain, 0, 255).astype(np.uint8), 1 / 30) for grain in noise]
    assert flicker(dimmed(pictures)) < 0.5 * flicker(dimmed(pictures, method="max"))


def test_later_pictures_make_up_for_some_that_were_out_of_reach():
    pictures = [square(100, 50, 60, 0.1)] * 2 + [photograph("chelsea.png", 0.1)] * 60
    dimmer = Dimmer(16, 8, method="optimal", psnr_db=52)
    lights = [dimmer.levels(picture) / 65535 for picture in pictures]
    assert psnr_db(pictures[:2], lights[:2]) < 49
    assert psnr_db(pictures, lights) == pytest.approx(52, abs=0.05)
    assert dimmer.shortfall() is None


def test_a_last_picture_with_no_time_left_is_still_lit():
    assert dimmed([flat(0, 0.04), square(150, 80, 8, 0)])[-1].max() > 0.5


def test_a_stream_that_falls_short_at_its_end_names_a_psnr_that_makes_up_for_it():
    pictures = [photograph("chelsea.png", 3), square(100, 50, 60, 0.2)]
    dimmer = Dimmer(16, 8, method="optimal", psnr_db=52)
    for picture in pictures:
        dimmer.levels(picture)
    stricter_db = float(re.search(r"asking for (\S+) dB", dimmer.shortfall())[1])
    assert psnr_db(pictures, dimmed(pictures, psnr_db=stricter_db)) == pytest.approx(52, abs=0.1)
