import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from zonelight_host.picture.dimming import zone_maximum


def level_of(code):
    value = code / 255
    return round(65535 * (value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4))


@pytest.mark.parametrize(("code", "level"), [(0, 0), (1, 20), (128, 14146), (255, 65535)])
def test_levels_are_linear_light(code, level):
    levels = zone_maximum(np.full((180, 320, 3), code, np.uint8), 16, 8)
    assert levels.dtype == np.uint16
    assert levels.tolist() == [[level] * 16] * 8


@pytest.mark.parametrize(("y", "zones"), [(21, [[0, 15]]), (22, [[0, 15], [1, 15]])])
def test_one_blue_pixel_lights_only_the_zones_that_it_touches(y, zones):
    pixels = np.zeros((180, 320, 3), np.uint8)
    pixels[y, 319, 2] = 255
    assert np.argwhere(zone_maximum(pixels, 16, 8)).tolist() == zones


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(1, 64), st.integers(1, 64))
@example(1, 1)
@example(64, 64)
@example(256, 1)
@example(1, 256)
def test_any_grid_gives_the_maximum_over_each_zone(columns, rows):
    pixels = (np.random.default_rng(0).random((180, 320, 3)) ** 60 * 255).astype(np.uint8)
    for (row, column), level in np.ndenumerate(zone_maximum(pixels, columns, rows)):
        down = slice(row * 180 // rows, math.ceil((row + 1) * 180 / rows))
        across = slice(column * 320 // columns, math.ceil((column + 1) * 320 / columns))
        assert level == level_of(int(pixels[down, across].max()))
