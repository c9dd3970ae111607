"""Which task intervals the evidence supports."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.intervals import Decision, Proposal, decide, published_tables
from analytics.life.distributions import NORMAL, WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, fit_lives
from schemas.results.task_intervals import TaskIntervals, TaskSamples, TaskStatistics, TaskSteps
from schemas.sections.task_catalogue import Task
from tasks.analysis import life_rows
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.result_rows import Rows
from tasks.derive.inputs import Inputs
from tasks.subjects.task_intervals.samples import Sample, flying_by_region, sample_of, task_results

PROPOSAL_SUFFIX = ".proposal.html"
# With bounds on the shape further apart than this factor, the intervals flown are too alike to show it.
_WIDEST_SHAPE_BOUNDS = 4.0
_WORST_SHAPE = 3.0


@dataclass(frozen=True)
class _TaskFit:
    """One task's interval-censored fit. Bounds are extremes over the laws of `edge`."""

    law: Law
    edge: Law
    is_shape_known: bool

    def reliability(self, interval: float) -> tuple[float, float, float]:
        around = np.nan_to_num(self.edge.reliability(interval))
        return float(self.law.reliability(interval)), float(around.min()), float(around.max())

    def interval_at(self, target: float) -> tuple[float, float]:
        return float(self.law.quantile(1 - target)), float(np.nan_to_num(self.edge.quantile(1 - target)).min())


def _task_fits(results: pl.DataFrame, names: pl.Series) -> Iterator[_TaskFit]:
    """A finding is a failure at some time since the task was last done."""
    timed = results.drop_nulls("since")
    since, found = timed["since"].to_numpy(), timed["finding"].to_numpy()
    group = names.search_sorted(timed["task"]).to_numpy()
    lives = Lives.between(np.where(found, 0, since), np.where(found, since, np.inf), group=group, groups=len(names))
    (free,) = life_rows.likelihood_estimates(lives, [WEIBULL])
    constant, wearing = (
        life_rows.weibayes_estimate(lives, np.full(len(names), shape)) for shape in (1.0, _WORST_SHAPE)
    )
    either = Law(
        WEIBULL,
        *(np.hstack([getattr(fit.edge, name) for fit in (constant, wearing)]) for name in ("mu", "sigma", "xi")),
    )
    for index in range(len(names)):
        sigma = free.edge.sigma[index]
        is_known = bool(sigma.max() < _WIDEST_SHAPE_BOUNDS * sigma.min())
        yield (
            _TaskFit(free.law[index], free.edge[index], True)
            if is_known
            else _TaskFit(constant.law[index], either[index], False)
        )


def compute(inputs: Inputs) -> Results:
    results, catalogue = task_results(inputs), inputs.settings.tasks
    names = pl.Series(sorted({*results["task"].unique(), *catalogue}), dtype=pl.String)
    lives = Lives.at(
        results["airframe_hours"].to_numpy(),
        results["finding"].to_numpy(),
        group=names.search_sorted(results["task"]).to_numpy(),
        groups=len(names),
    )
    published, flying = fit_lives(lives, NORMAL), flying_by_region(inputs)
    per_year = _usage_per_year(flying, inputs.settings.risk.hours_per_year)
    losses = dict(
        inputs.frame("""
            SELECT failure_mode, coalesce(sum(cost_per_failure * failures) / nullif(sum(failures), 0), avg(cost_per_failure))
            FROM results.operational_risk GROUP BY ALL
        """).iter_rows()
    )
    rows, by_task = Rows(*ANALYSIS.tables), results.partition_by("task", as_dict=True)
    for index, (name, fit) in enumerate(zip(names, _task_fits(results, names), strict=True)):
        own, label = by_task.get((name,), results.clear()), {"task": name}
        task = catalogue.get(name) or Task(category=8, interval=own.select(pl.col("since").median()).item() or 1e9)
        sample = sample_of(own, task, flying)
        rows.add(TaskSamples, (label | row for row in sample.regions))
        rows.add(TaskStatistics, (label | row for row in _statistics(published, index)))
        row = label | _evidence(own, task, sample, fit) | {"proposal_file": f"proposals/{_file_name(name)}"}
        if name not in catalogue:
            rows.add(TaskIntervals, [row | {"status": "not_in_catalogue", "outcome": "not_enough_evidence"}])
            continue
        hours_each = per_year["hours"] / per_year[task.unit]
        field_value = float(published.law[index].quantile(1 - task.target_reliability)) / hours_each
        proposal = _proposal(task, own, sample, fit, field_value, losses.get(task.guards))
        decision = decide(proposal)
        row |= _decided(task, proposal, decision, per_year[task.unit])
        if decision.published_interval:
            row["published_reliability"] = float(
                published.law[index].reliability(decision.published_interval * hours_each)
            )
        rows.add(TaskIntervals, [row])
        for number, (step, finding) in enumerate(decision.steps, 1):
            rows.add(TaskSteps, [label | {"step_number": number, "step": step, "finding": finding}])
    return rows.frames()


