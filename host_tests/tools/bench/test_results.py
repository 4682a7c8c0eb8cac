from zonelight_host.bench.results import Row, as_json, as_text

ROWS = [
    Row("push", "Push", "us", 131, 130.6, 263, "a loop"),
    Row("heap", "Heap", "kB", 131, 100, None, "", at_least=True),
]


def test_a_missed_budget_is_shown_as_missed_beside_its_baseline():
    assert as_text(ROWS).splitlines()[1].split() == [
        "Push",
        "131",
        "us",
        "<=",
        "130.6",
        "us",
        "MISSED",
        "263",
        "us",
        "a",
        "loop",
    ]
    assert [row["met"] for row in as_json(ROWS)["budgets"]] == [False, True]
