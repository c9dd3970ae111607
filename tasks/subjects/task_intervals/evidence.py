"""All that is known of each task before a decision: its sample, both readings, and what it guards."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.intervals.differences import groups_differ
from analytics.intervals.reading import CheckResults, TaskReliability
from analytics.life.distributions import NORMAL, WEIBULL
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from schemas.sections.task_catalogue import Task
from tasks.facts.catalogues.task_list import task_key, task_key_in_sql
from tasks.facts.inputs import Inputs
from tasks.modelling import life_rows
from tasks.subjects.task_intervals.groups import Grouper, TaskGroup, codes_of
from tasks.subjects.task_intervals.history import FindingHistory, history_of
from tasks.subjects.task_intervals.samples import TaskSample, sample_of
from tasks.subjects.task_intervals.signable import DEEPEST_CUT, signable_intervals
from tasks.subjects.task_intervals.task_types import TaskKind, kind_of
from tasks.warehouse.database import Row

# With bounds on the shape further apart than this factor, the intervals flown are too alike to show it.
_WIDEST_SHAPE_BOUNDS = 4.0
# Results at this share of a longer interval are a trial of it.
USUAL_YIELD = 0.9
# Of the current interval. Every curve has these points, besides the intervals that could be signed.
_CURVE_SHARES = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5])
_QUARANTINED = f"""
    SELECT {task_key_in_sql("known_values ->> 'task'")}, count(DISTINCT "row") FROM audit.quarantine
    WHERE feed = 'task_results' AND is_open AND coalesce((known_values ->> 'date')::DATE <= $1, true) GROUP BY ALL
"""
# A task is done on every aircraft, so of a part's groups the one that wears out first counts.
_PART_LIVES = """
    SELECT part_number, clock, pattern, shape, b10 FROM (
        FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle'
        UNION ALL BY NAME FROM results.life_groups WHERE pattern = 'wear_out' AND failures > 0
    ) WHERE evidence = 'censored' AND (status = 'ok' OR (status = 'removals_unexplained' AND pattern = 'wear_out'))
    QUALIFY row_number() OVER (PARTITION BY part_number, clock ORDER BY pattern = 'wear_out' DESC, b10) = 1
