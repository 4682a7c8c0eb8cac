import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from footage import PHOTOGRAPHS, backlight, dimmed, flat, gain_db, photograph, seen_db, square
from zonelight_host.bench.general_solver import best_as_seen, least_power
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.drive import Drive
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.panel import Panel

GRIDS = [(1, 1, 1), (4, 1, 1), (1, 6, 1), (7, 5, 1), (16, 8, 1), (16, 8, 3), (32, 32, 1)]
STAGGERED = [[((x + 0.25 + y % 2 / 2) / 8, (y + 0.5) / 4) for x in range(8)] for y in range(4)]
PANELS = {
    "staggered": lambda: Panel(8, 4, positions=STAGGERED),
    "one strip": lambda: Panel(8, 1, edge="bottom"),
    "two strips": lambda: Panel(2, 6, edge="left-right"),
    "long tails": lambda: Panel(8, 4, across=[(0, 1), (1, 0.2), (4, 0)], down=[(0, 1), (2, 0)]),
}


def fitted(name):
    return next(open_media([PHOTOGRAPHS / name]))


def with_bars():
    picture = flat(0)
    picture.pixels[:, 60:260] = 150
    return picture


@pytest.mark.parametrize("code", [4, 20, 128, 255])
def test_a_picture_with_no_black_is_not_dimmed(code):
    picture = square(150, 80, 2, ground=code)
    assert dimmed([picture, picture]).min() == 1


@pytest.mark.long
@pytest.mark.parametrize(
    "name", sorted(path.name for path in PHOTOGRAPHS.iterdir() if path.suffix in (".png", ".jpg"))
)
def test_no_photograph_is_worse_than_with_no_dimming(name):
    picture = fitted(name)
    assert gain_db([picture], dimmed([picture])) > -0.01


@pytest.mark.long
def test_a_photograph_between_wide_bars_gains_as_much_as_a_general_solver_finds():
    picture = fitted("astronaut.png")
    gained_db = gain_db([picture], dimmed([picture]))
    assert gained_db > 3
    assert gained_db > gain_db([picture], [best_as_seen(Panel(16, 8), picture.pixels)]) - 0.1


@pytest.mark.long
@pytest.mark.parametrize("name", ["bikes.mp4", "carphone_pristine.mp4", None])
def test_no_frame_of_a_clip_is_worse_than_with_no_dimming(bunny, name):
    pictures = list(open_media([bunny.with_name(name)] if name else []))[:80]
    lights = dimmed(pictures)
    assert min(gain_db([each], [light]) for each, light in zip(pictures, lights, strict=True)) > 0


@pytest.mark.long
@settings(max_examples=25)
@given(
    st.sampled_from(GRIDS),
    st.sampled_from([0.2, 0.6, 2]),
    st.sampled_from([30, 300, 1000, 5000]),
    st.integers(0, 2**32),
)
def test_no_stream_of_blocks_is_worse_than_with_no_dimming(grid, sigma, contrast, seed):
    random = np.random.default_rng(seed)
    pictures, pixels = [], flat(0).pixels
    for _ in range(5):
        x, y, width, height = random.integers(0, (320, 180, 320, 180))
        pixels = pixels.copy()
        pixels[y : y + height, x : x + width] = random.choice([0, 0, 2, 9, 60, 255], 3)
        pictures.append(Picture(pixels, 0.04))
    model = {"sigma": sigma, "contrast": contrast}
    for picture, light in zip(pictures, dimmed(pictures, grid, **model), strict=True):
        assert gain_db([picture], [light], **model) > -0.1


def test_the_middle_of_a_large_black_area_has_next_to_no_light():
    (light,) = dimmed([with_bars()])
    assert not light[:, 0].any()
    assert backlight(light)[0, :, :10].max() < 0.02


def test_a_higher_strength_gives_darker_bars_and_a_dimmer_edge():
    strengths = "low", "medium", "high"
    behind = [backlight(dimmed([with_bars()], strength=each)[0])[0] for each in strengths]
    bars, edges = np.transpose([(light[:, :60].mean(), light[90, 60]) for light in behind])
    assert (np.diff(bars) < -0.02).all()
    assert (np.diff(edges) < -0.005).all()
    assert behind[2][:, 100:220].min() > 0.99


@pytest.mark.parametrize("grid", GRIDS)
def test_a_psnr_is_kept_as_seen_and_a_higher_one_costs_more(grid):
    picture = photograph("chelsea.png")
    powers = []
    for asked_db in (30, 45, 55):
        lights = dimmed([picture], grid, psnr_db=asked_db)
        assert 0 <= seen_db([picture], lights) - asked_db < 0.1
        powers.append(lights.mean())
    assert powers[0] < powers[1] < powers[2]


@pytest.mark.parametrize(("name", "asked_db"), [("coffee.png", 35), ("moon.png", 35)])
def test_a_general_solver_keeps_that_psnr_with_no_less_power(name, asked_db):
    picture = fitted(name)
    general = least_power(Panel(8, 4), picture.pixels, asked_db, compensated=False)
    assert seen_db([picture], [general]) == pytest.approx(asked_db, abs=0.01)
    power = dimmed([picture], (8, 4), psnr_db=asked_db).mean()
    assert power == pytest.approx(general.mean(), rel=0.01)


