"""Runs a CIRCUITPY drive on CPython: stubs for the built-in modules, and Adafruit's libraries."""

import errno
import importlib
import importlib.util
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any, cast

from zonelight_host.errors import ZonelightError
from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.runtimes.circuitpython.core import Core
from zonelight_host.sim.runtimes.micropython.runtime import Runtime

_LIBRARIES = {
    "adafruit_bus_device": "adafruit-circuitpython-busdevice",
    "adafruit_pioasm": "adafruit-circuitpython-pioasm",
}
# Those libraries' annotations need these, which CPython evaluates and CircuitPython does not.
_FOR_ANNOTATIONS = {"typing", "types", "circuitpython_typing"}


@cache
def _library_path(name: str) -> Path:
    package = name.partition(".")[0]
    spec = importlib.util.find_spec(package) and importlib.util.find_spec(name)
    if not (spec and spec.origin):
        raise ZonelightError(f"{name} is not installed: pip install {_LIBRARIES[package]}")
    return Path(spec.origin)


class _AnyType(ModuleType):
    ReadableBuffer = WriteableBuffer = object


class CircuitPythonRuntime(Runtime):
    """One program. A PC holds the drive, so the program cannot write to it."""

    _stubs_dir = Path(__file__).with_name("stubs")
    _same_as_cpython = Runtime._same_as_cpython | {"re"}

    def __init__(self, mcu: VirtualMcu, files: Mapping[str, bytes]) -> None:
        super().__init__(mcu, files)
        self._flash.files = dict(files)
        self._modules["sys"] = cast(ModuleType, SimpleNamespace(modules=self._modules))

    def _finish_stub(self, stub: ModuleType) -> None:
        """These stubs serve only the firmware, as CircuitPython runs no user's program."""

    def _own_builtins(self) -> dict[str, object]:
        # The compiler knows `const` unimported.
        return {"open": self._open, "const": self.load("micropython").const}

    def _open(self, path: str, mode: str = "r") -> Any:
        if mode not in ("r", "rb"):
            raise OSError(errno.EROFS, "Read-only filesystem")
        return self._flash.open(path, mode)

    def _code(self, path: str) -> CodeType:
        if re.search(rb"(?m)^ *@micropython\.(native|viper|asm_thumb)\b", self._files[path]):
            raise SyntaxError("invalid micropython decorator")
        compile_ns = len(self._files[path]) * self._mcu.part(Core).ns_per_byte_compiled
        if compile_ns:
            self._mcu.timeline.spend(compile_ns)
        return super()._code(path)

    def _load_file(self, name: str) -> None:
        if name.partition(".")[0] not in _LIBRARIES:
            return super()._load_file(name)
        names = self._builtins | {"__import__": self._import_for_library}
        self._run_module(name, _library_path(name), __builtins__=names)

    def _import_for_library(
        self, name: str, _globals: Any, _locals: Any, wanted: Sequence[str] | None, _level: int = 0
    ) -> ModuleType:
        if name in _FOR_ANNOTATIONS:
            return _AnyType(name) if "_" in name else importlib.import_module(name)
        return self._import(name, _globals, _locals, wanted)
