"""Photographs the report that `make demo` wrote, as report.jpg and report-methods.png."""

import shutil
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

DOCS = Path(__file__).resolve().parent
REPORT = DOCS.parent / "build" / "demo" / "report.html"
MOMENT_S = "2.9"


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 1400}, color_scheme="dark")
        page.goto(REPORT.as_uri())
        frame = page.locator("#picture-readout")
        expect(frame).to_contain_text("frame 1 of")
        page.fill("#scrubber", MOMENT_S)
        expect(frame).not_to_contain_text("frame 1 of")
        page.locator("#scrubber").blur()
        page.keyboard.press("b")  # lifts the blacks, whose difference most screens would hide
        top, keys = (page.locator(name).bounding_box() for name in ("#conclusion", ".keys"))
        assert top
        assert keys
        top["height"] = keys["y"] - top["y"] - 2
        page.screenshot(path=DOCS / "report.jpg", clip=top, quality=90)
        page.locator("#comparison").screenshot(path=DOCS / "report-methods.png")


if __name__ == "__main__":
    main()
