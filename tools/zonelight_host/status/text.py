"""A board's status in words."""

from collections.abc import Container, Mapping
from typing import Any

from zonelight_host.status import sync
from zonelight_host.status.faults import describe_fault, health_lines
from zonelight_host.status.program import program_lines
from zonelight_host.status.scaler import scaler_lines
from zonelight_host.text.table import table

_PROTOCOLS = {"ada": "Adalight", "awa": "AWA"}
_RESET_CAUSES = {
    "power": "power-up",
    "run-pin": "the RUN pin",
    "software": "asked for, as by a flash or mpremote",
    "watchdog": "the watchdog, after a hang",
    "error": "a restart after an error",
}
_FILE_STATES = {
    "none": "none",
    "damaged": "damaged, so the board file's are in use; `zonelight save` or `forget` mends that",
    "newer": "from a newer Zonelight and left alone; the board file's are in use",
}
_LEAST_I2C_SHARE = 0.8  # the longest rise that I2C allows leaves 89% of the rate
_STREAM_STATES = {
    "none": "no frame yet",
    "still": "a still picture",
    "running": "running",
    "held": "a still picture, until its sender closes the port",
}


def describe_settings(settings: Mapping[str, float | str]) -> str:
    return " ".join(
        f"{name}={value:g}" if isinstance(value, int | float) else f"{name}={value}"
        for name, value in sorted(settings.items())
    )


def describe_counts(frames: Mapping[str, int]) -> str:
    order = ("sent", "received", "shown", "dropped", "late", "damaged", "rejected")
    return ", ".join(f"{frames[name]} {name}" for name in order if name in frames)


def chip_problems(status: Mapping[str, Any]) -> list[str]:
    return [
        f"{chip['name']} ({chip['part']}) failed its read-back: {chip['error']}"
        for chip in status["chips"]
        if chip["error"]
    ]


def read_back_hints(status: Mapping[str, Any]) -> list[str]:
    if not chip_problems(status) or not any("read_hz" in bus for bus in status["buses"]):
        return []
    return ["on SPI, mode = 0 is as likely as the default of 1: try it, or `zonelight probe`"]


def describe_chips(status: Mapping[str, Any]) -> str:
    total = len(status["chips"])
    unread = sum(bus.get("unread", 0) for bus in status.get("buses", ()))
    verified = f"{total - unread - len(chip_problems(status))} of {total} chips verified"
    return verified + (f"; {unread} cannot be read back" if unread else "")


def _describe_i2c(name: str, set_hz: int, measured_hz: int | None) -> str:
    if not measured_hz:
        return f"{name} at {set_hz / 1e3:.4g} kHz"
    text = f"{name} at {measured_hz / 1e3:.0f} kHz as measured, of {set_hz / 1e3:.4g} kHz"
    slow = measured_hz < _LEAST_I2C_SHARE * set_hz
    return text + "; SCL rises slowly, so fit stronger pull-ups" * slow


def _describe_bus(bus: Mapping[str, Any]) -> str:
    if "scl_hz" in bus:
        return _describe_i2c(bus["name"], bus["scl_hz"], bus.get("measured_hz"))
    if "dck_hz" in bus:
        return f"{bus['name']} DCK at {bus['dck_hz'] / 1e6:.4g} MHz, PWM at {bus['pwm_hz']:.5g} Hz"
    if "write_hz" not in bus:
        return str(bus["name"])
    reads = f", reads at {bus['read_hz'] / 1e6:.4g} MHz" if "read_hz" in bus else ""
    return f"{bus['name']} writes at {bus['write_hz'] / 1e6:.4g} MHz{reads}"


