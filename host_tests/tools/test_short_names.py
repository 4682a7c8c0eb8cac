"""Short names must not change what a module does, nor be needed by another."""

import ast

import pytest

from fault_boards import FAMILIES
from zonelight_host.build import LIBRARY_DIR, LIBRARY_ON_BOARD, cross_compile, micropython_library
from zonelight_host.short_names import keeps_its_names, with_short_names
from zonelight_host.soak.run import soak

NAME = "lib/zonelight/example.py"
SOURCE = """\
class Counter:
    _shared = 5

    def __init__(self):
        self._total = self._step = self._asked = self._theirs = self._a = 1  # 1 µs
        self._shared = self._method()

    @staticmethod
    def _method():
        return 2

    def add(self, other):
        self._total += len("µ") + self._step + other._theirs + getattr(self, "_asked")
        return f"{self._total} {self._shared} {self._a}"
""".encode()


def counter_of(source):
    names = {}
    exec(source, names)
    return names["Counter"]()


def test_only_members_that_nothing_else_can_name_are_shortened():
    usual, short = counter_of(SOURCE), counter_of(with_short_names(NAME, SOURCE))
    assert short.add(usual) == usual.add(short) == "5 2 1"
    assert vars(usual).keys() - vars(short).keys() == {"_total", "_step", "_a"}
    assert len(vars(short)) == len(vars(usual))
    assert not hasattr(short, "_method")


def test_a_module_with_machine_code_keeps_the_names_of_its_methods():
    short = counter_of(with_short_names("lib/zonelight/faults.py", SOURCE))
    assert (hasattr(short, "_method"), hasattr(short, "_total")) == (True, False)


def test_the_compiled_module_has_the_short_names_and_a_users_file_its_own():
    assert b"_total" not in cross_compile(NAME, SOURCE)
    assert b"_total" in cross_compile("example.py", SOURCE)


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
def test_the_firmware_passes_a_soak_with_its_short_names(family):
    def shorten(board):
        for path in [path for path in board.files if path.endswith(".py")]:
            board.files[path] = with_short_names(path, board.files[path])

    assert soak(family, seed=3, frames=200, strike_s=0.1, prepare=shorten).failure is None


def test_no_module_reaches_into_another_whose_names_are_shortened():
    trees = {name: ast.parse((LIBRARY_DIR / name).read_bytes()) for name in micropython_library()}
    nodes = [(name, node) for name, tree in trees.items() for node in ast.walk(tree)]
    classes = [(name, node) for name, node in nodes if isinstance(node, ast.ClassDef)]
    shortened = {name for name in trees if not keeps_its_names(f"{LIBRARY_ON_BOARD}/{name}")}
    assert {"sync/lock.py", "bad_strings.py"} <= shortened
    homes = {
        (name, alias.asname or alias.name): "/".join(node.module.split(".")[1:]) + ".py"
        for name, node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("zonelight")
        for alias in node.names
    }
    assert homes["chips/msl216x.py", "RegisterChip"] in trees
    for name, node in classes:
        for base in map(ast.unparse, node.bases):
            if home := homes.get((name, base)):
                assert not {name, home} & shortened, (name, base)
    for name, node in nodes:
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1]:
            assert ast.unparse(node.value) == "self", (name, node.attr)
