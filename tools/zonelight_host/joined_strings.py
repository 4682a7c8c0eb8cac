"""Joins adjacent f-strings with `+`, as CircuitPython 9's compiler refuses them otherwise."""

import ast
import io
import tokenize
from collections.abc import Iterator


def _f_strings(node: ast.AST) -> Iterator[ast.JoinedStr]:
    if isinstance(node, ast.JoinedStr):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _f_strings(child)


def _ends_of_literals(text: str) -> Iterator[tuple[int, int]]:
    """From Python 3.12 on, an f-string is several tokens."""
    depth = 0
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        name = tokenize.tok_name[token.type]
        depth += (name == "FSTRING_START") - (name == "FSTRING_END")
        if not depth and name in ("STRING", "FSTRING_END"):
            yield token.end


def with_strings_joined(source: bytes) -> bytes:
    """Line numbers stay true."""
    lines = source.splitlines(keepends=True)
    nodes = sorted(_f_strings(ast.parse(source)), key=lambda node: (node.lineno, node.col_offset))
    for node in reversed(nodes):
        assert node.end_lineno
        assert node.end_col_offset
        rows = slice(node.lineno - 1, node.end_lineno)
        before, after = lines[rows][0][: node.col_offset], lines[rows][-1][node.end_col_offset :]
        whole = b"".join(lines[rows])
        text = f"({whole[len(before) : len(whole) - len(after)].decode()})"
        *ends, _ = _ends_of_literals(text)
        if ends:
            parts = text.split("\n")
            for row, column in reversed(ends):
                parts[row - 1] = f"{parts[row - 1][:column]} +{parts[row - 1][column:]}"
            lines[rows] = (before + "\n".join(parts).encode() + after).splitlines(keepends=True)
    return b"".join(lines)
