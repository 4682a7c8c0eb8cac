"""Pictures from videos, photographs, folders, the screen, files of levels or the test scene."""

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import av

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.decoder import Frame, Scaler, check_file, read_frames
from zonelight_host.picture.files import images_in
from zonelight_host.picture.levels import holds_levels, open_levels
from zonelight_host.picture.levels_csv import Zones
from zonelight_host.picture.pace import Pace
from zonelight_host.picture.pan import pan_across
from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX, Picture
from zonelight_host.picture.scene import built_in_scene
from zonelight_host.picture.screen import check_screen, grab_screen, monitor_of
from zonelight_host.picture.still import is_still, read_still

__all__ = ["Media", "Picture", "open_media"]

DEFAULT_RATE_HZ = 30.0
_SCENE_S = 4.0


@dataclass(frozen=True)
class _Source:
    pictures: Callable[[], Iterable[Picture]]
    duration_s: float | None


class Media(Iterator[Picture]):
    """A stream of pictures. `duration_s` is what its files state, or None if one does not."""

    def __init__(self, sources: Sequence[_Source]) -> None:
        total_s = sum(source.duration_s or math.inf for source in sources)
        self.duration_s = total_s if total_s < math.inf else None
        self._pictures = _in_turn(sources)

    def __next__(self) -> Picture:
        return next(self._pictures)

    def close(self) -> None:
        self._pictures.close()


def open_media(
    paths: Sequence[Path | str],
    *,
    still_s: float = 3.0,
    pan: bool = False,
    rate_hz: float | None = None,
    screen_s: float | None = None,
    zones: Zones | None = None,
    pace: Pace | None = None,
) -> Media:
    """Check every file now, then stream their pictures in order; no files give the test scene.

    A still lasts `still_s`, as one picture or, with `pan`, as a pan across it. A file that is
    unusable raises ZonelightError here; one that breaks part-way raises it from the iterator.

    `rate_hz` is the pace of levels, of the screen and, if given, of a folder's images. The screen
    lasts `screen_s`, or as long as a still. `zones` is the board's columns, rows and colours,
    which tell where a CSV's frames end. With a `pace`, pictures that are late are left out.
    """
    if not 0 < still_s < math.inf:
        raise ZonelightError(f"a still must last a finite time above 0 s, not {still_s} s")
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise ZonelightError(f"a frame rate must be finite and above 0, not {rate_hz}")
    rate = rate_hz or DEFAULT_RATE_HZ

    def source(path: Path) -> _Source:
        if (monitor := monitor_of(path)) is not None:
            check_screen(monitor)
            seconds = screen_s or still_s
            return _Source(lambda: grab_screen(monitor, seconds, rate), seconds)
        if os.path.isdir(path):
            return _folder(path, 1 / rate_hz if rate_hz else still_s, pan and not rate_hz, pace)
        if holds_levels(path):
            levels = open_levels(path, zones)
            return _Source(lambda: levels.pictures(still_s, rate), levels.duration_s(still_s, rate))
        if is_still(path):
            read_still(path)
            return _Source(lambda: _still(path, still_s, pan), still_s)
        return _Source(lambda: _video(path, still_s, pan, pace), check_file(path))

    return Media([source(Path(path)) for path in paths] or [_Source(built_in_scene, _SCENE_S)])


def _in_turn(sources: Sequence[_Source]) -> Generator[Picture, None, None]:
    for source in sources:
        yield from source.pictures()


def _folder(folder: Path, each_s: float, pan: bool, pace: Pace | None) -> _Source:
    files = images_in(folder)
    # Only headers are read now, as there may be thousands.
    moving_s = {file: check_file(file) for file in files if not is_still(file)}

    def pictures() -> Iterator[Picture]:
        for file in files:
            if file in moving_s:
                yield from _video(file, each_s, pan, pace)
            elif file is files[-1] or not (pace and pace.drops(each_s)):
                yield from _still(file, each_s, pan)

    return _Source(pictures, sum(moving_s.get(file) or each_s for file in files))


def _still(path: Path, still_s: float, pan: bool) -> Iterator[Picture]:
    pixels = read_still(path)
    if pan:
        yield from pan_across(pixels, still_s)
    else:
        image = av.VideoFrame.from_ndarray(pixels, format="rgb24")
        yield Picture(Scaler().pixels(image, WIDTH_PX, HEIGHT_PX), still_s)


def _video(path: Path, still_s: float, pan: bool, pace: Pace | None) -> Iterator[Picture]:
    scaler = Scaler()
    dropped: Frame | None = None
    with closing(read_frames(path, pace)) as frames:
        for frame in frames:
            image, dropped = frame.image, None
            duration_s = still_s if frame.is_still else frame.duration_s
            if frame.is_still and pan:
                yield from pan_across(scaler.pixels(image, *scaler.upright_size(image)), still_s)
            elif pace and pace.drops(duration_s):
                dropped = frame
            else:
                yield Picture(scaler.pixels(image, WIDTH_PX, HEIGHT_PX), duration_s)
    if dropped and pace:  # The last picture may stay lit, so it is handed on however late.
        pace.dropped -= 1
        yield Picture(scaler.pixels(dropped.image, WIDTH_PX, HEIGHT_PX), 0)
