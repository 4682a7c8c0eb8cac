"""The [inputs] section."""

from zonelight_host.board.features import Feature


class Inputs(Feature):
    pass
