"""Plays media on the virtual board, and writes the report and the trace."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from zonelight_host.board import Board
from zonelight_host.picture.media import open_media
from zonelight_host.picture.panel import Panel
from zonelight_host.playback import play
from zonelight_host.report import Report
from zonelight_host.sim.injection import Injection
from zonelight_host.sim.trace import Trace
from zonelight_host.sim.virtual import VirtualBoard

_SETTLE_S = 0.1  # for the last frame's push and a fault's scan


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
) -> tuple[Path, dict[str, Any]]:
    """Returns the report's path and the board's last status, with `sent` among its frames."""
    pictures = open_media(media, still_s=still_s, pan=pan)
    out.mkdir(parents=True, exist_ok=True)
    zones = board.file.zones
    report = Report(
        board=board.name,
        description=board.file.description,
        media=[path.name for path in media],
        panel=Panel(zones.columns, zones.rows, **board.file.panel.model_dump()),
    )
    with VirtualBoard(board) as virtual:
        rig = virtual.rig
        trace = Trace(rig, until_ns=round(trace_s * 1e9))
        client = virtual.client()
        # VSYNC follows the first frame closely, as it would from the player of the same video.
        virtual.mcu.call_at(virtual.now_ns + 5_000_000, lambda: rig.set_vsync(vsync_hz))
        for injection in injections:
            injection.schedule(rig)
        sent = play(client, pictures, lambda picture: report.add(picture, rig.zone_light()))
        virtual.run_for(_SETTLE_S)
        status = client.status()
    status["frames"]["sent"] = sent
    trace.write(out)
    page = report.write(
        out, frames=status["frames"], faults=status["faults"], full_current_ma=board.full_current_ma
    )
    return page, status
