"""Users' programs under the real MicroPython, with its asyncio, its stack and its heap."""

from pathlib import Path

import numpy as np
import pytest

from rigs import serve
from zonelight.supervisor import PROGRAM_FILE
from zonelight_host.deploy.build import compiled_files
from zonelight_host.deploy.program import install_program
from zonelight_host.sim.emulator import EmulatedPico
from zonelight_host.transport.mpremote_calls import evaluate

pytestmark = [pytest.mark.emulator, pytest.mark.timeout(1800)]

EXAMPLES = Path(__file__).parents[2] / "examples"
LIT = b"""from zonelight import app
panel = app.start()
panel.levels[0] = app.FULL
panel.show()
panel.sleep_ms(100)
"""
ASYNCIO_TASK_THAT_FAILS_EARLY = b"""import uasyncio
app.start()
async def main():
    await uasyncio.sleep_ms(20)
    await panel.serve()
uasyncio.create_task((1 // 0 for _ in "a")); uasyncio.run(main())"""


def until(pico, condition, most_s=3):
    give_up_ns = pico.now_ns + most_s * 1e9
    while not condition(pico.rig.zone_light()):
        assert pico.now_ns < give_up_ns
        pico.run_for(0.01)


def started(board, source):
    return EmulatedPico(board, files=compiled_files(board) | {PROGRAM_FILE: source})


def test_the_animation_runs_with_no_host_until_mpremote_asks_for_the_repl(tv):
    pico = started(tv, (EXAMPLES / "animation.py").read_bytes())
    until(pico, lambda light: light[:, 1].min() > 0.99)
    until(pico, lambda light: light[:, 2].min() > 0.99, 0.15)
    assert pico.rig.zone_light()[0, :4] == pytest.approx([1 / 16, 1 / 4, 1, 0], abs=0.01)
    pico.enter_raw_repl()
    assert pico.rig.zone_light().max() == 0


def test_the_ambient_example_dims_frames_tells_of_a_fault_and_makes_way_for_a_tool(tv):
    pico = started(tv, (EXAMPLES / "ambient_light.py").read_bytes())
    pico.mcu.adc.channel_values[2] = 2048
    client = pico.client()
    client.send_frame(np.full(128, 65535))
    until(pico, lambda light: abs(light - 0.55).max() < 0.01)
    pico.rig.inject("open", 2, 5)
    pico.run_for(0.1)
    assert client.status()["app"]["printed"] == "open in zone 37\n"
    assert client.command("hardware")
    status = client.status()
    assert (status["app"]["state"], status["reset"]["cause"]) == ("stopped", "power")


def test_the_deepest_wait_leaves_stack_for_the_deepest_command_and_a_deeper_one_is_refused(tv):
    source = b"""
import asyncio
async def main():
    await panel.serve()
def deep(calls):
    return deep(calls - 1) if calls else panel.sleep_ms(1)
try:
    deep(6)
except RuntimeError as error:
    print(error)
asyncio.run(main())
"""
    pico = started(tv, LIT + source)
    until(pico, lambda light: light[0, 0] > 0.99)
    pico.run_for(0.15)
    client = pico.client()
    client.set(phase="scan", stereo=1)
    assert client.command("save")["written"]
    program = client.status()["app"]
    assert program["state"] == "running"
    assert "leaves the controller no stack" in program["printed"]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (b"while True: pass", "it kept the controller waiting"),
        (ASYNCIO_TASK_THAT_FAILS_EARLY, "ZeroDivisionError"),
        (b"kept = []\nwhile True: kept.append(bytes(900))", "MemoryError"),
    ],
    ids=["hang", "asyncio", "heap"],
)
def test_a_failure_is_reported_with_its_line_and_the_controller_goes_on(tv, line, error):
    pico = started(tv, LIT + line)
    until(pico, lambda light: light[0, 0] > 0.99)
    until(pico, lambda light: abs(light - 0.5).max() < 0.01)
    status = pico.client().status()
    first, place = status["app"]["error"].splitlines()
    assert first.startswith(error)
    assert place.startswith(f'File "{PROGRAM_FILE}", line {len((LIT + line).splitlines())}')
    assert status["reset"]["cause"] == "power"


def test_mpremote_installs_a_program_and_the_one_before_is_kept():
    with serve("--emulator") as pico:
        for source in (b"one", b"two"):
            install_program(source, pico.url, print)
        paths = PROGRAM_FILE, "zonelight.app/earlier1.py"
        assert evaluate(pico.url, f"print([open(p).read() for p in {paths}])") == ["two", "one"]
