import ast
import subprocess
import sys

import pytest

from zonelight_host.build import LIBRARY_DIR, MPY_VERSION, cross_compile

SOURCES = {path.relative_to(LIBRARY_DIR).as_posix(): path for path in LIBRARY_DIR.rglob("*.py")}
BELOW_CHIPS = ("zonelight.chips", "zonelight.const", "zonelight.interfaces")
MICROPYTHON_ONLY = {"machine", "rp2", "uctypes"}
CIRCUITPYTHON_ONLY = {
    *("adafruit_bus_device", "analogio", "board", "busio", "digitalio", "memorymap"),
    *("microcontroller", "pwmio", "rp2pio", "usb_cdc", "watchdog"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("name", sorted(SOURCES))
def test_imports_point_one_way(name):
    for module in imports(SOURCES[name]):
        assert not module.startswith("zonelight_host")
        if not name.startswith("ports/micropython"):
            assert module not in MICROPYTHON_ONLY
            assert not module.startswith("zonelight.ports.micropython")
        if not name.startswith("ports/circuitpython"):
            assert module.partition(".")[0] not in CIRCUITPYTHON_ONLY
            assert not module.startswith("zonelight.ports.circuitpython")
        if not name.startswith("ports/"):
            assert not module.startswith("zonelight.ports")
        if name.startswith("chips/") and module.startswith("zonelight"):
            assert module.startswith(BELOW_CHIPS)


@pytest.mark.parametrize("name", sorted(SOURCES))
def test_every_file_compiles_for_the_rp2040(name):
    assert cross_compile(name, SOURCES[name].read_bytes())[:2] == b"M" + bytes(MPY_VERSION[:1])


def test_the_stated_mpy_version_is_the_compilers():
    flags = cross_compile("viper.py", SOURCES["kernels/viper.py"].read_bytes())[2]
    assert (flags & 3, flags >> 2) == (MPY_VERSION[1], 4)  # 4 is armv6m


def test_the_host_needs_no_micropython_module_and_no_emulator(tmp_path):
    """Development packages happen to install both."""
    code = (
        "import sys; sys.modules['micropython'] = sys.modules['rp2040py'] = None\n"
        "from zonelight_host.cli import main\n"
        "assert main(['bench']) == 2\n"
        f"sys.exit(main(['simulate', 'tv-msl2164', '--out', {str(tmp_path)!r}]))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "the emulator is not installed" in done.stderr
