"""The night's step on task intervals: a row for each task and group of models, with its evidence and its rank."""

import hashlib
import math
import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import ndtr

from analytics.intervals.published import published_tables
from analytics.intervals.reading import interval_at
from schemas.audit import Quarantine
from schemas.results.life_groups import LifeGroups
from schemas.results.lives import LifeFits
from schemas.results.risk import OperationalRisk
from schemas.results.task_intervals import (
    TaskCandidates,
    TaskCurves,
    TaskIntervals,
    TaskSamples,
    TaskStatistics,
    TaskSteps,
)
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.result_rows import ResultRows
from tasks.facts.inputs import Inputs
from tasks.subjects.task_intervals.decision import Decision, Miss, decide, miss_of
from tasks.subjects.task_intervals.evidence import PublishedFit, TaskEvidence, evidence_of_tasks
from tasks.subjects.task_intervals.groups import GROUPED_TABLES
from tasks.subjects.task_intervals.task_types import kind_of

PROPOSAL_SUFFIX = ".proposal.html"
# Of the current interval.
_FURTHEST_DRAWN = 2.5

Fields = dict[str, object]


def compute(inputs: Inputs) -> Results:
    rows = ResultRows(*ANALYSIS.tables)
    for evidence in evidence_of_tasks(inputs):
        label: Fields = {"task": evidence.group.name, "model": evidence.group.label}
        curve = _sound_curve(evidence)
        row = label | _of_the_evidence(evidence, curve)
        rows.add(TaskSamples, (label | region for region in evidence.sample.regions))
        rows.add(TaskStatistics, (label | line for line in _statistics(evidence.published)))
        rows.add(TaskCurves, (label | point for point in (*curve, *_published_curve(evidence.published))))
        if not evidence.group.is_listed:
            row |= _of_a_miss(miss_of(evidence)) | {"status": "not_in_catalogue", "outcome": "not_enough_evidence"}
            rows.add(TaskIntervals, [row])
            continue
        decision = decide(evidence)
        rows.add(TaskIntervals, [row | _of_the_catalogue(evidence) | _of_the_decision(evidence, decision)])
        rows.add(TaskCandidates, (label | candidate.model_dump() for candidate in decision.published.candidates))
        for number, (step, finding) in enumerate(decision.steps, 1):
            rows.add(TaskSteps, [label | {"step_number": number, "step": step, "finding": finding}])
    frames = rows.frames()
    if frames[TaskIntervals].is_empty():
        return {}
    frames[TaskCandidates] = frames[TaskCandidates].rename({"group": "confidence_group"}, strict=False)
    return frames | {TaskIntervals: _ranked(_with_proposal_files(frames[TaskIntervals]))}


def _sound_curve(evidence: TaskEvidence) -> list[Fields]:
    reading = evidence.reading
    if not reading.checks.is_known.any():
        return []
    intervals = np.unique(reading.quoted)
    intervals = intervals[intervals <= max(_FURTHEST_DRAWN * evidence.current, evidence.reach)]
    reliability = reading.at(intervals)
    values = reliability.value if reading.checks.has_finding.any() else np.nan * reliability.lower
    return [
        {"reading": "sound", "interval": interval, "reliability": value, "reliability_lower": bound}
        for interval, value, bound in zip(intervals.tolist(), values.tolist(), reliability.lower.tolist(), strict=True)
    ]


def _published_curve(fit: PublishedFit) -> Iterator[Fields]:
    if fit.mean + 3 * fit.sd > 0:
        for hours in np.linspace(0, fit.mean + 3 * fit.sd, 21).tolist():
            yield {"reading": "published", "interval": hours, "reliability": float(ndtr((fit.mean - hours) / fit.sd))}


def _statistics(fit: PublishedFit) -> Iterator[Fields]:
    if fit.status != "ok":
        yield {"status": fit.status}
        return
    names = ("paper_table", "quantity", "hours", "standard_error", "hours_lower", "hours_upper")
    for line in published_tables(fit.mean, fit.sd, fit.covariance):
        yield dict(zip(names, line, strict=True))


def _reliability(evidence: TaskEvidence, name: str, interval: float) -> Fields:
    """Without a finding there is a bound, and no estimate."""
    reliability = evidence.reading.at(np.array([interval]))
    value = float(reliability.value[0]) if evidence.reading.checks.has_finding.any() else None
    return {name: value, f"{name}_lower": float(reliability.lower[0]) or None}


