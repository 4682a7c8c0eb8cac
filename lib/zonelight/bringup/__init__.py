"""The board's side of the bring-up tools. It is imported when one of its commands first arrives."""

from zonelight.bringup import i2c_probe
from zonelight.bringup.session import Request, ToolSession, chosen_chip, driver_of
from zonelight.chips.registers import register_map

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.bringup.eeprom import EepromEditor
    from zonelight.bringup.sniff import Sniff
    from zonelight.core.context import Context
    from zonelight.interfaces import Config, Port

KINDS = ("one", "ramp-x", "ramp-y", "checker", "checker-inverse", "flat")
_COLLECT_BYTES = 8000


def _collect_every(count: int) -> int:
    """Set the bytes between collections, which only MicroPython can. Returns what they were."""
    try:
        threshold = __import__("gc", None, None, ()).threshold
    except (ImportError, AttributeError):
        return count
    before: int = threshold()
    threshold(count)
    return before


class BringUp:
    def __init__(self, controller: "Context", board: "Config", port: "Port") -> None:
        self._session = ToolSession(controller, board, port)
        self.service = self._session.service
        self._handlers: dict[str, Callable[[ToolSession, Request], Config]] = {
            "hardware": self._hardware,
            "resume": _resume,
            "pattern": show,
            "registers": dump,
            "probe_i2c": i2c_probe.scan,
            "eeprom_plan": lambda *given: self._eeprom().plan(*given),
            "eeprom_write": lambda *given: self._eeprom().write(*given),
            "sniff": self._sniff,
        }
        self._editor: EepromEditor | None = None
        self._sniffer: Sniff | None = None
        names = {output.PROBE for output in controller.chipset.outputs if output.PROBE}
        self._probes = [__import__(name, None, None, ("COMMANDS",)) for name in names]
        for probe in self._probes:
            self._handlers.update(probe.COMMANDS)

    def run(self, name: str, arguments: "Config") -> "Config":
        if name not in self._handlers:
            raise ValueError("this board has no chips for " + name)
        # A register map is thousands of small objects, and garbage between them fragments the heap.
        usual = _collect_every(_COLLECT_BYTES)
        try:
            return self._handlers[name](self._session, Request(arguments))
        finally:
            _collect_every(usual)
            self._session.end_command()

    def _eeprom(self) -> "EepromEditor":
        if not self._editor:
            from zonelight.bringup.eeprom import EepromEditor

            self._editor = EepromEditor()
        return self._editor

    def _sniff(self, loan: ToolSession, request: Request) -> "Config":
        if not self._sniffer:
            from zonelight.bringup.sniff import Sniff

            self._sniffer = Sniff(loan)
        return self._sniffer.run(request)

    def _hardware(self, loan: ToolSession, _: Request) -> "Config":
        buses: Config = {"i2c": sorted(i2c_probe.buses(loan.board)), "spi": [], "chain": None}
        buses.update({probe.BUS: probe.describe(loan) for probe in self._probes})
        chips = [
            {
                "name": chip.name,
                "part": chip.part,
                "error": chip.error,
                "eeprom": bool(chip.output.drivers and driver_of(chip).E2ADDR),
            }
            for chip in loan.chipset.chips
        ]
        return dict(buses, en=loan.board["en"], chips=chips)


def _resume(loan: ToolSession, _: Request) -> "Config":
    loan.give_back()
    return {}


def show(loan: ToolSession, request: Request) -> "Config":
    """Show a test pattern. It passes through the pipeline, so the board's limits hold for it."""
    columns, rows, colors = (loan.board[key] for key in ("columns", "rows", "colors"))
    kind = request.choice("kind", KINDS)
    level = request.number("level", 0, 0xFFFF)
    chosen = request.number("index", 0, columns * rows * colors - 1) if kind == "one" else -1
    target = loan.take_picture()
    for zone in range(columns * rows):
        row, column = divmod(zone, columns)
        if kind == "ramp-x":
            value = level * (column + 1) // columns
        elif kind == "ramp-y":
            value = level * (row + 1) // rows
        elif kind in ("checker", "checker-inverse"):
            value = level if (row + column) % 2 == (kind != "checker") else 0
        else:
            value = level if kind == "flat" else 0
        for index in range(zone * colors, (zone + 1) * colors):
            target[index] = level if index == chosen else value
    loan.controller.render()
    return {
        "strings": [
            [chip.index, string]
            for chip in loan.chipset.chips
            for string, index in enumerate(chip.levels)
            if index == chosen >= 0
        ]
    }


def dump(loan: ToolSession, request: Request) -> "Config":
    """Read a chip's registers. Only its map gives addresses, so no forbidden one is touched."""
    loan.return_chips()
    driver = driver_of(chosen_chip(loan, request))
    values = []
    for _, address, size, _, _ in register_map(driver.MAP, driver.part):
        with loan.controller.frames.with_bus():  # for each register, so that frames go on
            values.append((address, driver.read_value(address, size)))
    return {"values": values}
