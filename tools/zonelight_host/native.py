"""Which functions of the library are compiled to machine code, at four times the heap."""

import ast

# The way of a frame. Tracebacks through machine code have no line numbers.
_MODULES = (
    "frames.py",
    "link.py",
    "pipeline.py",
    "scheduler.py",
    "_output.py",
    "usb.py",
)
# Their functions that are off that way, beside those that are marked `@micropython.bytecode`.
_SELDOM = {
    *("__init__", "connect", "blank", "configure", "enable", "push_of"),
    *("accept_kind", "_set_up", "describe", "counts", "apply", "dim", "_factor", "sleep"),
    *("currents", "_answer", "readinto", "_stdin_ring", "hand_to_repl"),
    *("pause", "resume", "write_byte"),
}
# Bytecode takes a call frame of over 11 words from the heap. That is slow, and although the frame
# is freed again, it counts towards the next collection. Adalight's would do so for every frame,
# an MSL30xx's for every poll and a string's switch for every fault, and the lock must lay a table
# out before the old one ends. The fault path's tasks are here too, as they run in every turn.
_LARGE_FRAMES = {
    "adalight.py": {"_judge_checked", "_judge_plain", "_ends_at", "_show"},
    "bad_strings.py": {"_switch"},
    "fault_policies.py": {"_service", "_keep_time"},
    "fault_reports.py": {"take", "write_to_log"},
    "faults.py": {"service", "_continue_read", "_push_due_within", "_read_step"},
    "msl30xx_faults.py": {"poll", "clear_string_faults"},
    "tca9548a.py": {"write_then_read"},
    "waveform.py": {"lay_out", "_segment"},
}


def has_machine_code(name: str) -> bool:
    return f"/{name}".endswith(_MODULES) or name.rpartition("/")[2] in _LARGE_FRAMES


def with_native_marked(name: str, source: bytes) -> bytes:
    """The blank line after a function makes room for its decorator, so no other code moves."""
    if not has_machine_code(name):
        return source
    only = _LARGE_FRAMES.get(name.rpartition("/")[2])
    lines = source.splitlines(keepends=True)
    module = ast.parse(source)
    scopes = [module.body, *(node.body for node in module.body if isinstance(node, ast.ClassDef))]
    functions = [node for scope in scopes for node in scope if isinstance(node, ast.FunctionDef)]
    for function in sorted(functions, key=lambda function: -function.lineno):
        wanted = function.name in only if only else function.name not in _SELDOM
        if wanted and not function.decorator_list:
            after = slice(function.end_lineno, (function.end_lineno or 0) + 1)
            lines[after] = [line for line in lines[after] if line.strip()]
            lines.insert(function.lineno - 1, b" " * function.col_offset + b"@micropython.native\n")
    return b"".join(lines)