def _of_the_evidence(evidence: TaskEvidence, curve: list[Fields]) -> Fields:
    task, sample, results = evidence.task, evidence.sample, evidence.group.results
    assumed = int(results["is_assumed"].sum())
    row: Fields = {"unit": task.unit, "population": sample.population, "minimum_sample": sample.minimum}
    row |= {"sample": results.height, "findings": int(results["finding"].sum()), "meets_minimum": not sample.shortfalls}
    row |= {"current_interval": evidence.current if evidence.group.is_listed or assumed < results.height else None}
    row |= {"assumed_intervals": assumed, "overstated_intervals": int(results["is_overstated"].sum())}
    row |= {"longest_flown": evidence.reading.longest_flown or None, "target_reliability": task.target_reliability}
    row |= {"rises_with": evidence.history.rises_with, "stepped_on": evidence.history.stepped_on}
    row |= {"is_extrapolated": evidence.reading.trend is not None}
    row |= {"aircraft": evidence.group.flying.aircraft or results["tail"].n_unique(), "shape": evidence.reading.shape}
    row |= dict(zip(("shape_lower", "shape_upper"), evidence.shape_bounds or (), strict=False))
    for end in ("", "_lower"):
        intervals, values = (np.array([point[name] for point in curve]) for name in ("interval", f"reliability{end}"))
        row[f"interval_at_target{end}"] = interval_at(task.target_reliability, intervals, values)
    return row | _reliability(evidence, "reliability_now", evidence.current)


def _of_a_miss(miss: Miss | None) -> Fields:
    return {
        "misses_target": miss is not None,
        "is_miss_clear": miss and miss.is_clear,
        "missed_in": miss and miss.where,
    }


def _of_the_catalogue(evidence: TaskEvidence) -> Fields:
    task, cap = evidence.task, evidence.group.cap
    row: Fields = {"title": task.title, "task_type": task.type, "analysed_as": kind_of(task).value}
    row |= {"category": task.category, "cmr_limit": cap.longest, "cmr_doubt": cap.doubt}
    row |= {f"cmr_limit_{unit}": limit for unit, limit in cap.limits.items()}
    row |= {f"current_{unit}": limit for unit, limit in task.limits.items()}
    return row | {"guards": task.guards, "failure_cost": evidence.failure_cost}


def _of_the_decision(evidence: TaskEvidence, decision: Decision) -> Fields:
    row = _of_a_miss(decision.miss) | {"outcome": decision.outcome, "status": decision.status}
    if published := decision.published.interval:
        fit = evidence.published
        row["published_interval"] = published
        row["reliability_at_published"] = _reliability(evidence, "reliability", published)["reliability"]
        row["published_reliability"] = float(ndtr((fit.mean - published * evidence.hours_per_unit) / fit.sd))
    if interval := decision.interval:
        row |= {"recommended_interval": interval} | _reliability(evidence, "reliability", interval)
        factor = interval / evidence.current
        row |= {f"recommended_{unit}": round(limit * factor, 6) for unit, limit in evidence.task.limits.items()}
        if decision.economics:
            per_year = evidence.group.flying.usage.get(evidence.task.unit, math.nan)
            row["saving_per_aircraft_year"] = decision.economics.saving(interval) * per_year
    if trial := decision.trial:
        row |= {
            "trial_interval": trial.interval,
            "trial_tasks": trial.tasks,
            "trial_most_findings": trial.most_findings,
        }
    return row


def _with_proposal_files(tasks: pl.DataFrame) -> pl.DataFrame:
    named = tasks.select("task", pl.when(pl.len().over("task") > 1).then("model"))
    return tasks.with_columns(proposal_file=pl.Series([f"proposals/{_file_name(*row)}" for row in named.iter_rows()]))


def _file_name(task: str, model: str | None) -> str:
    """A task's name is text, never a path; the hash keeps two names that look alike apart."""
    name = f"{task}\n{model}" if model else task
    plain = re.sub(r"[^A-Z0-9-]+", "_", name.upper())[:80]
    return (name if plain == name else f"{plain}.{hashlib.sha256(name.encode()).hexdigest()[:8]}") + PROPOSAL_SUFFIX


def _ranked(tasks: pl.DataFrame) -> pl.DataFrame:
    """Safety tasks in doubt come first, then other tasks in doubt, each with the worst first; then the rest by saving."""
    tasks = tasks.with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in ("category", "saving_per_aircraft_year") if name not in tasks
    ).with_columns(saving_per_fleet_year=pl.col("saving_per_aircraft_year").fill_nan(None) * pl.col("aircraft"))
    is_bad = pl.col("misses_target") | (pl.col("outcome") == "reduce")
    is_in_doubt = is_bad | (pl.col("status") == "needs_review")
    order = [
        ~(is_in_doubt & pl.col("category").cast(pl.Int64).is_in([5, 8]).fill_null(False)),
        ~is_bad,
        ~is_in_doubt,
        pl.when(is_in_doubt).then(pl.col("reliability_now").cast(pl.Float64) - pl.col("target_reliability")),
        pl.col("outcome") != "escalate",
        -pl.col("saving_per_fleet_year"),
    ]
    return tasks.sort(order, nulls_last=True, maintain_order=True).with_row_index("rank", 1)


ANALYSIS = Analysis(
    "task_intervals",
    compute,
    (TaskIntervals, TaskSamples, TaskStatistics, TaskSteps, TaskCandidates, TaskCurves),
    ("task_results", "task_catalogue"),
    reads=(*GROUPED_TABLES, Quarantine, LifeFits, LifeGroups, OperationalRisk),
    takes_stale=True,  # bad news on a safety task must not wait for a cost or a part's life
)
