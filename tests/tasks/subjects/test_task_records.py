"""Task records that allow two readings: advice that relaxes a task must hold under the worse."""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from onwing.simulation.task_histories import TaskHistory, roster
from tests.support import AS_OF, Near, playground
from tests.workbench import Workbench

SEEDS = range(3)
FAILING, GOOD = TaskHistory(0.35, rounds=7), TaskHistory(0.002)
HALF_FLOWN = TaskHistory(0.35, shape=3, flown_hours=1700, nominal_hours=3000)
SPLIT = {
    "RETEST": replace(FAILING, is_retested=True),
    "NEXT-DAY": replace(FAILING, is_retested=True, days_apart=1),
    "DOORS": replace(FAILING, positions=4),
    "DOORS-IN-A-WEEK": replace(FAILING, positions=4, days_apart=2),
}
HISTORIES = SPLIT | {
    "ONE-ROW": FAILING,
    "NOMINAL": HALF_FLOWN,
    "NOMINAL-BY-DATES": HALF_FLOWN,
    "NOMINAL-ONCE": replace(HALF_FLOWN, rounds=1, tails=90),
    "NOMINAL-FLOWN": replace(GOOD, nominal_hours=3000),
    "STEP-20": TaskHistory(0.2, tails=200, rounds=10, recorded=(0.7, 1)),
    "STEP-30": TaskHistory(0.3, tails=200, rounds=10, recorded=(0.7, 1)),
    "SILENT": TaskHistory(0.25, rounds=10, recorded=(0, 0.2)),
    "ZONAL": GOOD,
}


def done(task, history, seed=0):
    return history.results(AS_OF, np.random.default_rng(seed)).with_columns(task=pl.lit(task))


def decisions(project):
    return project.frame("FROM results.task_intervals").rows_by_key("task", named=True, unique=True, include_key=True)


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    results = pl.concat(done(f"{name} {seed}", history, seed) for name, history in HISTORIES.items() for seed in SEEDS)
    has_readings = ~pl.col("task").str.contains("BY-DATES")
    results = results.with_columns(pl.when(has_readings).then(pl.col("^airframe_.*$")))
    category = (
        pl.when(pl.col("task").str.starts_with("STEP")).then(9).when(~pl.col("task").str.starts_with("ZONAL")).then(8)
    )
    catalogue = results.select(pl.col("task").unique()).with_columns(category=category, interval=3000, packages=750)
    project = playground(tmp_path_factory.mktemp("records")).put("done.csv", results).put("programme.csv", catalogue)
    project.run()
    project.tasks = decisions(project)
    project.of = lambda name, column: [project.tasks[f"{name} {seed}"][column] for seed in SEEDS]
    return project


@pytest.mark.parametrize("name", SPLIT)
@pytest.mark.parametrize("column", ["sample", "findings", "outcome"])
def test_the_rows_of_a_visit_are_one_result_with_any_finding(decided, name, column):
    assert decided.of(name, column) == decided.of("ONE-ROW", column)


def test_a_failing_task_is_reduced_and_its_rows_are_no_conflict(decided):
    assert decided.of("RETEST", "reliability_now") == pytest.approx([0.65] * 3, abs=0.06)
    assert decided.of("RETEST", "outcome") == ["reduce"] * 3
    assert decided.warnings("conflicting_versions") == []


@pytest.mark.parametrize("name", ["NOMINAL", "NOMINAL-BY-DATES", "NOMINAL-ONCE"])
def test_an_interval_that_is_only_stated_is_not_flown(decided, name):
    assert all((flown or 0) <= 1701 for flown in decided.of(name, "longest_flown"))
    assert "escalate" not in decided.of(name, "outcome")


def test_the_readings_give_the_interval_that_was_flown(decided):
    assert decided.of("NOMINAL", "longest_flown") == pytest.approx([1700] * 3, rel=0.03)
    assert decided.of("NOMINAL-FLOWN", "outcome") == ["escalate"] * 3


@pytest.mark.parametrize(("name", "truth"), [("STEP-20", 0.8), ("STEP-30", 0.7)])
def test_a_step_in_the_findings_is_a_new_level_and_no_trend(decided, name, truth):
    assert decided.of(name, "reliability_now") == pytest.approx([truth] * 3, abs=0.06)
    for seed, found in zip(SEEDS, decided.of(name, "stepped_on"), strict=True):
        assert found == Near(done(name, HISTORIES[name], seed).filter(finding="yes")["date"].min(), 30)


def test_a_step_bars_escalation_and_cuts_no_deeper_than_its_level_asks(decided):
    assert decided.of("STEP-20", "recommended_interval") == [3000] * 3
    assert set(decided.of("STEP-30", "recommended_interval")) <= {1500, 2250}


def test_findings_that_cease_may_only_be_unrecorded(decided):
    assert decided.of("SILENT", "outcome") == ["keep"] * 3
    assert max(decided.of("SILENT", "reliability_now_lower")) < 0.8


