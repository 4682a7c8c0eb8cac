"""Captures the screen of a wlroots compositor, such as Sway, with the program wf-recorder."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import IO

import av

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.decoder import Frame, arriving_frames, open_stream
from zonelight_host.picture.pipe import PipeFile
from zonelight_host.picture.wayland_modes import monitor_sizes

_RECORDER = ("wf-recorder", "--codec=rawvideo", "--pixel-format=bgr0", "--muxer=nut")
_WITHOUT_WLROOTS = "on GNOME or KDE, pipe the screen into `-` or log in to an X11 session"
_RESTART_S = 0.1
_WATCH_S = 0.5


def wayland_frames(monitor: int, stop: Event) -> Generator[Frame, None, None]:
    """A frame at first, and then one whenever the screen changes.

    The recorder cannot follow a change of a monitor's size. It may exit then, or else is ended,
    and is started again. A run that gives no frame for any other reason is an error.
    """
    if not shutil.which(_RECORDER[0]):
        raise ZonelightError(f"screen: Wayland needs the program wf-recorder; {_WITHOUT_WLROOTS}")
    while True:
        frame, sizes = None, monitor_sizes()
        with tempfile.NamedTemporaryFile() as log:
            with (
                _recording(monitor, sizes, log, stop) as video,
                suppress(av.FFmpegError, OSError),
                open_stream(video) as container,
            ):
                _check_monitor(monitor, _text_of(log))
                with suppress(ZonelightError):
                    for frame in arriving_frames(Path("screen"), container):
                        yield frame
            if not frame and monitor_sizes() == sizes:
                raise _failure(monitor, _text_of(log))
        if stop.wait(_RESTART_S):
            return


@contextmanager
def _recording(monitor: int, sizes: object, log: IO[bytes], stop: Event) -> Iterator[PipeFile]:
    ours, theirs = os.pipe()
    with PipeFile(ours, stop) as video, tempfile.TemporaryFile(buffering=0) as answer:
        # If there are several monitors, the recorder lists them and asks for a number.
        answer.write(b"%d\n" % monitor)
        answer.seek(0)
        command = [*_RECORDER, f"--file=pipe:{theirs}"]
        try:
            recorder = subprocess.Popen(
                command, stdin=answer, stdout=log, stderr=log, pass_fds=[theirs]
            )
        finally:
            os.close(theirs)
        ended = Event()

        def watch() -> None:
            while not ended.wait(_WATCH_S):
                if monitor_sizes() != sizes:
                    recorder.kill()

        with recorder:
            try:
                Thread(target=watch, daemon=True, name="monitor sizes").start()
                yield video
            finally:
                ended.set()
                # It obeys gentler signals only when the screen next changes.
                recorder.kill()


def _text_of(log: IO[bytes]) -> str:
    """Opened anew, as the recorder shares the position of `log`."""
    return Path(log.name).read_text(errors="replace")


def _check_monitor(monitor: int, log: str) -> None:
    last = len(re.findall(r"^\d+\. Name: ", log, re.MULTILINE)) or 1
    if monitor > last:
        raise ZonelightError(f"screen:{monitor}: no such monitor; the last is {last}")
    if monitor == 0 and last > 1:
        raise ZonelightError(f"screen:0: Wayland gives one monitor at a time; name 1 to {last}")


def _failure(monitor: int, log: str) -> ZonelightError:
    if "Failed to select output" in log:
        _check_monitor(monitor, log)
    if "screencopy" in log:
        return ZonelightError(f"screen: the compositor lacks wlr-screencopy; {_WITHOUT_WLROOTS}")
    cause = log.strip().rpartition("\n")[2].strip() or "it gave no picture"
    return ZonelightError(f"screen: the Wayland display cannot be read: wf-recorder: {cause}")
