"""The budgets of the board rgb-dm164."""

from collections.abc import Callable

from zonelight import pio_programs
from zonelight_host.bench.results import Row
from zonelight_host.bench.scope import Scope
from zonelight_host.bench.session import Session, prepared_pico, with_every_stage
from zonelight_host.board.schema import SYSTEM_HZ
from zonelight_host.sim.emulator import EmulatedPico
from zonelight_host.sim.emulator.pio_alone import step_alone
from zonelight_host.sim.probe import Probe

_WIRE_US = 16 * 384 / 30
_STREAM_HZ = 120
_STREAM_FRAMES = 60


class _Shifts(Probe):
    def __init__(self) -> None:
        self.data: list[int] = []
        self.last_bits_ns: list[float] = []

    def chain_shift(
        self, start_ns: float, period_ns: float, din: int, dout: int, count: int
    ) -> None:
        self.data.append(din)
        self.last_bits_ns.append(start_ns + (count - 0.5) * period_ns)


def _shift_us(pico: EmulatedPico) -> float:
    file = pico.rig.board.file
    assert file.dm164
    assert pico.rig.chain
    bits = file.chain_timing().transfer_bits
    # A short PWM cycle, only so that the power-on latch comes soon.
    cycle_word = 10 << 16 | 1024 - pio_programs.DM164_FIXED_STEPS
    words = [0, bits - 1, *[0x5555] * (bits // 16)]
    edges = step_alone(pico.rig.chain.block, cycle_word, words, 10_000 + 8 * bits)
    clocks = [clock for clock, gpio, _ in edges if gpio == file.dm164.dck]
    if len(clocks) != 2 * bits:
        raise RuntimeError(f"the shift had {len(clocks)} DCK edges, not {2 * bits}")
    return 1e6 * (clocks[-1] - clocks[0]) / SYSTEM_HZ


def _to_last_bit_us(pico: EmulatedPico, session: Session, scope: Scope, first: int) -> float:
    scope.clear()
    pico.rig.probes[:] = [shifts := _Shifts()]
    session.evaluate(f"render_and_push(controller, 1, {first})")
    pico.run_for(0.003)
    return (shifts.last_bits_ns[0] - scope.marks_ns[0]) / 1000


def _most_fps(session: Session, scope: Scope, frames: int) -> float:
    """From the difference of two floods, which leaves out the time to start and stop one."""
    spans_ns = []
    for count in (2, 2 + frames):
        start_ns = session.flood(count)
        spans_ns.append(scope.marks_ns[-1] - start_ns)
    return 1e9 * frames / (spans_ns[1] - spans_ns[0])


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring rgb-dm164")
    pico = prepared_pico(with_every_stage("rgb-dm164"))
    scope = Scope(pico, 0, 0)
    session = Session(pico, plain=False)
    free_kb = session.evaluate("free_heap()") / 1000
    shift_us = _shift_us(pico)
    pipeline_us = max(_to_last_bit_us(pico, session, scope, n) for n in range(3))

    pico.rig.set_vsync(_STREAM_HZ)
    session.stream(40, _STREAM_HZ)  # until the PWM has been fitted to VSYNC
    pico.rig.probes[:] = [shifts := _Shifts()]
    before = session.evaluate("controller.frames.counts()")["shown"]
    allocated = session.stream(_STREAM_FRAMES, _STREAM_HZ) / _STREAM_FRAMES
    shown = session.evaluate("controller.frames.counts()")["shown"] - before
    dropped = _STREAM_FRAMES - min(shown, len(set(shifts.data)))
    most_fps = _most_fps(session, scope, 30)

    say("Measuring its baselines")
    session = Session(pico, plain=True)
    plain_us = _to_last_bit_us(pico, session, scope, 0)
    pico.rig.set_vsync(_STREAM_HZ)
    plain_fps = _most_fps(session, scope, 1)
    scope.clear()
    session.evaluate("plain_chain_frame()")
    by_pin_us = (scope.marks_ns[1] - scope.marks_ns[0]) / 1000

    work = "384 channels to 16 DM164, first DCK to last"
    by_pin = f"a loop over Pin (wire time {_WIRE_US:g} us)"
    plain, streamed = "plain Python", f"  dropped of {_STREAM_FRAMES} at {_STREAM_HZ} fps"
    return [
        Row("chain_shift_us", work, "us", shift_us, 1.02 * _WIRE_US, by_pin_us, by_pin),
        Row(
            "chain_pipeline_us",
            "  levels in RAM to last bit",
            "us",
            pipeline_us,
            1500,
            plain_us,
            plain,
        ),
        Row(
            "chain_most_fps",
            "  over USB, back to back",
            "fps",
            most_fps,
            _STREAM_HZ,
            plain_fps,
            plain,
            at_least=True,
        ),
        Row("chain_dropped", streamed, "frames", dropped, 0, None, ""),
        Row("chain_allocated", "  heap per frame, status included", "B", allocated, 0, None, ""),
        Row("chain_free_kb", "  free heap", "kB", free_kb, 100, None, "", at_least=True),
    ]
