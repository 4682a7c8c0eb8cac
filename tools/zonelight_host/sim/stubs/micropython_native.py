"""The native emitter, which changes a function's speed and not what it does."""

from typing import TypeVar

_Function = TypeVar("_Function")


def native(function: _Function) -> _Function:
    return function
