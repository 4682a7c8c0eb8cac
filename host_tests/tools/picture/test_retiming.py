import numpy as np
import pytest
from PIL import Image

from clips import write_clip, yuv_frame
from zonelight_host.cli import main
from zonelight_host.errors import ZonelightError
from zonelight_host.picture.media import open_media


def counting(path, codec="ffv1", options=None, rate=25):
    """Fifty frames, each five codes brighter than the one before."""
    values = np.ones((50, 96, 128, 3)) * np.arange(50)[:, None, None, None] * 5 / 255
    # Noise gives each frame a real size. In MPEG-PS, tiny frames share one time stamp.
    values[:, :32] = np.random.default_rng(0).random((50, 32, 128, 1))
    frames = [yuv_frame(each) for each in values]
    return write_clip(path, frames, codec, options, rate=rate)


def numbers(pictures):
    return [round(picture.pixels[90, 160, 1] / 5) for picture in pictures]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return counting(tmp_path_factory.mktemp("clip") / "a.mkv")


@pytest.mark.parametrize(("video_s", "count"), [(0.01, 1), (0.4, 10), (0.5, 13), (2, 50), (9, 50)])
def test_video_ends_after_its_seconds(clip, video_s, count):
    media = open_media([clip], video_s=video_s)
    pictures = list(media)
    assert numbers(pictures) == list(range(count))
    assert sum(each.duration_s for each in pictures) == pytest.approx(min(video_s, 2))
    assert media.duration_s == pytest.approx(min(video_s, 2))


@pytest.mark.parametrize("rate_hz", [1, 10, 25, 60])
def test_rate_takes_the_frame_that_shows_at_each_tick(clip, rate_hz):
    pictures, ticks = list(open_media([clip], rate_hz=rate_hz)), range(2 * rate_hz)
    assert numbers(pictures) == [tick * 25 // rate_hz for tick in ticks]
    assert [each.time_s for each in pictures] == pytest.approx([tick / rate_hz for tick in ticks])
    assert [each.duration_s for each in pictures] == pytest.approx([1 / rate_hz] * len(ticks))


def test_own_rate_loses_no_frame_to_rounded_time_stamps(tmp_path):
    path = counting(tmp_path / "a.mkv", rate=30)
    assert numbers(open_media([path], rate_hz=30))[:50] == list(range(50))


def test_dim_takes_fps_and_seconds_for_a_video(clip, tmp_path):
    options = ["--method", "max", "--fps", "10", "--seconds", "0.5"]
    assert main(["dim", "edge-msl3088", str(clip), *options, "--out", str(tmp_path / "a.npy")]) == 0
    assert len(np.load(tmp_path / "a.npy")) == 5


def test_seconds_end_each_video_but_leave_a_still_its_own_time(clip, tmp_path):
    Image.new("L", (16, 9), 200).save(tmp_path / "a.png")
    media = open_media([clip, tmp_path / "a.png", clip], video_s=0.08, still_s=1)
    assert media.duration_s == pytest.approx(1.16)
    assert numbers(media) == [0, 1, 40, 0, 1]


def test_seconds_end_a_folder_that_is_a_film(tmp_path):
    for number in range(6):
        Image.new("L", (16, 9), 5 * number).save(tmp_path / f"{number}.png")
    pictures = list(open_media([tmp_path], rate_hz=10, video_s=0.25))
    assert numbers(pictures) == [0, 1, 2]
    assert [each.duration_s for each in pictures] == pytest.approx([0.1, 0.1, 0.05])


def test_scene_is_ended_and_resampled():
    durations_s = [each.duration_s for each in open_media([], rate_hz=4, video_s=1)]
    assert durations_s == pytest.approx([0.25] * 4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "libx264"),
        ("a.mkv", "libx264"),
        ("a.ts", "libx264"),
        ("a.avi", "mpeg4"),
        ("a.mpg", "mpeg2video"),
    ],
)
def test_start_gives_the_frame_that_shows_then_and_all_after_it(tmp_path, name, codec):
    path = counting(tmp_path / name, codec, {"g": "12", "bf": "2", "qmax": "2", "qmin": "1"})
    whole = list(open_media([path]))
    assert numbers(whole) == list(range(50))
    for number in (1, 11, 12, 30, 49):
        pictures = list(open_media([path], start_s=whole[number].time_s + 0.01))
        assert numbers(pictures) == list(range(number, 50))
        assert pictures[0].time_s == pytest.approx(whole[number].time_s)


def test_start_after_the_end_gives_the_last_frame(clip):
    assert numbers(open_media([clip], start_s=60)) == [49]


def test_start_keeps_the_ticks_and_the_end(clip):
    assert numbers(open_media([clip], start_s=0.65, rate_hz=5, video_s=1.2)) == [15, 20, 25]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"video_s": 0}, "a video must last"),
        ({"start_s": -1}, "a start must be"),
        ({"start_s": 1}, "only a single video"),
        ({"aspect": 0}, "aspect must be"),
        ({"rate_hz": float("nan")}, "frame rate must be"),
    ],
)
def test_impossible_setting_is_refused(settings, cause):
    with pytest.raises(ZonelightError, match=cause):
        open_media([], **settings)
