"""`const` for modules that also load on CPython. MicroPython's compiler folds it by name."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    _F = TypeVar("_F")


def const(value: int) -> int:
    return value


class micropython:
    """`@micropython.bytecode` keeps a seldom-run function of a native module small.

    MicroPython's compiler knows the decorator by its spelling, but its stubs and CPython do not.
    """

    @staticmethod
    def bytecode(function: "_F") -> "_F":
        return function
