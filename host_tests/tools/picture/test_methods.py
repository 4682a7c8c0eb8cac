from functools import partial
from itertools import islice

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import footage
from footage import PHOTOGRAPHS, flat, flicker, photograph, psnr_db, square
from zonelight_host.bench.general_solver import least_power
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.method_names import METHODS
from zonelight_host.picture.panel import Panel

dimmed = partial(footage.dimmed, method="optimal")
GRIDS = [(1, 1, 1), (1, 1, 3), (4, 1, 1), (1, 6, 1), (7, 5, 1), (16, 8, 3), (16, 16, 1)]


def by_area(image, duration_s):
    return Picture(np.array(image.resize((320, 180), Image.Resampling.BOX)), duration_s)


def against_max(pictures, grid=(16, 8)):
    """Asked for max's PSNR: the dB by which optimal exceeds it, and the lights of both."""
    plain = dimmed(pictures, grid, method="max")
    asked_db = psnr_db(pictures, plain)
    solved = dimmed(pictures, grid, psnr_db=asked_db)
    return psnr_db(pictures, solved) - asked_db, solved, plain


@pytest.mark.parametrize(("method", "share"), [("max", 1), ("average", 0.25), ("sqrt", 0.5)])
def test_a_zone_that_is_a_quarter_white_gets_the_share_that_names_its_method(method, share):
    (light,) = dimmed([square(40, 0, 10)], (16, 9), method=method)
    assert light[0, 2] == pytest.approx(share, abs=1e-5)
    assert np.count_nonzero(light) == 1


