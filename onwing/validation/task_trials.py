"""The task scenarios: each seed is one task of a catalogue, and the night's decision on it is set beside the truth."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

import onwing
from onwing.simulation.task_histories import HOURS_PER_CYCLE, USUAL_HOURS, TaskHistory, roster
from onwing.validation.replicates import run_night
from onwing.validation.trials import LAST_DAY

TARGET = 0.75
# A seed costs little here, and the targets are tight.
SEEDS_FACTOR = 3
_HOURS_IN = {"hours": 1.0, "cycles": HOURS_PER_CYCLE, "months": USUAL_HOURS / 12}


@dataclass(frozen=True)
class TaskTrial:
    """A `good` task is well evidenced and ought to be escalated; a `failing` one is a safety task far below its target."""

    name: str
    history: TaskHistory
    category: int = 9
    kind: Literal["good", "failing"] | None = None
    interval: str = "3000 FH"
    packages: str = "750"
    candidate: float | None = None
    cmr_limit: float | None = None
    cost: float | None = None
    failure_cost: float | None = None


_TRIAL_GROUP = TaskHistory(0.005, tails=90, rounds=4, trial_tails=30, trial_hours=6000, least_yield=0.9)

TASK_TRIALS = (
    TaskTrial("3% findings", TaskHistory(0.03), kind="good"),
    TaskTrial("No findings", TaskHistory(0.0), kind="good"),
    TaskTrial("1% findings, safety", TaskHistory(0.01), 8, "good", candidate=6000),
    TaskTrial("Flown at double, safety", _TRIAL_GROUP, 8, "good", candidate=6000),
    TaskTrial("Gaps not stated, 1% findings", TaskHistory(0.01, states_gaps=False), kind="good"),
    TaskTrial(
        "Cycles come first, 1% findings", TaskHistory(0.01), kind="good", interval="1500 FC or 24 MO", packages=""
    ),
    TaskTrial("Cheap failures, 1% findings", TaskHistory(0.01), 7, "good", cost=600, failure_cost=1500),
    TaskTrial("Wear-out of shape 5", TaskHistory(0.02, shape=5)),
    TaskTrial("Wear-out of shape 5, just short at the next step", TaskHistory(0.093, shape=5, tails=150, rounds=8)),
    TaskTrial(
        "Flown at double, just short there",
        TaskHistory(0.0735, shape=2, tails=90, rounds=4, trial_tails=30, trial_hours=6000, least_yield=0.98),
        candidate=6000,
        packages="3000",
    ),
    TaskTrial(
        "Bathtub, safety", TaskHistory(0.04, 4, floor=0.05, tails=150, rounds=10, early_share=0.3), 8, candidate=5250
    ),
    TaskTrial("Falling hazard", TaskHistory(0.04, shape=0.5, tails=100, rounds=8, early_share=0.4)),
    TaskTrial("Findings rise with airframe age", TaskHistory(0.0, aging=0.2, tails=40, rounds=12)),
    TaskTrial("A few bad tails", TaskHistory(0.005, bad_tails=180, rounds=8)),
    TaskTrial("One bad model", TaskHistory(0.01, bad_model=35, rounds=8)),
    TaskTrial(
        "Catalogue just doubled, gaps not stated",
        TaskHistory(0.015, shape=2.5, tails=150, rounds=2, states_gaps=False),
        interval="6000 FH",
    ),
    TaskTrial(
        "Done early by a limit not listed",
        TaskHistory(0.03, shape=2.5, tails=150, rounds=2),
        interval="18 MO",
        packages="3",
    ),
    TaskTrial(
        "Costly failures, wear-out",
        TaskHistory(0.07, 3, tails=100, rounds=8, least_yield=0.4),
        6,
        cost=100,
        failure_cost=20_000,
    ),
    TaskTrial(
        "45% findings, wear-out",
        TaskHistory(0.45, 3, tails=100, rounds=6, least_yield=0.4),
        6,
        cost=100,
        failure_cost=20_000,
    ),
    TaskTrial("60% findings in 150, safety", TaskHistory(0.6, tails=50, rounds=3), 8, "failing"),
    TaskTrial("70% findings in 24, safety", TaskHistory(0.7, tails=8, rounds=3), 8, "failing"),
    TaskTrial(
        "30% findings at the CMR limit, safety",
        TaskHistory(0.3, tails=40, rounds=3, least_yield=0.98),
        8,
        "failing",
        cmr_limit=3000,
    ),
)
_CATALOGUED = ("category", "interval", "packages", "candidate", "cmr_limit", "cost", "failure_cost")


def run_task_trial(trial: TaskTrial, seeds: Sequence[int]) -> pl.DataFrame:
    """A row per decision. `truth` is the reliability at the recommended interval, if there is one."""
    history, names = trial.history, {seed: f"T{seed:04}" for seed in seeds}
    results = (
        history.results(LAST_DAY, np.random.default_rng([seed, TASK_TRIALS.index(trial)])).with_columns(
            task=pl.lit(name)
        )
        for seed, name in names.items()
    )
    listed = {column: getattr(trial, column) for column in _CATALOGUED}
    feeds = {
        "aircraft": roster(history.tails),
        "task_results": pl.concat(results),
        "task_catalogue": pl.DataFrame([{"task": name, **listed} for name in names.values()]),
    }
    with tempfile.TemporaryDirectory() as folder:
        run_night(Path(folder), feeds, trial.name)
        decided = onwing.query(folder, "FROM results.task_intervals ORDER BY task, model")
    truth = [
        interval and history.true_reliability(interval * _HOURS_IN[unit], model)
        for interval, unit, model in decided.select("recommended_interval", "unit", "model").iter_rows()
    ]
    return decided.select(
        "task",
        "reliability_lower",
        trial=pl.lit(trial.name),
        truth=pl.Series(truth, dtype=pl.Float64),
        is_escalated=pl.col("outcome") == "escalate",
        is_flagged=(pl.col("outcome") == "reduce") | (pl.col("status") == "needs_review"),
        is_alerted="misses_target",
    )
