import ast

from zonelight_host import native
from zonelight_host.build import LIBRARY_DIR, micropython_library
from zonelight_host.native import with_native_marked

SOURCES = {name: (LIBRARY_DIR / name).read_bytes() for name in micropython_library()}


def functions(source):
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]


def is_native(function):
    return "micropython.native" in map(ast.unparse, function.decorator_list)


def test_only_the_way_of_a_frame_is_machine_code():
    marked = functions(with_native_marked("zonelight/pipeline.py", SOURCES["pipeline.py"]))
    names = {function.name for function in marked if is_native(function)}
    assert "run" in names
    assert not names & {"__init__", "make_up"}


def test_code_that_has_line_numbers_keeps_them_even_with_no_blank_line_before_a_def():
    source = b"class A:\n    def run(self):\n        ...\n\n    def __init__(self):\n        ...\n"
    run, init = functions(with_native_marked("frames.py", source))
    assert is_native(run)
    assert init.lineno == 5


def test_no_constructor_of_the_library_moves():
    def places(source):
        return [each.lineno for each in functions(source) if each.name == "__init__"]

    for name, source in SOURCES.items():
        assert places(with_native_marked(name, source)) == places(source), name


def test_the_lists_name_only_what_exists():
    for ending in native._MODULES:
        assert any(f"/{name}".endswith(ending) for name in SOURCES), ending
    unmarked = {
        function.name
        for name, source in SOURCES.items()
        if f"/{name}".endswith(native._MODULES)
        for function in functions(source)
        if not function.decorator_list
    }
    assert native._SELDOM - unmarked == set()


def test_of_adalight_only_the_functions_with_large_frames_are_machine_code():
    marked = functions(with_native_marked("zonelight/adalight.py", SOURCES["adalight.py"]))
    names = {function.name for function in marked if is_native(function)}
    assert names == native._LARGE_FRAMES["adalight.py"]
