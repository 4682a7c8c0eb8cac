import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio

from zonelight_host.picture.panel import Panel


def encode(linear):
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def decode(value):
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 256), st.integers(1, 64), st.floats(0.001, 20))
def test_all_zones_at_full_give_one_everywhere(columns, rows, sigma):
    backlight = Panel(columns, rows, sigma=sigma).backlight(np.ones((rows, columns)))
    assert backlight.shape == (180, 320)
    assert np.allclose(backlight, 1)


def test_backlight_is_the_normalised_sum_of_one_gaussian_a_zone():
    light = np.random.default_rng(1).random((3, 5))
    y, x = np.mgrid[:180, :320] + 0.5
    spots = [
        np.exp(-((x / 64 - column - 0.5) ** 2 + (y / 60 - row - 0.5) ** 2) / (2 * 0.6**2))
        for row, column in np.ndindex(3, 5)
    ]
    expected = np.average(np.broadcast_to(light.reshape(15, 1, 1), (15, 180, 320)), 0, spots)
    assert np.allclose(Panel(5, 3).backlight(light), expected)


@pytest.mark.parametrize("compensated", [True, False])
def test_lcd_passes_between_a_thousandth_and_all_of_the_light(compensated):
    random = np.random.default_rng(2)
    pixels, light = random.integers(0, 256, (180, 320, 3), np.uint8), random.random((8, 16))
    panel = Panel(16, 8)
    behind = panel.backlight(light).astype(float)[..., None]
    asked = decode(pixels / 255) / (behind if compensated else 1)
    expected = encode(behind * np.clip(asked, 0.001, 1))

    seen = panel.seen(pixels, panel.backlight(light), compensated=compensated)

    assert np.allclose(seen, expected, atol=1e-5)
    assert panel.psnr_db(pixels, light, compensated=compensated) == pytest.approx(
        peak_signal_noise_ratio(pixels / 255, expected, data_range=1), abs=0.001
    )


def test_black_picture_over_dark_zones_is_exact():
    assert Panel(4, 2).psnr_db(np.zeros((180, 320, 3), np.uint8), np.zeros((2, 4))) == math.inf


def test_transposed_light_is_refused():
    with pytest.raises(ValueError, match="shape"):
        Panel(16, 8).backlight(np.zeros((16, 8)))


@pytest.mark.parametrize("numbers", [{"sigma": 0}, {"sigma": math.nan}, {"contrast": 0.5}])
def test_impossible_panel_is_refused(numbers):
    with pytest.raises(ValueError, match=next(iter(numbers))):
        Panel(16, 8, **numbers)
