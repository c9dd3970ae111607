"""The task scenarios: each seed is one task of a catalogue, and the night's decision on it is set beside the truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

import onwing
from benchmarks.validation.replicates import night_on
from benchmarks.validation.trials import LAST_DAY
from onwing.simulation.task_histories import HOURS_PER_CYCLE, MODELS, USUAL_HOURS, TaskHistory, roster

TARGET = 0.75
# A seed costs little here, and the targets are tight.
SEEDS_FACTOR = 3
# A cut is too deep if this many times the interval would have met the target.
_DEEP_CUT = 3
_HOURS_IN = {"hours": 1.0, "cycles": HOURS_PER_CYCLE, "months": USUAL_HOURS / 12}
_IN_THE_ROSTER = dict(zip(MODELS, ("737-700", "737-800"), strict=True))


@dataclass(frozen=True)
class TaskTrial:
    """A `good` task is well evidenced and ought to be escalated; a `failing` one is a safety task far below its target.

    `cmr_hours` is what its certification limit truly is.
    """

    name: str
    history: TaskHistory
    category: int | None = 9
    kind: Literal["good", "failing"] | None = None
    interval: str = "3000 FH"
    packages: str = "750"
    candidate: float | None = None
    cmr_limit: float | str | None = None
    cost: float | None = None
    failure_cost: float | None = None
    model: str | None = None
    cmr_hours: float = math.inf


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
    TaskTrial("35% findings, each retested, safety", TaskHistory(0.35, is_retested=True), 8, "failing"),
    TaskTrial("35% findings, a row for each of 4 doors, safety", TaskHistory(0.35, positions=4), 8, "failing"),
    TaskTrial("The same on 4 days", TaskHistory(0.35, positions=4, days_apart=1), 8, "failing"),
    TaskTrial("1% findings, 4 doors and a retest", TaskHistory(0.01, positions=4, is_retested=True), kind="good"),
    TaskTrial(
        "Interval stated, half of it flown, safety", TaskHistory(0.35, 3, flown_hours=1700, nominal_hours=3000), 8
    ),
    TaskTrial("Interval stated and flown, 1% findings", TaskHistory(0.01, nominal_hours=3000), kind="good"),
    TaskTrial("20% findings, recorded only lately", TaskHistory(0.2, rounds=8, recorded=(0.7, 1))),
    TaskTrial("30% findings, recorded only lately", TaskHistory(0.3, rounds=8, recorded=(0.7, 1))),
    TaskTrial("25% findings, no longer recorded", TaskHistory(0.25, rounds=8, recorded=(0, 0.25))),
    TaskTrial(
        "CMR limit in hours, task in months",
        TaskHistory(0.01),
        8,
        "good",
        "12 MO",
        "1",
        cmr_limit="3600 FH",
        cmr_hours=3600,
    ),
    TaskTrial(
        "CMR limit in no known unit",
        TaskHistory(0.01),
        8,
        interval="12 MO",
        packages="1",
        cmr_limit=3600,
        cmr_hours=3600,
    ),
    TaskTrial("One bad model, in a list of models", TaskHistory(0.01, bad_model=35, rounds=8), model="737-600/700/800"),
    TaskTrial("No category, 1% findings", TaskHistory(0.01), None, "good"),
)
_CATALOGUED = ("category", "model", "interval", "packages", "candidate", "cmr_limit", "cost", "failure_cost")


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
        "aircraft": roster(history.tails).with_columns(pl.col("model").replace(_IN_THE_ROSTER)),
        "task_results": pl.concat(results),
        "task_catalogue": pl.DataFrame([{"task": name, **listed} for name in names.values()]),
    }
    with night_on(feeds, trial.name) as folder:
        decided = onwing.query(folder, "FROM results.task_intervals ORDER BY task, model")
    simulated = {name: model for model, name in _IN_THE_ROSTER.items()}
    hours = decided["recommended_interval"] * decided["unit"].replace_strict(_HOURS_IN)

    def true_reliability(times: float) -> pl.Series:
        """At so many times each recommended interval."""
        cases = zip(times * hours, map(simulated.get, decided["model"]), strict=True)
        return pl.Series([gap and history.true_reliability(gap, model) for gap, model in cases], dtype=pl.Float64)

    return decided.select(
        "task",
        "reliability_lower",
        trial=pl.lit(trial.name),
        truth=true_reliability(1),
        is_past_its_limit=hours > trial.cmr_hours,
        is_cut_too_deep=(pl.col("outcome") == "reduce") & (true_reliability(_DEEP_CUT) >= TARGET),
        is_escalated=pl.col("outcome") == "escalate",
        is_flagged=(pl.col("outcome") == "reduce") | (pl.col("status") == "needs_review"),
        is_alerted="misses_target",
    )