def test_a_task_without_a_category_is_not_escalated_unreviewed(decided):
    assert (decided.of("ZONAL", "outcome"), decided.of("ZONAL", "status")) == (["escalate"] * 3, ["needs_review"] * 3)
    assert "No MSG-3 category" in (decided.root / decided.tasks["ZONAL 0"]["proposal_file"]).read_text()


def assert_one_calculation(project):
    curves = project.frame("FROM results.task_curves WHERE reading = 'sound'").partition_by("task", as_dict=True)
    proposals = [
        task for task in decisions(project).values() if task["recommended_interval"] and task["reliability_lower"]
    ]
    assert proposals
    for task in proposals:
        curve, page = curves[task["task"],], (project.root / task["proposal_file"]).read_text()
        assert curve["reliability_lower"].is_sorted(descending=True)
        for interval, name in (("recommended_interval", "reliability"), ("current_interval", "reliability_now")):
            drawn = curve.filter(interval=task[interval]).select("reliability", "reliability_lower").row(0)
            assert drawn == pytest.approx((task[name], task[f"{name}_lower"]))
        assert re.search(r"at least (\S+) \(95% bound\)", page)[1] == f"{task['reliability_lower']:.1%}"
        if crossing := task["interval_at_target_lower"]:
            is_met = task["reliability_lower"] >= task["target_reliability"]
            assert (crossing >= task["recommended_interval"]) == is_met


def test_a_proposals_box_curve_and_text_agree(decided):
    assert_one_calculation(decided)


def test_the_demos_proposals_agree_with_themselves(demo):
    assert_one_calculation(demo)


def test_a_column_named_interval_is_no_evidence_where_nothing_bears_it_out():
    once = replace(GOOD, tails=200, rounds=1)
    named_an_interval = pl.concat([done("SAME", replace(once, nominal_hours=3000)), done("MEASURED", once)])
    bench = Workbench(
        task_results=named_an_interval.rename({"hours_since_last": "interval_hours"}),
        task_catalogue="task,category,interval\nSAME,8,3000\nMEASURED,8,3000\n",
    ).analyse("task_intervals")
    assert bench.rows("SELECT task FROM results.task_intervals WHERE outcome = 'escalate'") == [("MEASURED",)]


def test_findings_that_cannot_be_read_still_bar_an_escalation(project):
    worded = done("T 1", TaskHistory(0.2)).with_columns(pl.col("finding").replace("yes", "corroded"))
    project.put("done.csv", worded).configure("[tasks.T1]\ncategory = 8\ninterval = 3000").load(
        analyses=["task_intervals"]
    )
    (task,) = decisions(project).values()
    assert (task["outcome"], task["status"]) == ("keep", "needs_review")
    assert task["reliability_now_lower"] < 0.8


FAILED, PASSED = (f"T1,N1,2025-03-01,{word}\n" for word in ("fail", "pass"))
OTHERS = "T1,N2,2025-02-01,pass\nT1,N3,2025-02-02,pass\nT1,N4,2025-04-01,pass\n"


