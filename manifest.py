"""Freezes the library into a MicroPython image: include this file from your board's manifest."""

import json

# MicroPython's build runs this file in its own folder, and lends it `metadata` and `package`.
with open("package.json") as file:
    listed = json.load(file)

metadata(description="LCD backlight controller", version=listed["version"])  # noqa: F821
package(  # noqa: F821
    "zonelight",
    files=[name.removeprefix("zonelight/") for name, _ in listed["urls"]],
    base_path="lib",
)
