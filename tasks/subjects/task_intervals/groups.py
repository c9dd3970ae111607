"""Sorts results under the catalogue's rows by model, and parts the models whose findings differ."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from analytics.arrays import Ints
from analytics.intervals.differences import groups_differ
from schemas.sections.task_catalogue import Task
from tasks.derive.inputs import Inputs
from tasks.derive.model_names import fit_of_model, models_named
from tasks.derive.stay_history import pooled_numbers
from tasks.derive.task_list import MODEL_OF_TAILS, load_task_list, task_key
from tasks.derive.task_units import in_unit
from tasks.subjects.task_intervals.results import task_results, with_time_since
from tasks.subjects.task_intervals.samples import Flying, flying_by_model_and_region

Models = frozenset[str | None]


@dataclass(frozen=True)
class Group:
    """One task on the aircraft that are judged together. `task` is in the unit of the limit that comes first.

    `label` names the models, or is None for all. `is_parted` says that other models of its row are judged apart.
    """

    name: str
    label: str | None
    models: Models
    task: Task
    results: pl.DataFrame
    flying: Flying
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
        self._results = task_results(inputs)
        self._models: Models = frozenset(inputs.frame(f"SELECT DISTINCT model FROM ({MODEL_OF_TAILS})").to_series())
        monthly, hours_per_year = flying_by_model_and_region(inputs), inputs.settings.risk.hours_per_year
        self._flying_of = cache(lambda models: Flying.of(monthly, models, hours_per_year))

    def groups(self, only: Container[str] | None = None) -> Iterator[Group]:
        """Those of every task, or only of the tasks with these names."""
        by_task = {str(key[0]): rows for key, rows in self._results.partition_by("key", as_dict=True).items()}
        names = {key: str(rows["task"].min()) for key, rows in by_task.items()}
        names |= {task_key(name): name for name in self._entries}
        for key, name in sorted(names.items(), key=lambda found: found[1]):
            if only is None or name in only:
                yield from self._of_task(name, by_task.get(key, self._results.clear()))

    def _of_task(self, name: str, results: pl.DataFrame) -> Iterator[Group]:
        entries, on_record = self._entries.get(name, []), frozenset(results["model"].to_list())
        place_of = {model: _place_of_entry(entries, model) for model in self._models | on_record}
        for place, entry in enumerate(entries):
            models = frozenset(model for model in place_of if place_of[model] == place)
            # A row for all models is taken to apply to those on which the task has ever been done.
            if not models_named(entry.model) and models & on_record - {None}:
                models &= on_record
            yield from self._parted(self._group(name, entry, models, results))
        if unlisted := frozenset(model for model in on_record if place_of[model] is None):
            usual = _of_models(results, unlisted).select(pl.coalesce("stated_hours", "gap_hours").median()).item()
            group = self._group(name, Task(category=8, interval=usual or 1e9), unlisted, results)
            yield replace(group, is_listed=False, label=group.label or ("unknown" if entries else None))

    def _group(self, name: str, entry: Task, models: Models, results: pl.DataFrame) -> Group:
        flying = self._flying_of(models)
        timed, unit = with_time_since(_of_models(results, models), entry, flying.usage)
        label = entry.model if models_named(entry.model) else None
        if label is None and not self._models - {None} <= models:
            label = ", ".join(sorted(filter(None, models))) or None
        return Group(name, label, models, in_unit(entry, unit), timed, flying)

    def _parted(self, group: Group) -> Iterator[Group]:
        results = group.results
        if not groups_differ(results["finding"].to_numpy(), results["since"].to_numpy(), codes_of(results["model"])):
            yield group
            return
        for model in results["model"].unique().sort():
            own = _of_models(results, frozenset([model])).drop("since", "is_assumed")
            part = self._group(group.name, _share_of(group.task, own, results), frozenset([model]), own)
            yield replace(part, label=model or "unknown", is_parted=True)


def _place_of_entry(entries: list[Task], model: str | None) -> int | None:
    """The row that names the model most closely. Aircraft of unknown model go by a task's only row."""
    if model is None and len(entries) == 1:
        return 0
    fits = {place: fit for place, entry in enumerate(entries) if (fit := fit_of_model(entry.model, model)) is not None}
    return max(fits, key=fits.__getitem__, default=None)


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
