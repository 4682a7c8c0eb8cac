"""What `zonelight check` prints about a board."""

from collections.abc import Iterable, Iterator

from zonelight import rates
from zonelight.chips import eeprom
from zonelight_host.board import pins, supply
from zonelight_host.board.families.entry import ChipEntry
from zonelight_host.board.loader import Board
from zonelight_host.board.schema import SYSTEM_HZ, I2c
from zonelight_host.text.table import printable, table


def summarise(board: Board) -> str:
    zones = board.file.zones
    sections: dict[str, Iterable[tuple[str, ...]]] = {
        "Wiring": _wiring(board),
        "Currents": _currents(board),
        "Design": [*_design(board), *_calibration_peak(board), *supply.describe(board.file)],
        "Clocks": _clocks(board),
    }
    if board.file.module.name:
        used = [gpio for _, gpio in pins.signals(board.file)]
        sections = {"Module": board.file.module.describe(board.file, used), **sections}
    for feature in board.file.features.values():
        sections |= feature.describe(board)
    assumed = "Assumed, as the datasheet does not say (and the keys that override it)"
    if assumptions := list(_assumptions(board)):
        sections[assumed] = assumptions
    title = f"{printable(board.name)}: {zones.columns}x{zones.rows} zones; the board file is valid"
    return "\n\n".join([title, *(f"{name}\n{table(rows)}" for name, rows in sections.items())])


def _wiring(board: Board) -> Iterator[tuple[str, ...]]:
    notes = dict.fromkeys(("sda", "scl"), "needs a pull-up to 3.3 V")
    notes |= dict.fromkeys(("vsync", "hsync"), "3.3 V at most")
    notes["miso"] = "measure it first: the RP2040 takes 3.3 V at most"
    notes["fltb"] = "open drain; pulled up by the RP2040"
    notes["blank"] = "needs a resistor that keeps it active while the RP2040 is in reset"
    for bus in board.file.family_buses.values():
        notes |= bus.PIN_NOTES
    for key, gpio in sorted(pins.signals(board.file), key=lambda signal: signal[1]):
        signal = key.rpartition(".")[2]
        label = key.replace(".", " ") if key.startswith(("spi", "i2c", "scaler")) else signal
        note = notes["miso"] if key.startswith("scaler") else notes.get(signal, "")
        yield f"GP{gpio}", board.file.module.place(gpio), label.upper(), note


def _place(chip: ChipEntry) -> str:
    if chip.i2c_route is None:
        return "in the chain" if chip.select_gpio is None else f"on GP{chip.select_gpio}"
    address, mux = chip.i2c_route
    return f"at 0x{address:02X}" + (f" behind 0x{mux[0]:02X} channel {mux[1]}" if mux else "")


def _design(board: Board) -> Iterator[tuple[str, ...]]:
    """Chips with the same results share a line."""
    sharing: dict[tuple[str, str], list[int]] = {}
    for index, chip in enumerate(board.file.chips):
        for row in chip.design(board.file):
            sharing.setdefault(row, []).append(index)
    for (subject, result), chips in sharing.items():
        everyone = len(chips) == len(board.file.chips)
        yield subject, result + ("" if everyone else f" (chips {', '.join(map(str, chips))})")


def _calibration_peak(board: Board) -> Iterator[tuple[str, ...]]:
    chips = {index: chip for index, chip in enumerate(board.file.chips) if chip.full_duty_key}
    if not chips:
        return
    peak_ma = sum(sum(map(chip.string_ma, board.connected(index))) for index, chip in chips.items())
    keys = ", ".join(dict.fromkeys(str(chip.full_duty_key) for chip in chips.values()))
    yield (
        "WARNING",
        f"calibration may light chips {', '.join(map(str, chips))} fully, which takes "
        f"{peak_ma / 1000:.2f} A whatever the frames and power limits say ({keys})",
    )


def _assumptions(board: Board) -> Iterator[tuple[str, ...]]:
    file = board.file
    if any(chip.HAS_EN and chip.bus in file.buses for chip in file.chips):
        yield "Start-up after EN", f"{file.timing.startup_ms} ms at most", "(startup_ms)"
    for family, chips in file.families.items():
        for subject, value, keys in family.assumptions(file, chips):
            yield subject, value, f"({keys})" if keys else ""
    yield from supply.assumptions(file)
    if any(chip.HAS_EEPROM for chip in file.chips):
        procedure = f"command 0x{eeprom.WRITE_COMMAND:02X}, then {eeprom.WRITE_MS} ms"
        yield "EEPROM write", procedure, "(eeprom --write-command, --write-ms)"


def _currents(board: Board) -> Iterator[tuple[str, ...]]:
    for index, chip in enumerate(board.file.chips):
        strings = board.connected(index)
        currents = dict.fromkeys(f"{chip.string_ma(string):.1f}" for string in strings)
        text = f"{len(strings)} strings at {', '.join(currents)} mA" if strings else "no strings"
        yield board.chip_name(index), f"{chip.part} {_place(chip)}", text
    limit = board.file.light.power_limit
    held = f"mean level held to {limit:.0%}" if limit < 1 else ""
    yield "all at full", "", f"{board.full_current_ma / 1000:.2f} A", held


def _i2c_rate(name: str, bus: I2c) -> Iterator[tuple[str, ...]]:
    rate, allowed = f"{bus.real_hz / 1e3:.4g} kHz", f"{bus.allowed_rise_ns} ns"
    if bus.rise_ns is None:
        slowest = f"{bus.slowest_hz / 1e3:.0f} kHz with the {allowed} of rise that I2C allows"
        yield name.upper(), f"{rate} at most, and {slowest} (rise_ns)"
        return
    yield name.upper(), f"{rate}, with a rise of {bus.rise_ns:g} ns"
    if bus.rise_ns > bus.allowed_rise_ns:
        yield "WARNING", f"I2C allows a rise of {allowed} at this scl_hz; fit stronger pull-ups"


def _clocks(board: Board) -> Iterator[tuple[str, ...]]:
    file = board.file
    timing = file.timing
    yield "System", f"{SYSTEM_HZ / 1e6:g} MHz"
    for name, bus in file.spi_buses.items():
        write_mhz, read_mhz = bus.real_hz / 1e6, rates.spi_hz(SYSTEM_HZ, bus.read_hz) / 1e6
        reads = "" if bus.miso is None else f", reads at {read_mhz:.4g} MHz"
        yield name.upper(), f"writes at {write_mhz:.4g} MHz{reads}"
    for name, i2c in file.i2c_buses.items():
        yield from _i2c_rate(name, i2c)
    for own in file.family_buses.values():
        yield from own.describe_clocks(file)
    free = "free-running" if file.sync.why_unlocked(file) else "while there is no video"
    if file.pins.phi is not None:
        yield "PHI", f"{timing.gsc_hz / timing.pwm_steps:.2f} Hz, {free}"
        yield "GSC", f"{timing.gsc_hz / 1e3:.1f} kHz, {timing.pwm_steps} steps in a PWM period"
    if file.pins.sync is not None:
        yield "SYNC", f"{round(timing.pwm_hz)} Hz, {free}"
    timer = f"a {timing.refresh_hz:g} Hz timer"
    edge = "leading" if timing.vsync_edge == "auto" else timing.vsync_edge
    vsync = f"the {edge} edge of VSYNC, or {timer} without it"
    yield "Frames", timer if file.pins.vsync is None else vsync
