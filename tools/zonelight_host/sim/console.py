"""The bench around a served board: what a person could do to real hardware, as typed lines."""

from zonelight_host.errors import ZonelightError
from zonelight_host.sim.injection import SYNTAX, Injection
from zonelight_host.sim.target import Target

HELP = f"Type: inject FAULT, repair FAULT, light, counts or reset. A FAULT is {SYNTAX}."


def obey(target: Target, line: str) -> str:
    """Carry out one line, and return what to print."""
    rig = target.rig
    try:
        match line.split():
            case ["inject" | "repair" as verb, fault]:
                Injection.parse(fault).schedule(rig, repair=verb == "repair")
            case ["light"]:
                return "\n".join(" ".join(f"{x:4.0%}" for x in row) for row in rig.zone_light())
            case ["counts"]:
                return "\n".join(" ".join(f"{n:4}" for n in chip) for chip in rig.string_counts())
            case ["reset"]:
                target.reset()
            case _:
                return HELP
    except ZonelightError as error:
        return str(error)
    return "ok"
