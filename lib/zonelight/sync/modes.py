"""Declares the settings of the backlight's modes. Their code is loaded when one is first used."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.controller import Controller
    from zonelight.interfaces import Config, Port

SETTINGS: "tuple[tuple[str, object, tuple[float, float] | list[object]], ...]" = (
    ("phase", "none", ["none", "spread", "scan"]),
    ("scan_direction", "down", ["down", "up"]),
    ("scan_offset_ms", 0, (0, 50)),
    ("scan_blanking", 0.04, (0, 0.9)),
    ("strobe", 0, [0, 1]),
    ("strobe_width", 0.25, (0.01, 1)),
    ("strobe_phase", 0, (0, 1)),
    ("strobe_may_flicker", 0, [0, 1]),
    ("stereo", 0, [0, 1]),
    ("swap_eyes", 0, [0, 1]),
)


def attach(controller: "Controller", port: "Port", config: "Config") -> None:
    settings = controller.settings
    for name, default, allowed in SETTINGS:
        settings.declare(name, config["settings"].get(name, default), allowed)

    def load_if_used(values: "Config") -> None:
        if "modes" not in controller.reporters and (
            values["phase"] != "none" or values["strobe"] or values["stereo"]
        ):
            from zonelight.sync.director import Director

            # It adds its check to the list being walked, so that runs for this change too.
            Director(controller, port, config)

    settings.checks.append(load_if_used)
    load_if_used(settings.values)
    if "modes" in controller.reporters:
        settings.update({})
