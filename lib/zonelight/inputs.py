"""Connects the streams that frames and commands arrive on to the controller."""

from zonelight.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.controller import Controller
    from zonelight.interfaces import Config, Port


def open_link(controller: "Controller", port: "Port", board: "Config") -> Link:
    levels = controller.pipeline.count
    # A scan of I2C chips is so long that the host's frames would pile up behind it.
    if all("sck" in output["bus"] for output in board["outputs"]):
        controller.faults.on_urgent.append(controller.usb.pause)
        controller.faults.on_scanned.append(controller.usb.resume)
    return Link(
        port,
        controller.usb,
        levels,
        controller.on_frame,
        controller.on_command,
        controller.faults.urgent,
        # FLTB cannot wait for a long read, and a smaller frame has no need of one.
        board["fltb"] is None and levels > 256,
    )
