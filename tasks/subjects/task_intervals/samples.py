"""How often a task came due on the aircraft that it applies to, and whether enough of those results are on record."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
import polars as pl

from analytics.intervals.published import SMALLEST_POPULATION, apportion, minimum_sample
from schemas.sections.task_catalogue import Task, Unit
from tasks.facts.catalogues.task_list import MODEL_OF_TAILS
from tasks.facts.inputs import Inputs
from tasks.facts.task_gaps import DAYS_PER_MONTH
from tasks.facts.task_visits import NO_REGION, usage_of
from tasks.warehouse.database import Row


@dataclass(frozen=True)
class MonthlyFlying:
    """Some models' flying. `monthly` has `hours`, `cycles` and `months`, summed over tails by `month` and `region`."""

    monthly: list[Row]
    usage: dict[Unit, float]
    aircraft: int

    @classmethod
    def of(cls, all_models: pl.DataFrame, models: Collection[str | None], hours_per_year: float) -> "MonthlyFlying":
        monthly = all_models.filter(
            pl.col("model").is_in(pl.Series(list(models), dtype=pl.String).implode(), nulls_equal=True)
        )
        aircraft = monthly.filter(pl.col("month") == pl.col("month").max())["aircraft"].sum()
        return cls(monthly.to_dicts(), usage_of(monthly, hours_per_year), int(aircraft))

    def by_region(self, unit: Unit, first_month: date, last_day: date) -> dict[str, float]:
        used: dict[str, float] = defaultdict(float)
        for row in self.monthly:
            if row[unit] and first_month <= row["month"] <= last_day:
                used[row["region"]] += row[unit]
        return used


def flying_by_model_and_region(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT month, a.model, coalesce(region, '{NO_REGION}') AS region, sum(flight_hours) AS hours, sum(cycles) AS cycles,
            sum(days) / {DAYS_PER_MONTH} AS months, count(*) AS aircraft
        FROM results.exposure LEFT JOIN ({MODEL_OF_TAILS}) a USING (tail) GROUP BY ALL ORDER BY ALL
    """)


@dataclass(frozen=True)
class TaskSample:
    """`missing` is how many more results would meet the minimum."""

    population: int
    minimum: int
    regions: list[dict[str, object]]
    shortfalls: list[str]
    missing: int


def sample_of(results: pl.DataFrame, task: Task, flying: MonthlyFlying) -> TaskSample:
    due: dict[str, float] = dict(task.population_by_region)
    if not due and results.height:
        days = results["date"].to_list()
        used = flying.by_region(task.unit, min(days).replace(day=1), max(days))
        due = {region: amount / task.limits[task.unit] for region, amount in used.items()}
    held = Counter(results["region"].to_list())
    findings = Counter(compress(results["region"].to_list(), results["finding"].to_list()))
    if not task.population_by_region and not (held.keys() - {NO_REGION}) <= due.keys():
        due = {region: sum(due.values()) * count / results.height or count for region, count in held.items()}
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
    missing_in_regions = 0
    if weights.any():
        for name, share, needed in zip(names, apportion(population, weights), apportion(minimum, weights), strict=True):
            count = held[name]
            row = {
                "region": name,
                "population": share,
                "minimum_sample": needed,
                "sample": count,
                "findings": findings[name],
            }
            regions.append(row | {"meets_minimum": count >= needed})
            if count < needed and task.regions_matter and len(names) > 1:
                shortfalls.append(f"Region {name} has {count:,} of its {needed:,}")
                missing_in_regions += needed - count
    missing = max(max(minimum, SMALLEST_POPULATION) - results.height, missing_in_regions)
    return TaskSample(population, minimum, regions, shortfalls, missing)
