"""Chip drivers, and what they all report. Each can be used without the controller."""


class ChipError(OSError):
    """A chip did not answer, or did not keep what was written to it."""


class Fault:
    """`kind` is a short name such as "open". `string` is None for a fault of the whole chip."""

    def __init__(self, kind: str, string: "int | None" = None) -> None:
        self.kind = kind
        self.string = string

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fault) and self.kind == other.kind and self.string == other.string

    def __hash__(self) -> int:
        return hash((self.kind, self.string))

    def __repr__(self) -> str:
        return self.kind if self.string is None else f"string {self.string} {self.kind}"
