"""Something that watches a rig's wires."""


class Probe:
    def level(self, time_ns: int, gpio: int, high: bool) -> None:
        """A single pin changed."""

    def spi_byte(
        self, bus: str, start_ns: int, end_ns: int, mosi: int, miso: int, mode: int
    ) -> None:
        """A byte went each way."""

    def i2c_byte(
        self, bus: str, start_ns: int, end_ns: int, byte: int, ack: bool, first: bool
    ) -> None:
        """A byte and its acknowledge went by. If `first`, a START came before it."""

    def i2c_stop(self, bus: str, start_ns: int, end_ns: int) -> None:
        """A STOP ended the transaction."""
