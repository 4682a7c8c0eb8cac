import json
import re
from itertools import islice

import numpy as np
import pytest
from playwright.sync_api import expect

from described_boards import staggered
from zonelight_host.picture import srgb
from zonelight_host.picture.dimming import Dimmer, zone_maximum
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.panel import Panel
from zonelight_host.report import Report

pytestmark = pytest.mark.long

PANEL = Panel(16, 8, sigma=0.8, contrast=300)
FRAMES = {"sent": 9, "received": 8, "shown": 6, "dropped": 2, "late": 3, "damaged": 1}
PLACE = {"chip": 2, "chip_name": "chips[2]", "string": 5, "zone": 37, "row": 2, "column": 5}
OPEN_STRING = {"kind": "open", **PLACE, "active": True}
HOT_BOARD = {"kind": "hot", **dict.fromkeys(PLACE), "active": False}

# From a copy, because Chromium warns about repeated reads of one canvas.
READ_CANVAS = """canvas => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    return [canvas.width, copy.getImageData(0, 0, canvas.width, canvas.height).data.join()];
}"""


def light_for(picture):
    light = zone_maximum(picture.pixels, 16, 8) / 65535
    light[2, 5] = 0.125
    return light


@pytest.fixture(scope="module")
def pictures():
    return [Picture(picture.pixels, 0.5) for picture in islice(open_media([]), 0, 90, 15)]


@pytest.fixture
def load(page, pictures, tmp_path):
    def load_report(pictures=pictures, faults=(), name="tv"):
        report = Report(board=name, description=name, media=[name], panel=PANEL)
        for picture in pictures:
            report.add(picture, light_for(picture))
        page.goto(
            report.write(tmp_path, frames=FRAMES, faults=faults, full_current_ma=900).as_uri()
        )
        if pictures:
            expect_frame(page, 1)

    return load_report


def expect_frame(page, number):
    expect(page.locator("#picture-readout")).to_contain_text(f"frame {number} of")


def pane(page, name):
    width, text = page.locator(f"#{name}").evaluate(READ_CANVAS)
    return np.array(text.split(","), np.int16).reshape(-1, width, 4)[..., :3]


def zone_colours(page):
    """The light pane at the middle of each of 16x8 zones."""
    drawn = pane(page, "light")
    rows, columns = (
        ((np.arange(n) + 0.5) * px / n).astype(int)
        for n, px in zip((8, 16), drawn.shape, strict=False)
    )
    return drawn[np.ix_(rows, columns)]


def test_panes_show_the_picture_and_what_the_panel_model_makes_of_it(page, load, pictures):
    load()
    page.keyboard.press("End")
    expect_frame(page, 6)
    picture = pane(page, "picture").astype(np.uint8)
    backlight = PANEL.backlight(light_for(pictures[-1]))
    assert np.abs(picture - pictures[-1].pixels.astype(int)).mean() < 2

    uncompensated = pane(page, "result")
    page.get_by_text("Compensated", exact=True).click()
    compensated = pane(page, "result")
    assert np.abs(uncompensated - 255 * PANEL.seen(picture, backlight, compensated=False)).max() < 1
    assert np.abs(compensated - 255 * PANEL.seen(picture, backlight, compensated=True)).max() < 1
    assert np.abs(compensated - uncompensated).max() > 30
    undimmed = PANEL.seen(picture, PANEL.backlight(np.ones((8, 16))), compensated=False)
    assert np.abs(pane(page, "undimmed") - 255 * undimmed).max() < 1

    assert zone_colours(page)[2, 5].tolist() == [99] * 3
    page.keyboard.press("l")
    white = PANEL.seen(np.full_like(picture, 255), backlight, compensated=False)
    assert np.abs(pane(page, "light") - 255 * white).max() < 1


@pytest.mark.parametrize(
    "panel",
    [Panel(16, 2, edge="top-bottom"), Panel(16, 8, positions=staggered(16, 8), aspect=2.33)],
    ids=["edge-lit", "staggered"],
)
def test_the_page_spreads_the_light_of_other_layouts_as_the_model_does(
    page, pictures, tmp_path, panel
):
    light = np.random.default_rng(0).random((panel.rows, panel.columns))
    report = Report(board="tv", description="", media=[], panel=panel)
    report.add(pictures[0], light)
    page.goto(report.write(tmp_path, frames=FRAMES, faults=[], full_current_ma=9).as_uri())
    expect_frame(page, 1)
    picture = pane(page, "picture").astype(np.uint8)
    seen = panel.seen(picture, panel.backlight(light), compensated=False)
    assert np.abs(pane(page, "result") - 255 * seen).max() < 1


