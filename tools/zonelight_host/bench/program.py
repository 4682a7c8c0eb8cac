"""The budgets of tv-msl2164 once more, while a user's program has a task that does nothing."""

from collections.abc import Callable
from dataclasses import replace

from zonelight_host.bench import msl216x, trials
from zonelight_host.bench.boards import with_every_option
from zonelight_host.bench.results import Row, rows_of
from zonelight_host.bench.session import Session, prepared_pico

_IDLE_TASK = b"from zonelight import app\napp.start().add_task(lambda: False)\n"


def measure(say: Callable[[str], None]) -> list[Row]:
    say("Measuring tv-msl2164 with a program")
    session = Session(prepared_pico(with_every_option("tv-msl2164"), program=_IDLE_TASK), False)
    figures = trials.footprint(session, "") | msl216x.figures_of(session)
    if (program := session.client.status()["app"])["state"] != "running":
        raise RuntimeError(f"the program did not run: {program['error']}")
    budgets = [*msl216x.BUDGETS, *trials.footprint_budgets("")]
    first, *rest = (replace(row, name=f"app_{row.name}") for row in rows_of(budgets, figures, {}))
    return [replace(first, work="With a program's idle task: first bit to last"), *rest]
