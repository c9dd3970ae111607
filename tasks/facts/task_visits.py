"""Each task's results, one for each visit, with the time since it was last done."""

from collections.abc import Mapping, Sequence

import polars as pl

from schemas.sections.task_catalogue import Task, Unit
from tasks.facts.catalogues.task_list import MODEL_OF_TAILS, Entry, task_key, task_key_in_sql
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import CLOCKS
from tasks.facts.tails import by_airframe
from tasks.facts.task_gaps import DAYS_PER_MONTH, OF_ONE_AIRCRAFT, with_gaps_believed

NO_REGION = "unknown"
# A result within this share of the interval after another is a retest, or the same task on another position.
ONE_VISIT = 0.05
_READINGS = ("date", *CLOCKS, *(f"airframe_{clock}" for clock in CLOCKS))


def usage_of(flying: pl.DataFrame, hours_per_year: float) -> dict[Unit, float]:
    """Of one aircraft in a year, from rows of `hours`, `cycles` and aircraft `months`. It has no cycles where they are unknown."""
    years = float(flying["months"].sum()) / 12
    hours, cycles = (float(flying[clock].sum()) / (years or 1) for clock in CLOCKS)
    usage: dict[Unit, float] = {"hours": hours or hours_per_year, "cycles": cycles, "months": 12.0}
    return {unit: amount for unit, amount in usage.items() if amount}


def _days_of_a_visit(task: Task, usage: Mapping[Unit, float]) -> float:
    """How far apart the rows of one visit may be dated. `usage` is per year; unknown cycles are taken to last an hour."""
    years = min(limit / usage.get(unit, usage["hours"]) for unit, limit in task.limits.items())
    return ONE_VISIT * years * 12 * DAYS_PER_MONTH


def task_visits(inputs: Inputs, catalogue: Mapping[str, Sequence[Entry]], usage: Mapping[Unit, float]) -> pl.DataFrame:
    """With `key`, which is the task however it is spelt, and for each unit `stated_UNIT` and `gap_UNIT` since the last.

    A task that the catalogue lacks has a visit for each day.
    """
    visit_days = {
        task_key(name): min(_days_of_a_visit(entry.task, usage) for entry in entries)
        for name, entries in catalogue.items()
    }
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
