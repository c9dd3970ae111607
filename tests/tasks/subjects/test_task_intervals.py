"""Task intervals: each outcome, what it saves, and its proposal."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.validation.task_page import task_figures
from benchmarks.validation.task_trials import TASK_TRIALS, run_task_trial
from onwing.simulation import truth
from onwing.simulation.task_histories import TaskHistory, roster
from tests.support import AS_OF, playground
from tests.workbench import Workbench

NO_EVIDENCE = ("not_enough_evidence", "not_enough_evidence", None)
USUAL = "interval = 1000\npopulation = 1276\npackages = [250]\n"
WANTS_DOUBLE = "candidates = [{source = 's', group = 3, value = 2000}]\n"


def results(task, count, findings, first_tail=1, **columns):
    """One result a tail. The findings are spread evenly over the dates."""
    rows = [
        {"task": task, "tail": f"N{first_tail + index}", "date": date(2025, 1, 1) + timedelta(index * 300 // count)}
        | {"finding": (index * findings) // count != (index * findings - findings) // count}
        | {"hours_since_last": 1000, "region": "north"}
        | columns
        for index in range(count)
    ]
    return pl.DataFrame(rows)


# By task: its results, its settings besides the usual ones, and the status, outcome and interval that are right.
CASES = {
    "../<b>few</b>": ([(40, 0)], "category = 5", NO_EVIDENCE),
    "REGION": ([(300, 0)], "category = 9\npopulation_by_region = {north = 900, south = 376}", NO_EVIDENCE),
    "CHEAP": ([(300, 3)], f"category = 7\ncost = 600\nguards = 'VALVE'\n{WANTS_DOUBLE}", ("ok", "escalate", 1250)),
    "COSTLY": ([(300, 3)], "category = 7\ncost = 10\nfailure_cost = 1e6", ("ok", "keep", 1000)),
    "SMALL-STEP": ([(300, 0)], "category = 9\nmax_step = 0.1", ("ok", "keep", 1000)),
    "LONG-STEP": ([(300, 0)], "category = 9\nmax_step = 0.5", ("ok", "escalate", 1500)),
    "AT-CMR": ([(300, 0)], "category = 8\ncmr_limit = 1200", ("ok", "keep", 1000)),
    "PAST-CMR": ([(5, 0)], "category = 8\ncmr_limit = 800", ("ok", "reduce", 750)),
    "ALWAYS": ([(300, 300)], "category = 8", ("needs_review", "reduce", None)),
    "AWFUL-FEW": ([(24, 15)], "category = 8", ("needs_review", "reduce", 180)),
    "ONE-IN-THREE": ([(3, 1)], "category = 5", ("needs_review", "not_enough_evidence", None)),
    "POOR-AND-DEAR": ([(300, 120)], "category = 6\ncost = 1e6\nfailure_cost = 1", ("ok", "reduce", 250)),
    "UNPROVEN": ([(300, 70)], "category = 8", ("needs_review", "keep", 1000)),
    "FLOWN": (
        [(240, 1), (120, 1, {"hours_since_last": 2000})],
        f"category = 8\n{WANTS_DOUBLE}",
        ("ok", "escalate", 2000),
    ),
    "FLOWN-BY-FEW": (
        [(300, 1), (5, 0, {"hours_since_last": 2000})],
        f"category = 8\n{WANTS_DOUBLE}",
        ("ok", "escalate", 1250),
    ),
    "ASSUMED": ([(300, 0, {"hours_since_last": None})], "category = 9", NO_EVIDENCE),
    "ASSUMED-AWFUL": ([(300, 150, {"hours_since_last": None})], "category = 9", ("needs_review", "reduce", 250)),
    "DESERT": ([(900, 5), (60, 30, {"region": "desert"})], "category = 9", ("needs_review", "reduce", 250)),
    "NEW-SYSTEM": ([(300, 3)], "category = 7\nsimilarity = {material = false}", ("needs_review", "escalate", 1250)),
    "JUSTIFIED": (
        [(300, 3)],
        "category = 7\nsimilarity = {operation = true, maturity = true, function = true, specification = true, "
        "part_numbers = true, geometry = true, assembly = true, material = false, justification = {material = 'harder'}}",
        ("ok", "escalate", 1250),
    ),
    "DISCARD": ([(300, 0)], "category = 9\ntype = 'DIS'", ("not_enough_evidence", "keep", 1000)),
    "EXAMINED": ([(300, 0)], "category = 9\ntype = 'Discard'\ncondition_assessed = true", ("ok", "escalate", 1250)),
    "INSPECTED": ([(300, 12)], "category = 9\ntype = 'functional'", ("ok", "escalate", 1250)),
    "DETERIORATES": (
        [(300, 12)],
        "category = 9\ntype = 'restoration'\ncondition_assessed = true",
        ("ok", "keep", 1000),
    ),
    "GREASED": ([(300, 3)], "category = 9\ntype = 'LUB'", ("ok", "escalate", 1250)),
    "WHICH-GREASE": (
        [(300, 3)],
        "category = 9\ntype = 'LUB'\nlubricants = ['clay', 'lithium']",
        ("not_enough_evidence", "keep", 1000),
    ),
    "POOR-GREASE": (
        [(600, 0, {"lubricant": "lithium"}), (100, 12, {"lubricant": "clay"})],
        "category = 9\ntype = 'Lubrication'",
        ("ok", "keep", 1000),
    ),
    "NO-RESULTS": ([], "category = 8", NO_EVIDENCE),
    "UNLISTED": ([(300, 150)], None, ("not_in_catalogue", "not_enough_evidence", None)),
}


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    frames = [
        results(task, count, findings, 1 + 1000 * place, **dict(*columns))
        for task, (groups, _, _) in CASES.items()
        for place, (count, findings, *columns) in enumerate(groups)
    ]
    settings = "".join(f'[tasks."{task}"]\n{USUAL}{own}\n' for task, (_, own, _) in CASES.items() if own)
    project = playground(tmp_path_factory.mktemp("tasks")).put("results.csv", pl.concat(frames, how="diagonal_relaxed"))
    project.configure(f"[risk.modes.valve]\nrate = 1e-4\n{settings}").run()
    project.tasks = project.frame("FROM results.task_intervals").rows_by_key("task", named=True, unique=True)
    return project


@pytest.mark.parametrize("task", CASES)
def test_outcomes(decided, task):
    assert tuple(decided.tasks[task][name] for name in ("status", "outcome", "recommended_interval")) == CASES[task][2]


def test_bad_news_raises_an_alert_with_its_findings_and_ranks_first(decided):
    alerted = dict(decided.rows("SELECT subject, message FROM results.alerts WHERE kind = 'task_target'"))
    of_safety = {"ALWAYS", "AWFUL-FEW", "ONE-IN-THREE", "PAST-CMR"}
    assert alerted.keys() == of_safety | {"POOR-AND-DEAR", "ASSUMED-AWFUL", "DESERT", "UNLISTED"}
    assert "region desert" in alerted["DESERT"]
    assert (
        decided.value(
            "SELECT count(*) FROM results.alert_records JOIN results.alerts USING (alert_id) WHERE subject = 'AWFUL-FEW'"
        )
        == 15
    )
    ranked = sorted(decided.tasks, key=lambda task: decided.tasks[task]["rank"])
    assert (ranked[0], set(ranked[:4]), ranked[4], ranked[10]) == ("ALWAYS", of_safety, "UNPROVEN", "CHEAP")


def test_a_saving_worked_by_hand(decided):
    loss, rate = decided.value("SELECT cost_per_failure FROM results.operational_risk"), -math.log(0.99) / 1000

    def hourly(interval):
        share_failed = 1 - (1 - math.exp(-rate * interval)) / (rate * interval)
        return 600 / interval + loss * rate + loss / 1000 * share_failed

    cheap = decided.tasks["CHEAP"]
    assert (cheap["reliability"], cheap["saving_per_aircraft_year"]) == pytest.approx(
        (0.99**1.25, 3000 * (hourly(1000) - hourly(1250)))
    )
    assert "does not pay" in decided.value(
        "SELECT finding FROM results.task_steps WHERE task = 'CHEAP' AND step LIKE 'Mand%'"
    )


def test_short_evidence_names_the_trial_that_would_settle_it(decided):
    trials = {task: (row["trial_interval"], row["trial_tasks"]) for task, row in decided.tasks.items()}
    assert [trials[task] for task in ("../<b>few</b>", "ASSUMED", "FLOWN-BY-FEW", "SMALL-STEP", "FLOWN", "AT-CMR")] == [
        (1000, 185 - 40),
        (1000, 20),
        (2000, 20),
        (1250, 20),
        (None, None),
        (None, None),
    ]


def test_a_proposal_has_its_curve_and_keeps_text_as_text(decided):
    proposal = decided.root / decided.tasks["../<b>few</b>"]["proposal_file"]
    assert proposal.parent.name == "proposals"
    assert "&lt;b&gt;few" in proposal.read_text()
    assert (decided.root / decided.tasks["CHEAP"]["proposal_file"]).read_text().count("<polyline") == 2


@pytest.mark.slow
def test_a_mixed_fleet_with_a_catalogue_feed(project):
    """Forty of one model fly in the north and twenty of another in the south; each does 250 hours and 125 cycles a month."""
    aircraft = roster(60).with_columns(
        model=pl.col("model").replace({"MANY": "A320-214", "FEW": "B737-800"}),
        region=pl.col("model").replace({"MANY": "north", "FEW": "south"}),
    )
    months = pl.date_range(date(2021, 1, 1), AS_OF, "1mo", eager=True).dt.month_end().to_frame("date")
    flying = aircraft.select("tail").join(months, how="cross").with_columns(flight_hours=250, cycles=125)
    histories = {
        "one-type": TaskHistory(0.005),
        "SHARED": TaskHistory(0.005, bad_model=120),
        "FIRST": TaskHistory(0.005),
    }
    histories["BY-MODEL"] = TaskHistory(0.0)
    done = pl.concat(
        history.results(AS_OF, np.random.default_rng(1)).with_columns(task=pl.lit(task))
        for task, history in histories.items()
    )
    done = done.filter(
        (pl.col("task") != "one-type") | pl.col("tail").is_in(aircraft.filter(region="north")["tail"].implode())
    )
    catalogue = (
        "Task No;FEC;Applicability;Interval;interval_months;packages;cmr_limit;cost;guards\n"
        "ONE-TYPE;9;;3000 FH;;750;;100;ATA26\n"
        "SHARED;Cat 6;ALL;3,000 FH;;750;;;\n"
        "FIRST;9;;1500 FC;24;;36;;\n"
        "BY-MODEL;6, 8;A320;3000;;750;3500;;\n"
        "BY-MODEL;9;737;3000;;750;;;\n"
        "BY-MODEL;9;A350;3000;;;;;\n"
    )
    project.put("aircraft.csv", aircraft).put("flying.csv", flying).put("done.csv", done).put(
        "programme.csv", catalogue
    )
    project.configure("[tasks.FIRST]\ncategory = 9\ninterval_cycles = 1500\nmax_step = 0.25").run()
    found = "SELECT task, model, category, aircraft, outcome, unit, recommended_interval, recommended_months"
    assert project.rows(f"{found} FROM results.task_intervals ORDER BY task, model") == [
        ("BY-MODEL", "A320-214", 8, 40, "keep", "hours", 3000, None),
        ("BY-MODEL", "A350", 9, 0, "not_enough_evidence", "hours", None, None),
        ("BY-MODEL", "B737-800", 9, 20, "escalate", "hours", 3750, None),
        ("FIRST", None, 9, 60, "escalate", "cycles", 1800, 28.8),
        ("ONE-TYPE", "A320-214", 9, 40, "escalate", "hours", 3750, None),
        ("SHARED", "A320-214", 6, 40, "escalate", "hours", 3750, None),
        ("SHARED", "B737-800", 6, 20, "reduce", "hours", 750, None),
    ]
    assert project.rows("SELECT region FROM results.task_samples WHERE task = 'ONE-TYPE'") == [("north",)]
    assert project.value("SELECT saving_per_aircraft_year FROM results.task_intervals WHERE task = 'ONE-TYPE'") is None
    assert ["'ATA26'" in reason for _, _, reason in project.warnings("guards_match_nothing")] == [True]
    assert ["'A350'" in reason for _, _, reason in project.warnings("model_matches_nothing")] == [True]
    assert len(list((project.root / "proposals").iterdir())) == 7


def test_a_missing_result_does_not_pass_for_an_interval_flown():
    done = TaskHistory(0.0, tails=100, rounds=8, states_gaps=False).results(AS_OF, np.random.default_rng(2))
    holed = done.filter(pl.int_range(pl.len()).over("tail") != 4).with_columns(task=pl.lit("RAISED"))
    bench = Workbench("[tasks.RAISED]\ncategory = 9\ninterval = 6000", task_results=holed).analyse("task_intervals")
    found = bench.one("FROM results.task_intervals")
    assert found["longest_flown"] < 3001
    assert found["outcome"] == "keep"
    assert found["trial_interval"] == 6000


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["1% findings, safety", "Bathtub, safety", "Findings rise with airframe age", "70% findings in 24, safety"]
)
def test_some_seeds_of_the_validation_scenarios(name):
    (trial,) = (trial for trial in TASK_TRIALS if trial.name == name)
    assert not any(task_figures(run_task_trial(trial, range(60))).select("^misses_.*$").row(0))


def test_a_restoration_stops_at_the_wear_out_of_the_part_that_it_guards():
    """The pump's B10 life is 1,300 hours."""
    lives = 1300 / (-math.log(0.9)) ** (1 / 4) * np.random.default_rng(3).weibull(4, 2000)
    units = pl.DataFrame(
        {"part_number": "PUMP-1", "serial_number": range(2000), "hours": np.minimum(lives, 2500).round()}
    )
    units = units.with_columns(removal_type=pl.when(pl.col("hours") < 2500).then(pl.lit("unscheduled")))
    usual = f"{USUAL}category = 9\ncondition_assessed = true\nmax_step = 0.5\nguards = 'pump 1'\n"
    bench = Workbench(
        f"[tasks.RESTORE]\n{usual}type = 'RST'\n[tasks.TEST]\n{usual}",
        components=units,
        task_results=pl.concat([results("RESTORE", 900, 0), results("TEST", 900, 0)]),
    ).analyse("task_intervals")
    assert bench.rows("SELECT task, guards, recommended_interval FROM results.task_intervals ORDER BY task") == [
        ("RESTORE", "PUMP-1", 1250),
        ("TEST", "PUMP-1", 1500),
    ]


def test_the_sound_reading_recovers_the_simulated_task(airline):
    found, true = airline.one("FROM results.task_intervals WHERE task = 'SIM-26-002'"), truth.TASKS[1]
    assert found["shape_lower"] < true.shape < found["shape_upper"]
    assert found["interval_at_target"] == pytest.approx(true.scale * (-math.log(0.75)) ** (1 / true.shape), rel=0.12)
    assert (found["status"], found["outcome"]) == ("needs_review", "reduce")
