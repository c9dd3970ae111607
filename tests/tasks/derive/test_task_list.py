"""The task_catalogue feed, as planning documents write it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.sections.task_catalogue import Task
from schemas.settings import Settings
from tasks.derive.model_names import fit_of_model
from tasks.derive.task_list import load_task_list
from tasks.derive.task_units import in_unit, unit_of
from tasks.warehouse.database import open_published
from tests.support import as_csv, cli, read

INTERVALS = {
    "6000": {"hours": 6000},
    "6,000 FH or 24 MO": {"hours": 6000, "months": 24},
    "7.500 FH / 4 000 FC; 6 YE (whichever comes first)": {"hours": 7500, "cycles": 4000, "months": 72},
    "1,5 years": {"months": 18},
    "750 flight hours 120 DY": {"hours": 750, "months": pytest.approx(3.9425, abs=1e-4)},
}


def test_cells_as_they_are_written(project):
    rows = [
        [f"T{place}", "Cat 9", text, "750; 6\u00a0000" if place else "750,6000", "90,0 %" if place else "90"]
        for place, text in enumerate(INTERVALS)
    ]
    rows.append(["U", "5", "12 MO", "2A, C", ""])
    project.put("programme.csv", as_csv([["task", "category", "interval", "packages", "target"], *rows])).load()
    with open_published(project.root / "warehouse.duckdb") as db:
        *listed, lettered = (task for own in load_task_list(db, Settings(), {}).entries.values() for task in own)
    assert [task.limits for task in listed] == list(INTERVALS.values())
    assert {(task.category, task.packages, task.target_reliability) for task in listed} == {(9, (750, 6000), 0.9)}
    assert (lettered.packages, len(project.warnings("packages_not_numbers"))) == ((), 1)


@pytest.mark.parametrize(
    ("cells", "said"),
    [("4,6000", "category is not"), ("8,", "no interval"), ("8,0", "no interval"), ("8,2 C-checks", "not understood")],
)
def test_a_row_that_cannot_be_used_is_quarantined_with_its_fix(cells, said):
    (outcome,) = read(f"task,category,interval\nA,9,100\nB,9,200\nC,9,300\nD,{cells}\n")
    assert [
        (line, said in reason) for line, reason in outcome.validated.quarantine.select("line", "reason").rows()
    ] == [(5, True)]


@pytest.mark.parametrize(
    ("column", "value"), [("expected_success", 90), ("accepted_error", 5), ("target_reliability", 100)]
)
def test_a_share_that_is_too_large_is_quarantined(column, value):
    (outcome,) = read(
        f"task,category,interval_hours,{column}\nT1,8,6000,{value}\nT2,8,6000,\nT3,8,6000,\n", max_bad_share=1
    )
    (reason,) = outcome.validated.quarantine["reason"]
    assert (reason.startswith(column), "is not below 1" in reason, outcome.validated.rows.height) == (True, True, 2)


def test_a_limit_may_carry_its_own_unit_and_no_other():
    (outcome,) = read("task,category,interval_hours,interval_months\nA,9,6000 FH,24 MO\nB,9,750h,\nC,9,,2 YE\n")
    assert outcome.validated.rows.select("interval_hours", "interval_months").rows() == [(6000, 24), (750, None)]
    assert outcome.validated.quarantine["line"].to_list() == [4]


def test_a_task_in_the_settings_needs_a_limit(project):
    result = cli("run", project.configure("[tasks.A]\ncategory = 8").root)
    assert (result.exit_code, "give interval" in result.output) == (2, True)


def test_the_closest_model_name_wins():
    fits = [fit_of_model(named, "Boeing 737-800") for named in (None, "A320, 737", "B737-8", "747")]
    assert fits == [0, 3, 4, None]


@given(st.floats(1000, 50_000), st.floats(3, 48), st.floats(0.5, 2))
def test_a_limit_in_months_is_not_taken_for_hours(hours, months, factor):
    task = Task(category=8, interval_hours=hours, interval_months=months, cmr_limit=months * factor)
    assert unit_of(task) == "months"
    assert in_unit(task, "hours").cmr_limit == pytest.approx(hours * factor)
