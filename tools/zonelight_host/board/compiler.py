"""The compact form of a board file that the firmware reads, with nothing left to work out."""

from typing import Any

from zonelight.kernels import ONE
from zonelight_host.board.loader import Board
from zonelight_host.board.schema import SYSTEM_HZ

COMPILED_FORMAT = 1


def compile_board(board: Board) -> dict[str, Any]:
    file = board.file
    zones, pins, timing = file.zones, file.pins, file.timing
    gains = zones.gains or [[1.0] * zones.count]
    return {
        "format": COMPILED_FORMAT,
        "name": board.name,
        "columns": zones.columns,
        "rows": zones.rows,
        "system_hz": SYSTEM_HZ,
        "en": pins.en,
        "fltb": pins.fltb,
        "startup_ms": timing.startup_ms,
        "clocks": {
            "phi": pins.phi,
            "gsc": pins.gsc,
            "pwm_hz": timing.pwm_hz,
            "steps": timing.pwm_steps,
        },
        "pacing": {
            "vsync": pins.vsync,
            "rising": timing.vsync_edge == "rising",
            "refresh_hz": timing.refresh_hz,
        },
        "settings": file.light.model_dump(),
        "gains": [round(gain * ONE) for row in gains for gain in row],
        "outputs": [
            {
                "module": "zonelight.chips.msl216x_output",
                "bus": {"name": name, "block": int(name[-1])} | bus.model_dump(),
                "steps": timing.pwm_steps,
                "chips": chips,
            }
            for name, bus in file.spi_buses.items()
            if (chips := _chips_on(board, name))
        ],
    }


def _chips_on(board: Board, bus: str) -> list[dict[str, Any]]:
    return [
        {
            "index": index,
            "name": board.chip_name(index),
            "part": chip.part,
            "zones": board.zone_map[index],
        }
        | chip.compile()
        for index, chip in enumerate(board.file.chips)
        if chip.bus == bus
    ]
