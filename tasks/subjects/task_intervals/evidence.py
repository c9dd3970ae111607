"""All that is known of each task before a decision: its sample, both readings, and what it guards."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.intervals.differences import groups_differ, rising_trend
from analytics.intervals.reading import Checks, Reading, Trend
from analytics.life.distributions import NORMAL, WEIBULL
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from schemas.sections.task_catalogue import Task
from tasks.analysis import life_rows
from tasks.derive.inputs import Inputs
from tasks.subjects.task_intervals.groups import Group, Grouper, codes_of
from tasks.subjects.task_intervals.samples import Sample, sample_of
from tasks.subjects.task_intervals.task_types import Kind, kind_of
from tasks.warehouse.database import Row

# With bounds on the shape further apart than this factor, the intervals flown are too alike to show it.
_WIDEST_SHAPE_BOUNDS = 4.0
_PART_LIVES = """
    SELECT part_number, clock, pattern, shape, b10 FROM results.life_fits
    WHERE distribution = 'weibull' AND method = 'mle' AND evidence = 'censored'
        AND (status = 'ok' OR (status = 'removals_unexplained' AND pattern = 'wear_out'))
"""


@dataclass(frozen=True)
class PublishedFit:
    """The normal fit to airframe hours. Its figures are NaN unless the status is ok."""

    status: str
    mean: float
    sd: float
    covariance: Floats


@dataclass(frozen=True)
class Evidence:
    """`subsets` are the readings of regions or lubricants that must each bear out an escalation, by name.

    `rises_with` names the age along which findings rise, if they do. `part_life` is the fit of a part that is guarded.
    """

    group: Group
    sample: Sample
    published: PublishedFit
    reading: Reading
    shape_bounds: tuple[float, float] | None
    subsets: dict[str, Reading]
    rises_with: str | None
    failure_cost: float | None
    part_life: Row | None
    max_step: float

    @property
    def task(self) -> Task:
        return self.group.task

    @property
    def current(self) -> float:
        return self.group.current

    @property
    def hours_per_unit(self) -> float:
        """NaN for cycles where they are unknown."""
        usage = self.group.flying.usage
        return usage["hours"] / usage.get(self.task.unit, math.nan)

    def said(self, interval: float) -> str:
        return f"{interval:,.{0 if interval >= 100 or interval.is_integer() else 1}f} {self.task.unit}"


def evidence_of_tasks(inputs: Inputs) -> Iterator[Evidence]:
    groups, settings = list(Grouper(inputs).groups()), inputs.settings.task_intervals
    if not groups:
        return
    losses = inputs.frame("SELECT failure_mode, model, cost_per_failure, failures FROM results.operational_risk")
    losses_of = losses.partition_by("failure_mode", as_dict=True)
    lives = inputs.frame(_PART_LIVES).rows_by_key(["part_number", "clock"], named=True, unique=True, include_key=True)
    every = pl.concat(
        group.results.select("since", "is_assumed", "finding", "airframe_hours", place=pl.lit(place, pl.Int64))
        for place, group in enumerate(groups)
    )
    fits = zip(groups, _published_fits(every, len(groups)), _shapes(every, len(groups)), strict=True)
    for group, published, (shape, shape_bounds) in fits:
        task = group.task
        reading = Reading(_checks(group.results), group.current, shape, settings.wear_out_shape)
        subsets = dict(_subsets(group, reading))
        rises_with, trend = _strongest_trend(group.results, reading)
        yield Evidence(
            group=group,
            sample=sample_of(group.results, task, group.flying),
            published=published,
            reading=replace(reading, trend=trend),
            shape_bounds=shape_bounds,
            subsets=subsets,
            rises_with=rises_with,
            failure_cost=_failure_cost(group, losses_of.get((task.guards,))),
            part_life=lives.get((task.guards, "cycles" if task.unit == "cycles" else "hours")),
            max_step=task.max_step or settings.max_step,
        )


def _published_fits(every: pl.DataFrame, count: int) -> Iterator[PublishedFit]:
    hours, found, place = (every[name].to_numpy() for name in ("airframe_hours", "finding", "place"))
    fit = fit_lives(Lives.at(hours, found, group=place, groups=count), NORMAL)
    for index in range(count):
        mean, sd = (float(values[index]) if fit.is_ok[index] else math.nan for values in (fit.law.mu, fit.law.sigma))
        yield PublishedFit(fit.status[index], mean, sd, fit.covariance[index] * np.outer([1, sd], [1, sd]))


def _shapes(every: pl.DataFrame, count: int) -> Iterator[tuple[float | None, tuple[float, float] | None]]:
    """Each task's Weibull shape with its bounds, if they show it. A finding is a failure at some time since the last task."""
    since, found, place = (
        every.filter(~pl.col("is_assumed"))[name].to_numpy() for name in ("since", "finding", "place")
    )
    lives = Lives.between(np.where(found, 0, since), np.where(found, since, np.inf), group=place, groups=count)
    (fit,) = life_rows.likelihood_estimates(lives, [WEIBULL])
    around = fit.edge.parameter("shape")
    for shape, lower, upper in zip(fit.law.parameter("shape"), around.min(axis=1), around.max(axis=1), strict=True):
        yield (float(shape), (float(lower), float(upper))) if upper < _WIDEST_SHAPE_BOUNDS * lower else (None, None)


