"""The [faults] section."""

from zonelight_host.board.features import Feature


class Faults(Feature):
    pass
