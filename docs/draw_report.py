"""Photographs the report that `make demo` wrote, as report.jpg and report-methods.png."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
REPORT = DOCS.parent / "build" / "demo" / "report.html"
MOMENT_S = "2.9"


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 1400}, color_scheme="dark")
        page.goto(REPORT.as_uri())
        if page.inner_text("#play") == "Pause":
            page.click("#play")
        page.fill("#scrubber", MOMENT_S)
        page.click("label:has(#show-compensated)")
        player, controls = (page.locator(name).bounding_box() for name in ("#player", "#play"))
        assert player
        assert controls
        player["height"] = controls["y"] - player["y"] - 2
        page.screenshot(path=DOCS / "report.jpg", clip=player, quality=90)
        page.locator("#comparison").screenshot(path=DOCS / "report-methods.png")


if __name__ == "__main__":
    main()