def describe_status(status: Mapping[str, Any], only: Container[str] | None = None) -> str:
    """The whole status as a table, or `only` the lines with these titles."""
    pacing, clocks = status["pacing"], status["clocks"]
    pace = f"{1e6 / max(pacing['period_us'], 1):.1f} Hz"
    by_timer = f"timer at {pace} (VSYNC {pacing['vsync']})"
    lines = {
        "Board": [f"{status['name']}, {status['columns']}x{status['rows']} zones"],
        "Firmware": [f"Zonelight {status['firmware']}"],
        "Chips": [describe_chips(status), *chip_problems(status), *read_back_hints(status)],
        "Pace": [f"VSYNC at {pace}" if pacing["source"] == "vsync" else by_timer],
        "Clocks": [
            *(f"{name[:-3].upper()} {rate_hz:.6g} Hz" for name, rate_hz in sorted(clocks.items())),
            *dict.fromkeys(map(_describe_bus, status["buses"])),
        ],
        "Settings": [describe_settings(status["settings"])],
        "Frames": [describe_counts(status["frames"])],
        "Faults": sorted(map(describe_fault, status["faults"])) or ["none"],
        "Program": program_lines(status),
    }
    if tile := status.get("tile"):
        column, row, *_ = tile["window"]
        missed = f"{tile['missed']} frames missed their VSYNC"
        lines["Tile"] = [f"from column {column}, row {row}; {missed}"]
    parts = dither_lines, health_lines, input_lines, scaler_lines, state_lines, sync.status_lines
    for lines_of in parts:
        for title, texts in lines_of(status).items():
            lines.setdefault(title, []).extend(texts)
    rows = [
        ("" if index else title, text)
        for title, texts in lines.items()
        for index, text in enumerate(texts)
        if only is None or title in only
    ]
    return table(rows, indent="")


def dither_lines(status: Mapping[str, Any]) -> dict[str, list[str]]:
    dither = status.get("dither")
    if dither is None:
        return {}
    if not dither["on"]:
        line = "off"
    elif dither["refreshes"] == 1:
        line = "on, but idle: at this refresh rate it would flicker"
    else:
        fine, coarse = (256 * dither[key] for key in ("refreshes", "refreshes_near_black"))
        line = f"on: steps of 1/{fine}, and of 1/{coarse} below 4/256"
    return {"Dither": [line]}


def _adalight(where: str, stream: dict[str, Any], zones: int) -> str:
    leds = stream["leds"]
    line = f"{_PROTOCOLS[stream['protocol']]} on {where}: {stream['frames']} frames of {leds} LEDs"
    if leds == zones:
        return line
    outcome = "the rest stay dark" if leds < zones else "the rest are ignored"
    return f"{line}, but the zones are {zones}, so {outcome}; see `zonelight layout`"


def input_lines(status: Mapping[str, Any]) -> dict[str, list[str]]:
    lines = []
    uart = status.get("uart") or {}
    for where, stream in (("USB", status.get("adalight")), ("the UART", uart.get("adalight"))):
        if stream:
            lines.append(_adalight(where, stream, status["columns"] * status["rows"]))
    if uart:
        lines.append(
            f"UART at {uart['baud']} baud: {uart['damaged']} damaged, {uart['rejected']} rejected"
        )
    return {"Inputs": lines} if lines else {}


def state_lines(status: Mapping[str, Any]) -> dict[str, list[str]]:
    """The saved settings, the local controls, the stream timeout and the last reset."""
    parts = {"saved": _saved, "controls": _controls, "stream": _stream, "reset": _reset}
    return {key.title(): words(status[key]) for key, words in parts.items() if key in status}


def _reset(reset: Mapping[str, Any]) -> list[str]:
    cause = _RESET_CAUSES.get(reset["cause"], reset["cause"])
    lines = [cause + (f"; {reset['crashes']} crashes in a row" if reset["crashes"] > 1 else "")]
    if reset["error"]:
        error, *places = reset["error"].splitlines()
        lines.append(f"{'error' if reset['crashes'] else 'an earlier error'}: {error}")
        lines += [f"  {place}" for place in places]
    return lines


def _saved(saved: Mapping[str, Any]) -> list[str]:
    lines = [_FILE_STATES.get(saved["state"]) or describe_settings(saved["values"]) or "none"]
    if saved.get("unused"):
        lines.append(f"kept, but unknown or not allowed here: {', '.join(saved['unused'])}")
    if saved.get("error"):
        lines.append(f"the last save failed: {saved['error']}")
    return lines


def _stream(stream: Mapping[str, Any]) -> list[str]:
    level = stream["level"]
    outcome = "held" if level is None else f"faded to {level / 65535:.0%}" if level else "dark"
    state = _STREAM_STATES.get(stream["state"], f"lost, and the light is {outcome}")
    return [state + (f"; losses: {stream['losses']}" if stream["losses"] else "")]


def _controls(controls: Mapping[str, Any]) -> list[str]:
    words = [f"pass {100 * controls['share']:.3g}% of the light"]
    if controls["enable"] is not None:
        words.append(f"enable line {'on' if controls['enable'] else 'off'}")
    if not controls["on"]:
        words.append("switched off by the button")
    for key, name in (("pwm", "dimming line"), ("knob", "knob")):
        if controls[key] is not None:
            words.append(f"{name} at {controls[key]:.0%}")
    return ["; ".join(words)]
