"""Gives a module's private members short names, the same in every module, for a board.

MicroPython searches all of its names in turn for each one that it loads, and its pool of them grows
by doubling. So fewer names start sooner and leave more heap. Tracebacks keep their line numbers.
"""

import ast
from string import ascii_letters

from zonelight_host.native import has_machine_code

# MicroPython remembers one place for each name, so a shared one is slower to look up.
_TIMED = ("/controller.py", "/frames.py", "/link.py", "/pipeline.py", "/scheduler.py", "/usb.py")
# The drivers share private members with subclasses in other files, and the other outputs are timed.
_CHIPS_SHORTENED = ("/msl30xx_output.py", "/msl3162_output.py")


def keeps_its_names(name: str) -> bool:
    if "/chips/" in name:
        return not name.endswith(_CHIPS_SHORTENED)
    return "zonelight/" not in name or name.endswith(_TIMED)


def with_short_names(name: str, source: bytes) -> bytes:
    if keeps_its_names(name):
        return source
    nodes = list(ast.walk(ast.parse(source)))
    # A traceback through machine code has only the method's name to tell where it was.
    shorts = _short_names(nodes, with_methods=not has_machine_code(name))
    places = []
    for node in nodes:
        match node:
            case ast.Attribute(attr=word, end_lineno=int(line), end_col_offset=int(end)):
                places.append((end - len(word), line, word))
            case ast.FunctionDef(name=word):
                places.append((node.col_offset + len("def "), node.lineno, word))
    lines = source.splitlines(keepends=True)
    for start, line, word in sorted(places, reverse=True):
        if word in shorts:
            text = lines[line - 1]
            lines[line - 1] = text[:start] + shorts[word].encode() + text[start + len(word) :]
    return b"".join(lines)


def _short_names(nodes: list[ast.AST], with_methods: bool) -> dict[str, str]:
    uses = [node for node in nodes if isinstance(node, ast.Attribute)]
    functions = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    used = {use.attr for use in uses}
    stored = {use.attr for use in uses if isinstance(use.ctx, ast.Store)}
    own = stored | used & functions if with_methods else stored - functions
    # A class attribute, a string for `getattr` or another object's member would not be renamed.
    fixed = {use.attr for use in uses if ast.unparse(use.value) != "self"}
    for node in nodes:
        match node:
            case ast.Name(word) | ast.Constant(str(word)):
                fixed.add(word)
    private = sorted(word for word in own - fixed if word[0] == "_" and word[:2] != "__")
    free = ("_" + letter for letter in ascii_letters)
    taken = used | functions | fixed
    return dict(zip(private, (short for short in free if short not in taken), strict=False))
