"""The stubs against ordinary MicroPython, and against the signatures of micropython-stubs."""

import ast
import inspect
import sys
import textwrap
from pathlib import Path

import pytest

from zonelight_host.board import load_board
from zonelight_host.models.interface import I2cModel
from zonelight_host.sim.runtimes.micropython import standard
from zonelight_host.sim.runtimes.micropython.runtime import Runtime
from zonelight_host.sim.virtual import VirtualBoard

PUBLISHED = Path(sys.prefix, "micropython-stubs")

# The published stubs merge the documentation of every port. By MicroPython 1.28's source, the
# RP2040 lacks these names and arguments, or only raises an error for them.
NOT_ON_THE_RP2040 = """
    ADCBlock ADCWiPy SDCard asm_xtensa ADC.width ADC.read ADC.atten ADC(sample_ns) ADC(atten)
    Pin.mode Pin.pull Pin.drive Pin(drive) Pin.init(drive) Pin.irq(priority) Pin.irq(wake)
    SPI(pins) SPI.init(pins) SPI.init(sck) SPI.init(mosi) SPI.init(miso) UART(pins)
    UART.init(pins) I2C.init I2C.start I2C.stop I2C.readinto I2C.write Signal(drive)
""".split()  # noqa: SIM905
REFUSED_BY_THE_RP2040 = {
    "UART: missing a required argument: 'id'",
    "SPI.init: too many positional arguments",
}


class Bare(VirtualBoard):
    """It runs one file in place of the firmware, and keeps what that appends to `seen`."""

    def __init__(self, source):
        self.seen = []
        super().__init__(load_board("tv-msl2164"))
        self.files["main.py"] = textwrap.dedent(source).encode()

    def _run(self, runtime):
        runtime.load("sys").seen = self.seen
        self.files["main.py"] = b"from sys import seen\n" + self.files["main.py"]
        super()._run(runtime)


def seen_by(source, seconds=1):
    with Bare(source) as board:
        board.run_for(seconds)
        return board.seen


def published_functions(module):
    for node in ast.parse((PUBLISHED / f"{module}.pyi").read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.ClassDef):
            for method in node.body:
                if isinstance(method, ast.FunctionDef):
                    yield f"{node.name}.{method.name}".removesuffix(".__init__"), method


def signature_of(module, name):
    """A constructor that passes its settings on to `init` takes what that takes."""
    found = module
    for part in name.split("."):
        found = getattr(found, part)
    parameters = list(inspect.signature(found).parameters.values())
    if inspect.isclass(found) and parameters and parameters[-1].kind == parameters[-1].VAR_KEYWORD:
        init = inspect.signature((module.Pin if name == "Signal" else found).init)
        own = [each for each in parameters if each.kind not in (2, 4)]
        passed_on = list(init.parameters.values())[1:]
        by_name = {each.name: each for each in own + passed_on}
        parameters = sorted(by_name.values(), key=lambda each: each.kind)
    return inspect.Signature(parameters[1:] if "." in name else parameters)


