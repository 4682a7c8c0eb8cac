import itertools
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms

from clips import middles, stripes
from footage import encoded
from zonelight_host.picture.media import open_media

D50 = (0.9642, 1.0, 0.8249)
# Adobe RGB (1998) has sRGB's red, blue and white, so only its green is mixed from all three.
ADOBE_XYZ = (0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)
ADOBE_TO_SRGB = np.array([(1.39836, -0.39836, 0), (0, 1, 0), (0, -0.04293, 1.04293)])
ADOBE_GAMMA = 563 / 256
COLOURS = np.array([(0, 0, 0), (255, 255, 255), (180, 70, 40), (120, 170, 90), (20, 20, 20)])


def fixed(*values):
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def xyz(values):
    return b"XYZ \0\0\0\0" + fixed(*values)


def gamma(exponent):
    return b"curv\0\0\0\0" + struct.pack(">IHxx", 1, round(exponent * 256))


def profile(kind, tags):
    """Version 2 of the ICC's format. `kind` is its class, colour space and connection space."""
    tags, table, data = {"wtpt": xyz(D50), **tags}, b"", b""
    start = 132 + 12 * len(tags)
    for name, tag in tags.items():
        table += name.encode() + struct.pack(">II", start + len(data), len(tag))
        data += tag
    head = struct.pack(">I4xI12s12x4s28x", start + len(data), 0x02100000, kind, b"acsp")
    return (head + fixed(*D50)).ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + data


def pale_inks():
    """Any full ink gives a neutral grey of L* 50, but for black, which is black."""
    ramp, inks = bytes(range(256)), itertools.product((0, 1), repeat=4)
    lab = b"".join(bytes([0 if k else 128 if c + m + y else 255, 128, 128]) for c, m, y, k in inks)
    table = b"mft1\0\0\0\0\4\3\2\0" + fixed(*np.eye(3).flat) + ramp * 4 + lab + ramp * 3
    return profile(b"prtrCMYKLab ", {"A2B0": table})


ADOBE = profile(
    b"mntrRGB XYZ ",
    {f"{name}XYZ": xyz(each) for name, each in zip("rgb", ADOBE_XYZ, strict=True)}
    | {f"{name}TRC": gamma(ADOBE_GAMMA) for name in "rgb"},
)
LINEAR_GREY = profile(b"mntrGRAYXYZ ", {"kTRC": gamma(1)})
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def picture_of(path, image, icc):
    image.save(path, icc_profile=icc, quality=100, lossless=True)
    return next(open_media([path], stretch=True))


def striped(colours):
    return Image.fromarray(stripes(colours).astype(np.uint8))


@pytest.mark.parametrize(
    ("name", "mode"),
    [(f"a.{suffix}", "RGB") for suffix in ("png", "jpg", "tiff", "webp")]
    + [("a.png", "RGBA"), ("a.png", "P")],
)
def test_adobe_rgb_becomes_srgb(tmp_path, name, mode):
    image = striped(COLOURS).convert(mode, palette=Image.Palette.ADAPTIVE)
    expected = 255 * encoded((COLOURS / 255) ** ADOBE_GAMMA @ ADOBE_TO_SRGB.T)
    picture = picture_of(tmp_path / name, image, ADOBE)
    assert middles(picture.pixels, 5) == pytest.approx(expected, abs=2)
    assert middles(picture.peaks, 5) == pytest.approx(expected.max(axis=1), abs=2)


@pytest.mark.parametrize("mode", ["L", "LA", "I;16"])
def test_grey_follows_its_profile_into_the_shadows(tmp_path, mode):
    codes = np.array([0, 1, 4, 55, 255])
    image = striped(codes).convert("L")
    deep = Image.fromarray(np.asarray(image) * np.uint16(257))
    image = deep if mode == "I;16" else image.convert(mode)
    pixels = picture_of(tmp_path / "a.png", image, LINEAR_GREY).pixels
    assert middles(pixels, 5)[:, 1] == pytest.approx(255 * encoded(codes / 255), abs=1)


@pytest.mark.parametrize("name", ["a.jpg", "a.tiff"])
def test_cmyk_follows_its_profile(tmp_path, name):
    image = Image.new("CMYK", (40, 30), (0, 255, 255, 0))
    # L* 50.2 is 18.6% of white, which is code 119.
    assert picture_of(tmp_path / name, image, pale_inks()).pixels == pytest.approx(119, abs=2)


def test_clear_pixels_stay_black(tmp_path):
    image = Image.new("RGBA", (40, 30), (200, 255, 0, 0))
    assert picture_of(tmp_path / "a.png", image, ADOBE).pixels.max() == 0


@pytest.mark.parametrize(
    ("mode", "icc"),
    [
        ("RGB", SRGB),
        ("RGB", b"no profile"),
        ("RGB", ADOBE[:150]),
        ("RGB", ADOBE[:16] + b"\xff\xfe\xfd\xfc" + ADOBE[20:]),
        ("RGB", profile(b"mntrRGB XYZ ", {})),
        ("RGB", LINEAR_GREY),
        ("RGB", pale_inks()),
        ("CMYK", ADOBE),
        ("CMYK", LINEAR_GREY),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_profile_that_is_srgb_or_broken_or_misplaced_changes_nothing(tmp_path, capfd, mode, icc):
    noise = np.random.default_rng(0).integers(0, 256, (90, 160, 3), np.uint8)
    image = Image.fromarray(noise).convert(mode)
    with_it, without = (picture_of(tmp_path / "a.tiff", image, each) for each in (icc, None))
    assert np.array_equal(with_it.pixels, without.pixels)
    assert capfd.readouterr() == ("", "")
