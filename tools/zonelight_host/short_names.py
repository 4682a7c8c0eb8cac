"""Gives a module's private attributes short names, the same in every module, for a board.

MicroPython searches all of its names in turn for each one that it loads, and its pool of them grows
by doubling. So fewer names start sooner and leave more heap. Tracebacks do not change.
"""

import ast
from string import ascii_letters

from zonelight_host.native import is_on_the_way_of_a_frame

# Classes there share private attributes with subclasses in other files.
_SHARING = ("/chips/", "/controller.py")


def keeps_its_names(name: str) -> bool:
    """The way of a frame does too: MicroPython remembers one place for each attribute's name."""
    return (
        "zonelight/" not in name
        or any(part in name for part in _SHARING)
        or is_on_the_way_of_a_frame(name)
    )


def with_short_names(name: str, source: bytes) -> bytes:
    if keeps_its_names(name):
        return source
    nodes = list(ast.walk(ast.parse(source)))
    uses = [node for node in nodes if isinstance(node, ast.Attribute)]
    private = {use.attr for use in uses if isinstance(use.ctx, ast.Store) and use.attr[0] == "_"}
    private -= {use.attr for use in uses if ast.unparse(use.value) != "self"}
    taken = {use.attr for use in uses}
    for node in nodes:
        # A method, a class attribute or a string for `getattr` would not be renamed with it.
        match node:
            case ast.FunctionDef(name=word) | ast.Name(word) | ast.Constant(str(word)):
                private.discard(word)
                taken.add(word)
    free = (short for letter in ascii_letters if (short := "_" + letter) not in taken)
    shorts = dict(zip(sorted(private), free, strict=False))
    lines = source.splitlines(keepends=True)
    for use in sorted(uses, key=lambda use: -(use.end_col_offset or 0)):
        if use.attr in shorts and use.end_lineno and use.end_col_offset:
            line, end = lines[use.end_lineno - 1], use.end_col_offset
            start = end - len(use.attr)
            lines[use.end_lineno - 1] = line[:start] + shorts[use.attr].encode() + line[end:]
    return b"".join(lines)
