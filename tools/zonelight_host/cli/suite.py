"""The `suite` command."""

import traceback
from argparse import Namespace

from zonelight_host.board import load_board
from zonelight_host.sim.suite import checks
from zonelight_host.text.table import printable


def run_suite(options: Namespace) -> int:
    results = []
    for name, check in checks(load_board(options.board)):
        try:
            check()
        except Exception as error:  # also from the firmware or a model, and the rest can still run
            print(f"FAILED  {name}: {printable(_describe(error))}", flush=True)
            results.append(False)
        else:
            print(f"passed  {name}", flush=True)
            results.append(True)
    print(f"{sum(results)} of {len(results)} checks passed")
    return 0 if all(results) else 1


def _describe(error: Exception) -> str:
    if isinstance(error, AssertionError) and error.args:
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{place.filename}, line {place.lineno}, in {place.name}"
    return f"{type(error).__name__}: {error} ({where})"
