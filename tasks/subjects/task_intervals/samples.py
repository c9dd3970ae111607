"""Each task's results, with the time since it was last done, and whether there are enough of them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.intervals import SMALLEST_POPULATION, apportion, minimum_sample
from schemas.sections.task_catalogue import Task
from tasks.derive.airframes import by_airframe
from tasks.derive.inputs import Inputs

DAYS_PER_MONTH = 365.25 / 12
_NO_REGION = "unknown"


def task_results(inputs: Inputs) -> pl.DataFrame:
    """With `since`, in the task's own unit. Where that is unknown, `is_assumed` holds and it is the current interval."""
    rows = inputs.frame(f"""
        SELECT task, tail, date, finding, airframe_hours, airframe_cycles::DOUBLE AS airframe_cycles, hours_since_last,
            coalesce(t.region, a.region, '{_NO_REGION}') AS region
        FROM {by_airframe("core.task_results")} t LEFT JOIN core.aircraft a USING (tail)
        WHERE date <= $1 ORDER BY task, tail, date
    """)
    aged = rows["tail"].is_in(inputs.odometers.fleet.filter("is_age_known")["tail"].implode())
    odometer = inputs.odometers.at(rows["tail"], rows["date"])
    catalogue = inputs.settings.tasks
    unit = pl.col("task").replace_strict(
        {name: task.unit for name, task in catalogue.items()}, default="hours", return_dtype=pl.String
    )
    interval = pl.col("task").replace_strict(
        {name: task.interval for name, task in catalogue.items()}, default=None, return_dtype=pl.Float64
    )

    def gained(clock: str) -> pl.Expr:
        return pl.coalesce(
            pl.col(f"airframe_{clock}").diff().over("task", "tail"), pl.col(clock).diff().over("task", "tail")
        )

    flown = pl.when(unit == "hours").then(gained("hours")).when(unit == "cycles").then(gained("cycles"))
    gap = flown.otherwise(pl.col("date").diff().over("task", "tail").dt.total_days() / DAYS_PER_MONTH)
    # A gap well over the interval means a result is missing in between, and would pass for an escalation already flown.
    since = pl.coalesce(
        pl.when(unit == "hours").then("hours_since_last"), pl.when((gap <= 1.5 * interval).fill_null(True)).then(gap)
    )
    since = pl.when(since > 0).then(since)
    return rows.hstack(odometer).with_columns(
        since=pl.coalesce(since, interval),
        is_assumed=since.is_null(),
        airframe_hours=pl.coalesce("airframe_hours", pl.when(aged).then("hours")),
    )


@dataclass(frozen=True)
class Sample:
    population: int
    minimum: int
    regions: list[dict[str, object]]
    shortfalls: list[str]


def sample_of(results: pl.DataFrame, task: Task, flying: pl.DataFrame) -> Sample:
    """`flying` is results.exposure by month and region, with `hours`, `cycles` and `months` summed over tails."""
    due: dict[str, float] = dict(task.population_by_region)
    if not due and results.height:
        span = flying.filter(pl.col("month").is_between(results["date"].dt.month_start().min(), results["date"].max()))
        due = {
            region: used / task.interval
            for region, used in span.group_by("region").agg(pl.col(task.unit).sum()).iter_rows()
            if used
        }
    held = {row[0]: row[1:] for row in results.group_by("region").agg(pl.len(), pl.col("finding").sum()).iter_rows()}
    if not task.population_by_region and not (held.keys() - {_NO_REGION}) <= due.keys():
        due = {region: sum(due.values()) * count / results.height or count for region, (count, _) in held.items()}
    population = max(task.population or round(sum(due.values())), results.height)
    minimum = minimum_sample(population, task.expected_success, task.accepted_error)

    shortfalls = []
    if population < SMALLEST_POPULATION:
        shortfalls.append(
            f"It has come due only {population} times, and the method needs more than {SMALLEST_POPULATION - 1}"
        )
    if results.height < minimum:
        shortfalls.append(f"{results.height:,} results are fewer than the minimum of {minimum:,}")
    names = sorted(due.keys() | held.keys())
    weights = np.array([round(due.get(name, 0), 6) for name in names], dtype=float)
    regions: list[dict[str, object]] = []
    if not weights.any():
        return Sample(population, minimum, regions, shortfalls)
    for name, share, needed in zip(names, apportion(population, weights), apportion(minimum, weights), strict=True):
        count, findings = held.get(name, (0, 0))
        row = {"region": name, "population": share, "minimum_sample": needed, "sample": count, "findings": findings}
        regions.append(row | {"meets_minimum": count >= needed})
        if count < needed and task.regions_matter and len(names) > 1:
            shortfalls.append(f"Region {name} has {count:,} of its {needed:,}")
    return Sample(population, minimum, regions, shortfalls)


def flying_by_region(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT month, coalesce(region, '{_NO_REGION}') AS region, sum(flight_hours) AS hours, sum(cycles) AS cycles,
            sum(days) / {DAYS_PER_MONTH} AS months
        FROM results.exposure LEFT JOIN core.aircraft USING (tail) GROUP BY ALL ORDER BY ALL
    """)
