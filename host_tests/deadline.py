"""The option --deadline, with which CI runs as many tests as its time allows."""

import time
from collections import Counter

import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--deadline",
        type=float,
        metavar="UNIX_TIME",
        help="begin no test after this time, and run the emulator's tests last",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("deadline"):
        items.sort(key=lambda item: bool(item.get_closest_marker("emulator")))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    deadline = item.config.getoption("deadline")
    if deadline and item.get_closest_marker("whole_bench"):
        pytest.skip("the whole benchmark never fits")
    if deadline and time.time() > deadline:
        pytest.skip("time ran out")


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("deadline"):
        skipped = terminalreporter.stats.get("skipped", [])
        reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
        parts = [f"{count} ({reason})" for reason, count in reasons.most_common()]
        terminalreporter.write_line(f"Skipped: {', '.join(parts) or 'nothing'}")