def _checks(results: pl.DataFrame) -> Checks:
    since, found, is_assumed = (results[name].to_numpy() for name in ("since", "finding", "is_assumed"))
    return Checks(since, found, codes_of(results["tail"]), ~is_assumed)


def _exposure(reading: Reading) -> Floats:
    return np.asarray(reading.checks.since ** (reading.shape or 1.0))


def _subsets(group: Group, reading: Reading) -> Iterator[tuple[str, Reading]]:
    """Climate and lubricant always count for a lubrication task. For another, regions count once their findings differ."""
    results, is_lubrication = group.results, kind_of(group.task) is Kind.LUBRICATION
    for column in ("region", "lubricant") if is_lubrication else ("region",):
        values = results[column]
        always_counts = is_lubrication and (column == "lubricant" or group.task.regions_matter)
        if values.n_unique() < 2:
            continue
        if always_counts or groups_differ(reading.checks.found, _exposure(reading), codes_of(values)):
            for value in values.drop_nulls().unique().sort():
                own = reading.checks.take(values.eq_missing(value).to_numpy())
                yield f"{column} {value}", replace(reading, checks=own)


def _strongest_trend(results: pl.DataFrame, reading: Reading) -> tuple[str | None, Trend | None]:
    """The date stands in where airframe hours are unknown, and shows a rise that all ages share."""
    checks, trends = reading.checks, {}
    if not checks.found.any():
        return None, None
    is_latest = np.append(checks.tail[1:] != checks.tail[:-1], True)
    ages = {"airframe hours": results["airframe_hours"], "the date": results["date"].cast(pl.Int64)}
    for name, column in ages.items():
        age = column.cast(pl.Float64).to_numpy()
        steps = np.diff(age)[~is_latest[:-1]]
        steps, latest = steps[~np.isnan(steps)], age[is_latest & ~np.isnan(age)]
        next_ages = latest + (np.median(steps) if len(steps) else 0.0)
        if len(latest) and (trend := rising_trend(checks, _exposure(reading), age, next_ages)):
            trends[name] = trend
    strongest = min(trends, key=lambda name: trends[name].p_value, default=None)
    return strongest, trends[strongest] if strongest else None


def _failure_cost(group: Group, losses: pl.DataFrame | None) -> float | None:
    """As given, or the mean over the guarded mode's failures: on the task's own models if they have any."""
    if group.task.failure_cost is not None or losses is None:
        return group.task.failure_cost
    own = losses.filter(pl.col("model").is_in([model for model in group.models if model]))
    rows = own if own.height else losses
    weights = rows["failures"].fill_null(0).clip(1).to_numpy()
    return float(np.average(rows["cost_per_failure"].to_numpy(), weights=weights))