def refused_calls(signature, name, node):
    """The published call with every argument, and with the fewest, unless the stub takes them."""
    arguments = node.args
    positional = [a.arg for a in arguments.posonlyargs + arguments.args if a.arg != "self"]
    keywords = {
        a.arg: 0 for a in arguments.kwonlyargs if f"{name}({a.arg})" not in NOT_ON_THE_RP2040
    }
    needed = [
        a.arg for a, d in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if not d
    ]
    fewest = positional[: len(positional) - len(arguments.defaults)], dict.fromkeys(needed)
    for by_place, by_name in () if arguments.vararg else ((positional, keywords), fewest):
        try:
            signature.bind(*by_place, **by_name)
        except TypeError as error:
            yield f"{name}: {error}"


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="`make lint` installs micropython-stubs")
@pytest.mark.parametrize(
    "name", ["machine", "time", "gc", "micropython", "select", "random", "neopixel"]
)
def test_every_published_call_is_accepted_or_said_not_to_be_modelled(name):
    refused, checked = [], 0
    with Bare("") as board:
        module = Runtime(board.mcu, {}).load(name)
        for function, node in published_functions(name):
            if {function, function.partition(".")[0]} & set(NOT_ON_THE_RP2040):
                continue
            try:
                refused += refused_calls(signature_of(module, function), function, node)
                checked += 1
            except NotImplementedError:
                pass
            except AttributeError:
                refused.append(f"{function} is missing")
    assert checked
    assert set(refused) <= REFUSED_BY_THE_RP2040


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="`make lint` installs micropython-stubs")
@pytest.mark.parametrize("name", ["math", "cmath", "heapq"])
def test_a_standard_module_has_the_published_functions_and_no_others(name):
    ours = {key for key, value in vars(standard.cut_down(name)).items() if callable(value)}
    assert ours == {function for function, _ in published_functions(name)}


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        ("machine.Pin(30)", ValueError, "invalid pin"),
        ("machine.Pin('D4')", ValueError, "unknown named pin"),
        ("machine.Pin(16).irq(print, wake=1)", TypeError, "wake"),
        ("machine.I2C(1, sda=4, scl=5)", ValueError, "bad SDA pin"),
        ("machine.I2C(1, freq=4e5)", TypeError, "float"),
        ("machine.I2C(1).readfrom(0x23, 2)", OSError, "EIO"),
        ("machine.ADC(machine.Pin(16))", ValueError, "ADC capabilities"),
        ("machine.Timer(0)", ValueError, "doesn't exist"),
        ("machine.PWM(16).duty_u16(0.5)", TypeError, "float"),
        ("time.sleep_ms(0.5)", TypeError, "float"),
        ("time.monotonic()", AttributeError, "monotonic"),
        ("asyncio.sleep_ms(0.5)", TypeError, "float"),
        ("asyncio.Queue()", AttributeError, "Queue"),
        ("asyncio.create_task(print)", TypeError, "coroutine expected"),
        ("import math; math.hypot(3, 4)", AttributeError, "hypot"),
        ("import typing", ImportError, "no module named 'typing'"),
        ("machine.I2S", NotImplementedError, "does not model machine.I2S"),
        ("machine.UART(1).irq", NotImplementedError, "does not model machine.UART.irq"),
        ("from os import statvfs", NotImplementedError, "does not model os.statvfs"),
        ("import rp2; rp2.asm_pio(set_init=2)(lambda: 0)", NotImplementedError, "own PIO code"),
        ("open('main.py', 'x')", OSError, "EEXIST"),
        ("open('new', 'w+')", NotImplementedError, "w\\+"),
        ("import _thread", NotImplementedError, "does not model _thread"),
    ],
)
def test_what_a_pico_refuses_is_refused(line, error, words):
    with pytest.raises(error, match=words):
        seen_by(f"import asyncio, machine, time\n{line}")


def test_annotations_are_not_evaluated_and_old_module_names_work():
    source = """
        import utime, uasyncio
        N: Final = const(3)
        def twice(x: Number) -> Number:
            return 2 * x
        if __name__ == "__main__":
            seen.append(twice(N))
    """
    assert seen_by(source) == [6]


def test_default_pin_irq_is_soft_takes_both_edges_and_survives_an_error(capsys):
    source = """
        from machine import Pin
        def changed(pin):
            seen.append(pin.value())
            1 / 0
        Pin(16, Pin.IN, Pin.PULL_UP).irq(changed)
    """
    with Bare(source) as board:
        for level in (None, False, None, None):
            board.set_pin(16, level)
            board.run_for(0.01)
        assert board.seen == [0, 1]
    assert capsys.readouterr().out.count("ZeroDivisionError") == 2