def test_play_moves_every_pane_at_the_pace_of_the_media(page, load):
    page.clock.install(time=0)
    load()
    page.clock.pause_at(3600)
    before = {name: pane(page, name) for name in ("picture", "light", "result")}
    page.click("#play")
    page.clock.run_for(1250)
    expect_frame(page, 3)
    assert not any(np.array_equal(pane(page, name), was) for name, was in before.items())

    page.keyboard.press("Space")
    page.clock.run_for(1000)
    expect(page.locator("#clock")).to_contain_text("1.2")


def test_buttons_keys_scrubber_and_plot_all_seek(page, load):
    load()
    page.click("#back")
    page.click("#forward")
    expect_frame(page, 2)
    page.keyboard.press("ArrowRight")
    expect_frame(page, 3)
    page.locator("#scrubber").fill("2.2")
    expect_frame(page, 5)
    page.keyboard.press("ArrowLeft")
    expect_frame(page, 4)
    page.click("#plot", position={"x": 5, "y": 50})
    expect_frame(page, 1)


def test_faulty_zone_is_listed_marked_and_readable(page, load):
    load(faults=[OPEN_STRING, HOT_BOARD])
    assert page.locator("#faults strong").all_inner_texts() == [
        "chips[2] string 5 open: zone 37 (row 2, column 5)",
        "the temperature sensor is hot",
    ]
    assert page.locator("#faults .label").all_text_contents() == ["active", "cleared"]
    mark = page.locator("#zone-marks .fault").bounding_box()
    page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    expect(page.locator("#light-readout")).to_have_text("zone 37 (row 2, column 5) · 12.50% · open")


def test_run_without_pictures_still_gives_its_counts(page, load):
    load(pictures=[])
    expect(page.locator("#no-pictures")).to_be_visible()
    expect(page.get_by_text("No faults were injected or found.")).to_be_visible()
    expect(page.get_by_text("not measured on hardware")).to_be_visible()
    assert page.locator("#frames .count").all_inner_texts() == ["9", "8", "6", "2", "3", "1"]


def test_frames_that_came_as_levels_show_no_psnr(page, load, pictures):
    load(pictures=[Picture(pictures[0].pixels, 0.5, np.zeros((8, 16), np.uint16))])
    expect(page.locator("#verdict")).to_contain_text("no picture to judge")
    expect(page.locator("#result-readout")).to_contain_text("power")
    assert not re.search(r"\d dB", page.inner_text("#player") + page.inner_text("#headlines"))


def test_thinned_page_says_so(page, load):
    noise = np.random.default_rng(0).integers(0, 256, (180, 320, 3), np.uint8)
    load(pictures=[Picture(noise, 0.04)] * 150)
    expect(page.get_by_text("holds 75 of the 150 frames")).to_be_visible()


def test_names_stay_text_and_fit_a_phone(page, load):
    name = "</script><img src=x onerror=alert(1)><!-- inline scripts -->\\1${x}{{y}}é" + "w" * 99
    page.set_viewport_size({"width": 360, "height": 740})
    load(name=name, faults=[{**OPEN_STRING, "kind": name, "chip_name": name}])
    for selector in ("#board", "#description", "#run", "#faults"):
        assert name in page.locator(selector).text_content()
    assert name in page.title()
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.fixture
def compare(page, pictures, tmp_path):
    """Loads a report with all methods, for a board that gives half the light asked of it."""

    def load_report(colors=1, psnr_db=40, sections=(), name="tv", method="optimal"):
        dimmer = Dimmer(16, 8, colors, method=method, psnr_db=psnr_db)
        report = Report(
            board=name,
            description="",
            media=[name],
            panel=dimmer.panel,
            dimmer=dimmer,
            compare=True,
        )
        for picture in pictures[-1], pictures[0]:
            report.add(picture, dimmer.levels(picture) / 65535 / 2)
        path = report.write(
            tmp_path, frames=FRAMES, faults=[], full_current_ma=9, sections=sections
        )
        page.goto(path.as_uri())
        expect_frame(page, 1)
        return json.loads((tmp_path / "report.json").read_text())

    return load_report


