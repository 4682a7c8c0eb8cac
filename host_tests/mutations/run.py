"""Breaks the firmware on purpose, in a copy of the tree, and tells whether the tests notice.

    python host_tests/mutations/run.py [NAME ...] [--tests TEST ...]

It exits 1 unless every break is noticed.
"""

import argparse
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
NOTICED, MISSED, UNCLEAR = "noticed", "MISSED", "UNCLEAR"
_NOT_COPIED = shutil.ignore_patterns(".*", "__pycache__", "build", "dist")
_TIMEOUT_S = 60  # for one test, as a break can make it loop


@dataclass(frozen=True)
class Break:
    name: str
    file: str
    old: str
    new: str
    tests: Sequence[str]

    def applied_to(self, source: str) -> str:
        if (count := source.count(self.old)) != 1:
            raise ValueError(
                f"breaks.toml: the old text of {self.name} is in {self.file} {count} times; "
                "give text that is there once"
            )
        broken = source.replace(self.old, self.new)
        # On the unix port a syntax error would reach a test only as wrong output.
        compile(broken, self.file, "exec")
        return broken


def load_breaks() -> list[Break]:
    entries = tomllib.loads((HERE / "breaks.toml").read_text(encoding="utf-8"))
    return [Break(name, **entry) for name, entry in entries.items()]


@contextlib.contextmanager
def _copy_of(root: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="zonelight-breaks-") as folder:
        yield shutil.copytree(root, Path(folder).resolve() / "tree", ignore=_NOT_COPIED)


def _rewrite(path: Path, source: str) -> None:
    path.write_text(source, encoding="utf-8")
    # Python would take the old bytecode for a file of the same size, written in the same second.
    shutil.rmtree(path.with_name("__pycache__"), ignore_errors=True)


def _run_tests(tree: Path, tests: Sequence[str]) -> dict[str, Any]:
    """What the plugin in outcome.py saw."""
    report = tree / "outcome.json"
    report.unlink(missing_ok=True)
    # These come before an installed Zonelight, in the processes that tests start too.
    path = os.pathsep.join(map(str, (tree / "lib", tree / "tools", HERE)))
    options = ["-x", "-p", "outcome", "-m", "not emulator", f"--timeout={_TIMEOUT_S}"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *tests],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": path, "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    if done.returncode not in (0, 1) or not report.exists():
        last_words = " ".join((done.stderr.strip() or done.stdout.strip()).splitlines()[-2:])
        return {"problem": f"pytest exits {done.returncode}: {last_words}"}
    outcome: dict[str, Any] = json.loads(report.read_text())
    return outcome


def judge(tree: Path, fault: Break) -> tuple[str, str]:
    """The verdict on one break, and its ground. `tree` is changed meanwhile."""
    path = tree / fault.file
    source = path.read_text(encoding="utf-8")
    try:
        _rewrite(path, fault.applied_to(source))
        broken = _run_tests(tree, fault.tests)
    except (ValueError, SyntaxError) as error:
        return UNCLEAR, str(error)
    finally:
        _rewrite(path, source)
    if "problem" in broken:
        return UNCLEAR, broken["problem"]
    test = broken["failed"]
    if test is None:
        if not broken["passed"]:
            return UNCLEAR, "every test was skipped"
        return MISSED, f"{broken['passed']} passed"
    if not broken["is_finding"]:
        return UNCLEAR, f"{test} fails, but by no assertion or breach ({broken['error']})"
    if not _run_tests(tree, [test]).get("passed"):
        return UNCLEAR, f"{test} does not pass unbroken"
    return NOTICED, f"{test} ({broken['error']})"


def main() -> int:
    breaks = {fault.name: fault for fault in load_breaks()}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="a break; all if none is named")
    parser.add_argument("--tests", nargs="+", metavar="TEST", help="in place of the listed tests")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in breaks:
            parser.error(f"no break {name}; they are listed in {HERE / 'breaks.toml'}")
    verdicts = []
    with _copy_of(ROOT) as tree:
        for name in arguments.names or breaks:
            fault = replace(breaks[name], tests=arguments.tests or breaks[name].tests)
            verdict, ground = judge(tree, fault)
            print(f"{verdict:8}{name}: {ground}", flush=True)
            verdicts.append(verdict)
    print(f"{verdicts.count(NOTICED)} of {len(verdicts)} noticed")
    return int(set(verdicts) != {NOTICED})


if __name__ == "__main__":
    sys.exit(main())
