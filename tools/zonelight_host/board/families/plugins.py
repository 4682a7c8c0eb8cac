"""Chip families that other packages provide. docs/families.md says how to write one.

An entry point is named after its part, so a package is imported only for a board that has that
part, and whatever is wrong with it cannot reach any other board.
"""

import importlib.util
import inspect
import re
import sys
import traceback
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, distributions
from typing import NamedTuple

from zonelight_host.board.families.entry import ChipEntry
from zonelight_host.errors import ZonelightError

GROUP = "zonelight.families"


class Plugin(NamedTuple):
    part: str
    package: str  # the name by which pip knows it
    entry_point: EntryPoint

    def error(self, problem: str) -> "PluginError":
        return PluginError(
            f"the package {self.package}, which provides {self.part}, {problem}; "
            "update or uninstall it"
        )


_by_board_package: dict[str, Plugin] = {}  # of the loaded families, as in zonelight.chips.tlc5947


class PluginError(ZonelightError):
    """A package's family cannot be used."""


def installed() -> dict[str, list[Plugin]]:
    """Each part that packages provide, with those that do. None of them is imported."""
    return _installed_on(tuple(sys.path))


@cache
def _installed_on(path: tuple[str, ...]) -> dict[str, list[Plugin]]:
    found: dict[str, dict[str, Plugin]] = {}
    for package in distributions(path=list(path)):
        # `entry_points()` would fail as a whole on one package's damaged list.
        with suppress(OSError, TypeError, ValueError):
            for entry_point in package.entry_points.select(group=GROUP):
                plugin = Plugin(entry_point.name.upper(), package.name, entry_point)
                found.setdefault(plugin.part, {}).setdefault(plugin.package, plugin)
    return {part: list(found[part].values()) for part in sorted(found)}


def load(part: str) -> type[ChipEntry]:
    """The family of an installed part. Raises PluginError."""
    plugin, *others = installed()[part]
    if others:
        packages = " and ".join(sorted(each.package for each in (plugin, *others)))
        raise PluginError(f"the packages {packages} each provide {part}; keep only one")
    try:
        family: type[ChipEntry] = plugin.entry_point.load()
        problem = _why_unfit(family, part) or _add_to_library(family)
    except (Exception, SystemExit) as error:
        raise plugin.error(f"cannot be loaded: {_in_one_line(error)}") from error
    if problem:
        raise plugin.error(f"cannot be used: {plugin.entry_point.value} {problem}")
    _by_board_package[f"zonelight.chips.{family.STEM}"] = plugin
    return family


def blame(error: Exception) -> PluginError | None:
    """The error in one line, if a package's code was running when it was raised."""
    by_module = {
        plugin.entry_point.value.partition(":")[0].partition(".")[0].strip(): plugin
        for plugins in installed().values()
        for plugin in plugins
    }
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        parts = frame.f_globals.get("__name__", "").split(".")
        if plugin := by_module.get(parts[0]) or _by_board_package.get(".".join(parts[:3])):
            place = f"{frame.f_code.co_filename}, line {line}"
            return plugin.error(f"failed at {place}: {_in_one_line(error)}")
    return None


def _in_one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _why_unfit(family: object, part: str) -> str | None:
    if not (isinstance(family, type) and issubclass(family, ChipEntry)):
        return "is not a subclass of ChipEntry"
    if inspect.isabstract(family):
        return f"lacks {', '.join(sorted(family.__abstractmethods__))}"
    for name, member in vars(ChipEntry).items():
        if isinstance(member, property) and inspect.isfunction(getattr(family, name, None)):
            return f"needs @property on {name}"
    if part not in tuple(family.PARTS):
        return f'does not have "{part}" in its PARTS'
    if not re.fullmatch(r"[a-z][a-z0-9_]*", family.STEM):
        return f'has STEM = "{family.STEM}", which is not a module name in lower case'
    sources = family.board_files()
    for name in ("__init__.py", "output.py"):
        if name not in sources:
            return f"has no {name} in its BOARD_CODE, {family.board_code()}"
    for name, source in sources.items():
        compile(source, family.board_code() / name, "exec", dont_inherit=True)
    return None if b"open_output" in sources["output.py"] else "has no open_output in its output.py"


def _add_to_library(family: type[ChipEntry]) -> str | None:
    """Give the family's board code the name that it has on a board. Returns why it cannot.

    The host runs some of that code too: its register map, and its `Phases`.
    """
    name, start = f"zonelight.chips.{family.STEM}", family.board_code() / "__init__.py"
    if taken := importlib.util.find_spec(name):
        is_own = family.BOARD_CODE and taken.origin == str(start)
        return None if is_own else f'has STEM = "{family.STEM}", which {taken.origin} has too'
    spec = importlib.util.spec_from_file_location(name, start)
    assert spec
    assert spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return None
