"""The [dither] section."""

from zonelight_host.board.features import Feature


class Dither(Feature):
    pass
