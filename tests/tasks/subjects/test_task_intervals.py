"""Task intervals through a night."""

import math
from datetime import date, timedelta

import pytest

from onwing.simulation import truth
from tests.support import as_csv


def results(task, count, findings, **columns):
    return [
        {
            "task": task,
            "tail": f"N{index + 1}",
            "date": date(2025, 1, 1) + timedelta(index % 300),
            "finding": "yes" if index < findings else "no",
        }
        | columns
        for index in range(count)
    ]


def test_outcomes_through_a_night(project):
    rows = [
        *results("../<b>few</b>", 40, 0, hours_since_last=1000, region="north"),
        *results("REGION", 300, 0, hours_since_last=1000, region="north"),
        *results("CHEAP", 300, 3, hours_since_last=1000, region="north"),
        *results("ALWAYS", 300, 300, hours_since_last=1000, region="north"),
        *results("UNLISTED", 300, 3, hours_since_last=1000, region="north"),
        *results("NEW-SYSTEM", 300, 3, hours_since_last=1000, region="north"),
    ]
    usual = (
        "interval = 1000\npopulation = 1276\npackages = [500]\ncandidates = [{source = 's', group = 3, value = 2000}]\n"
    )
    project.put("results.csv", as_csv([list(rows[0]), *[list(row.values()) for row in rows]])).configure(f"""
        [risk.modes.valve]
        rate = 1e-4
        [tasks."../<b>few</b>"]\ncategory = 5\n{usual}
        [tasks.REGION]\ncategory = 9\npopulation_by_region = {{north = 900, south = 376}}\n{usual}
        [tasks.CHEAP]\ncategory = 7\ncost = 600\nguards = "valve"\n{usual}
        [tasks.ALWAYS]\ncategory = 8\n{usual}
        [tasks.NEW-SYSTEM]\ncategory = 7\nsimilarity = {{material = false}}\n{usual}
        [tasks.NO-RESULTS]\ncategory = 8\nunit = "months"\ninterval = 12
    """).run()
    found = project.frame("FROM results.task_intervals").rows_by_key("task", named=True, unique=True)
    assert {task: (row["status"], row["outcome"], row["recommended_interval"]) for task, row in found.items()} == {
        **dict.fromkeys(
            ["../<b>few</b>", "REGION", "NEW-SYSTEM", "NO-RESULTS"],
            ("not_enough_evidence", "not_enough_evidence", None),
        ),
        "CHEAP": ("ok", "escalate", 2000),
        "ALWAYS": ("needs_review", "not_enough_evidence", None),
        "UNLISTED": ("not_in_catalogue", "not_enough_evidence", None),
    }
    loss = project.value("SELECT cost_per_failure FROM results.operational_risk")
    by_hand = 3000 * ((600 - loss * 0.01) / 1000 - (600 - loss * (1 - 0.99**2)) / 2000)
    assert (found["CHEAP"]["reliability"], found["CHEAP"]["saving_per_aircraft_year"]) == pytest.approx(
        (0.99**2, by_hand)
    )
    assert "does not pay" in project.value(
        "SELECT finding FROM results.task_steps WHERE task = 'CHEAP' AND step LIKE 'Mand%'"
    )
    proposal = project.root / found["../<b>few</b>"]["proposal_file"]
    assert (proposal.parent.name, "&lt;b&gt;few" in proposal.read_text()) == ("proposals", True)


def test_the_sound_reading_recovers_the_simulated_task(airline):
    found, true = airline.one("FROM results.task_intervals WHERE task = 'SIM-26-002'"), truth.TASKS[1]
    assert found["shape_lower"] < true.shape < found["shape_upper"]
    assert found["interval_at_target"] == pytest.approx(true.scale * (-math.log(0.75)) ** (1 / true.shape), rel=0.12)
    assert (found["status"], found["outcome"]) == ("needs_review", "reduce")
