"""What `zonelight check` prints about a board."""

from collections.abc import Iterator

from zonelight import rates
from zonelight_host.board import msl216x, pins
from zonelight_host.board.loader import Board
from zonelight_host.board.schema import SYSTEM_HZ
from zonelight_host.table import printable, table


def summarise(board: Board) -> str:
    zones = board.file.zones
    assumed = [(what, value, f"({keys})") for what, value, keys in msl216x.assumptions(board.file)]
    sections = {
        "Wiring": table(_wiring(board)),
        "Currents": table(_currents(board)),
        "Clocks": table(_clocks(board)),
        "Assumed, as the datasheet does not say (and the keys that override it)": table(assumed),
    }
    title = f"{printable(board.name)}: {zones.columns}x{zones.rows} zones; the board file is valid"
    return "\n\n".join([title, *(f"{name}\n{text}" for name, text in sections.items())])


def _wiring(board: Board) -> Iterator[tuple[str, ...]]:
    notes = {
        "miso": "measure it first: the RP2040 takes 3.3 V at most",
        "fltb": "open drain; pulled up by the RP2040",
        "vsync": "3.3 V at most",
        "hsync": "reserved; not read",
    }
    for key, gpio in sorted(pins.signals(board.file), key=lambda signal: signal[1]):
        signal = key.rpartition(".")[2]
        header = pins.PICO_HEADER_PINS.get(gpio)
        place = f"Pico pin {header}" if header else "not on a Pico's header"
        label = key.replace(".", " ") if key.startswith("spi") else signal
        yield f"GP{gpio}", place, label.upper(), notes.get(signal, "")


def _currents(board: Board) -> Iterator[tuple[str, ...]]:
    for index, chip in enumerate(board.file.chips):
        yield (
            board.chip_name(index),
            f"{chip.part} on GP{chip.csb}",
            f"{len(board.connected(index))} strings at {chip.achieved_ma:.1f} mA",
            f"{chip.sense_ohms:g} ohm allows {chip.full_scale_ma:.1f} mA",
        )
    limit = board.file.light.power_limit
    held = f"mean level held to {limit:.0%}" if limit < 1 else ""
    yield "all at full", "", f"{board.full_current_ma / 1000:.2f} A", held


def _clocks(board: Board) -> Iterator[tuple[str, ...]]:
    file = board.file
    timing = file.timing
    yield "System", f"{SYSTEM_HZ / 1e6:g} MHz"
    for name, bus in file.spi_buses.items():
        write_mhz, read_mhz = (
            rates.spi_hz(SYSTEM_HZ, hz) / 1e6 for hz in (bus.write_hz, bus.read_hz)
        )
        yield name.upper(), f"writes at {write_mhz:.4g} MHz, reads at {read_mhz:.4g} MHz"
    gsc_hz = rates.pio_hz(SYSTEM_HZ, rates.gsc_machine_hz(timing.pwm_hz, timing.pwm_steps)) / 2
    yield "PHI", f"{gsc_hz / timing.pwm_steps:.2f} Hz, free-running"
    yield "GSC", f"{gsc_hz / 1e3:.1f} kHz, {timing.pwm_steps} steps in a PWM period"
    timer = f"a {timing.refresh_hz:g} Hz timer"
    vsync = f"the {timing.vsync_edge} edge of VSYNC, or {timer} without it"
    yield "Frames", timer if file.pins.vsync is None else vsync
