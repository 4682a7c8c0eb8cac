"""Printing a traceback, which is how the rig learns of an error that the firmware caught."""

import io
import traceback
from typing import TYPE_CHECKING

from zonelight_host.sim.virtual_system import System

if TYPE_CHECKING:
    from zonelight_host.sim.stubs.sys import mcu


def print_exception(error: BaseException, file: io.StringIO | None = None) -> None:
    mcu.part(System).caught(error)
    if file:
        traceback.print_exception(error, file=file, chain=False)