def test_a_handler_can_ask_which_edge_it_was_called_for():
    source = """
        from machine import Pin
        Pin(16, Pin.IN, Pin.PULL_UP).irq(lambda pin: seen.append(pin.irq().flags()))
    """
    with Bare(source) as board:
        for level in (None, False, None):
            board.set_pin(16, level)
            board.run_for(0.01)
        assert board.seen == [4, 8]


def test_a_log_is_made_appended_to_and_listed():
    source = """
        import builtins, os
        for line in "ab":
            with builtins.open("logs/today.txt", "a", encoding="utf-8") as file:
                print(line, file=file)
                file.flush()
        seen += [open("logs/today.txt").read(), *os.ilistdir("logs")]
    """
    assert seen_by(source) == ["a\nb\n", ("today.txt", 0x8000, 0, 4)]


def test_soft_timer_ends_a_busy_wait_and_one_shot_fires_once():
    source = """
        import time
        from machine import Timer
        began = time.ticks_ms()
        Timer(mode=Timer.ONE_SHOT, period=20, callback=lambda _: seen.append("timer"))
        while not seen:
            pass
        seen.append(time.ticks_diff(time.ticks_ms(), began))
    """
    assert seen_by(source) == ["timer", 20]


class Memory(I2cModel):
    """Eight registers at address 0x23."""

    def __init__(self):
        self.registers = bytearray(range(10, 18))

    def i2c_start(self, now_ns, address, read, scl_hz):
        self.addressing = not read
        return address == 0x23

    def i2c_write(self, now_ns, byte):
        if self.addressing:
            self.at, self.addressing = byte, False
        else:
            self.registers[self.at] = byte
        return True

    def i2c_read(self, now_ns):
        self.at += 1
        return self.registers[self.at - 1]


@pytest.mark.parametrize("bus", ["I2C(1, sda=Pin(18), scl=Pin(19))", "SoftI2C(19, 18)"])
def test_i2c_without_freq_reaches_a_users_device(bus):
    source = f"""
        from machine import I2C, Pin, SoftI2C
        i2c = {bus}
        i2c.writeto_mem(0x23, 3, b"\\x63")
        seen += [i2c.scan(), i2c.readfrom_mem(0x23, 2, 3)]
    """
    with Bare(source) as board:
        board.add_i2c_device(Memory(), sda=18, scl=19)
        board.run_for(0.1)
        assert board.seen == [[0x23], bytes([12, 0x63, 14])]


def test_asyncio_runs_in_virtual_time_with_flags_locks_timeouts_and_cancelling():
    source = """
        import asyncio, time
        from machine import Timer
        began = time.ticks_ms()
        flag, lock, event = asyncio.ThreadSafeFlag(), asyncio.Lock(), asyncio.Event()

        def note(what):
            seen.append((what, round(time.ticks_diff(time.ticks_ms(), began), -1)))

        async def hold(name):
            await event.wait()
            async with lock:
                await asyncio.sleep_ms(100)
            note(name)
            return name

        async def fail():
            raise ValueError

        async def main():
            Timer(mode=Timer.ONE_SHOT, period=60_000, callback=lambda _: flag.set(), hard=True)
            tasks = [asyncio.create_task(hold(name)) for name in "ab"]
            await flag.wait()
            event.set()
            event.clear()
            note(await asyncio.gather(*tasks))
            try:
                await asyncio.wait_for_ms(hold("c"), 50)
            except asyncio.TimeoutError:
                note("timeout")
            asyncio.get_event_loop().set_exception_handler(lambda _, c: note(type(c["exception"])))
            asyncio.create_task(fail())
            await asyncio.sleep(1)
            return "end"

        note(asyncio.run(main()))
    """
    assert seen_by(source, 62) == [
        ("a", 60_100),
        ("b", 60_200),
        (["a", "b"], 60_200),
        ("timeout", 60_250),
        (ValueError, 60_250),
        ("end", 61_250),
    ]
