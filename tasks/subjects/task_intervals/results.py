"""Each task's results, one for each visit, with the time since it was last done."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import polars as pl

from schemas.sections.task_catalogue import Task, Unit
from tasks.facts.catalogues.task_list import MODEL_OF_TAILS, task_key_in_sql
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import CLOCKS
from tasks.facts.tails import by_airframe
from tasks.subjects.task_intervals.gaps import DAYS_PER_MONTH, LONGEST_GAP, OF_ONE_AIRCRAFT, with_gaps_believed

NO_REGION = "unknown"
# A result within this share of the interval after another is a retest, or the same task on another position.
_ONE_VISIT = 0.05
_READINGS = ("date", *CLOCKS, *(f"airframe_{clock}" for clock in CLOCKS))


def days_of_a_visit(task: Task, usage: Mapping[Unit, float]) -> float:
    """How far apart the rows of one visit may be dated. `usage` is per year; unknown cycles are taken to last an hour."""
    years = min(limit / usage.get(unit, usage["hours"]) for unit, limit in task.limits.items())
    return _ONE_VISIT * years * 12 * DAYS_PER_MONTH


def task_results(inputs: Inputs, visit_days: Mapping[str, float], usage: Mapping[Unit, float]) -> pl.DataFrame:
    """With `key`, which is the task however it is spelt, and for each unit `stated_UNIT` and `gap_UNIT` since the last.

    `visit_days` are by key. A task without them has a visit for each day.
    """
    rows = inputs.frame(f"""
        SELECT task, {task_key_in_sql("task")} AS key, record_key, tail, model, date, finding, lubricant,
            nullif(airframe_hours, 0) AS airframe_hours, nullif(airframe_cycles, 0)::DOUBLE AS airframe_cycles,
            coalesce(t.region, a.region, '{NO_REGION}') AS region, coalesce(may_be_nominal, false) AS may_be_nominal,
            nullif(hours_since_last, 0) AS stated_hours, nullif(cycles_since_last, 0)::DOUBLE AS stated_cycles
        FROM {by_airframe("core.task_results")} t LEFT JOIN ({MODEL_OF_TAILS}) a USING (tail)
        WHERE date <= $1 ORDER BY key, tail, date, record_key
    """)
    visits = _visits(rows.hstack(inputs.odometers.at(rows["tail"], rows["date"])), visit_days)
    is_age_known = pl.col("tail").is_in(inputs.odometers.fleet.filter("is_age_known")["tail"].implode())

    def gained(name: str) -> pl.Expr:
        return pl.col(name) - pl.col(f"last_{name}").shift().over(OF_ONE_AIRCRAFT)

    visits = visits.with_columns(
        gap_hours=pl.coalesce(gained("airframe_hours"), gained("hours")),
        gap_cycles=pl.coalesce(gained("airframe_cycles"), gained("cycles")),
        gap_months=gained("date").dt.total_days() / DAYS_PER_MONTH,
        airframe_hours=pl.coalesce("airframe_hours", pl.when(is_age_known).then("hours")),
    )
    return with_gaps_believed(visits.drop("^last_.*$"), usage)


def _visits(rows: pl.DataFrame, visit_days: Mapping[str, float]) -> pl.DataFrame:
    """Any finding in a visit is its finding. Each reading is as at its start, and as `last_READING` at its end."""
    days_apart = pl.col("date").diff().over(OF_ONE_AIRCRAFT).dt.total_days()
    is_continued = days_apart <= pl.col("key").replace_strict(visit_days, default=0.0, return_dtype=pl.Float64)
    numbered = rows.with_columns(visit=(~is_continued.fill_null(False)).cum_sum())
    return numbered.group_by("visit", maintain_order=True).agg(
        pl.col("task", "key", "tail", "model", "region").first(),
        pl.col("finding", "may_be_nominal").any(),
        pl.col("record_key").get(pl.col("finding").arg_max()),
        pl.col("lubricant").drop_nulls().first(),
        pl.col("stated_hours", "stated_cycles").max(),
        pl.col(_READINGS).min(),
        pl.col(_READINGS).max().name.prefix("last_"),
    )


def with_time_since(results: pl.DataFrame, task: Task, usage: dict[Unit, float]) -> tuple[pl.DataFrame, Unit]:
    """Adds `since`, in the unit of the limit that comes first. Where that is unknown, `is_assumed` holds and it is the limit.

    A result has used up as much of the interval as it has of the limit that it came nearest to. `usage` is per year.
    """
    limits = task.limits

    def share(unit: Unit) -> pl.Expr:
        gap = pl.col(f"gap_{unit}")
        return pl.coalesce(f"stated_{unit}", pl.when(gap <= LONGEST_GAP * limits[unit]).then(gap)) / limits[unit]

    shares = results.select(**{unit: share(unit) for unit in limits})
    usual = {unit: cast(float, median) for unit in limits if (median := shares[unit].median())}
    usual = usual or {unit: usage.get(unit, 0.0) / limit for unit, limit in limits.items()}
    first = max(usual, key=usual.__getitem__)
    used = np.fmax.reduce(shares.to_numpy(), axis=1)
    # A finding at so short a time is a failed retest, which stands for a visit of unknown interval.
    is_assumed = shares[first].is_null().to_numpy() | (results["finding"].to_numpy() & (used < _ONE_VISIT))
    since = np.where(is_assumed, 1.0, used) * limits[first]
    return results.hstack([pl.Series("since", since), pl.Series("is_assumed", is_assumed)]), first
