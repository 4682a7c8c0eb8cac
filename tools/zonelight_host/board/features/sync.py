"""The [sync] section."""

from zonelight_host.board.features import Feature


class Sync(Feature):
    pass
