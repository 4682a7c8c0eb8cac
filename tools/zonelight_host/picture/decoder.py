"""Decodes one local file with PyAV, and turns each way in which that fails into one line."""

import struct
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

from zonelight_host.picture.files import (
    MOST_PIXELS,
    NamelessFile,
    open_file,
    refusal,
    too_many_pixels,
)
from zonelight_host.picture.hurry import Hurry
from zonelight_host.picture.pace import Pace
from zonelight_host.picture.truncation import missing_bytes

_FALLBACK_RATE_HZ = 25
# Containers round their duration, and some count a start delay into it.
_DURATION_SLACK_S = 0.5
# No protocol has this name, so a playlist cannot open what it lists.
_NO_PROTOCOLS = {"protocol_whitelist": "none"}
# FFmpeg decodes a frame while it opens a file, before the size can be looked at.
_NO_HUGE_FRAMES = {"max_pixels": str(MOST_PIXELS)}


@dataclass(frozen=True)
class Frame:
    """A decoded frame at its own size."""

    image: av.VideoFrame
    duration_s: float
    is_still: bool = False


class Scaler:
    """Converts one file's frames to RGB by their colour matrix and range, upright, over black."""

    def __init__(self) -> None:
        self._to_size = VideoReformatter()
        self._to_rgb = VideoReformatter()
        self._turn: tuple[bool, int, int] | None = None

    def upright_size(self, image: av.VideoFrame) -> tuple[int, int]:
        sideways, _, _ = self._turn_of(image)
        return (image.height, image.width) if sideways else (image.width, image.height)

    def pixels(self, image: av.VideoFrame, width_px: int, height_px: int) -> NDArray[np.uint8]:
        sideways, step_down, step_across = self._turn_of(image)
        if sideways:
            pixels = self._scaled(image, height_px, width_px).swapaxes(0, 1)
        else:
            pixels = self._scaled(image, width_px, height_px)
        return np.array(pixels[::step_down, ::step_across], dtype=np.uint8, order="C")

    def _turn_of(self, image: av.VideoFrame) -> tuple[bool, int, int]:
        # Read once, as side data ties a frame into a cycle that only a collection frees.
        if self._turn is None:
            matrix = image.side_data.get("DISPLAYMATRIX")
            a, b, _, c, d = struct.unpack_from("5i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
            sideways = abs(b) > abs(a)
            down, across = (b, c) if sideways else (d, a)
            self._turn = sideways, -1 if down < 0 else 1, -1 if across < 0 else 1
        return self._turn

    def _scaled(self, image: av.VideoFrame, width_px: int, height_px: int) -> NDArray[np.uint8]:
        if image.format.has_palette or any(part.is_alpha for part in image.format.components):
            image = _over_black(image)
        # Going straight to packed RGB takes a shortcut that halves the colour resolution and
        # darkens the picture by a code or two. Planar RGB does not.
        planar = self._to_size.reformat(
            image,
            width_px,
            height_px,
            "gbrp",
            interpolation="BILINEAR",
            src_color_range=image.color_range,
        )
        packed = self._to_rgb.reformat(planar, format="rgb24")
        return np.asarray(packed.to_ndarray(), dtype=np.uint8)


def _over_black(image: av.VideoFrame) -> av.VideoFrame:
    rgba = image.reformat(format="rgba", src_color_range=image.color_range).to_ndarray()
    shown = (rgba[..., :3] * rgba[..., 3:].astype(np.uint16) + 127) // 255
    return av.VideoFrame.from_ndarray(shown.astype(np.uint8), format="rgb24")


class _DamageError(Exception):
    """The file stopped making sense; the message gives the cause."""


def check_file(path: Path) -> float | None:
    """Raise ZonelightError unless the file gives a first frame. Returns its stated seconds."""
    with open_file(path) as file, _open_container(path, file) as container:
        try:
            next(_images(container, _video_stream(path, container), missing=0))
        except _DamageError as damage:
            raise refusal(path, f"gives no picture: {damage}") from None
        return container.duration / av.time_base if container.duration else None


def read_frames(path: Path, pace: Pace | None = None) -> Generator[Frame, None, None]:
    """Every frame of the file, then ZonelightError if it broke before its end.

    While `pace` lags, some frames are not decoded, and the frame before them lasts the longer.
    """
    with open_file(path) as file:
        missing = missing_bytes(file)
        file.seek(0)
        with _open_container(path, file) as container:
            stream = _video_stream(path, container)
            period_s = 1 / float(stream.guessed_rate or _FALLBACK_RATE_HZ)
            count, played_s = 0, 0.0
            try:
                for frame in _timed(_images(container, stream, missing, pace), period_s):
                    yield frame
                    count += 1
                    played_s += frame.duration_s
            except _DamageError as damage:
                reached = f"{count} picture{'' if count == 1 else 's'} ({played_s:.2f} s)"
                raise refusal(path, f"breaks after {reached}: {damage}") from None


def _open_container(path: Path, file: NamelessFile) -> InputContainer:
    try:
        return av.open(
            file,
            "r",
            options=_NO_HUGE_FRAMES,
            container_options=_NO_PROTOCOLS,
            metadata_errors="replace",
        )
    except (av.FFmpegError, OSError):
        if missing := missing_bytes(file):
            raise refusal(path, f"cannot be opened: {_cut_short(missing)}") from None
        raise refusal(path, "is not a video or an image of a known format, or is damaged") from None


def _video_stream(path: Path, container: InputContainer) -> VideoStream:
    for stream in container.streams.video:
        # The cover of a music file is listed as a video stream.
        if stream.disposition & Disposition.attached_pic:
            continue
        if stream.codec_context is None:
            raise refusal(path, "holds video in a format that FFmpeg cannot decode")
        size = stream.codec_context.width, stream.codec_context.height
        if size[0] * size[1] > MOST_PIXELS:
            raise too_many_pixels(path, size)
        return stream
    raise refusal(path, "has no video stream")


def _images(
    container: InputContainer, stream: VideoStream, missing: int | None, pace: Pace | None = None
) -> Iterator[av.VideoFrame]:
    """At least one image, or _DamageError. `missing` is None where no size is stated."""
    is_photograph = container.format.name.endswith("_pipe")
    # Without "explode", the lost part of a cut JPEG is filled in silently.
    strictness = {"err_detect": "explode"} if is_photograph else {}
    stream.codec_context.options = _NO_HUGE_FRAMES | strictness
    # Slice threads, the default, leave concealed damage unreported.
    stream.codec_context.thread_type = "FRAME"
    hurry = Hurry(stream, pace) if pace else None
    found = False
    end_s = 0.0
    try:
        for packet in container.demux():
            if packet.pts is not None and packet.time_base is not None:
                end_s = max(end_s, float((packet.pts + (packet.duration or 0)) * packet.time_base))
            if packet.stream is not stream:
                continue
            for image in hurry.decode(packet) if hurry else stream.decode(packet):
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
