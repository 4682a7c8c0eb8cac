"""`const` for modules that also load on CPython. MicroPython's compiler folds it by name."""


def const(value: int) -> int:
    return value
