"""Decodes one local file with PyAV, and turns each way in which that fails into one line."""

import io
import os
import stat
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import VideoReformatter
from av.video.stream import VideoStream
from numpy.typing import NDArray

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.truncation import missing_bytes

_FALLBACK_RATE_HZ = 25
# Containers round their duration, and some count a start delay into it.
_DURATION_SLACK_S = 0.5
# No protocol has this name, so a playlist cannot open what it lists.
_NO_PROTOCOLS = {"protocol_whitelist": "none"}


@dataclass(frozen=True)
class Frame:
    """A decoded frame at its own size."""

    image: av.VideoFrame
    duration_s: float
    is_still: bool = False


class Scaler:
    """Converts frames to RGB by their own colour matrix and range."""

    def __init__(self) -> None:
        self._to_size = VideoReformatter()
        self._to_rgb = VideoReformatter()

    def pixels(self, image: av.VideoFrame, width_px: int, height_px: int) -> NDArray[np.uint8]:
        # Going straight to packed RGB takes a shortcut that halves the colour resolution and
        # darkens the picture by a code or two. Planar RGB does not.
        planar = self._to_size.reformat(
            image,
            width_px,
            height_px,
            "gbrp",
            interpolation="AREA",
            src_color_range=image.color_range,
        )
        packed = self._to_rgb.reformat(planar, format="rgb24")
        return np.array(packed.to_ndarray(), dtype=np.uint8, order="C")


class _DamageError(Exception):
    """The file stopped making sense; the message gives the cause."""


class _NamelessFile(io.FileIO):
    """FFmpeg reads protocols and patterns into names, so it gets the bytes without one."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.name = "media"

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        # FFmpeg tries impossible offsets in damaged files, and PyAV would print the exception.
        try:
            return super().seek(offset, whence)
        except OSError:
            return -1


def check_file(path: Path) -> None:
    """Raise ZonelightError unless the file gives a first frame."""
    with _open_file(path) as file, _open_container(path, file) as container:
        try:
            next(_images(container, _video_stream(path, container), missing=0))
        except _DamageError as damage:
            raise _error(path, f"gives no picture: {damage}") from None


def read_frames(path: Path) -> Generator[Frame, None, None]:
    """Every frame of the file, then ZonelightError if it broke before its end."""
    with _open_file(path) as file:
        missing = missing_bytes(file)
        file.seek(0)
        with _open_container(path, file) as container:
            stream = _video_stream(path, container)
            period_s = 1 / float(stream.guessed_rate or _FALLBACK_RATE_HZ)
            count, played_s = 0, 0.0
            try:
                for frame in _timed(_images(container, stream, missing), period_s):
                    yield frame
                    count += 1
                    played_s += frame.duration_s
            except _DamageError as damage:
                reached = f"{count} picture{'' if count == 1 else 's'} ({played_s:.2f} s)"
                raise _error(path, f"breaks after {reached}: {damage}") from None


def _open_file(path: Path) -> _NamelessFile:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise _error(path, "is a folder; name a video or an image in it")
        if not stat.S_ISREG(status.st_mode):
            raise _error(path, "is a pipe or a device; name a video or an image file")
        if status.st_size == 0:
            raise _error(path, "is empty")
        return _NamelessFile(path)
    except (FileNotFoundError, ValueError):
        raise _error(path, "no such file") from None
    except OSError as error:
        raise _error(path, f"cannot be read: {error.strerror}") from None


def _open_container(path: Path, file: _NamelessFile) -> InputContainer:
    try:
        return av.open(file, "r", container_options=_NO_PROTOCOLS, metadata_errors="replace")
    except (av.FFmpegError, OSError):
        if missing := missing_bytes(file):
            raise _error(path, f"cannot be opened: {_cut_short(missing)}") from None
        raise _error(path, "is not a video or an image of a known format, or is damaged") from None


def _video_stream(path: Path, container: InputContainer) -> VideoStream:
    for stream in container.streams.video:
        # The cover of a music file is listed as a video stream.
        if stream.disposition & Disposition.attached_pic:
            continue
        if stream.codec_context is None:
            raise _error(path, "holds video in a format that FFmpeg cannot decode")
        return stream
    raise _error(path, "has no video stream")


def _images(
    container: InputContainer, stream: VideoStream, missing: int | None
) -> Iterator[av.VideoFrame]:
    """At least one image, or _DamageError. `missing` is None where no size is stated."""
    is_photograph = container.format.name.endswith("_pipe")
    if is_photograph:
        # Without this, the lost part of a cut JPEG is filled in silently.
        stream.codec_context.options = {"err_detect": "explode"}
    # Slice threads, the default, leave concealed damage unreported.
    stream.codec_context.thread_type = "FRAME"
    found = False
    end_s = 0.0
    try:
        for packet in container.demux():
            if packet.pts is not None and packet.time_base is not None:
                end_s = max(end_s, float((packet.pts + (packet.duration or 0)) * packet.time_base))
            if packet.stream is not stream:
                continue
            for image in stream.decode(packet):
                if image.is_corrupt:
                    raise _DamageError(_cut_short(missing) if missing else "its data is damaged")
                found = True
                yield image
                # What follows a photograph in its file is a preview or a depth map.
                if is_photograph:
                    return
    except av.FFmpegError:
        cause = "its data is damaged, or of a kind that FFmpeg cannot decode"
        raise _DamageError(_cut_short(missing) if missing else cause) from None
    except OSError as error:
        raise _DamageError(f"reading failed: {error.strerror}") from None
    if missing:
        raise _DamageError(_cut_short(missing))
    if not found:
        raise _DamageError("its video stream is empty or damaged")
    stated_s = (container.duration or 0) / av.time_base
    if missing is None and 0 < end_s < stated_s - _DURATION_SLACK_S:
        raise _DamageError(f"the file is cut short of the {stated_s:.2f} s that it states")


def _timed(images: Iterator[av.VideoFrame], period_s: float) -> Iterator[Frame]:
    """Each image lasts until the next is due. A file of one image is a still."""
    held = next(images)
    is_still = True
    try:
        for image in images:
            is_still = False
            timed = held.pts is not None and image.pts is not None and image.pts > held.pts
            yield Frame(held, image.time - held.time if timed else period_s)
            held = image
    except _DamageError:
        yield Frame(held, _own_duration_s(held) or period_s)
        raise
    yield Frame(held, _own_duration_s(held) or period_s, is_still)


def _own_duration_s(image: av.VideoFrame) -> float:
    return max(0.0, float(image.duration * (image.time_base or 0)))


def _cut_short(missing: int) -> str:
    return f"the file is cut short by {missing} bytes"


def _error(path: Path, cause: str) -> ZonelightError:
    name = str(path)
    return ZonelightError(f"{name if name.isprintable() else repr(name)}: {cause}")
