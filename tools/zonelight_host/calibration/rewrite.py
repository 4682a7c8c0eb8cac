"""Puts new values into a board file's text, and leaves the rest as the user wrote it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from zonelight_host.board import Board
from zonelight_host.board.fields import BoardError
from zonelight_host.board.syntax import as_toml


def rewritten(
    text: str,
    chips: Mapping[int, Mapping[str, object]],
    gains: Sequence[Sequence[float]] | None = None,
) -> str:
    try:
        document: Any = tomlkit.parse(as_toml(text).rstrip("\n") + "\n")
    except TOMLKitError as error:
        raise BoardError(f"cannot be rewritten: {error}") from None
    for index, keys in chips.items():
        for key, value in keys.items():
            _put(document["chips"][index], key, value)
    if gains is not None:
        grid = tomlkit.array()
        grid.extend(gains)
        _put(document["zones"], "gains", grid.multiline(True))
    return tomlkit.dumps(document)


def for_folder(text: str, board: Board, folder: Path) -> str:
    """The text that `rewritten` gave, for a file in `folder` that must find the same photograph."""
    panel = board.file.panel
    photograph = panel.photograph_in(board.folder).resolve()
    if not panel.photograph or panel.photograph_in(folder).resolve() == photograph:
        return text
    if photograph.anchor == folder.resolve().anchor:
        photograph = Path(os.path.relpath(photograph, folder.resolve()))
    document: Any = tomlkit.parse(text)
    document["panel"]["photograph"] = photograph.as_posix()
    return tomlkit.dumps(document)


def _put(table: Any, key: str | int, value: object) -> None:
    """A list is changed entry by entry, as it may have comments among them."""
    old = table[key] if isinstance(key, int) else table.get(key)
    if isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
        for index, entry in enumerate(value):
            _put(old, index, entry)
    else:
        table[key] = value
