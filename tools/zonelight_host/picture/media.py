"""Pictures from the user's videos and photographs, or from the built-in scene."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.decoder import Scaler, check_file, read_frames
from zonelight_host.picture.pan import pan_across
from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX, Picture
from zonelight_host.picture.scene import built_in_scene

__all__ = ["Picture", "open_media"]


def open_media(
    paths: Sequence[Path | str], *, still_s: float = 3.0, pan: bool = False
) -> Iterator[Picture]:
    """Check every file now, then stream their pictures in order; no files give the test scene.

    A still lasts `still_s`, as one picture or, with `pan`, as a pan across it. A file that is
    unusable raises ZonelightError here; one that breaks part-way raises it from the iterator.
    """
    if not 0 < still_s < math.inf:
        raise ZonelightError(f"a still must last a finite time above 0 s, not {still_s} s")
    files = [Path(path) for path in paths]
    for file in files:
        check_file(file)
    return _pictures(files, still_s, pan) if files else built_in_scene()


def _pictures(files: Sequence[Path], still_s: float, pan: bool) -> Iterator[Picture]:
    for file in files:
        scaler = Scaler()
        with closing(read_frames(file)) as frames:
            for frame in frames:
                image = frame.image
                if frame.is_still and pan:
                    yield from pan_across(scaler.pixels(image, image.width, image.height), still_s)
                else:
                    duration_s = still_s if frame.is_still else frame.duration_s
                    yield Picture(scaler.pixels(image, WIDTH_PX, HEIGHT_PX), duration_s)
