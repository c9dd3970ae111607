"""Sorts results under the catalogue's rows by model, and parts the models whose findings differ."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from analytics.arrays import Ints
from analytics.intervals.differences import groups_differ
from schemas.derived import Registrations
from schemas.feeds.components import Components
from schemas.feeds.task_results import TaskResults
from schemas.results.exposure import Exposure
from schemas.sections.task_catalogue import UNITS, Task
from tasks.analysis.fact_tables import ODOMETERS, TASK_LIST
from tasks.facts.catalogues.model_names import applicability
from tasks.facts.catalogues.task_list import MODEL_OF_TAILS, Entry, load_task_list, task_key
from tasks.facts.catalogues.task_units import Certification, in_unit
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import pooled_numbers
from tasks.facts.task_visits import task_visits
from tasks.subjects.task_intervals.certification import Cap, Paces, cap_of, stretches_between
from tasks.subjects.task_intervals.samples import MonthlyFlying, flying_by_model_and_region
from tasks.subjects.task_intervals.time_since import with_time_since

Models = frozenset[str | None]

GROUPED_TABLES = (*TASK_LIST, *ODOMETERS, TaskResults, Registrations, Components, Exposure)


@dataclass(frozen=True)
class TaskGroup:
    """One task on the aircraft that are judged together. `task` is in the unit of the limit that comes first.

    `label` names its models as the roster does, or is None for all. `is_parted` says that other models of its row are judged apart.
    """

    name: str
    label: str | None
    models: Models
    task: Task
    results: pl.DataFrame
    flying: MonthlyFlying
    cap: Cap
    is_listed: bool = True
    is_parted: bool = False

    @property
    def current(self) -> float:
        return self.task.limits[self.task.unit]


def codes_of(values: pl.Series) -> Ints:
    """A whole number for each value, from 0; the same for all empty cells."""
    codes: dict[object, int] = {}
    return np.array([codes.setdefault(value, len(codes)) for value in values.to_list()], dtype=np.int64)


class Grouper:
    def __init__(self, inputs: Inputs) -> None:
        self._entries = load_task_list(inputs.db, inputs.settings, pooled_numbers(inputs)).entries
        self._models: Models = frozenset(inputs.frame(f"SELECT DISTINCT model FROM ({MODEL_OF_TAILS})").to_series())
        monthly, hours_per_year = flying_by_model_and_region(inputs), inputs.settings.risk.hours_per_year
        self._flying_of = cache(lambda models: MonthlyFlying.of(monthly, models, hours_per_year))
        self._paces = Paces(inputs)
        self._results = task_visits(inputs, self._entries, self._flying_of(self._models).usage)

    def groups(self, only: Container[str] | None = None) -> Iterator[TaskGroup]:
        """Those of every task, or only of the tasks with these names."""
        by_task = {str(key[0]): rows for key, rows in self._results.partition_by("key", as_dict=True).items()}
        names = {key: str(rows["task"].min()) for key, rows in by_task.items()}
        names |= {task_key(name): name for name in self._entries}
        for key, name in sorted(names.items(), key=lambda named: named[1]):
            if only is None or name in only:
                yield from self._of_task(name, by_task.get(key, self._results.clear()))

    def _of_task(self, name: str, results: pl.DataFrame) -> Iterator[TaskGroup]:
        entries, on_record = self._entries.get(name, []), frozenset(results["model"].to_list())
        place_of = {model: _place_of_entry(entries, model) for model in self._models | on_record}
        for place, entry in enumerate(entries):
            models = frozenset(model for model in place_of if place_of[model] == place)
            named = applicability(entry.task.model)
            if not models and any(named.fit(model) is not None for model in place_of):
                continue  # closer rows have taken all its aircraft
            tried, untried = models & on_record, models - on_record - {None}
            # One model's results are no evidence for another, on which the task has never been done.
            is_split = bool(untried and (tried - {None} if named.is_for_all else tried))
            group = self._group(name, entry, tried if is_split else models, results)
            yield from self._parted(replace(group, label="unknown") if is_split and tried == {None} else group, entry)
            if is_split and not named.is_for_all:
                yield self._group(name, entry, untried, results)
        if unlisted := frozenset(model for model in on_record if place_of[model] is None):
            usual = _of_models(results, unlisted).select(pl.coalesce("stated_hours", "gap_hours").median()).item()
            group = self._group(name, Entry(Task(interval=usual or 1e9), Certification()), unlisted, results)
            yield replace(group, is_listed=False, label=group.label or ("unknown" if entries else None))

    def _group(self, name: str, entry: Entry, models: Models, results: pl.DataFrame) -> TaskGroup:
        flying = self._flying_of(models)
        timed, unit = with_time_since(_of_models(results, models), entry.task, flying.usage)
        task, stretches = in_unit(entry.task, unit), []
        if entry.certification.limits.keys() - task.limits.keys():
            months = 12 * task.limits[unit] / flying.usage.get(unit, flying.usage["hours"])
            stretches = [
                self._paces.stretches(models, months),
                stretches_between(timed),
                self._paces.stretches(models, 1),
            ]
        cap = cap_of(task, entry.certification, *stretches)
        return TaskGroup(name, self._label(entry.task, models), models, task, timed, flying, cap)

    def _label(self, task: Task, models: Models) -> str | None:
        """The row's own words stand only where no aircraft is known to be of its models."""
        is_for_all = applicability(task.model).is_for_all
        if is_for_all and self._models - {None} <= models:
            return None
        return ", ".join(sorted(filter(None, models))) or (None if is_for_all else task.model)

    def _parted(self, group: TaskGroup, entry: Entry) -> Iterator[TaskGroup]:
        results = group.results
        if not groups_differ(results["finding"].to_numpy(), results["since"].to_numpy(), codes_of(results["model"])):
            yield group
            return
        for model in results["model"].unique().sort():
            own = _of_models(results, frozenset([model])).drop("since", "is_assumed")
            own_entry = replace(entry, task=_share_of(group.task, own, results))
            part = self._group(group.name, own_entry, frozenset([model]), own)
            yield replace(part, label=model or "unknown", is_parted=True)


def _place_of_entry(entries: list[Entry], model: str | None) -> int | None:
    """The row that names the model most closely, and of equals the stricter. An unknown model goes by a task's only row."""
    if model is None and len(entries) == 1:
        return 0
    ranks = {}
    for place, entry in enumerate(entries):
        named, limits = applicability(entry.task.model), entry.task.limits
        if (fit := named.fit(model)) is not None:
            ranks[place] = (-fit, len(named.names), *(limits.get(unit, math.inf) for unit in UNITS))
    return min(ranks, key=ranks.__getitem__, default=None)


def _of_models(results: pl.DataFrame, models: Models) -> pl.DataFrame:
    is_meant = [model in models for model in results["model"].to_list()]
    return results if all(is_meant) else results.filter(is_meant)


def _share_of(task: Task, own: pl.DataFrame, results: pl.DataFrame) -> Task:
    """The task, with a population that was given for all its models cut to one model's share of the results."""
    everywhere = dict(results["region"].value_counts().iter_rows())
    by_region = {
        region: max(round(task.population_by_region[region] * count / everywhere[region]), 1)
        for region, count in own["region"].value_counts().iter_rows()
        if region in task.population_by_region
    }
    population = task.population and max(round(task.population * own.height / results.height), 1)
    return task.model_copy(update={"population": population, "population_by_region": by_region})