def test_a_psnr_out_of_reach_gives_the_best_picture_and_says_so():
    dimmer = Dimmer(16, 8, psnr_db=70)
    reached_db = seen_db([with_bars()], [dimmer.levels(with_bars()) / 65535])
    assert reached_db == pytest.approx(seen_db([with_bars()], dimmed([with_bars()])), abs=0.02)
    assert f"seen gave {reached_db:.2f} dB as seen" in dimmer.shortfall()


def test_with_no_psnr_asked_for_it_still_tells_what_it_reached():
    picture, dimmer = fitted("astronaut.png"), Dimmer(16, 8)
    light = dimmer.levels(picture) / 65535
    assert dimmer.reached_db == pytest.approx(seen_db([picture], [light]), abs=0.2)
    assert dimmer.shortfall() is dimmer.notice() is None


@pytest.mark.long
@pytest.mark.parametrize("setting", [{}, {"strength": "high"}, {"psnr_db": 20}])
@pytest.mark.parametrize("grid", [(4, 2, 1), (16, 8, 1), (16, 8, 3), (64, 36, 1)])
def test_every_star_of_a_4k_sky_keeps_70_percent_of_its_light(tmp_path, grid, setting):
    sky = np.zeros((2160, 3840), np.uint8)
    ys, xs, codes = np.random.default_rng(1).integers((0, 0, 40), (2160, 3840, 256), (12, 3)).T
    ys[0] = xs[0] = 0
    sky[ys, xs] = codes
    Image.fromarray(sky).save(tmp_path / "sky.bmp")
    (light,) = dimmed(open_media([tmp_path / "sky.bmp"]), grid, **setting)
    assert backlight(light)[:, ys // 12, xs // 12].min() >= 0.7


@pytest.mark.parametrize("ground", [0, 30, 128])
def test_a_pointer_keeps_its_light_however_little_quality_is_asked_for(ground):
    (light,) = dimmed([square(141, 68, 2, 3, ground)], psnr_db=15)
    assert backlight(light)[0, 68, 141] >= 0.7
    assert light.mean() < 0.5


def test_a_pointer_on_black_costs_little_power():
    (light,) = dimmed([square(141, 68, 2, 3)])
    assert backlight(light)[0, 68, 141] >= 0.7
    assert light.mean() < 0.1


@pytest.mark.parametrize("code", [40, 90, 255])
@pytest.mark.parametrize("away_px", [2, 6, 12, 21, 28])
def test_a_star_beside_a_bright_window_keeps_its_light(code, away_px):
    picture = flat(0)
    picture.pixels[:, :150] = 255
    peaks = picture.pixels[..., 0].copy()
    peaks[70, 150 + away_px] = code
    (light,) = dimmed([Picture(picture.pixels, 3, peaks=peaks)])
    assert backlight(light)[0, 70, 150 + away_px] >= 0.7


def test_grain_in_a_black_scene_is_no_highlight():
    grain = np.random.default_rng(0).integers(0, 15, (180, 320), np.uint8)
    assert not dimmed([Picture(flat(0).pixels, 3, peaks=grain)]).any()


@pytest.mark.parametrize("name", PANELS)
def test_other_panels_gain_too_and_keep_their_highlights(name):
    panel, picture = PANELS[name](), flat(0)
    picture.pixels[:60, :80], picture.pixels[150, 250] = 120, 255
    (light,) = dimmed([picture], (panel.columns, panel.rows), panel=panel)
    undimmed_db = panel.psnr_db(picture.pixels, np.ones_like(light), compensated=False)
    assert panel.psnr_db(picture.pixels, light, compensated=False) > undimmed_db
    assert panel.backlight(light)[150, 250] >= 0.7


@pytest.mark.parametrize("method", ["seen", "optimal"])
@pytest.mark.parametrize("name", PANELS)
def test_a_psnr_is_kept_on_other_panels(name, method):
    panel, picture = PANELS[name](), photograph("chelsea.png")
    (light,) = dimmed(
        [picture], (panel.columns, panel.rows), panel=panel, method=method, psnr_db=40
    )
    reached_db = panel.psnr_db(picture.pixels, light, compensated=method == "optimal")
    assert 0 <= reached_db - 40 < 0.1


@pytest.mark.parametrize(("method", "asked_db"), [("seen", 32), ("optimal", 45)])
def test_the_zones_beside_one_that_fails_make_up_for_it(method, asked_db):
    picture, drive = flat(150, 0.04), Drive((8, 16))
    dimmer = Dimmer(16, 8, method=method, psnr_db=asked_db, drive=drive)
    before = dimmer.levels(picture) / 65535
    drive.working[3, 5] = False
    after = dimmer.levels(picture) / 65535 * drive.working
    assert after[3, 4] > before[3, 4] + 0.05
    reached_db = dimmer.panel.psnr_db(picture.pixels, after, compensated=method == "optimal")
    assert reached_db > asked_db - 0.1


def test_a_failed_zone_in_a_bright_picture_gets_a_level_so_that_it_can_be_found_mended():
    drive = Drive((8, 16))
    drive.working[0, 0] = False
    assert dimmed([flat(200), flat(0)], drive=drive)[:, 0, 0].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"strength": "max"}, "max is not a strength; use one of low, medium, high"),
        ({"strength": "low", "method": "optimal"}, "--strength is for --method seen"),
        ({"strength": "low", "psnr_db": 40}, "give it or --strength, not both"),
    ],
)
def test_a_strength_that_cannot_be_meant_is_refused(arguments, words):
    with pytest.raises(ZonelightError, match=words):
        Dimmer(16, 8, **arguments)
