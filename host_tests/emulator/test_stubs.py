"""The virtual board's stubs against the names that the real MicroPython has."""

import ast
from types import ModuleType

import pytest

from zonelight_host.sim.emulator import EmulatedPico
from zonelight_host.sim.runtimes.micropython.runtime import Runtime
from zonelight_host.sim.virtual import VirtualBoard

pytestmark = pytest.mark.emulator

NAMES = """
import {} as module
names = {{name: getattr(module, name) for name in dir(module) if name[0] != "_"}}
print({{name: dir(each) if type(each) is type else [] for name, each in names.items()}})
"""
# These are only what a module written in Python imports or keeps for itself.
INTERNAL = """
    asyncio.IOQueue asyncio.SingletonGenerator asyncio.TaskQueue asyncio.cur_task asyncio.select
    asyncio.sys asyncio.ticks asyncio.ticks_add asyncio.ticks_diff neopixel.bitstream rp2.const
""".split()  # noqa: SIM905


def is_missing(owner, name):
    try:
        return not hasattr(owner, name)
    except NotImplementedError:
        return False


def missing_names(stub, real_names):
    for name, members in real_names.items():
        if is_missing(stub, name):
            yield name
        elif isinstance(found := vars(stub).get(name), type) and found.__module__ == stub.__name__:
            public = [member for member in members if member[0] != "_"]
            yield from (f"{name}.{member}" for member in public if is_missing(found, member))


def test_every_name_of_a_pico_is_there_or_is_said_not_to_be_modelled(tv):
    pico = EmulatedPico(tv, files={"empty": b""})
    pico.run_for(0.5)
    pico.enter_raw_repl()
    listed = pico.execute("help('modules')").partition("Plus any")[0].split()
    modules = {name.partition("/")[0] for name in listed if name[0] != "_"} - {"uasyncio"}
    missing, compared = set(), 0
    with VirtualBoard(tv) as board:
        runtime = Runtime(board.mcu, {})
        for name in sorted(modules):
            try:
                stub = runtime.load(name)
            except NotImplementedError:
                continue
            if isinstance(stub, ModuleType):
                real_names = ast.literal_eval(pico.execute(NAMES.format(name)))
                missing |= {f"{name}.{each}" for each in missing_names(stub, real_names)}
                compared += 1
    assert compared > 20
    assert missing - set(INTERNAL) == set()