def test_average_splits_a_pixel_that_a_zone_border_cuts():
    picture = flat(0)
    picture.pixels[22] = 255
    (light,) = dimmed([picture], method="average")
    assert light[:3, 0] == pytest.approx([0.5 / 22.5, 0.5 / 22.5, 0], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", GRIDS)
def test_every_method_leaves_black_dark_in_the_shape_of_the_board(method, grid):
    columns, rows, colors = grid
    levels = Dimmer(*grid, method=method).levels(flat(0))
    assert levels.shape == ((rows, columns) if colors == 1 else (rows, columns, 3))
    assert levels.dtype == np.uint16
    assert not levels.any()


@pytest.mark.parametrize("method", METHODS)
def test_red_lights_only_the_red_of_rgb_zones(method):
    (light,) = dimmed([flat((255, 0, 0))], (4, 2, 3), method=method)
    assert light[..., 0].min() > 0.9
    assert not light[..., 1:].any()


@pytest.mark.parametrize("scaling", ["area", "bilinear"])
@pytest.mark.parametrize("name", ["rocket.jpg", "hubble_deep_field.jpg"])
def test_a_photograph_gets_the_psnr_of_max_with_a_tenth_less_power(name, scaling):
    with Image.open(PHOTOGRAPHS / name) as image:
        picture = photograph(name) if scaling == "bilinear" else by_area(image, 3)
    excess_db, solved, plain = against_max([picture])
    assert 0 <= excess_db < 0.1
    assert solved.mean() <= 0.9 * plain.mean()


@pytest.mark.long
@pytest.mark.parametrize("scaling", ["area", "bilinear"])
def test_video_gets_the_psnr_of_max_with_a_tenth_less_power_and_less_flicker(bunny, scaling):
    with av.open(str(bunny)) as container:
        scaled = (
            by_area(Image.fromarray(frame.to_ndarray(format="rgb24")), 0.04)
            for frame in container.decode(video=0)
        )
        pictures = list(open_media([bunny]) if scaling == "bilinear" else scaled)
    excess_db, solved, plain = against_max(pictures)
    assert 0 <= excess_db < 0.1
    assert solved.mean() <= 0.9 * plain.mean()
    assert flicker(solved) <= flicker(plain)
    assert flicker(solved.mean(axis=(1, 2))) <= flicker(plain.mean(axis=(1, 2)))


def test_fast_video_with_a_cut_keeps_its_psnr_and_flickers_less_than_max(bunny):
    excess_db, solved, plain = against_max(
        list(islice(open_media([bunny.with_name("bikes.mp4")], stretch=True), 60))
    )
    assert abs(excess_db) < 0.1
    assert solved.mean() < plain.mean()
    assert flicker(solved) <= flicker(plain)


@pytest.mark.long
@pytest.mark.parametrize("name", ["coffee.png", "astronaut.png"])
def test_a_general_solver_finds_no_cheaper_levels(name):
    picture = photograph(name)
    general = least_power(Panel(8, 4), picture.pixels, 40)
    assert psnr_db([picture], [general]) == pytest.approx(40, abs=0.01)
    assert dimmed([picture], (8, 4), psnr_db=40).mean() == pytest.approx(general.mean(), rel=0.003)


@pytest.mark.parametrize("grid", GRIDS)
def test_every_layout_gets_the_psnr_asked_for_and_pays_for_more(grid):
    picture = photograph("chelsea.png")
    powers = []
    for asked_db in (30, 45, 60):
        lights = dimmed([picture], grid, psnr_db=asked_db)
        assert 0 <= psnr_db([picture], lights) - asked_db < 0.1
        powers.append(lights.mean())
    assert powers[0] < powers[1] < powers[2]


@pytest.mark.parametrize("panel", [{"sigma": 0.2}, {"sigma": 2.5}, {"contrast": 100}])
def test_the_solver_takes_the_spread_and_leakage_of_its_panel(panel):
    picture = photograph("rocket.jpg")
    assert 0 <= psnr_db([picture], dimmed([picture], psnr_db=45, **panel), **panel) - 45 < 0.1


def test_a_psnr_out_of_reach_gives_more_than_max_does_and_says_how_much():
    pictures = [square(100, 50, 60, duration_s=3)]
    dimmer = Dimmer(16, 8, method="optimal", psnr_db=70)
    reached_db = psnr_db(pictures, [dimmer.levels(pictures[0]) / 65535])
    assert psnr_db(pictures, dimmed(pictures, method="max")) < reached_db < 60
    assert f"70 dB could not be reached: optimal gave {reached_db:.2f} dB" in dimmer.shortfall()


@pytest.mark.parametrize("name", ["moon.png", "hubble_deep_field.jpg"])
def test_a_psnr_far_above_that_of_max_is_reached_where_nothing_leaks_much(name):
    picture = photograph(name)
    assert psnr_db([picture], dimmed([picture], psnr_db=80)) >= 80


def test_a_still_does_not_spend_the_error_that_a_black_one_saved():
    picture = photograph("coffee.png")
    assert psnr_db([picture], dimmed([flat(0), picture], psnr_db=45)[1:]) >= 45


@settings(max_examples=15)
@given(
    st.sampled_from(GRIDS[:5]),
    st.floats(10, 100),
    st.floats(0.05, 10),
    st.sampled_from([1.01, 30, 1000, 1e7]),
    st.lists(
        st.tuples(st.integers(0, 255), st.sampled_from([0.002, 0.04, 3])), min_size=1, max_size=4
    ),
)
def test_any_stream_either_gets_its_psnr_or_is_said_to_fall_short(
    grid, asked_db, sigma, contrast, shots
):
    pictures = [square(code, 40, 50, duration_s, ground=code) for code, duration_s in shots]
    dimmer = Dimmer(*grid, method="optimal", psnr_db=asked_db, sigma=sigma, contrast=contrast)
    lights = [dimmer.levels(picture) / 65535 for picture in pictures]
    reached_db = psnr_db(pictures, lights, sigma, contrast)
    if dimmer.shortfall():
        assert dimmer.reached_db == pytest.approx(reached_db, abs=0.1)
    else:
        assert reached_db > asked_db - 0.1


def test_ready_levels_pass_through_undimmed():
    levels = np.arange(8, dtype=np.uint16).reshape(2, 4)
    assert Dimmer(4, 2).levels(Picture(flat(255).pixels, 1, levels)).tolist() == levels.tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "median"}, "median is not a method; use one of max, average, sqrt, optimal"),
        ({"psnr_db": float("nan")}, "from 10 to 100 dB"),
        ({"method": "max", "psnr_db": 40}, "--psnr is for --method optimal"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused(arguments, words):
    with pytest.raises(ZonelightError, match=words):
        Dimmer(16, 8, **arguments)