def test_each_method_has_its_figures_in_the_table_and_its_place_in_the_plots(page, compare):
    run = compare()
    rows = [run["no_dimming"], *run["methods"], run["summary"]]
    methods = ["max", "average", "sqrt", "optimal at 40 dB", "seen, medium strength"]
    names = ["no dimming", *methods, "the board, on optimal"]
    assert page.locator("#methods th").all_inner_texts() == names
    for row, line in zip(rows, page.locator("#methods tr").all(), strict=True):
        cells = [float(text.strip("over%/s dB")) for text in line.locator("td").all_inner_texts()]
        shares = [100 * row[key] for key in ("halo", "mean_power", "flicker_per_s")]
        seen, compensated = row["psnr_uncompensated_db"], row["psnr_compensated_db"]
        assert cells == pytest.approx([seen, *shares, compensated, 100 * row["clipped"]], abs=0.051)

    def centres(selector):
        boxes = [found.bounding_box() for found in page.locator(selector).all()]
        return np.array([(b["x"] + b["width"] / 2, -b["y"] - b["height"] / 2) for b in boxes]).T

    rows.sort(key=lambda row: row["mean_power"])
    for kind in ("compensated", "uncompensated"):
        plot = f"#tradeoff-{kind}"
        for axis, ticks, key, scale in (
            (0, f"{plot} .power-tick", "mean_power", 100),
            (1, f"{plot} .quality-tick", f"psnr_{kind}_db", 1),
        ):
            values = [float(text.rstrip("% dB")) for text in page.locator(ticks).all_inner_texts()]
            expected = np.interp([row[key] * scale for row in rows], values, centres(ticks)[axis])
            assert centres(f"{plot} .mark:not(.setting)")[axis] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("method", "first"), [("seen", "as seen"), ("optimal", "compensated")])
def test_the_plot_of_the_played_method_comes_first_with_its_curve(page, compare, method, first):
    run = compare(method=method)
    figure = page.locator("#tradeoffs figure").first
    expect(figure.locator("h2")).to_contain_text(first)
    expect(figure).to_contain_text(f"The line is --method {method}")
    curve = run["seen_curve" if method == "seen" else "curve"]
    assert figure.locator(".mark.setting").count() == len(curve) > 3


def test_the_plots_follow_the_chosen_method(page, compare):
    run = compare()
    for row in run["methods"]:
        page.keyboard.press("m")
        power = f"{row['mean_power']:.1%}"
        expect(page.locator("#plot-readout")).to_contain_text(f"{row['method']}: mean {power}")
        trace = page.locator("#plot .trace").evaluate("path => path.getBBox().y")
        assert 1 - trace / 1000 == pytest.approx(row["peak_power"], abs=1e-4)
        expect(page.locator("#tradeoffs output").first).to_contain_text(row["method"])
        expect(page.locator("#tradeoffs output").first).to_contain_text(power)


def test_the_player_shows_any_methods_rgb_zones_in_colour(page, compare, pictures):
    compare(colors=3)
    of_the_board = zone_colours(page)
    page.keyboard.press("m")
    expect(page.locator("#light-meaning")).to_have_text("What max would give.")
    dimmer = Dimmer(16, 8, 3, method="max")
    light = dimmer.levels(pictures[-1]) / 65535
    zones = zone_colours(page)
    assert np.abs(zones - 255 * srgb.encode(light.astype(np.float32))).max() < 1
    assert np.ptp(zones, axis=2).max() > 100
    assert not np.array_equal(zones, of_the_board)
    picture = pane(page, "picture").astype(np.uint8)
    seen = dimmer.panel.seen(picture, dimmer.panel.backlight(light), compensated=False)
    assert np.abs(pane(page, "result") - 255 * seen).max() < 1
    page.locator("#light-screen").hover(position={"x": 3, "y": 3})
    expect(page.locator("#light-readout")).to_contain_text(f"red {light[0, 0, 0]:.1%}, green")


def test_comparison_shortfall_and_added_sections_fit_a_phone(page, compare):
    page.set_viewport_size({"width": 360, "height": 740})
    section = '<section class="card"><h2>Added</h2><svg width="900" height="9"></svg></section>'
    compare(psnr_db=90, sections=[section], name="<!-- inline sections --><b>x</b>")
    expect(page.locator("#shortfall")).to_contain_text("90 dB could not be reached")
    expect(page.get_by_role("heading", name="Added")).to_be_visible()
    expect(page.locator("#board")).to_have_text("<!-- inline sections --><b>x</b>")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
