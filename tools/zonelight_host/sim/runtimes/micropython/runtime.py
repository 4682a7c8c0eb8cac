"""Runs a board's file system on CPython, with stubs in place of MicroPython's modules."""

import builtins
import importlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, cast

from zonelight_host.sim.mcu.flash import Flash
from zonelight_host.sim.mcu.rp2040 import VirtualMcu
from zonelight_host.sim.runtimes.micropython import not_modelled, standard, user_code
from zonelight_host.sim.runtimes.micropython.scheduled import Scheduled

_STUBS = f"{__package__}.stubs."
_LIBRARY = "lib/zonelight/"
_OLD_NAMES = {
    "u" + name: name
    for name in (
        *("array", "asyncio", "binascii", "collections", "errno", "hashlib", "heapq", "io"),
        *("json", "machine", "os", "random", "re", "select", "struct", "sys", "time"),
    )
}


@cache
def _compile(path: str, source: bytes) -> CodeType:
    name = f"<board>/{path}"
    if path.startswith(_LIBRARY):
        return compile(source, name, "exec", dont_inherit=True)
    return compile(user_code.adapted(source, name), name, "exec", dont_inherit=True)


@cache
def _compile_file(path: Path) -> CodeType:
    return compile(path.read_bytes(), path, "exec", dont_inherit=True)


@cache
def _stubs_in(folder: Path) -> set[str]:
    return {path.stem for path in folder.glob("[a-z]*.py")}


class _Builtins:
    """The module `builtins`. What a program sets in it, all of its modules see."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.__dict__ = names


class Runtime:
    """One boot. It has its own modules, so that many boards can share a process."""

    _stubs_dir = Path(__file__).with_name("stubs")
    _same_as_cpython = frozenset({"array", "binascii", "io", "json", "struct"})

    def __init__(self, mcu: VirtualMcu, files: Mapping[str, bytes]) -> None:
        self._mcu = mcu
        self._files = files
        self._flash = mcu.part(Flash)
        self._flash.files = files if isinstance(files, dict) else dict(files)
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | self._own_builtins() | {"__import__": self._import}
        self._builtins[user_code.TURN_OF_A_LOOP] = mcu.part(Scheduled).turn_of_a_loop
        self._modules["builtins"] = cast(ModuleType, _Builtins(self._builtins))

    def _own_builtins(self) -> dict[str, object]:
        viper = self.load("micropython")
        pointers = {"ptr8": viper.ptr8, "ptr16": viper.ptr16, "ptr32": viper.ptr32}
        # MicroPython's compiler knows `const` and the decorators of `micropython` unimported.
        compiler = {"const": viper.const, "micropython": viper, "uint": int}
        return pointers | compiler | {"open": self._flash.open, "execfile": self._execfile}

    def _execfile(self, path: str, names: dict[str, Any]) -> None:
        names["__builtins__"] = self._builtins
        exec(self._code(path.lstrip("/")), names)

    def run(self, path: str) -> None:
        exec(self._code(path), {"__builtins__": self._builtins, "__name__": "__main__"})

    def load(self, name: str) -> ModuleType:
        """Import a module as the board would."""
        name = _OLD_NAMES.get(name, name)
        if name in self._same_as_cpython:
            return importlib.import_module(name)
        if name not in self._modules:
            if name in _stubs_in(self._stubs_dir):
                self._load_stub(name)
            elif name in standard.NAMES:
                self._modules[name] = standard.cut_down(name)
            else:
                self._load_file(name)
        return self._modules[name]

    def _load_stub(self, name: str) -> ModuleType:
        if name not in self._modules:
            names = vars(builtins) | {"__import__": self._import_for_stub}
            path = self._stubs_dir / f"{name}.py"
            self._run_module(name, path, mcu=self._mcu, __builtins__=names)
            self._finish_stub(self._modules[name])
        return self._modules[name]

    def _finish_stub(self, stub: ModuleType) -> None:
        not_modelled.mark(stub)
        if stub.__name__ == "sys":
            vars(stub)["modules"] = self._modules

    def _import_for_stub(self, name: str, *arguments: Any) -> ModuleType:
        """A stub that imports another gets this boot's copy."""
        if name.startswith(_STUBS):
            return self._load_stub(name.removeprefix(_STUBS))
        return __import__(name, *arguments)

    def _code(self, path: str) -> CodeType:
        return _compile(path, self._files[path])

    def _run_module(self, name: str, path: Path, **names: object) -> None:
        module = self._modules[name] = ModuleType(name)
        vars(module).update(names)
        exec(_compile_file(path), vars(module))

    def _load_file(self, name: str) -> None:
        stem = name.replace(".", "/")
        paths = (f"{root}{stem}{end}" for root in ("", "lib/") for end in ("/__init__.py", ".py"))
        path = next((path for path in paths if path in self._files), None)
        if path is None and name in not_modelled.MODULES:
            not_modelled.refuse(name)
        if path is None:
            raise ImportError(f"no module named '{name}'")
        package, _, leaf = name.rpartition(".")
        parent = self.load(package) if package else None
        if name in self._modules:
            return  # its package imported it
        module = self._modules[name] = ModuleType(name)
        vars(module)["__builtins__"] = self._builtins
        try:
            exec(self._code(path), vars(module))
        except BaseException:
            del self._modules[name]
            raise
        if parent:
            setattr(parent, leaf, module)

    def _import(
        self,
        name: str,
        _globals: Any = None,
        _locals: Any = None,
        wanted: Sequence[str] | None = None,
        _level: int = 0,
    ) -> ModuleType:
        module = self.load(name)
        for item in wanted or ():
            if item != "*" and not hasattr(module, item):
                self.load(f"{name}.{item}")
        return module if wanted else self.load(name.partition(".")[0])
