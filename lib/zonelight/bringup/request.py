"""A command's arguments, none of which is trusted."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection
    from typing import Any

    from zonelight.interfaces import Config


def whole(name: str, value: object, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return value


class Request:
    """Each method returns a checked argument, or raises ValueError."""

    def __init__(self, arguments: "Config") -> None:
        self._arguments = arguments

    def has(self, name: str) -> bool:
        return name in self._arguments

    def number(self, name: str, low: int, high: int, default: "int | None" = None) -> int:
        return whole(name, self._arguments.get(name, default), low, high)

    def choice(self, name: str, choices: "Collection[Any]") -> "Any":
        value = self._arguments.get(name)
        if type(value) not in (int, str) or value not in choices:
            listed = ", ".join(sorted(str(choice) for choice in choices))
            raise ValueError(f"{name} must be one of: {listed or 'none on this board'}")
        return value

    def flag(self, name: str) -> bool:
        value = self._arguments.get(name, False)
        if type(value) is not bool:
            raise ValueError(name + " must be true or false")
        return value

    def byte_list(self, name: str, most: int) -> "list[int]":
        values = self._arguments.get(name, [])
        if type(values) is not list or len(values) > most:
            raise ValueError(f"{name} must be a list of at most {most} bytes")
        return [whole("each of " + name, value, 0, 0xFF) for value in values]

    def mapping(self, name: str) -> "Config":
        value = self._arguments.get(name, {})
        # MicroPython's JSON parser also takes numbers as keys.
        if type(value) is not dict or not all(type(key) is str for key in value):
            raise ValueError(name + " must be an object")
        return value
