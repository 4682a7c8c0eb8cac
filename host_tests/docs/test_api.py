"""The public API, as docs/api.md lists it."""

import ast
import importlib
import inspect
import re
from operator import attrgetter

import pytest

from docs.pages import ROOT, blocks_in, rows, spans
from zonelight.app import Panel
from zonelight_host.board import load_board
from zonelight_host.picture.dimming import Dimmer
from zonelight_host.sim.circuitpython_board import CircuitPythonBoard
from zonelight_host.sim.virtual import VirtualBoard

PAGE = "docs/api.md"


def listed(heading):
    return {spans(row[heading])[0]: spans(row["Names"]) for row in rows(PAGE, heading, "Names")}


ON_THE_HOST, ON_THE_BOARD = listed("On the host"), listed("On the board")


@pytest.mark.parametrize("module", ON_THE_HOST)
def test_a_public_name_of_the_host_imports(module):
    assert set(ON_THE_HOST[module]) <= set(vars(importlib.import_module(module)))


@pytest.mark.parametrize(
    ("kind", "entry_point", "other_port"),
    [(VirtualBoard, "main.py", "circuitpython"), (CircuitPythonBoard, "code.py", "micropython")],
)
def test_the_public_names_of_the_board_import_on_each_runtime(
    kind, entry_point, other_port, capsys
):
    program = "".join(
        f"from {module} import {', '.join(names)}\n"
        for module, names in ON_THE_BOARD.items()
        if other_port not in module
    )
    with kind(load_board("rgb-dm164")) as board:
        for name in ("tv-msl2164", "tv-msl3162", "edge-msl3088"):  # a build has only its own chips
            with kind(load_board(name)) as other:
                board.files |= other.files
        board.files[entry_point] = f"{program}print('imported')".encode()
        board.run_for(0.1)
    assert capsys.readouterr().out == "imported\n"


def test_the_members_in_the_tables_exist_and_take_the_stated_arguments(start, tv):
    running = start()
    things = {
        "`Client`": running.client,
        "`Board`": tv,
        "`Dimmer`": Dimmer(16, 8),
        "`VirtualBoard`": running.board,
    }
    for heading, thing in things.items():
        members = [span for row in rows(PAGE, heading) for span in spans(row[heading])]
        assert members
        for member in members:
            path, _, arguments = member.partition("(")
            found = attrgetter(path)(thing)
            if stated := re.findall(r"\w+", arguments):
                assert list(inspect.signature(found).parameters)[: len(stated)] == stated


def test_the_examples_and_the_manuals_programs_import_only_public_names():
    programs = [path.read_text() for path in (ROOT / "examples").glob("*.py")]
    programs += [block.text for block in blocks_in("python")]
    public = {*ON_THE_HOST, *ON_THE_BOARD} | {
        f"{module}.{name}"
        for module, names in (ON_THE_HOST | ON_THE_BOARD).items()
        for name in names
    }
    imported = {
        f"{node.module}.{alias.name}"
        for program in programs
        for node in ast.walk(ast.parse(program))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("zonelight")
        for alias in node.names
    }
    assert imported
    assert imported - public == set()


def test_the_programs_page_lists_the_panels_methods_with_their_arguments():
    cells = (row["`Panel`"] for row in rows("docs/programs.md", "`Panel`"))
    listed = {
        tuple(re.findall(r"\w+", span)) for cell in cells for span in spans(cell) if "(" in span
    }
    assert listed - {("sleep_ms", "duration_ms")} == {
        (name, *list(inspect.signature(method).parameters)[1:])
        for name, method in vars(Panel).items()
        if name[0] != "_" and name not in ("sleep_ms", "withdraw")
    }