def _usage_per_year(flying: pl.DataFrame, hours_per_year: float) -> dict[str, float]:
    years = flying["months"].sum() / 12
    hours, cycles = (float(flying[clock].sum() or np.nan) / float(years or np.nan) for clock in ("hours", "cycles"))
    return {"hours": hours if hours > 0 else hours_per_year, "cycles": cycles, "months": 12.0}


def _file_name(task: str) -> str:
    """A task's name is text, never a path; the hash keeps two names that look alike apart."""
    plain = re.sub(r"[^A-Z0-9-]+", "_", task.upper())[:80]
    return (task if plain == task else f"{plain}.{hashlib.sha256(task.encode()).hexdigest()[:8]}") + PROPOSAL_SUFFIX


def _statistics(published: LifeFit, index: int) -> Iterator[dict[str, object]]:
    if not published.is_ok[index]:
        yield {"status": published.status[index]}
        return
    mean, sd = float(published.law.mu[index]), float(published.law.sigma[index])
    names = ("paper_table", "quantity", "hours", "standard_error", "hours_lower", "hours_upper")
    for row in published_tables(mean, sd, published.covariance[index] * np.outer([1, sd], [1, sd])):
        yield dict(zip(names, row, strict=True))


def _evidence(results: pl.DataFrame, task: Task, sample: Sample, fit: _TaskFit) -> dict[str, object]:
    at_target, lower = fit.interval_at(task.target_reliability)
    row: dict[str, object] = {"unit": task.unit, "population": sample.population, "minimum_sample": sample.minimum}
    row |= {"sample": results.height, "findings": results["finding"].sum(), "meets_minimum": not sample.shortfalls}
    row |= {"assumed_intervals": results["is_assumed"].sum(), "target_reliability": task.target_reliability}
    row |= {"interval_at_target": at_target, "interval_at_target_lower": lower or None}
    if fit.is_shape_known:
        shapes = fit.edge.parameter("shape")
        row |= {
            "shape": float(fit.law.parameter("shape")),
            "shape_lower": shapes.min(),
            "shape_upper": shapes.max(),
        }
    return row


def _proposal(
    task: Task, results: pl.DataFrame, sample: Sample, fit: _TaskFit, field_value: float, loss: float | None
) -> Proposal:
    unlike = [name for name, is_alike in vars(task.similarity).items() if not is_alike] if task.similarity else []
    shortfalls = list(sample.shortfalls)
    if unlike:
        shortfalls.append(f"The new system is not shown to be alike in {', '.join(unlike)}")
    return Proposal(
        current=task.interval,
        unit=task.unit,
        is_safety=task.category in (5, 8),
        cmr_limit=task.cmr_limit,
        packages=task.packages,
        candidates=[(found.source, found.group, found.value) for found in task.candidates],
        target=task.target_reliability,
        shortfalls=shortfalls,
        field_value=field_value if field_value > 0 else None,
        reliability=fit.reliability,
        supported=fit.interval_at(task.target_reliability)[1],
        longest_flown=results.select(pl.col("since").quantile(0.95)).item() or 0.0,
        is_shape_known=fit.is_shape_known,
        task_cost=task.cost,
        failure_cost=loss,
    )


def _decided(task: Task, proposal: Proposal, decision: Decision, per_year: float) -> dict[str, object]:
    row: dict[str, object] = {"title": task.title, "task_type": task.type, "category": task.category}
    row |= {"current_interval": task.interval, "cmr_limit": task.cmr_limit, "outcome": decision.outcome}
    row |= {"published_interval": decision.published_interval, "recommended_interval": decision.interval}
    row["status"] = "needs_review" if decision.needs_review else "ok" if decision.interval else "not_enough_evidence"
    if decision.published_interval:
        row["reliability_at_published"] = proposal.reliability(decision.published_interval)[0]
    if decision.interval:
        row["reliability"], row["reliability_lower"], _ = proposal.reliability(decision.interval)
        saving = proposal.saving(decision.interval)
        row["saving_per_aircraft_year"] = None if saving is None else saving * per_year
    return row


ANALYSIS = Analysis(
    "task_intervals",
    compute,
    (TaskIntervals, TaskSamples, TaskStatistics, TaskSteps),
    ("task_results",),
    ("exposure", "risk"),
)
