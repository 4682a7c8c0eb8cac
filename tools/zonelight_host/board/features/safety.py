"""The [safety] section."""

from zonelight_host.board.features import Feature


class Safety(Feature):
    pass
