"""Finding the chips on a board's buses, and the board-file lines that describe them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from zonelight.bringup.spi_probe import MOST_READERS
from zonelight_host.bringup import chain_probe
from zonelight_host.bringup.hardware import borrowed
from zonelight_host.client import Client
from zonelight_host.errors import ZonelightError

Progress = Callable[[str], None]

_HEADERS = 256
_MSL30XX_ADDRESS = 0x50
_MUX_CHANNELS = 8


@dataclass(frozen=True)
class SpiChip:
    write_byte: int
    read_byte: int
    read_padding: int
    signature: bool
    other_writes: tuple[int, ...]


@dataclass
class Select:
    """What one chip select showed in one mode."""

    csb: int
    mode: int
    chips: list[SpiChip] = field(default_factory=list)
    broadcasts: list[int] = field(default_factory=list)
    unpaired: list[int] = field(default_factory=list)
    miso_low: bool = False


@dataclass(frozen=True)
class I2cChip:
    address: int
    follows_en: bool | None
    mux: tuple[int, int] | None


@dataclass
class Findings:
    spi: dict[str, list[Select]] = field(default_factory=dict)
    i2c: dict[str, list[I2cChip]] = field(default_factory=dict)
    muxes: dict[str, list[int]] = field(default_factory=dict)
    chain: chain_probe.ChainFindings | None = None

    @property
    def any_chip(self) -> bool:
        chain = self.chain
        return self.any_addressed or bool(chain and (chain.chips or chain.open is not None))

    @property
    def any_addressed(self) -> bool:
        on_spi = any(select.chips for selects in self.spi.values() for select in selects)
        return on_spi or any(self.i2c.values())


def check_can_probe(hardware: dict[str, Any]) -> None:
    if hardware["spi"] and hardware["en"] is None and not hardware["i2c"]:
        raise ZonelightError(
            "an SPI search needs EN, to reset the chips between tries; wire it and set pins.en"
        )


def probe(client: Client, progress: Progress = lambda _: None, open_leds: bool = False) -> Findings:
    hardware = client.command("hardware")
    check_can_probe(hardware)
    chain = hardware["chain"]
    if open_leds and not (chain and chain["pins"]["alarm"] is not None):
        raise ZonelightError("--open-leds needs a DM164 chain with dm164.alarm")
    findings = Findings()
    with borrowed(client):
        if chain:
            findings.chain = chain_probe.search(client, chain, open_leds, progress)
        for bus in hardware["i2c"]:
            findings.i2c[bus], findings.muxes[bus] = _search_i2c(client, bus, progress)
        for bus in sorted({select["bus"] for select in hardware["spi"]}):
            selects = [select for select in hardware["spi"] if select["bus"] == bus]
            has_en = hardware["en"] is not None
            findings.spi[bus] = _search_spi(client, selects, progress) if has_en else []
    return findings


def _search_i2c(client: Client, bus: str, progress: Progress) -> tuple[list[I2cChip], list[int]]:
    progress(f"{bus}: addresses")
    root = client.command("probe_i2c", bus=bus)
    chips = [I2cChip(address, follows_en, None) for address, follows_en in root["found"]]
    skip = [chip.address for chip in chips]
    for mux in root["muxes"]:
        for channel in range(_MUX_CHANNELS):
            progress(f"{bus}: channel {channel} of the TCA9548A at 0x{mux:02X}")
            found = client.command("probe_i2c", bus=bus, mux=mux, channel=channel, skip=skip)
            chips += [I2cChip(at, follows_en, (mux, channel)) for at, follows_en in found["found"]]
    return chips, root["muxes"]


def _search_spi(client: Client, selects: list[dict[str, Any]], progress: Progress) -> list[Select]:
    """A bus has one mode. A wrong one may shift every bit and still read back what it wrote, so
    only the factory signature ends the search early.
    """
    tried = []
    for mode in sorted(range(4), key=lambda mode: mode != selects[0]["mode"]):
        found = [_search_select(client, select["csb"], mode, progress) for select in selects]
        if any(chip.signature for select in found for chip in select.chips):
            return found
        tried.append(found)
    return max(
        tried,
        key=lambda found: (
            sum(len(select.chips) for select in found),
            sum(len(select.unpaired) for select in found),
        ),
    )


def _search_select(client: Client, csb: int, mode: int, progress: Progress) -> Select:
    def sweep(command: str, what: str, **arguments: object) -> Iterator[dict[str, Any]]:
        header = 0
        while header < _HEADERS:
            progress(f"csb {csb}, mode {mode}: {what} headers, {100 * header // _HEADERS}%")
            reply = client.command(command, csb=csb, mode=mode, first=header, **arguments)
            header = reply["next"]
            yield reply

    replies = list(sweep("probe_reads", "read"))
    reads = [header for reply in replies for header in reply["found"]]
    select = Select(csb, mode, miso_low=sum(reply["low"] for reply in replies) == _HEADERS)
    if not 0 < len(reads) <= MOST_READERS:
        select.unpaired = reads
        return select
    cleared: dict[int, list[int]] = {}
    for reply in sweep("probe_writes", "write", reads=reads):
        for write, read in reply["found"]:
            cleared.setdefault(write, []).append(read)
    select.broadcasts = [write for write, hit in cleared.items() if len(hit) > 1]
    for read in reads:
        # Nothing tells a lone chip's own header from the broadcast, but its likeness to the read.
        writes = [write for write, hit in cleared.items() if hit == [read]]
        writes.sort(key=lambda write: (write ^ read).bit_count())
        reply = {"padding": None}
        if writes:
            reply = client.command("probe_padding", csb=csb, mode=mode, write=writes[0], read=read)
        if reply["padding"] is None:
            select.unpaired.append(read)
        else:
            others = tuple(writes[1:])
            select.chips.append(
                SpiChip(writes[0], read, reply["padding"], reply["signature"], others)
            )
    return select


def board_file_lines(findings: Findings) -> Iterator[str]:
    """TOML, with all else in comments."""
    if findings.any_addressed:
        yield "# Replace the board file's [[chips]] with these, and keep the part and the currents"
        yield "# in [every_chip]. `zonelight pattern` then shows which order they belong in."
    for bus, selects in findings.spi.items():
        if not selects:
            yield f"\n# {bus} was not searched: that needs pins.en."
        elif any(select.chips for select in selects):
            yield f"\n[{bus}]  # add the next line to the section that is there"
            yield f"mode = {selects[0].mode}"
        for select in selects:
            yield from _select_lines(bus, select)
    for bus, chips in findings.i2c.items():
        yield from _i2c_lines(bus, chips, findings.muxes[bus])
    if findings.chain:
        yield from chain_probe.chain_lines(findings.chain)


def _hex(values: list[int] | tuple[int, ...]) -> str:
    return ", ".join(f"0x{value:02X}" for value in values)


def _select_lines(bus: str, select: Select) -> Iterator[str]:
    where = f"{bus}, csb {select.csb}"
    if select.miso_low:
        yield f"\n# {where}: MISO stays low; check its wire, and that the chips have power."
    elif len(select.unpaired) > MOST_READERS:
        yield f"\n# {where}: {len(select.unpaired)} headers seem to answer; check MISO for noise."
    elif select.unpaired:
        yield f"\n# {where}: no write header was found for the answers to {_hex(select.unpaired)}."
    elif not select.chips:
        yield f"\n# {where}: nothing answers in any mode; check VIN, EN, CSB, SCK, MOSI and MISO."
    for chip in select.chips:
        ground = "has the factory's PHICNTR" if chip.signature else "PHICNTR is not the factory's"
        yield f"\n[[chips]]  # reads back what is written; {ground}"
        yield f'bus = "{bus}"'
        yield f"csb = {select.csb}"
        yield f"write_byte = 0x{chip.write_byte:02X}"
        yield f"read_byte = 0x{chip.read_byte:02X}"
        yield f"read_padding = {chip.read_padding}"
        if chip.other_writes:
            yield f"# It also takes writes after {_hex(chip.other_writes)}: perhaps the broadcast."
    for header in select.broadcasts:
        yield f"\n# {where}: several chips take writes after 0x{header:02X} (broadcast_byte)."


def _i2c_lines(bus: str, chips: list[I2cChip], muxes: list[int]) -> Iterator[str]:
    for mux in muxes:
        yield f"\n# {bus}: 0x{mux:02X} acts as a TCA9548A, which allows scl_hz = 400000 at most."
    if not chips:
        yield f"\n# {bus}: no chip answers; check VIN, EN, SDA, SCL and the pull-ups."
    for chip in chips:
        # Only an MSL3162 can be strapped to another address, so it makes its neighbours likely.
        alone = not any(
            other.mux == chip.mux and other is not chip and other.follows_en is not False
            for other in chips
        )
        keys = [f'bus = "{bus}"']
        if chip.address != _MSL30XX_ADDRESS:
            looks = "an MSL3162, if it is a driver"
        elif alone:
            looks = "an MSL30xx, or an MSL3162"
        else:
            looks = "an MSL3162 like its neighbours, or an MSL30xx"
        if chip.address == _MSL30XX_ADDRESS and alone:
            keys.append(f"# address = 0x{chip.address:02X}  # for an MSL3162 only")
        else:
            keys.append(f"address = 0x{chip.address:02X}")
        if chip.mux:
            keys += [f"mux_address = 0x{chip.mux[0]:02X}", f"mux_channel = {chip.mux[1]}"]
        if chip.follows_en is False:
            yield f"\n# {bus}: 0x{chip.address:02X} answers with EN low too: another device,"
            yield "# or a driver whose EN is tied high. For a driver:"
            yield from (f"# {line}" for line in ("[[chips]]", *keys))
        else:
            yield f"\n[[chips]]  # 0x{chip.address:02X} looks like {looks}"
            yield from keys
