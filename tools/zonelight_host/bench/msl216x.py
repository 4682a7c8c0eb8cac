"""The budgets of the board tv-msl2164, each measured on the shipped path and on a plain one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from zonelight_host.bench.results import Row
from zonelight_host.bench.scope import Scope
from zonelight_host.bench.session import Session, prepared_pico, with_every_stage
from zonelight_host.sim.emulator import EmulatedPico

_PUSH_BYTES = 8 * 34
_BYTE_NS = 400
_WIRE_US = _PUSH_BYTES * _BYTE_NS / 1000
_STREAM_HZ = 240
_STREAM_FRAMES = 120
_MOST_SETTLING_RUNS = 10


@dataclass
class _Figures:
    push_us: float
    pipeline_us: float
    latency_us: float
    jitter_us: float
    most_fps: float
    dropped: int
    fault_us: float
    allocated: float
    free_kb: float


def _fault_times_ns(pico: EmulatedPico, session: Session, scope: Scope, plain: bool) -> list[int]:
    rig = pico.rig
    session.evaluate("mark_decoded_faults(controller)")
    rig.set_vsync(60)
    times_ns = []
    for string in range(1 if plain else 8):
        scope.clear()
        # The chips find a fault at the start of a PWM period; frames come at every offset from it.
        due_ns = pico.now_ns + 45_000_000
        rig.socket.call_at(due_ns, partial(rig.inject, "open", 7, string))
        rig.socket.call_at(due_ns + 5_000_000, partial(rig.repair, "open", 7, string))
        session.stream(2 if plain else 8, 60 if plain else 181)
        # An earlier mark is the retry of a string that has been repaired.
        fell_ns = scope.fltb_falls_ns[0]
        times_ns.append(min(mark_ns for mark_ns in scope.marks_ns if mark_ns > fell_ns) - fell_ns)
        session.stream(1, 10)  # for the scan that sees it gone
    return times_ns


def _settle(session: Session) -> None:
    """The budgets are for steady frames, so the clock lock first follows the new rate."""
    for _ in range(_MOST_SETTLING_RUNS):
        session.stream(2, 20)
        if session.evaluate("controller.chipset.lock.settled"):
            return
    raise RuntimeError("the clock lock did not settle")


def _measure(pico: EmulatedPico, scope: Scope, plain: bool) -> _Figures:
    session, rig = Session(pico, plain), pico.rig
    free_kb = session.evaluate("free_heap()") / 1000

    scope.clear()
    session.evaluate("render_and_push(controller, 5)")
    renders = zip(scope.marks_ns, scope.whole_pushes(), strict=True)
    pipeline_ns = max(push.last_bit_ns - mark_ns for mark_ns, push in renders)

    # Rates that share no factor put VSYNC at every point of receiving and collecting.
    rig.set_vsync(233)
    scope.clear()
    session.stream(2 if plain else 40, 199)
    session.stream(2 if plain else 12, 97, collect=True)
    pushes = scope.whole_pushes()
    latencies_ns = [push.first_bit_ns - push.vsync_ns for push in pushes]

    rig.set_vsync(_STREAM_HZ)
    zones = rig.board.file.zones.count
    if plain:
        levels = b"\x80" * 2 * zones
        allocated = session.feed(f"plain_frame_allocation({zones})", lambda: pico.send(levels))
        dropped = 0
    else:
        _settle(session)
        before = session.evaluate("controller.frames.counts()")
        allocated = session.stream(_STREAM_FRAMES, _STREAM_HZ) / _STREAM_FRAMES
        shown = session.evaluate("controller.frames.counts()")["shown"] - before["shown"]
        dropped = _STREAM_FRAMES - shown

    fault_ns = max(_fault_times_ns(pico, session, scope, plain))

    rig.set_vsync(_STREAM_HZ)
    if not plain:
        _settle(session)
    frames = 3 if plain else 30
    start_ns = session.flood(frames)
    most_fps = 1e9 * frames / (scope.marks_ns[-1] - start_ns)

    return _Figures(
        push_us=max(push.last_bit_ns - push.first_bit_ns for push in pushes) / 1000,
        pipeline_us=pipeline_ns / 1000,
        latency_us=max(latencies_ns) / 1000,
        jitter_us=(max(latencies_ns) - min(latencies_ns)) / 1000,
        most_fps=most_fps,
        dropped=dropped,
        fault_us=fault_ns / 1000,
        allocated=allocated,
        free_kb=free_kb,
    )


def measure(say: Callable[[str], None]) -> list[Row]:
    pico = prepared_pico(with_every_stage("tv-msl2164"))
    pico.enter_raw_repl()
    bare_kb = int(pico.execute("import gc\ngc.collect()\nprint(gc.mem_free())")) / 1000
    scope = Scope(pico, _PUSH_BYTES, _BYTE_NS)
    say("Measuring tv-msl2164")
    fast = _measure(pico, scope, plain=False)
    say("Measuring its baselines")
    plain = _measure(pico, scope, plain=True)

    def row(name: str, work: str, unit: str, limit: float, baseline_is: str) -> Row:
        return Row(name, work, unit, getattr(fast, name), limit, getattr(plain, name), baseline_is)

    wire = f"a spi.write loop (wire time {_WIRE_US:g} us)"
    return [
        row("push_us", "128 zones to 8 MSL216x, first bit to last", "us", 1.2 * _WIRE_US, wire),
        row("pipeline_us", "Levels in RAM to last bit, all stages", "us", 600, "plain Python"),
        row("latency_us", "VSYNC to first bit, also in a collection", "us", 40, "a soft IRQ"),
        row("jitter_us", "  its jitter", "us", 5, "a soft IRQ"),
        row("allocated", "Heap allocated per frame, link included", "B", 0, "read, unpack, pack"),
        replace(
            row("most_fps", "128 zones over USB, back to back", "fps", _STREAM_HZ, "plain Python"),
            at_least=True,
        ),
        Row(
            "dropped",
            f"  dropped of {_STREAM_FRAMES} at {_STREAM_HZ} fps",
            "frames",
            fast.dropped,
            0,
            None,
            "",
        ),
        row("fault_us", "FLTB edge to decoded fault, last chip", "us", 2000, "plain Python"),
        Row("free_kb", "Free heap", "kB", fast.free_kb, 100, bare_kb, "a bare Pico", at_least=True),
    ]
