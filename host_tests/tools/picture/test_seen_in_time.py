import math
from itertools import islice

import numpy as np
import pytest

from footage import backlight, dimmed, flat, flicker, photograph, ripple, seen_db, square
from zonelight_host.picture.media import Picture, open_media


def between_bars(name, duration_s=1 / 30):
    picture = photograph(name, duration_s)
    picture.pixels[:, :70] = picture.pixels[:, 250:] = 0
    return picture


@pytest.mark.parametrize("rate_hz", [24, 240])
def test_a_light_that_appears_is_lit_in_its_first_frame(rate_hz):
    lamp = square(150, 80, 30, 1 / rate_hz)
    lights = dimmed([flat(0, 1 / rate_hz)] * 3 + [lamp])
    assert backlight(lights[-1])[0, 80:110, 150:180].min() > 0.9


@pytest.mark.parametrize("rate_hz", [24, 60, 240])
def test_its_zones_then_fall_by_e_in_a_quarter_second_at_any_frame_rate(rate_hz):
    lights = dimmed([square(150, 80, 8, 1 / rate_hz)] + [flat(0, 1 / rate_hz)] * (rate_hz // 2))
    power = lights.mean(axis=(1, 2))
    assert power[rate_hz // 4] / power[0] == pytest.approx(math.exp(-1), rel=0.02)
    assert power[rate_hz // 2] / power[0] == pytest.approx(math.exp(-2), rel=0.02)


def test_a_fall_ends_in_darkness():
    assert not dimmed([square(150, 80, 8)] + [flat(0, 0.1)] * 40)[-1].any()


def test_a_cut_leaves_nothing_of_the_scene_before():
    old, new = photograph("coffee.png", 1 / 30), between_bars("cell.png")
    assert dimmed([old] * 5 + [new])[-1] == pytest.approx(dimmed([new])[0], abs=0.001)


@pytest.mark.parametrize(
    ("size", "right", "down"), [(0, 1, 1), (1, 1, 0), (2, 3, 0), (4, 1, 1), (8, 3, 0)]
)
def test_a_small_object_keeps_its_light_as_it_crosses_zone_borders(size, right, down):
    places = [(40 + n * right, 70 + n * down) for n in range(60)]
    pictures = []
    for x, y in places:
        peaks = np.zeros((180, 320), np.uint8)
        peaks[y, x] = 255  # all that is left of an object much smaller than a pixel
        pictures.append(Picture(square(x, y, size).pixels, 1 / 30, peaks=peaks))
    at_object = [
        backlight(light)[0, y + size // 2, x + size // 2]
        for light, (x, y) in zip(dimmed(pictures), places, strict=True)
    ]
    assert min(at_object) > 0.7
    assert ripple(at_object) < 0.05


@pytest.mark.parametrize("setting", [{}, {"strength": "high"}, {"psnr_db": 38}])
def test_a_paused_picture_does_not_move(setting):
    picture = between_bars("coffee.png")
    picture.pixels[100, 20] = 255
    assert flicker(dimmed([picture] * 60, **setting)) < 1e-5


@pytest.mark.parametrize("setting", [{}, {"strength": "high"}, {"psnr_db": 38}])
def test_noise_on_a_still_scene_moves_the_zones_no_more_than_under_optimal(setting):
    still = between_bars("camera.png").pixels
    noise = np.random.default_rng(0).integers(-4, 5, (30, *still.shape))
    pictures = [Picture(np.clip(still + grain, 0, 255).astype(np.uint8), 1 / 30) for grain in noise]
    assert flicker(dimmed(pictures, **setting)) < flicker(dimmed(pictures, method="optimal"))


@pytest.mark.long
def test_each_frame_of_a_video_keeps_a_psnr(bunny):
    pictures = list(islice(open_media([bunny.with_name("bikes.mp4")]), 60))
    lights = dimmed(pictures, psnr_db=38)
    assert min(seen_db([each], [light]) for each, light in zip(pictures, lights, strict=True)) >= 38
    assert seen_db(pictures, lights) < 38.2
    assert flicker(lights) < flicker(dimmed(pictures, method="max"))
