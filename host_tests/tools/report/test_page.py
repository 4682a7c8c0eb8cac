import shutil
from itertools import islice

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from zonelight_host.picture.dimming import zone_maximum
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.panel import Panel
from zonelight_host.report import Report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH")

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


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    """Fails any test in which the page logs something or asks for anything but itself."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    assert complaints == []
    assert requests == [page.url]
    page.close()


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

    assert pane(page, "light")[2, 5].tolist() == [99] * 3
    page.keyboard.press("l")
    white = PANEL.seen(np.full_like(picture, 255), backlight, compensated=False)
    assert np.abs(pane(page, "light") - 255 * white).max() < 1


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
    cells = page.locator("#faults td").all_inner_texts()
    assert cells[:7] == ["open", "chips[2]", "5", "37", "2, 5", "active", "hot"]
    mark = page.locator("#zone-marks .fault").bounding_box()
    page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    expect(page.locator("#light-readout")).to_have_text("zone 37 (row 2, col 5) · 12.50% · open")


def test_run_without_pictures_still_gives_its_counts(page, load):
    load(pictures=[])
    expect(page.locator("#no-pictures")).to_be_visible()
    expect(page.get_by_text("No faults.")).to_be_visible()
    expect(page.get_by_text("not measured on hardware")).to_be_visible()
    assert page.locator("#frames .count").all_inner_texts() == ["9", "8", "6", "2", "3", "1"]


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
