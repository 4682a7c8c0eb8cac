"""The real wf-recorder, on a headless Sway."""

import shutil
import sys
from contextlib import closing
from itertools import islice

import numpy as np
import psutil
import pytest
from PIL import Image

from compositor import PROGRAMS, headless_sway
from zonelight_host.cli import main
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.media import open_media
from zonelight_host.picture.pace import Pace
from zonelight_host.picture.wayland_modes import monitor_sizes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Wayland is read only on Linux")

CORNERS = np.array([[(200, 100, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)]], np.uint8)


@pytest.fixture
def sway(monkeypatch):
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        pytest.skip(f"{missing[0]} is not installed")
    with headless_sway(640, 360) as sway:
        for name, value in sway.environment.items():
            monkeypatch.setenv(name, value)
        yield sway


def show_corners(sway):
    path = sway.folder / "corners.png"
    Image.fromarray(CORNERS.repeat(180, 0).repeat(320, 1)).save(path)
    path.chmod(0o644)
    sway.tell(f"output * bg {path} stretch")


def watch(name="screen"):
    return closing(open_media([name], screen_s=30, pace=Pace()))


def wait_for(corners, pictures):
    """The compositor takes its time to draw."""
    for picture in pictures:
        seen = picture.pixels[45::90, 80::160]
        if np.abs(seen.astype(int) - corners).max() <= 1:
            return picture
    pytest.fail(f"the screen's corners stayed at {seen.tolist()}")


def recorders():
    return [child for child in psutil.Process().children() if child.name() == "wf-recorder"]


def test_screen_is_captured_upright_in_its_colours_and_follows_a_change(sway):
    show_corners(sway)
    with watch() as pictures:
        assert wait_for(CORNERS, pictures).live
        sway.tell("output * bg #102030 solid_color")
        wait_for((0x10, 0x20, 0x30), pictures)
        assert recorders()
    assert not recorders()


def test_still_screen_keeps_giving_pictures(sway):
    show_corners(sway)
    with watch() as pictures:
        first = wait_for(CORNERS, pictures)
        later = list(islice(pictures, 20))
    assert len(later) == 20
    assert np.array_equal(later[-1].pixels, first.pixels)
    assert np.all(np.diff([picture.captured_s for picture in later]) > 0)


@pytest.mark.parametrize("exits", [True, False])
def test_the_recorder_is_replaced_at_a_change_of_mode(sway, exits):
    """Version 0.3 exits only some of the time, so the test decides."""
    show_corners(sway)
    with watch() as pictures:
        wait_for(CORNERS, pictures)
        (recorder,) = recorders()
        recorder.suspend()
        sway.tell("output * resolution 480x270 bg #ffffff solid_color")
        if exits:
            recorder.kill()
        wait_for(255, pictures)
        assert not recorder.is_running()


def test_the_picture_follows_a_change_to_a_smaller_mode(sway):
    show_corners(sway)
    with watch() as pictures:
        wait_for(CORNERS, pictures)
        sway.tell("output * resolution 480x270 bg #ffffff solid_color")
        wait_for(255, pictures)


def test_the_monitors_sizes_are_the_compositors(sway, monkeypatch):
    sway.tell("create_output")
    sway.tell("output HEADLESS-2 resolution 800x600")
    assert monitor_sizes() == [(640, 360), (800, 600)]
    monkeypatch.setenv("WAYLAND_DISPLAY", "absent")
    assert monitor_sizes() is None


def test_second_monitor_is_chosen_by_its_number(sway):
    sway.tell("create_output")
    sway.tell("output HEADLESS-1 bg #ff0000 solid_color")
    sway.tell("output HEADLESS-2 resolution 640x360 bg #0000ff solid_color")
    with watch("screen:2") as pictures:
        wait_for((0, 0, 255), pictures)
    with pytest.raises(ZonelightError, match="screen:3: no such monitor; the last is 2"):
        open_media(["screen:3"])
    with pytest.raises(ZonelightError, match="screen:0: Wayland gives one monitor at a time"):
        open_media(["screen:0"])


def test_only_monitor_is_not_taken_for_a_second(sway):
    with pytest.raises(ZonelightError, match="screen:2: no such monitor; the last is 1"):
        open_media(["screen:2"])


def test_compositor_that_goes_away_gives_one_line(sway):
    with watch() as pictures:
        next(pictures)
        sway.process.terminate()
        with pytest.raises(ZonelightError, match=r"^screen: the Wayland display cannot be read.*$"):
            for _ in pictures:
                pass


def test_dim_lights_the_zones_behind_the_bright_corners(sway, tmp_path):
    show_corners(sway)
    with watch() as pictures:
        wait_for(CORNERS, pictures)
    options = ["--seconds", "0.1", "--method", "max", "--out", str(tmp_path / "a.npy")]
    assert main(["dim", "tv-msl2164", "screen", *options]) == 0
    levels = np.load(tmp_path / "a.npy")[0]
    assert [levels[0, -1], levels[-1, 0], levels[-1, -1]] == [65535, 65535, 0]


def test_without_the_recorder_the_error_says_what_to_do(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_SESSION_TYPE", "wayland")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ZonelightError, match="needs the program wf-recorder; on GNOME or KDE"):
        open_media(["screen"])
