"""The page that `zonelight simulate` writes, used as a new reader would."""

import json
import re

import pytest
from playwright.sync_api import expect

from footage import PHOTOGRAPHS
from rigs import edited
from zonelight_host.cli import main
from zonelight_host.shipped_files import BOARDS_DIR

pytestmark = pytest.mark.long

PHONE = {"width": 360, "height": 740}


def simulated(folder, board, *arguments):
    """The astronaut, who stands between bars that cover three columns of zones on each side."""
    arguments = board, PHOTOGRAPHS / "astronaut.png", *arguments, "--out", folder
    assert main(["simulate", *map(str, arguments)]) == 0
    return folder


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("sound"), "tv-msl2164", "--seconds=.5", "--lines=1125")


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    faults = "--inject=reset:4@0.3", "--inject=open:2:5@1"
    folder = tmp_path_factory.mktemp("faulty")
    return simulated(folder, "tv-msl2164", "--seconds=2", "--no-compare", *faults)


@pytest.fixture
def visit(page):
    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        expect(page.locator("#picture-readout")).to_contain_text("frame 1 of")
        return json.loads((folder / "report.json").read_text())

    return open_report


def box(page, selector):
    found = page.locator(selector).bounding_box()
    return found | {"bottom": found["y"] + found["height"]}


def crossed_zones(page):
    return page.locator("#zone-marks .fault").get_attribute("d").count("z")


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"the Tab key does not reach {selector}")


def test_it_opens_with_a_conclusion_a_line_on_psnr_and_the_picture_as_seen(page, visit, sound):
    seen, plain = visit(sound)["as_seen"].values()
    verdict = "As seen, the picture is better than with no dimming"
    expect(page.locator("#verdict")).to_have_text(
        f"{verdict}: {seen:.1f} dB against {plain:.1f} dB."
    )
    expect(page.locator("main > :first-child")).to_contain_text("PSNR, in dB, says how close")
    assert page.locator("canvas").first.get_attribute("id") == "result"
    expect(page.locator("#result-title")).to_have_text("As seen")
    expect(page.locator("#result-readout")).to_contain_text(f"PSNR {seen:.1f} dB")
    expect(page.locator("#result")).to_be_in_viewport(ratio=1)
    assert box(page, "#verdict")["bottom"] < box(page, "#result")["y"] < box(page, "#picture")["y"]


def test_a_fault_is_told_in_words_and_marked_on_the_timeline(page, visit, faulty):
    visit(faulty)
    item = page.locator("#faults li").nth(1)
    expect(item).to_contain_text("chips[2] string 5 open: zone 37 (row 2, column 5)")
    expect(item).to_contain_text("Injected at 1.000 s, and detected")
    expect(item).to_contain_text("The string was switched off")
    mark, scrubber = box(page, "#fault-marks button >> nth=1"), box(page, "#scrubber")
    middle = scrubber["x"] + scrubber["width"] / 2
    assert mark["x"] + mark["width"] / 2 == pytest.approx(middle, abs=1)
    page.click("#fault-marks button >> nth=1")
    expect(page.locator("#clock")).to_have_text("1.00 / 2.00 s")


def test_a_zone_is_marked_only_while_it_is_faulty(page, visit, faulty):
    visit(faulty)
    for time_s, zones in (0.29, 0), (0.31, 16), (0.55, 0), (0.99, 0), (1.01, 1), (2, 1), (0, 0):
        page.fill("#scrubber", str(time_s))
        assert crossed_zones(page) == zones, time_s


def test_a_fault_that_was_not_detected_says_so(page, visit, tmp_path):
    in_a_bar = "--inject=open:0:0@0.2"
    run = visit(simulated(tmp_path, "tv-msl2164", "--seconds=0.4", "--no-compare", in_a_bar))
    assert run["faults"] == []
    expect(page.locator("#findings")).to_contain_text("1 injected fault was not detected.")
    expect(page.locator("#faults .bad")).to_have_text("not detected")
    expect(page.locator("#headlines > :last-child")).to_contain_text("1 not detected")
    assert page.locator(".good:visible").count() == 0


