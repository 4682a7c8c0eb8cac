from fractions import Fraction

import av
import numpy as np
import pytest
from av.video.reformatter import VideoReformatter
from PIL import Image

from clips import BT601, write_clip, yuv_frame
from zonelight_host.picture.media import open_media


def white(width, height):
    return yuv_frame(np.ones((height, width, 3)))


def size_of(picture):
    """The width and height of a white picture, which must be centred between black bars."""
    shown = picture.pixels[..., 1] > 0
    assert picture.pixels[shown].min() > 245
    assert np.array_equal(shown, shown[::-1, ::-1])
    assert np.array_equal(shown, picture.peaks > 0)
    return shown.any(axis=0).sum(), shown.any(axis=1).sum()


@pytest.mark.parametrize(
    ("size", "aspect", "fitted"),
    [
        ((1366, 768), 16 / 9, (320, 180)),
        ((512, 512), 16 / 9, (180, 180)),
        ((1, 1), 16 / 9, (180, 180)),
        ((1920, 803), 16 / 9, (320, 134)),
        ((5000, 1), 16 / 9, (320, 2)),
        ((1, 5000), 16 / 9, (2, 180)),
        ((640, 480), 4 / 3, (320, 180)),
        ((640, 320), 4 / 3, (320, 120)),
        ((640, 360), 32 / 9, (160, 180)),
    ],
)
def test_still_keeps_its_shape_on_any_panel(tmp_path, size, aspect, fitted):
    Image.new("RGB", size, "white").save(tmp_path / "a.bmp")
    assert size_of(next(open_media([tmp_path / "a.bmp"], aspect=aspect))) == fitted
    assert size_of(next(open_media([tmp_path], aspect=aspect, stretch=True))) == (320, 180)


def test_photograph_is_fitted_after_it_is_turned(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (600, 400), "white").save(tmp_path / "a.jpg", exif=exif)
    assert size_of(next(open_media([tmp_path / "a.jpg"]))) == (120, 180)


@pytest.mark.parametrize(
    ("name", "codec", "size", "sar", "degrees", "fitted"),
    [
        ("wide.vob", "mpeg2video", (720, 576), "64/45", 0, (320, 180)),
        ("narrow.vob", "mpeg2video", (720, 480), "8/9", 0, (240, 180)),
        ("scope.mkv", "libx264", (240, 200), "2", 0, (320, 134)),
        ("phone.mp4", "libx264", (320, 180), "1", -90, (102, 180)),
        ("both.mp4", "libx264", (200, 200), "3/2", 90, (120, 180)),
    ],
)
def test_video_is_fitted_by_its_display_aspect(tmp_path, name, codec, size, sar, degrees, fitted):
    path = write_clip(tmp_path / name, [white(*size)] * 3, codec, sar=sar, degrees=degrees)
    assert {size_of(picture) for picture in open_media([path])} == {fitted}
    assert {size_of(picture) for picture in open_media([path], stretch=True)} == {(320, 180)}


def test_aspect_of_the_container_overrules_that_of_the_codec(tmp_path):
    path = write_clip(tmp_path / "a.mp4", [white(200, 200)] * 3, "libx264", sar=Fraction(3, 2))
    before, box, after = path.read_bytes().partition(b"pasp")
    path.write_bytes(before + box + b"\0\0\0\2\0\0\0\3" + after[8:])
    assert size_of(next(open_media([path]))) == (120, 180)


def test_broadcast_that_changes_its_size_and_aspect_is_fitted_anew(tmp_path):
    parts = [((352, 288), "12/11"), ((352, 288), "16/11"), ((96, 96), "1")]
    (tmp_path / "all.h264").write_bytes(
        b"".join(
            write_clip(tmp_path / "a.h264", [white(*size)] * 20, "libx264", sar=sar).read_bytes()
            for size, sar in parts
        )
    )
    sizes = [size_of(picture) for picture in open_media([tmp_path / "all.h264"])]
    assert sizes[10::20] == [(240, 180), (320, 180), (180, 180)]


def test_animated_gif_is_fitted(tmp_path):
    first, second = (Image.new("L", (30, 30), code) for code in (255, 250))
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=50)
    assert [size_of(picture) for picture in open_media([tmp_path / "a.gif"])] == [(180, 180)] * 2


@pytest.mark.parametrize(("aspect", "sar"), [(4 / 3, 1), (16 / 9, 2)])
def test_pan_keeps_a_square_square(tmp_path, aspect, sar):
    values = np.zeros((600, 600, 3))
    values[240:360, 300 - 60 // sar : 300 + 60 // sar] = 1
    path = write_clip(tmp_path / "a.mp4", [yuv_frame(values)], "libx264", sar=sar)
    square = list(open_media([path], pan=True, still_s=0.1, aspect=aspect))[1].pixels[..., 1] > 127
    width, height = square.any(axis=0).sum() / 320 * aspect, square.any(axis=1).sum() / 180
    assert width == pytest.approx(height, rel=0.04)


def test_stretched_video_is_ffmpegs_bilinear_scaling_and_nothing_more(tmp_path):
    frame = yuv_frame(np.random.default_rng(0).random((480, 640, 3)), BT601)
    path = write_clip(tmp_path / "a.mkv", [frame], colorspace=BT601)
    with av.open(str(path)) as container:
        planar = VideoReformatter().reformat(next(container.decode()), 320, 180, "gbrp")
    assert np.array_equal(next(open_media([path], stretch=True)).pixels, planar.to_ndarray())
