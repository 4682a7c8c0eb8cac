"""The [controls] section."""

from zonelight_host.board.features import Feature


class Controls(Feature):
    pass