def test_currents_are_given_for_each_colour(page, visit, tmp_path):
    text = (BOARDS_DIR / "rgb-dm164.toml").read_text()
    (resistors,) = re.findall(r"^rext_kohms = .*", text, re.MULTILINE)
    (board := tmp_path / "unequal.toml").write_text(
        edited(text, [(resistors, "rext_kohms = [1.95, 3.9, 7.8]")])
    )
    run = visit(simulated(tmp_path, board, "--seconds=0.1", "--no-compare"))
    red, green, blue = run["color_currents"].values()
    full_ma = [each["full_current_ma"] for each in (red, green, blue)]
    assert full_ma == pytest.approx([5167, 5167 / 2, 5167 / 4], abs=1)
    mean_ma = [each["mean_current_ma"] for each in (red, green, blue)]
    assert sum(mean_ma) == pytest.approx(run["summary"]["mean_current_ma"])
    headlines = page.locator("#headlines")
    expect(headlines).to_contain_text(f"red {mean_ma[0] / 1000:.2f} A of 5.17 A")
    expect(headlines).to_contain_text(f"blue {mean_ma[2] / 1000:.2f} A of 1.29 A")
    now_a = re.findall(r"[\d.]+", page.locator("#light-readout").inner_text())
    assert [1000 * float(each) for each in now_a] == pytest.approx(mean_ma, abs=6)


def test_the_keyboard_alone_reaches_a_fault_and_reads_its_zone(page, visit, faulty):
    visit(faulty)
    tab_to(page, "#faults li:nth-child(2) button")
    page.keyboard.press("Enter")
    tab_to(page, "#light-screen")
    for key in ["ArrowRight"] * 5 + ["ArrowDown"] * 2:
        page.keyboard.press(key)
    expect(page.locator("#light-readout")).to_have_text("zone 37 (row 2, column 5) · 0.00% · open")
    expect(page.locator("#light-readout")).to_have_attribute("aria-live", "polite")
    expect(page.locator("#clock")).to_have_text("1.00 / 2.00 s")


def test_the_keyboard_alone_reads_the_plots_and_the_diagrams(page, visit, sound):
    page.set_viewport_size(PHONE)
    visit(sound)
    tab_to(page, "#tradeoff-uncompensated")
    for _ in range(20):
        page.keyboard.press("ArrowLeft")
    expect(page.locator("#tradeoffs output").first).to_contain_text("average: ")
    tab_to(page, ".diagram")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".diagram").first).not_to_have_js_property("scrollLeft", 0)
    tab_to(page, "summary")
    page.keyboard.press("Space")
    words = page.locator("details[open]")
    expect(words).to_contain_text("VSYNC: falls at 0 us")
    expect(words).to_contain_text("HSYNC: 1125 lines in a frame")
    expect(words).to_contain_text(re.compile(r"Push: from [\d.]+ us to [\d.]+ us"))


def test_on_a_phone_the_scrubber_sits_by_the_picture_and_stays_by_the_light(page, visit, sound):
    page.set_viewport_size(PHONE)
    visit(sound)
    assert 0 < box(page, "#scrubber")["y"] - box(page, "#result")["bottom"] < 60
    page.locator("#light-screen").evaluate("pane => pane.scrollIntoView({block: 'center'})")
    expect(page.locator("#scrubber")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_each_unit_has_one_spelling(page, visit, sound):
    visit(sound)
    text = page.evaluate(
        """() => {
            document.querySelectorAll("details").forEach((each) => (each.open = true));
            return document.body.innerText;
        }"""
    )
    assert {"us", "ms", "s", "dB", "Hz", "kHz", "A"} <= set(re.findall(r"\d (\w+)", text))
    assert not re.findall(r"[\u00b5\u03bc\u00d7]|\d %|\d(?:[um]?s|dB|k?Hz|m?A)\b|\bcol\b", text)
