"""Which modes a chip can do. The host refuses a board file with the same words."""

from zonelight.sync.modes import FLICKER_HZ, MOST_MSL30XX_DELAY_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from zonelight.interfaces import Config

PAIR = 4
"""The kind of packet that has a left eye's levels and then a right eye's."""

SEE_CHECK = "; `zonelight check` says why"
"""The host puts the reason in its place."""

_HINDRANCES = {
    "chain": "has no phase delay and no second register set",
    "direct": "is driven directly by its PWM pin",
    "overflow": "would cut a delayed pulse short, as one of its overflow keys is false",
    "own clock": "does not take its PWM period from the RP2040",
    "no lock": "is not locked to the video on this board" + SEE_CHECK,
}


def _why_not_phase(chip: "Config", phase: str) -> "str | None":
    hindrance = chip.get("hindrance")
    if hindrance and (phase == "scan" or hindrance not in ("own clock", "no lock")):
        return _HINDRANCES[hindrance]
    if chip["family"] == "msl30xx":
        if phase == "scan":
            return f"can delay its pulse by {MOST_MSL30XX_DELAY_US} us at most"
        if not chip["shifts"]:
            return "has no phase shift"
    return None


def _why_not_strobe(chip: "Config", share: float) -> "str | None":
    if "hindrance" in chip:
        return _HINDRANCES[chip["hindrance"]]
    if chip.get("multiplier", 1) > 1:
        return f"multiplies its PWM rate by {chip['multiplier']}, so it cannot flash once a frame"
    if chip["family"] == "msl30xx" and share > MOST_MSL30XX_DELAY_US * FLICKER_HZ / 1e6:
        return f"can delay its pulse by {MOST_MSL30XX_DELAY_US} us: give strobe_phase 0 to 0.015"
    return None


def _why_not_stereo(chip: "Config", first: "Config") -> "str | None":
    if chip["family"] != "msl216x":
        return "has no second register set"
    alternate, hindrance = chip.get("alternate", "off"), chip.get("hindrance")
    if hindrance == "direct":
        return _HINDRANCES[hindrance]
    if alternate == "late":
        return "would change eyes after its PHI edge; lengthen sync.delay_us, or leave it out"
    if alternate == "register":
        return 'uses its second set for alternate = "register" or alternate_level'
    if alternate != first.get("alternate", "off"):
        return 'differs from the first chip in alternate = "pin"; all or none must have it'
    if alternate == "off" and hindrance in ("own clock", "no lock"):
        return _HINDRANCES[hindrance]
    return None


def refusal(values: "Config", kinds: "Sequence[Config]", names: "Sequence[str]") -> "str | None":
    """Why these settings cannot be had, if so. Each of `kinds` describes the `chips` it lists."""
    for kind in kinds:
        phase = values["phase"]
        for mode, why in (
            (f"phase = {phase}", phase != "none" and _why_not_phase(kind, phase)),
            ("strobe", values["strobe"] and _why_not_strobe(kind, values["strobe_phase"])),
            ("stereo", values["stereo"] and _why_not_stereo(kind, kinds[0])),
        ):
            if why:
                return f"{mode} is not possible: {names[kind['chips'][0]]} {why}"
    return None