"""


@dataclass(frozen=True)
class PublishedFit:
    """The normal fit to airframe hours. Its figures are NaN unless the status is ok."""

    status: str
    mean: float
    sd: float
    covariance: Floats


@dataclass(frozen=True)
class TaskEvidence:
    """`subsets` are the readings of regions or lubricants that must each bear out an escalation, by name.

    A decision chooses among the `signable` intervals, which are all on the readings' curves. `part_life` is the fit of a
    part that is guarded.
    """

    group: TaskGroup
    sample: TaskSample
    published: PublishedFit
    reading: TaskReliability
    shape_bounds: tuple[float, float] | None
    subsets: dict[str, TaskReliability]
    history: FindingHistory
    quarantined: int
    signable: Floats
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
    def reach(self) -> float:
        return _reach(self.reading, self.max_step)

    @property
    def hours_per_unit(self) -> float:
        """NaN for cycles where they are unknown."""
        usage = self.group.flying.usage
        return usage["hours"] / usage.get(self.task.unit, math.nan)

    def said(self, interval: float) -> str:
        return f"{interval:,.{0 if interval >= 100 or interval.is_integer() else 1}f} {self.task.unit}"


def evidence_of_tasks(inputs: Inputs) -> Iterator[TaskEvidence]:
    groups, settings = list(Grouper(inputs).groups()), inputs.settings.task_intervals
    if not groups:
        return
    losses = inputs.frame("SELECT failure_mode, model, cost_per_failure, failures FROM results.operational_risk")
    losses_of = losses.partition_by("failure_mode", as_dict=True)
    lives = inputs.frame(_PART_LIVES).rows_by_key(["part_number", "clock"], named=True, unique=True, include_key=True)
    unread = dict(inputs.frame(_QUARANTINED).rows())
    every = pl.concat(
        group.results.select("since", "is_assumed", "finding", "airframe_hours", place=pl.lit(place, pl.Int64))
        for place, group in enumerate(groups)
    )
    fits = zip(groups, _published_fits(every, len(groups)), _shapes(every, len(groups)), strict=True)
    for group, published, (shape, shape_bounds) in fits:
        task = group.task
        history = history_of(
            group.results, TaskReliability(_checks(group.results), group.current, shape, settings.wear_out_shape)
        )
        subsets = dict(_subsets(group.results.filter(history.is_current), task, history.reading.so_far))
        quarantined = unread.get(task_key(group.name), 0)
        reading = _allowing_for(quarantined, history.reading)
        max_step = task.max_step or settings.max_step
        readings = (reading, reading.so_far, *subsets.values())
        may_be_cut = any(own.now.value[0] < task.target_reliability for own in readings)
        shortest = group.current / DEEPEST_CUT if may_be_cut else group.current
        signable = signable_intervals(group, shortest, _reach(reading, max_step))
        quoted = (*(_CURVE_SHARES * group.current).tolist(), *signable.tolist())
        yield TaskEvidence(
            group=group,
            sample=sample_of(group.results, task, group.flying),
            published=published,
            reading=replace(reading, quoted=quoted),
            shape_bounds=shape_bounds,
            subsets={name: replace(own, quoted=quoted) for name, own in subsets.items()},
            history=history,
            quarantined=quarantined,
            signable=signable,
            failure_cost=_failure_cost(group, losses_of.get((task.guards,))),
            part_life=lives.get((task.guards, "cycles" if task.unit == "cycles" else "hours")),
            max_step=max_step,
        )


def _allowing_for(quarantined: int, reading: TaskReliability) -> TaskReliability:
    """A finding is the likeliest result to be worded in a way that cannot be read, so each such row may be one."""
    if not quarantined:
        return reading
    worse = replace(reading.so_far, checks=reading.checks.with_findings(quarantined, reading.current))
    return replace(reading, rivals=(*reading.rivals, worse))


def _reach(reading: TaskReliability, max_step: float) -> float:
    """The longest escalation: one step, or as far as a trial has flown."""
    return max(reading.current * (1 + max_step), reading.longest_flown / USUAL_YIELD)


def _published_fits(every: pl.DataFrame, count: int) -> Iterator[PublishedFit]:
    hours, has_finding, place = (every[name].to_numpy() for name in ("airframe_hours", "finding", "place"))
    fit = fit_lives(Lives.at(hours, has_finding, group=place, groups=count), NORMAL)
    for index in range(count):
        mean, sd = (float(values[index]) if fit.is_ok[index] else math.nan for values in (fit.law.mu, fit.law.sigma))
        yield PublishedFit(fit.status[index], mean, sd, fit.covariance[index] * np.outer([1, sd], [1, sd]))


def _shapes(every: pl.DataFrame, count: int) -> Iterator[tuple[float | None, tuple[float, float] | None]]:
    """Each task's Weibull shape with its bounds, if they show it. A finding is a failure at some time since the last task."""
    since, has_finding, place = (
        every.filter(~pl.col("is_assumed"))[name].to_numpy() for name in ("since", "finding", "place")
    )
    lives = Lives.between(
        np.where(has_finding, 0, since), np.where(has_finding, since, np.inf), group=place, groups=count
    )
    fit = life_rows.likelihood_estimate(lives, WEIBULL)
    around = fit.edge.parameter("shape")
    for shape, lower, upper in zip(fit.law.parameter("shape"), around.min(axis=1), around.max(axis=1), strict=True):
        yield (float(shape), (float(lower), float(upper))) if upper < _WIDEST_SHAPE_BOUNDS * lower else (None, None)


def _checks(results: pl.DataFrame) -> CheckResults:
    since, has_finding, is_assumed = (results[name].to_numpy() for name in ("since", "finding", "is_assumed"))
    return CheckResults(since, has_finding, codes_of(results["tail"]), ~is_assumed)


def _subsets(results: pl.DataFrame, task: Task, reading: TaskReliability) -> Iterator[tuple[str, TaskReliability]]:
    """Climate and lubricant always count for a lubrication task. For another, regions count once their findings differ."""
    is_lubrication = kind_of(task) is TaskKind.LUBRICATION
    for column in ("region", "lubricant") if is_lubrication else ("region",):
        values = results[column]
        always_counts = is_lubrication and (column == "lubricant" or task.regions_matter)
        if values.n_unique() < 2:
            continue
        if always_counts or groups_differ(reading.checks.has_finding, reading.exposure, codes_of(values)):
            for value in values.drop_nulls().unique().sort():
                own = reading.checks.take(values.eq_missing(value).to_numpy())
                yield f"{column} {value}", replace(reading, checks=own)


def _failure_cost(group: TaskGroup, losses: pl.DataFrame | None) -> float | None:
    """As given, or the mean over the guarded mode's failures: on the task's own models if they have any."""
    if group.task.failure_cost is not None or losses is None:
        return group.task.failure_cost
    own = losses.filter(pl.col("model").is_in([model for model in group.models if model]))
    rows = own if own.height else losses
    weights = rows["failures"].fill_null(0).clip(1).to_numpy()
    return float(np.average(rows["cost_per_failure"].to_numpy(), weights=weights))
