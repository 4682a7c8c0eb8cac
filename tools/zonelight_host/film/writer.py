"""Writes a video whose pixels make up for the dimming, and the levels that go with it."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TextIO, cast

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from zonelight_host.board import Board
from zonelight_host.dim import dim
from zonelight_host.errors import ZonelightError
from zonelight_host.film.encoder import Encoder
from zonelight_host.film.reader import open_video
from zonelight_host.film.tag import TAG, Tag, levels_path, sha256_of
from zonelight_host.panel_model import model_of
from zonelight_host.picture.compensation import compensate
from zonelight_host.picture.decoder import Frame, read_frames
from zonelight_host.picture.dimming import FULL_LEVEL
from zonelight_host.picture.files import MOST_PIXELS, refusal, too_many_pixels
from zonelight_host.picture.levels import holds_levels, open_levels
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.picture.panel import mean_squared_error, psnr_db_of_error
from zonelight_host.picture.raster import fitted_box
from zonelight_host.picture.scaler import Scaler
from zonelight_host.picture.screen import monitor_of
from zonelight_host.picture.still import is_still
from zonelight_host.progress import Progress


@dataclass(frozen=True)
class Rendered:
    frames: int
    duration_s: float
    mean_power: float
    psnr_db: float
    """With compensated pixels, on the panel model's raster, before the video is encoded."""
    shortfall: str | None


def render(
    board: Board,
    video: Path,
    out: Path,
    *,
    method: str = "optimal",
    psnr_db: float | None = None,
    stretch: bool = False,
    video_s: float | None = None,
    progress_to: TextIO | None = None,
) -> Rendered:
    """Write `out` and the levels beside it. Neither is replaced until both are whole.

    The video is read twice: the film's tag names the levels, and stands before its first frame.
    """
    _check_video(video)
    places = _places_for(out, video)
    job = _Job(board, video, stretch, video_s, progress_to or io.StringIO())
    try:
        with _drafts_beside(places[0]) as film_folder, _drafts_beside(places[1]) as levels_folder:
            film, levels = Path(film_folder, "film.mkv"), Path(levels_folder, "levels.npy")
            shortfall = dim(board, job.pictures, levels, method=method, psnr_db=psnr_db).shortfall
            done = job.encode(film, levels, shortfall)
            film.replace(places[0])
            levels.replace(places[1])
    except (OSError, av.FFmpegError) as error:
        cause = "its folder is a file" if isinstance(error, FileExistsError) else error.strerror
        raise refusal(out, f"cannot be written: {cause}") from None
    return done


def _check_video(video: Path) -> None:
    if monitor_of(video) is None and not (holds_levels(video) or is_still(video)):
        with open_video(video) as stream, closing(read_frames(video)) as frames:
            if TAG in stream.container.metadata:
                raise refusal(video, "has compensated pixels already; render its original")
            if not next(frames).is_still:
                return
    raise refusal(video, "is not a video, which is what `render` needs")


def _places_for(out: Path, video: Path) -> list[Path]:
    """Where the film and its levels go, with links followed."""
    if out.suffix.lower() != ".mkv":
        raise refusal(out, "--out must name a .mkv file")
    for path in out, levels_path(out):
        if os.path.exists(path) and not path.is_file():
            raise refusal(path, "cannot be written: it is not a file")
        if os.path.exists(path) and path.samefile(video):
            raise ZonelightError(f"{path} is an input, which is never replaced; give another --out")
    return [Path(os.path.realpath(path)) for path in (out, levels_path(out))]


def _drafts_beside(place: Path) -> "tempfile.TemporaryDirectory[str]":
    place.parent.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(".part", ".zonelight-", place.parent)