@pytest.mark.parametrize(
    ("files", "is_a_finding"),
    [
        pytest.param([("a.csv", PASSED + FAILED + PASSED)], True, id="one file"),
        pytest.param([("a.csv", FAILED), ("b.csv", PASSED + OTHERS)], True, id="another system"),
        pytest.param([("t_2025-03-01.csv", FAILED), ("t_2025-03-02.csv", PASSED)], True, id="the next delta"),
        pytest.param(
            [("a.csv", OTHERS + FAILED), ("a.csv", OTHERS + FAILED + PASSED)], True, id="a snapshot with both"
        ),
        pytest.param([("a.csv", OTHERS + FAILED), ("a.csv", OTHERS + PASSED)], False, id="a snapshot without it"),
        pytest.param([("a.csv", FAILED), ("corrections/a.csv", PASSED)], False, id="a correction"),
    ],
)
def test_only_a_snapshot_or_a_correction_takes_a_finding_back(project, files, is_a_finding):
    for name, rows in files:
        project.put(name, f"task,tail,date,finding\n{rows}").load()
    assert project.value("SELECT finding FROM core.task_results WHERE tail = 'N1'") == is_a_finding


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The -700s fly 250 hours a month, but for one at 270 and one that is parked. The -800s fly 250 too."""
    aircraft = roster(60).with_columns(pl.col("model").replace({"MANY": "737-700", "FEW": "737-800"}))
    months = pl.date_range(date(2020, 1, 1), AS_OF, "1mo", eager=True).dt.month_end().to_frame("date")
    hours = pl.col("tail").replace_strict({"N100TK": 270, "N101TK": 5}, default=250)
    flying = aircraft.select("tail").join(months, how="cross").with_columns(flight_hours=hours, cycles=hours // 2)
    catalogue = {
        "IN-HOURS": "8,,12 MO,3600 FH",
        "IN-CYCLES": "8,,3000 FH,1700 FC",
        "IN-MONTHS": "8,,3000 FH,14 MO",
        "PAST-IT": "8,,12 MO,3100 FH",
        "UNKNOWN": "9,,12 MO,3600",
        "LIST": "8,737-700/800/900,3000 FH,",
        "ONLY-700": "8,737-600/700/800,3000 FH,",
        "NOT-OURS": "8,737-800,3000 FH,",
        "MAX": "8,737,3000 FH,\nMAX,8,737-8,9000 FH,",
    }
    results = pl.concat(
        done(task, replace(GOOD, bad_model=400) if task == "LIST" else TaskHistory(0.0)) for task in catalogue
    )
    results = results.with_columns(tail=pl.when(task="NOT-OURS").then("G" + pl.col("tail")).otherwise("tail"))
    of_the_700 = pl.col("tail").is_in(aircraft.filter(model="737-700")["tail"].implode())
    project = playground(tmp_path_factory.mktemp("mixed")).put("aircraft.csv", aircraft).put("flying.csv", flying)
    project.put("done.csv", results.filter((pl.col("task") != "ONLY-700") | of_the_700))
    rows = "".join(f"{task},{cells}\n" for task, cells in catalogue.items())
    project.put("programme.csv", f"task,category,model,interval,cmr_limit\n{rows}")
    project.summary = project.run()
    project.tasks = decisions(project)
    return project


@pytest.mark.parametrize(
    ("task", "cap", "outcome", "interval"),
    [
        ("IN-HOURS", 3600 / 270, "escalate", 13),
        ("IN-CYCLES", 3400, "escalate", 3300),
        ("IN-MONTHS", 14 * 250, "escalate", 3400),
        ("PAST-IT", 3100 / 270, "reduce", 11),
    ],
)
def test_a_limit_in_another_unit_is_kept_by_every_aircraft_in_service(mixed, task, cap, outcome, interval):
    assert mixed.tasks[task]["cmr_limit"] == pytest.approx(cap, rel=0.03)
    assert (mixed.tasks[task]["outcome"], mixed.tasks[task]["recommended_interval"]) == (outcome, interval)


def test_a_limit_is_told_in_its_own_unit(mixed):
    assert "limit of 3,100 hours" in mixed.value("SELECT message FROM results.alerts WHERE subject = 'PAST-IT'")
    assert "CMR limit: 3,600 hours" in (mixed.root / mixed.tasks["IN-HOURS"]["proposal_file"]).read_text()


def test_a_limit_of_unknown_unit_bars_escalation_and_asks_for_the_unit(mixed):
    assert (mixed.tasks["UNKNOWN"]["outcome"], mixed.tasks["UNKNOWN"]["status"]) == ("keep", "needs_review")
    assert any("cmr_limit_hours" in advice.why for advice in mixed.summary.to_do)


def test_a_limit_that_no_flying_converts_bars_escalation():
    bench = Workbench(
        "[tasks.T]\ncategory = 8\ninterval_months = 12\ncmr_limit_hours = 9000",
        task_results=done("T", GOOD).select("task", "tail", "date", "finding"),
    ).analyse("task_intervals")
    assert decisions(bench)["T"]["outcome"] == "keep"
    assert "utilization" in decisions(bench)["T"]["cmr_doubt"]


def test_advice_names_the_models_that_it_was_judged_on(mixed):
    judged = "SELECT task, model, outcome FROM results.task_intervals WHERE model IS NOT NULL ORDER BY ALL"
    assert mixed.rows(judged) == [
        ("LIST", "737-700", "escalate"),
        ("LIST", "737-800", "reduce"),
        ("MAX", "737-700, 737-800", "escalate"),
        ("MAX", "737-8", "not_enough_evidence"),
        ("NOT-OURS", "737-800", "not_enough_evidence"),
        ("NOT-OURS", "unknown", "escalate"),
        ("ONLY-700", "737-700", "escalate"),
        ("ONLY-700", "737-800", "not_enough_evidence"),
    ]


@pytest.mark.slow
def test_an_action_does_not_take_a_failing_task_off_the_list(project):
    project.put("done.csv", done("T", FAILING)).configure("[tasks.T]\ncategory = 8\ninterval = 3000").run()
    alert_id = project.value("SELECT alert_id FROM results.alerts WHERE kind = 'task_target'")
    project.put(
        "actions.csv", f"action_id,date,description,alert_id,owner\nCA-1,{AS_OF},Asked the OEM,{alert_id},Kim\n"
    )
    first = project.run(AS_OF + timedelta(1)).to_do[0]
    assert first.kind == "task_target"
    assert "action CA-1" in first.work

    project.configure("[tasks.T]\ncategory = 8\ninterval = 1000")
    assert "task_target" not in [advice.kind for advice in project.run(AS_OF + timedelta(2)).to_do]
