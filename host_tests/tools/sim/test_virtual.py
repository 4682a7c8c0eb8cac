"""The virtual board must not forgive what a real one would not."""

import pytest

from zonelight_host.sim.models.breach import Breach
from zonelight_host.sim.virtual import VirtualBoard


def run(board, code, typed=b""):
    with VirtualBoard(board) as virtual:
        virtual.files["main.py"] = code.encode()
        virtual.send(typed)
        virtual.run_for(1)
        return virtual


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("import typing", ImportError),
        ("from __future__ import annotations", ImportError),
        ("import machine; machine.Pin(30)", ValueError),
        ("import machine; machine.freq(121_234_567)", ValueError),
        ("import machine; machine.mem32[0x40014000]", RuntimeError),
        ("import time; time.sleep_ms(0.5)", TypeError),
        (
            "import micropython\n@micropython.viper\ndef f(b: ptr8): b[4] = 1\nf(bytearray(4))",
            IndexError,
        ),
        (
            "from zonelight.ports.micropython import MicroPythonPort\n"
            "MicroPythonPort().pwm_clocks(8, 9, 480, 4095).start()",
            Breach,
        ),
    ],
)
def test_what_a_board_would_refuse_is_raised(tv, code, error):
    with pytest.raises(error):
        run(tv, code)


READ_FOUR = "import sys; sys.stdin.buffer.readinto(bytearray(4), 4)"


def test_stdin_waits_for_all_that_was_asked(tv):
    assert not run(tv, READ_FOUR, b"abc").at_repl
    assert run(tv, READ_FOUR, b"abcd").at_repl


def test_ctrl_c_interrupts_unless_it_is_switched_off(tv):
    with pytest.raises(KeyboardInterrupt):
        run(tv, READ_FOUR, b"ab\x03d")
    assert run(tv, f"import micropython; micropython.kbd_intr(-1); {READ_FOUR}", b"ab\x03d").at_repl
