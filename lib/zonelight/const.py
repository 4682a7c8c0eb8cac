"""`const` for modules that also load on CPython. MicroPython's compiler folds it by name."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    _F = TypeVar("_F")


def const(value: int) -> int:
    return value


class micropython:
    """Lets the `native` decorator load on CPython. MicroPython's compiler knows it by its spelling.

    CircuitPython's compiler refuses it, so the build for that runtime takes it out.
    """

    @staticmethod
    def native(function: "_F") -> "_F":
        return function
