import ast

from zonelight_host.build import LIBRARY_DIR
from zonelight_host.native import with_native_marked


def functions(source):
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]


def test_only_the_way_of_a_frame_is_machine_code_and_no_line_moves():
    source = (LIBRARY_DIR / "pipeline.py").read_bytes()
    marked = functions(with_native_marked("zonelight/pipeline.py", source))
    native = {function.name for function in marked if function.decorator_list}
    assert "run" in native
    assert "__init__" not in native
    assert [each.lineno for each in marked] == [each.lineno for each in functions(source)]