class _Job:
    """The two passes over one video."""

    def __init__(
        self, board: Board, video: Path, stretch: bool, video_s: float | None, progress_to: TextIO
    ) -> None:
        self._name = board.name
        self._panel, self._drive = model_of(board)
        self._video = video
        self._stretch = stretch
        self._video_s = video_s
        self._progress_to = progress_to
        self._scaler = Scaler()
        self._durations_s: list[float] = []

    def pictures(self) -> Iterator[Picture]:
        """For the dimmer. Their durations are kept for `encode`."""
        media = open_media(
            [self._video], aspect=self._panel.aspect, stretch=self._stretch, video_s=self._video_s
        )
        self._durations_s, done_s = [], 0.0
        with closing(media), closing(self._progress("Dimming", media.duration_s)) as progress:
            for picture in media:
                yield picture
                self._durations_s.append(picture.duration_s)
                progress.at(done_s := done_s + picture.duration_s)

    def encode(self, draft: Path, levels: Path, shortfall: str | None) -> Rendered:
        with (
            closing(read_frames(self._video)) as frames,
            open_video(self._video) as stream,
            draft.open("wb") as file,
        ):
            first = next(frames)
            times_ms = _times_ms(max(first.time_s or 0, 0), self._durations_s)
            tags = {
                TAG: Tag(self._name, self._stretch, sha256_of(levels), np.diff(times_ms)).as_text()
            }
            size = _square_pixels(self._scaler.upright_size(first.image), self._aspect_of(first))
            if size[0] * size[1] > MOST_PIXELS:
                raise too_many_pixels(self._video, size)
            source, cuts_sound = cast(InputContainer, stream.container), self._video_s is not None
            try:
                film = Encoder(file, source, size, times_ms, tags, cuts_sound)
            except ZonelightError as error:
                raise refusal(self._video, str(error)) from None
            try:
                power, squared_error = self._fill(film, chain([first], frames), levels)
                film.finish()
            finally:
                with suppress(OSError, av.FFmpegError):  # A full disk refuses the index too.
                    film.close()
            file.flush()
            os.fsync(file.fileno())
        count, duration_s = len(self._durations_s), sum(self._durations_s)
        return Rendered(count, duration_s, power, psnr_db_of_error(squared_error), shortfall)

    def _fill(self, film: Encoder, frames: Iterator[Frame], levels: Path) -> tuple[float, float]:
        """Returns the means over time of the power and of the squared error."""
        panel, scaler = self._panel, self._scaler
        fit_into = None if self._stretch else panel.aspect
        total_s, done_s, power_s, error_s = sum(self._durations_s), 0.0, 0.0, 0.0
        all_levels, box = open_levels(levels, None).frames, None
        with closing(self._progress("Encoding", total_s)) as progress:
            for duration_s, each, frame in zip(self._durations_s, all_levels, frames, strict=False):
                fitted = fitted_box(self._aspect_of(frame), panel.aspect)
                if fitted != (box := box or fitted):
                    raise refusal(self._video, f"changes its shape after {done_s:.2f} s; cut it")
                light = self._drive.light(each / FULL_LEVEL, duration_s)
                backlight = panel.backlight(light)
                pixels = scaler.pixels(_with_full_chroma(frame.image), *film.size)
                film.add(compensate(pixels, backlight, box))
                small = scaler.picture(frame.image, 0, fit_into, frame.sample_aspect).pixels
                seen = panel.seen(small, backlight, compensated=True)
                error_s += mean_squared_error(small, seen) * duration_s
                power_s += self._drive.power(light) * duration_s
                progress.at(done_s := done_s + duration_s)
        return power_s / total_s, error_s / total_s

    def _aspect_of(self, frame: Frame) -> float:
        """A stretched film has the panel's shape, so that any player fills the panel with it."""
        if self._stretch:
            return self._panel.aspect
        return self._scaler.display_aspect(frame.image, frame.sample_aspect)

    def _progress(self, step: str, total_s: float | None) -> Progress:
        print(step, file=self._progress_to)
        return Progress(self._progress_to, total_s)


def _square_pixels(size: tuple[int, int], display_aspect: float) -> tuple[int, int]:
    """The size with one side grown to give that shape. PyAV cannot tell Matroska of another."""
    width, height = size
    if abs(height * display_aspect - width) < 1:
        return size
    if height * display_aspect > width:
        return 2 * round(height * display_aspect / 2), height
    return width, 2 * round(width / display_aspect / 2)


def _with_full_chroma(image: av.VideoFrame) -> av.VideoFrame:
    """Unscaled, FFmpeg's shortcut from these to RGB is too dark, and omits the last columns."""
    if image.format.name not in ("yuv420p", "yuv422p", "yuvj420p", "yuvj422p"):
        return image
    return image.reformat(format=image.format.name[:-4] + "444p")


def _times_ms(first_s: float, durations_s: list[float]) -> NDArray[np.int64]:
    """Matroska counts in milliseconds, and no two frames may share one."""
    rounded = np.rint(np.cumsum([first_s, *durations_s]) * 1000).astype(np.int64)
    count = np.arange(len(rounded))
    times_ms: NDArray[np.int64] = np.maximum.accumulate(rounded - count) + count
    return times_ms
