"""The task_catalogue feed, as planning documents write it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.sections.task_catalogue import Task
from schemas.settings import Settings
from tasks.facts.catalogues.task_list import load_task_list
from tasks.facts.catalogues.task_units import Certification, certification_of
from tasks.warehouse.database import open_published
from tests.support import as_csv, cli, read, rows_of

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
        *listed, lettered = (entry.task for (entry,) in load_task_list(db, Settings(), {}).entries.values())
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
    assert reason.startswith(column)
    assert "is not below 1" in reason
    assert outcome.validated.rows.height == 2


def test_a_limit_may_carry_its_own_unit_and_no_other():
    (outcome,) = read("task,category,interval_hours,interval_months\nA,9,6000 FH,24 MO\nB,9,750h,\nC,9,,2 YE\n")
    assert outcome.validated.rows.select("interval_hours", "interval_months").rows() == [(6000, 24), (750, None)]
    assert outcome.validated.quarantine["line"].to_list() == [4]


def test_a_task_in_the_settings_needs_a_limit(project):
    result = cli("run", project.configure("[tasks.A]\ncategory = 8").root)
    assert result.exit_code == 2
    assert "give interval" in result.output


@given(st.floats(1000, 50_000), st.floats(3, 48), st.floats(0.5, 2))
def test_a_limit_in_months_is_not_taken_for_hours(hours, months, factor):
    task = Task(category=8, interval_hours=hours, interval_months=months, cmr_limit=months * factor)
    assert certification_of(task) == Certification({"months": months * factor})


# By file: the headers and cells that give a limit to a task of 24 months, and the limits meant. None is a doubt.
CMR_LIMITS = [
    ("CMR limit (FH)", "7500", {"hours": 7500}),
    ("CMR Limit [flight hours]", "7500", {"hours": 7500}),
    ("CMR FC", "4000", {"cycles": 4000}),
    ("CMR limit (landings)", "4000", {"cycles": 4000}),
    ("CMR limit (years)", "3", {"months": 36}),
    ("cmr_limit", "30", {"months": 30}),
    ("cmr_limit", "7500 FH", {"hours": 7500}),
    ("cmr_limit", '"12,000 FH"', {"hours": 12_000}),
    ("cmr_limit", '"7 500FH or 3,000 FC"', {"hours": 7500, "cycles": 3000}),
    ("CMR limit (FH),CMR limit (FC)", "7500,4000", {"hours": 7500, "cycles": 4000}),
    ("cmr_limit,CMR unit", "7500,hrs", {"hours": 7500}),
    ("cmr_limit,unit", "7500,FH", {"hours": 7500}),
    ("cmr_limit,CMR type", "30,two stars", {"months": 30}),
    ("CMR", "No", {}),
    ("CMR", "Yes", None),
    ("ALI interval", "7500", None),
    ("cmr_limit", "7500", None),
    ("cmr_limit", "30 APU starts", None),
    ("CMR limit (AH)", "30", None),
]


def test_a_certification_limit_keeps_its_own_unit_or_is_in_doubt(project):
    for place, (headers, cells, _) in enumerate(CMR_LIMITS):
        project.put(f"{chr(97 + place)}.csv", f"task,category,interval,{headers}\nT{place:02},8,24 MO,{cells}\n")
    with open_published(project.load().root / "warehouse.duckdb") as db:
        found = [entry.certification for (entry,) in load_task_list(db, Settings(), {}).entries.values()]
    assert [None if one.doubt else one.limits for one in found] == [limits for _, _, limits in CMR_LIMITS]
    assert project.warnings("cmr_limit_unclear")[0][2].startswith("5 tasks cannot be escalated")


def test_a_column_that_is_mapped_to_nothing_gives_no_limit():
    rows = rows_of("task,interval,CMR ref\nA,24 MO,12-345\n", columns={"task_catalogue": {"CMR ref": ""}})
    assert rows["unread_cmr_column"].to_list() == [None]


@pytest.mark.parametrize(("figure", "limits"), [(7500, {}), (5000, {}), (3000, {"cycles": 3000})])
def test_a_bare_limit_that_fits_two_units_is_in_doubt_and_holds_where_both_agree(figure, limits):
    found = certification_of(Task(category=8, interval_hours=6000, interval_cycles=4000, cmr_limit=figure))
    assert found.limits == limits
    assert "could be in hours or cycles" in found.doubt


def test_an_interval_takes_the_unit_of_its_header():
    assert rows_of("task,Interval (days)\nA,120\nB,750 FH\n")["interval"].to_list() == ["120 days", "750 FH"]


@pytest.mark.parametrize("category", ["", "-", "N/A", "Zonal", "SSI", "0"])
def test_zonal_and_structural_tasks_load_without_a_category(category):
    assert rows_of(f"task,category,type,interval\n53-1,{category},GVI,36 MO\n53-2,{category},DET,8 YR\n").height == 2
