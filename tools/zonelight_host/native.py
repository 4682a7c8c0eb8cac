"""Which functions of the library are compiled to machine code, at four times the heap."""

import ast

# The way of a frame. Tracebacks through machine code have no line numbers.
_MODULES = (
    "faults.py",
    "frames.py",
    "link.py",
    "pipeline.py",
    "scheduler.py",
    "_output.py",
    "usb.py",
)
# Their functions that run only at the start, on a command, or after a fault has changed.
_SELDOM = {
    *("__init__", "open_output", "start", "stop", "connect", "blank", "configure", "enable"),
    *("push_of", "accept_kind", "_plan_frames", "_plan_fault_reads", "_connect", "_set_up"),
    *("describe", "counts", "_level", "apply", "dim", "_factor", "sleep", "currents", "_answer"),
    *("readinto", "_stdin_ring", "hand_to_repl", "whole_driver", "_drop", "_recover", "_reload"),
}


def with_native_marked(name: str, source: bytes) -> bytes:
    """Each decorator takes the place of a blank line, so that line numbers stay true."""
    if not name.endswith(_MODULES):
        return source
    lines = source.splitlines(keepends=True)
    module = ast.parse(source)
    scopes = [module.body, *(node.body for node in module.body if isinstance(node, ast.ClassDef))]
    functions = [node for scope in scopes for node in scope if isinstance(node, ast.FunctionDef)]
    for function in sorted(functions, key=lambda function: -function.lineno):
        if function.name not in _SELDOM and not function.decorator_list:
            at = function.lineno - 1
            replaced = slice(at if lines[at - 1].strip() else at - 1, at)
            lines[replaced] = [b" " * function.col_offset + b"@micropython.native\n"]
    return b"".join(lines)
