"""A chip family from a package of its own, with examples/tlc5947 as that package."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib

import jsonschema
import numpy as np
import pytest

from family_packages import EXAMPLE
from rigs import SHIPPED_TEXT, ZONELIGHT, needs_unix_port
from zonelight_host.board import load_board
from zonelight_host.bringup.probe import probe
from zonelight_host.cli import main
from zonelight_host.errors import ZonelightError
from zonelight_host.sim import suite
from zonelight_host.sim.circuitpython_board import CircuitPythonBoard
from zonelight_host.sim.rig import models_for
from zonelight_host.sim.unix import UnixBoard
from zonelight_host.sim.virtual import VirtualBoard
from zonelight_host.status.text import describe_status

BLANK = 6
INVERTED = ("blank = 6", "blank = 6\nblank_inverted = true")
LIT = ("start_level = 0", "start_level = 0.5")
CLASS = "class Tlc5947Chip(ChipEntry):\n"
BESIDE_AN_MSL2164 = """
zones = { columns = 8, rows = 5 }
pins = { en = 7, fltb = 15, phi = 8, gsc = 9 }
spi0 = { sck = 2, mosi = 3, miso = 4 }
spi1 = { sck = 10, mosi = 11, mode = 0 }
light = { start_level = 0.5 }
[[chips]]
part = "TLC5947"
bus = "spi1"
xlat = 13
blank = 6
iref_ohms = 3300
[[chips]]
"""


def with_section(name):
    section = f"class Own(Section):\n    {name}: int = 1\n\n\n{CLASS}    SECTIONS = Own\n"
    return ("BoardError, Gpio", "BoardError, Gpio, Section"), (CLASS, section)


def mixed_board(site):
    shipped = tomllib.loads(SHIPPED_TEXT)
    keys = shipped["every_chip"] | shipped["chips"][0]
    path = site.folder / "mixed.toml"
    path.write_text(
        BESIDE_AN_MSL2164 + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())
    )
    return load_board(path)


def test_the_example_is_under_300_lines_and_its_model_imports_nothing_of_its_driver():
    sources = {path: path.read_text() for path in EXAMPLE.rglob("*.py")}
    assert 0 < sum(len(source.splitlines()) for source in sources.values()) < 300
    model = ast.walk(ast.parse(sources[EXAMPLE / "zonelight_tlc5947/model.py"]))
    imports = [ast.unparse(node) for node in model if isinstance(node, ast.Import | ast.ImportFrom)]
    own = [line for line in imports if not line.startswith("from zonelight_host.models.")]
    assert own == ["import random"]


@pytest.mark.long
@pytest.mark.installs
def test_installed_by_pip_it_passes_the_suite_and_every_command_takes_it(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "source")
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(tmp_path / "site")]))

    def run(*command):
        environment = os.environ | {"PYTHONPATH": path}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", "./source")
    run(*ZONELIGHT, "new", "TLC5947", "8x6", "--out", "my.toml")
    assert "24 strings at 14.9 mA" in run(*ZONELIGHT, "check", "my.toml")
    assert run(*ZONELIGHT, "suite", "my.toml").endswith("4 of 4 checks passed\n")
    run(*ZONELIGHT, "wiring", "my.toml", "--out", "my.svg")
    assert "XLAT" in (tmp_path / "my.svg").read_text()
    run(*ZONELIGHT, "build", "my.toml", "--out", "built")
    assert (tmp_path / "built/lib/zonelight/chips/tlc5947/output.mpy").read_bytes()[:1] == b"M"
    assert "120 shown" in run(*ZONELIGHT, "simulate", "my.toml", "--no-compare", "--out", "report")
    trace = (tmp_path / "report/trace.vcd").read_text()
    assert [name in trace for name in ("XLAT", "BLANK", "MISO")] == [True, True, False]


@pytest.mark.parametrize("changes", [(), (INVERTED, LIT)], ids=["plain", "inverted"])
@pytest.mark.parametrize(
    "kind",
    [
        VirtualBoard,
        CircuitPythonBoard,
        pytest.param(UnixBoard, marks=[needs_unix_port, pytest.mark.long]),
    ],
)
def test_it_passes_the_suite_with_a_blank_of_either_polarity(site, kind, changes):
    board = load_board(site.board_file(*changes, add="[pins]\nvsync = 14\n"))
    assert len([check() for _, check in suite.checks(board, kind)]) == 4


@pytest.mark.long
def test_it_passes_the_suite_beside_a_built_in_family(site):
    assert len([check() for _, check in suite.checks(mixed_board(site))]) == 9


def test_the_first_bits_are_those_of_the_last_chips_out23(site, start):
    running = start(site.board_file(("strings = 12", ""), ("columns = 10", "columns = 12")))
    sent = bytearray()
    spi_byte = running.rig.spi_byte
    running.rig.spi_byte = lambda *byte: sent.append(byte[2]) or spi_byte(*byte)
    running.show(np.array([0x0010, *[0] * 69, 0x1230, 0xABC0]))
    assert sent[-108:] == bytes.fromhex("ABC123") + bytes(104) + b"\x01"


def test_a_gap_in_the_chain_leaves_dark_the_chips_after_it(site, start):
    board = load_board(site.board_file())
    first, _, last = models_for(board)
    running = start(board, [first, None, last])
    running.show(np.full(60, 65535))
    assert list(running.rig.level_light() > 0) == [True] * 24 + [False] * 36


def test_probe_says_that_it_has_no_search_for_the_family(site, start):
    with pytest.raises(ZonelightError, match="there is no search for a TLC5947"):
        probe(start(site.board_file()).client)


def test_status_does_not_call_a_write_only_chip_verified(site, start):
    text = describe_status(start(site.board_file()).client.status())
    assert "0 of 3 chips verified; 3 cannot be read back" in text
    assert "spi0 writes at 15 MHz\n" in text


@pytest.mark.parametrize(("changes", "active"), [((), True), ((INVERTED,), False)])
def test_if_its_driver_cannot_even_be_imported_the_blank_is_driven_active(site, changes, active):
    with VirtualBoard(load_board(site.board_file(LIT, *changes)), recovers=True) as board:
        board.run_for(0.2)
        assert board.mcu.pins[BLANK].output == (not active)
        board.files["lib/zonelight/chips/tlc5947/driver.py"] = b"1 // 0"
        board.files["lib/zonelight/core/chipset.py"] = b"1 // 0"
        board.reset()
        board.run_for(0.5)
        assert board.at_repl
        assert board.mcu.pins[BLANK].output == active


def test_the_blank_is_made_active_although_the_output_fails_to_stop(site):
    blank, fails_when_lit = "def blank(self):", "\n        assert not any(b''.join(self._frames))"
    site.edit("board/output.py", (blank, blank + fails_when_lit))
    with VirtualBoard(load_board(site.board_file(LIT)), recovers=True) as board:
        board.run_for(0.2)
        assert board.rig.level_light().all()
        levels, boots = [], board.mcu.boots
        board.rig.chips[0].set_blank = lambda *_: levels.append(board.mcu.pins[BLANK].output)
        board.send(b"\r\x03\r\x01")
        board.run_for(0.3)
        assert (levels[0], board.mcu.boots > boots) == (True, True)  # None if only by the reset


def test_after_a_crash_a_chip_with_no_en_is_blanked_although_the_board_has_en(site):
    with VirtualBoard(mixed_board(site), recovers=True) as board:
        board.run_for(0.2)
        board.files["lib/zonelight/controller.py"] = b"1 // 0"
        board.reset()
        board.run_for(0.5)
        chip = board.rig.chips[0]
        chip.set_blank(board.now_ns, False)  # as for a family that has no blank line
        assert board.at_repl
        assert not any(chip.on_counts(board.now_ns))


@pytest.mark.parametrize(
    ("file", "bug", "failure"),
    [
        ("board/driver.py", ("[::-1]", ""), "FAILED  shows frames, black and full: level"),
        ("board/driver.py", ("+ 8) >> 4", "+ 40) >> 4"), "FAILED  shows frames"),
        ("board/output.py", ("self.driver.write(", "("), "FAILED  starts with no flash"),
        ("board/output.py", ("bool(asleep) ==", "False =="), "levels lit in sleep: 60, and not 0"),
        ("board/output.py", ("self._frames[slot])", "frames)"), "chips/tlc5947/output.py, line"),
        ("board/output.py", ('"name": self._bus_name, ', ""), "the buses that `describe` names"),
        ("board/output.py", ("def sleep", "def nap"), "in sleep)"),
        ("__init__.py", ("high=not self", "high=self"), "0 of 4 checks passed"),
    ],
)
def test_the_suite_fails_a_family_with_a_bug(site, capsys, file, bug, failure):
    site.edit(file, bug)
    assert main(["suite", str(site.board_file())]) == 1
    assert failure in capsys.readouterr().out


def test_the_suite_refuses_a_board_that_alters_the_light(site, refused):
    path = site.board_file(("power_limit = 1", "power_limit = 0.5"))
    assert "leave out light.power_limit" in refused("suite", path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("3300", "1500"), "iref_ohms = 1500 gives 32.8 mA; TLC5947 allows 2 to 30 mA"),
        (("mode = 0", "mode = 1"), "spi0.mode = 1; TLC5947 needs mode = 0 or 3"),
        (("15_000_000", "20e6"), "TLC5947 allows 30 MHz, or 15 in a chain"),
        (("blank = 6", "blank = 3"), "spi0.mosi and chips[0].blank are both GPIO 3"),
        (("xlat = 5", "xlat = 6"), "chips[0].xlat and chips[0].blank are both GPIO 6"),
        (("strings = 12", "xlat = 7"), "chips[0] and chips[2] are in one daisy chain on spi0"),
        (("strings = 12", "blank = 7"), "give them the same latch and blank"),
        (("blank = 6", "blnak = 6"), "every_chip.blnak is not a known key; did you mean blank?"),
        (('"TLC5947"', '"TLC5974"'), "did you mean TLC5947?"),
        (("[light]", '[sync]\nphase = "spread"\n[light]'), "has no phase delay"),
    ],
)
def test_a_mistake_in_its_board_file_is_named(site, refused, change, message):
    assert message in refused("check", site.board_file(change))


def test_a_chip_that_is_read_still_needs_miso(board_file, refused):
    message = refused("check", board_file(("miso = 4\n", "")))
    assert "spi0.miso is missing, and MSL2164 is read through it" in message


def test_without_a_pinout_the_sheet_has_the_chain_and_the_blank(site):
    site.edit("__init__.py", ("def pinout", "def unused"))
    file = load_board(site.board_file()).file
    first, second = ({p.name: p.to for p in chip.pinout(file).pins} for chip in file.chips[:2])
    assert list(first.items())[:-1] == [("SCK", 2), ("MOSI", 3), ("XLAT", 5), ("BLANK", 6)]
    assert second["MOSI"].device == "The chip before"


def test_its_own_section_is_in_its_boards_and_the_schema_but_in_no_other_board(
    site, printed, refused, board_file
):
    site.edit("__init__.py", *with_section("tlc"))
    path = site.board_file(("format = 1", "format = 1\ntlc = 7"))
    assert load_board(path).file.tlc == 7
    jsonschema.validate(tomllib.loads(path.read_text()), json.loads(printed("schema")))
    other = board_file(("format = 1", "format = 1\ntlc = 7"))
    assert "tlc is not a known key" in refused("check", other)


def test_the_host_asks_its_own_phases_if_it_has_them(site):
    (site.code / "board/phases.py").write_text(
        "from zonelight.chips.phases import ChipPhases\n"
        "class Phases(ChipPhases):\n"
        "    def why_not_delay(self, mode, strobe_us): return 'says no'\n"
    )
    with pytest.raises(ZonelightError, match="says no"):
        load_board(site.board_file(add='[sync]\nphase = "spread"\n'))


@pytest.mark.parametrize(
    ("file", "changes", "message"),
    [
        ("model.py", [("import random", "import absent")], "No module named 'absent'"),
        ("model.py", [("import random", "raise SystemExit(3)")], "cannot be loaded: SystemExit"),
        ("__init__.py", [("class Tlc5947Chip", "class Other")], "no attribute 'Tlc5947Chip'"),
        ("__init__.py", [("Chip(ChipEntry)", "Chip")], "is not a subclass of ChipEntry"),
        ("__init__.py", [("def push_bits", "def bits")], "Tlc5947Chip lacks push_bits"),
        ("__init__.py", [('("TLC5947",)', '("TLC5947")')], 'not have "TLC5947" in its PARTS'),
        ("__init__.py", [('"tlc5947"', '"../x"')], "is not a module name"),
        ("__init__.py", [('"tlc5947"', '"dm164"')], 'has STEM = "dm164", which'),
        ("__init__.py", [('"tlc5947"', '"output"')], 'has STEM = "output", which'),
        ("__init__.py", [('name("board")', 'name("bored")')], "has no __init__.py in its BOARD"),
        ("board/driver.py", [("def pack(", "def pack((")], "SyntaxError"),
        ("board/output.py", [("open_output", "output")], "has no open_output in its output.py"),
        ("__init__.py", [("@property\n    def channels", "def channels")], "@property on channels"),
        ("__init__.py", with_section("light"), "adds the section [light], but that name is taken"),
    ],
)
def test_a_broken_package_is_named_and_stops_no_other_board(
    site, printed, refused, file, changes, message
):
    path = site.folder / "chain.toml"
    path.write_text(SHIPPED_TEXT.replace("MSL2164", "TLC5947"))
    site.edit(file, *changes)
    assert "the board file is valid" in printed("check", "tv-msl2164")
    assert "zonelight_tlc5947" not in sys.modules
    line = refused("check", path)
    assert message in line
    assert "TLC5947" in line
    assert "iref_ohms" not in printed("schema")


def test_an_error_in_a_packages_method_is_one_line_with_its_place(site, refused):
    site.edit("__init__.py", ("return 288", "return {}['bits']"))
    line = refused("check", site.board_file())
    assert "the package zonelight-tlc5947, which provides TLC5947, failed at " in line
    assert "__init__.py, line " in line
    assert "KeyError: 'bits'" in line


def test_an_error_in_its_board_code_is_one_line_with_its_place(site, refused):
    site.edit("board/output.py", ("self.driver.pack(", "self.driver.pakc("))
    line = refused("simulate", site.board_file(), "--out", site.folder / "report")
    assert "zonelight-tlc5947, which provides TLC5947, failed at " in line
    assert "chips/tlc5947/output.py, line " in line


def test_it_needs_no_describe_no_fault_steps_and_no_assumptions(site, start, printed):
    site.edit("board/output.py", ("def describe", "def unused"), ("fault_steps = 0", "pass"))
    site.edit("__init__.py", ("def assumed", "def unused"))
    path = site.board_file()
    assert len([check() for _, check in suite.checks(load_board(path))]) == 4
    assert "spi0\n" in describe_status(start(path).client.status())
    assert "Assumed" not in printed("check", path)


def test_two_packages_with_one_part_are_both_named(site, printed, refused, caplog):
    site.declare("rival", {"tlc5947": "rival:Chip"})
    message = "the packages rival and zonelight-tlc5947 each provide TLC5947; keep only one"
    assert message in refused("new", "TLC5947", "4x6", "--out", site.folder / "a.toml")
    printed("new", "MSL2164", "4x4", "--out", site.folder / "b.toml")
    assert caplog.messages == [f"zonelight: {message}"]


def test_a_package_cannot_replace_a_built_in_part(site, printed, caplog):
    site.declare("rival", {"MSL2164": "rival:Chip"})
    assert "the board file is valid" in printed("check", "tv-msl2164")
    assert caplog.messages == [
        "zonelight: MSL2164 is built in, so that of the package rival is not used"
    ]


def test_another_packages_damaged_entry_points_hide_no_family(site, printed):
    (site.declare("damaged", {}) / "entry_points.txt").write_text("[scripts]\nno equals sign\n")
    assert "the board file is valid" in printed("check", site.board_file())
