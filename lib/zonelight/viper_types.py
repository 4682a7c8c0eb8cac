"""Viper's pointer types, for type checkers. This module is not copied to the board."""

from typing import Any, TypeAlias

# A pointer is made from any buffer or address, at the call as well as by a cast.
ptr8: TypeAlias = Any
ptr16: TypeAlias = Any
ptr32: Any
