import struct
import zlib

import av
import numpy as np
import pytest
from PIL import Image, features

from clips import (
    BT601,
    BT709,
    BT2020,
    FULL,
    HLG,
    LIMITED,
    PQ,
    UNTAGGED,
    middles,
    pq,
    stripes,
    write_clip,
    write_hdr,
    yuv_frame,
)
from footage import encoded
from zonelight_host.picture.media import open_media

COLOURS = np.array([(0, 0, 0), (255, 255, 255), (200, 60, 30), (20, 180, 40), (128, 128, 128)])
NITS = [0, 1, 5, 20, 50, 100, 203, 400, 700, 1000]
MASTERED_AT_4000 = (
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50)"
)
# ITU-R BT.2087, matrix M2.
BT709_TO_BT2020 = np.array(
    [(0.6274, 0.3293, 0.0433), (0.0691, 0.9195, 0.0114), (0.0164, 0.0880, 0.8956)]
)


def shown(path, count=None, **settings):
    picture = next(open_media([path], stretch=True, **settings))
    return middles(picture.pixels, count or len(COLOURS)).astype(int)


@pytest.mark.parametrize(
    ("size", "matrix"),
    [((720, 576), BT601), ((1024, 576), BT601), ((1280, 536), BT709), ((960, 720), BT709)],
)
def test_untagged_video_is_bt709_if_it_is_hd(tmp_path, size, matrix):
    path = write_clip(tmp_path / "a.mkv", [yuv_frame(stripes(COLOURS / 255, *size), matrix)])
    assert shown(path) == pytest.approx(COLOURS, abs=1)


@pytest.mark.parametrize(("bits", "chroma"), [(8, "420"), (10, "420"), (12, "444")])
@pytest.mark.parametrize("color_range", [LIMITED, FULL])
@pytest.mark.parametrize("matrix", [BT601, BT709, BT2020])
def test_tags_overrule_the_size(tmp_path, matrix, color_range, bits, chroma):
    frame = yuv_frame(stripes(COLOURS / 255, 1280, 40), matrix, bits, color_range == FULL, chroma)
    tags = {"colorspace": matrix, "color_range": color_range, "color_primaries": BT709}
    picture = next(open_media([write_clip(tmp_path / "a.mkv", [frame], **tags)], stretch=True))
    assert middles(picture.pixels, 5) == pytest.approx(COLOURS, abs=1)
    assert middles(picture.peaks, 5) == pytest.approx(COLOURS.max(axis=1), abs=3)
    assert picture.peaks[:, :60].max() == picture.pixels[:, :60].max() == 0


@pytest.mark.parametrize(
    ("color_range", "codes"), [(LIMITED, [0, 128, 255]), (FULL, [16, 126, 235])]
)
def test_grey_video_has_a_range_too(tmp_path, color_range, codes):
    frame = av.VideoFrame.from_ndarray(stripes([16, 126, 235])[..., 0].astype(np.uint8), "gray")
    path = write_clip(tmp_path / "a.mkv", [frame], color_range=color_range)
    assert shown(path, 3)[:, 1] == pytest.approx(codes, abs=1)


@pytest.mark.parametrize("matrix", [8, 10, 11, 12, 14])
def test_matrix_that_ffmpeg_cannot_convert_still_plays(tmp_path, matrix):
    path = write_clip(tmp_path / "a.mkv", [yuv_frame(stripes([0, 0.4, 1]))], colorspace=matrix)
    assert shown(path, 3) == pytest.approx(np.outer([0, 102, 255], [1, 1, 1]), abs=3)


@pytest.mark.parametrize(
    ("values", "transfer", "metadata", "in_mpv"),
    [
        (pq(NITS), PQ, "max-cll=1000,400", [0, 22, 47, 89, 135, 184, 229, 250, 255, 255]),
        (pq(NITS), PQ, MASTERED_AT_4000, [0, 22, 47, 89, 135, 173, 207, 232, 245, 250]),
        (pq(NITS), PQ, "", [0, 22, 47, 89, 130, 163, 194, 219, 234, 242]),
        ([0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.75, 1], HLG, "", [0, 23, 50, 78, 136, 172, 229, 255]),
    ],
)
def test_hdr_greys_are_near_those_of_mpv(tmp_path, values, transfer, metadata, in_mpv):
    # The codes are from window screenshots of mpv 0.35.1 with --vo=gpu --hdr-compute-peak=no.
    greys = shown(write_hdr(tmp_path / "a.mkv", stripes(values), transfer, metadata), len(values))
    assert greys == pytest.approx(np.outer(in_mpv, [1, 1, 1]), abs=8)
    assert greys[0].max() == 0
    assert (np.diff(greys[:, 1]) > 0).all()


def test_hdr_colours_in_the_shadows_keep_their_light_and_hue(tmp_path):
    light = np.array([(0.3, 0.05, 0.02), (0.03, 0.3, 0.06), (0.04, 0.02, 0.3), (0.1, 0.1, 0.1)])
    values = pq(203 * light @ BT709_TO_BT2020.T)
    path = write_hdr(tmp_path / "a.mkv", stripes(values), more="max-cll=1000,400")
    assert shown(path, 4) == pytest.approx(255 * encoded(light), abs=2)


def test_hdr_from_a_later_start_is_the_same(tmp_path):
    path = write_hdr(tmp_path / "a.mkv", stripes(pq(NITS)), more="max-cll=1000,400:keyint=1")
    assert np.array_equal(shown(path, 10, start_s=0.05), shown(path, 10))


@pytest.mark.parametrize("primaries", [BT2020, UNTAGGED])
def test_wide_gamut_without_hdr_becomes_srgb(tmp_path, primaries):
    light = np.array([(0.6, 0.05, 0.02), (0.03, 0.8, 0.06), (1, 1, 1)])
    frame = yuv_frame(stripes(encoded(light @ BT709_TO_BT2020.T)), BT2020, 10)
    path = write_clip(tmp_path / "a.mkv", [frame], colorspace=BT2020, color_primaries=primaries)
    assert shown(path, 3) == pytest.approx(255 * encoded(light), abs=2)


def test_png_with_hdr_tags_is_tone_mapped(tmp_path):
    codes = np.rint(255 * stripes(pq([0, 20, 10_000]))).astype(np.uint8)
    Image.fromarray(codes).save(path := tmp_path / "a.png")
    plain, tags = path.read_bytes(), b"cICP" + bytes([BT2020, PQ, 0, 1])
    chunk = struct.pack(">I8sI", 4, tags, zlib.crc32(tags))
    path.write_bytes(plain[:33] + chunk + plain[33:])  # after the signature and the header
    assert shown(path, 3)[:, 1] == pytest.approx([0, 89, 255], abs=1)


def test_avif_with_hdr_tags_is_tone_mapped(tmp_path):
    if "avif" not in features.get_supported():
        pytest.skip("this Pillow has no AVIF")
    path = tmp_path / "a.avif"
    Image.fromarray(np.rint(255 * stripes(pq([0, 20, 203]))).astype(np.uint8)).save(path)
    assert shown(path, 3)[:, 1] == pytest.approx(255 * pq([0, 20, 203]), abs=1)
    before, box, after = path.read_bytes().partition(b"colrnclx")
    path.write_bytes(before + box + struct.pack(">2H", BT2020, PQ) + after[4:])
    assert shown(path, 3)[:, 1] == pytest.approx([0, 89, 200], abs=3)
