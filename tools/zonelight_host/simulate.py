"""Plays media on the virtual board, and writes the report and the trace."""

import io
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

from zonelight_host.board import Board
from zonelight_host.dim import dimmer_for
from zonelight_host.picture.media import Picture, open_media
from zonelight_host.playback import play
from zonelight_host.progress import Progress
from zonelight_host.report import Report
from zonelight_host.report.timing import timing_section
from zonelight_host.sim.injection import Injection
from zonelight_host.sim.rig import Rig
from zonelight_host.sim.trace import Trace
from zonelight_host.sim.virtual import VirtualBoard

_SETTLE_S = 0.1  # for the last frame's push and a fault's scan


def start_video(rig: Rig, vsync_hz: float, lines: int | None) -> None:
    """VSYNC alone, or with HSYNC for so many lines. A rate of 0 is no video."""
    if lines and vsync_hz:
        rig.set_video(vsync_hz, lines)
    else:
        rig.set_vsync(vsync_hz)


def simulate(
    board: Board,
    media: Sequence[Path],
    out: Path,
    *,
    still_s: float = 3.0,
    pan: bool = False,
    vsync_hz: float = 60.0,
    injections: Sequence[Injection] = (),
    trace_s: float = 0.25,
    method: str = "max",
    psnr_db: float | None = None,
    compare: bool = False,
    rate_hz: float | None = None,
    lines: int | None = None,
    progress_to: TextIO | None = None,
) -> tuple[Path, dict[str, Any]]:
    """Returns the report's path and the board's last status.

    The status gains `sent` among its frames, and `shortfall`: a line if `psnr_db` was not reached.
    With `compare`, the report also runs the other methods. With `lines`, the video has HSYNC.
    """
    dimmer = dimmer_for(board, method, psnr_db)
    shape = (dimmer.panel.columns, dimmer.panel.rows, dimmer.colors)
    pictures = open_media(media, still_s=still_s, pan=pan, rate_hz=rate_hz, zones=shape)
    out.mkdir(parents=True, exist_ok=True)
    report = Report(
        board=board.name,
        description=board.file.description,
        media=[path.name or str(path) for path in media],
        panel=dimmer.panel,
        dimmer=dimmer,
        compare=compare,
    )
    progress = Progress(progress_to or io.StringIO(), pictures.duration_s)
    with closing(pictures), closing(progress), VirtualBoard(board) as virtual:
        rig = virtual.rig
        trace = Trace(rig, until_ns=round(trace_s * 1e9))
        client = virtual.client()

        def record(picture: Picture) -> None:
            light = rig.level_light().reshape(client.rows, client.columns, -1)
            report.add(picture, light if dimmer.colors == 3 else light[..., 0])

        # VSYNC follows the first frame closely, as it would from the player of the same video.
        virtual.mcu.call_at(virtual.now_ns + 5_000_000, lambda: start_video(rig, vsync_hz, lines))
        for injection in injections:
            injection.schedule(rig)
        sent = play(client, pictures, record, dimmer=dimmer, when_waiting=progress.at)
        virtual.run_for(_SETTLE_S)
        status = client.status()
        trace.write(out)
        timing = timing_section(virtual)
    status["frames"]["sent"] = sent
    status["shortfall"] = dimmer.shortfall()
    page = report.write(
        out,
        frames=status["frames"],
        faults=status["faults"],
        full_current_ma=board.full_current_ma,
        sections=[timing],
    )
    return page, status
