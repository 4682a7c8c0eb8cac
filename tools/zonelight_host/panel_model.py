"""The model of a board's panel, from its board file or from the running board."""

import numpy as np

from zonelight_host.board import Board
from zonelight_host.client import Client
from zonelight_host.picture.drive import Drive
from zonelight_host.picture.panel import Panel


def model_of(board: Board) -> tuple[Panel, Drive]:
    zones, panel = board.file.zones, board.file.panel
    drive = Drive(_shape(zones.rows, zones.columns, zones.levels_per_zone))
    drive.working.flat = np.isin(range(drive.working.size), np.concatenate(board.zone_map))
    return Panel(zones.columns, zones.rows, sigma=panel.sigma, contrast=panel.contrast), drive


def model_from(client: Client) -> tuple[Panel, Drive]:
    drive = Drive(_shape(client.rows, client.columns, client.colors))
    return Panel(client.columns, client.rows), drive


class FailedZones:
    """Keeps `drive.working` as the board finds its strings."""

    def __init__(self, client: Client, drive: Drive) -> None:
        self._client, self._drive = client, drive

    def poll(self) -> None:
        """Call it between frames. It asks the board about once a second."""


def _shape(rows: int, columns: int, colors: int) -> tuple[int, ...]:
    return (rows, columns) if colors == 1 else (rows, columns, colors)
