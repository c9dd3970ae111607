"""What analyses read from: the night's warehouse, its date and settings, and the facts that they share."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TypeVar, cast

import polars as pl

from schemas.settings import Settings
from tasks.facts.catalogues.part_list import load_part_list
from tasks.facts.odometers import Odometers
from tasks.runtime.pool import Done, Job, run_in_parallel
from tasks.warehouse.database import Connection, fetch

Fact = TypeVar("Fact")


def once_per_night(load: Callable[["Inputs"], Fact]) -> Callable[["Inputs"], Fact]:
    """Keeps a function's result for the night's other analyses. It may read only core, which they do not change."""

    @wraps(load)
    def remembered(inputs: "Inputs") -> Fact:
        with cast(threading.Lock, inputs.loaded.setdefault((load, "lock"), threading.Lock())):
            if load not in inputs.loaded:
                inputs.loaded[load] = load(inputs)
        return cast(Fact, inputs.loaded[load])

    return remembered


@dataclass(frozen=True)
class Inputs:
    """`folder` is the project's. `loaded` keeps the facts that `once_per_night` functions have returned."""

    db: Connection
    as_of: date
    settings: Settings
    folder: Path
    loaded: dict[object, object] = field(default_factory=dict)

    def frame(self, sql: str) -> pl.DataFrame:
        """The rows of a query, in which `$1` is the as-of date."""
        parameters = [self.as_of] if "$1" in sql else []
        return fetch(self.db, sql, *parameters)

    def in_parallel(
        self, label: str, work: Callable[[Job], Done], jobs: Sequence[Job], *, is_heavy: bool = False
    ) -> list[Done]:
        return run_in_parallel(label, work, jobs, self.settings.run.threads, is_heavy=is_heavy)

    @property
    @once_per_night
    def coverage(self) -> pl.DataFrame:
        """core.coverage, cut off at the as-of date."""
        return self.frame(
            "SELECT feed, first_day, least(last_day, $1) AS last_day FROM core.coverage WHERE first_day <= $1"
        )

    @property
    @once_per_night
    def fleet_coverage(self) -> pl.DataFrame:
        """core.fleet_coverage, cut off at the as-of date."""
        return self.frame(
            "SELECT * REPLACE (least(last_day, $1) AS last_day) FROM core.fleet_coverage WHERE first_day <= $1"
        )

    @property
    @once_per_night
    def odometers(self) -> Odometers:
        tables = ("core.fleet ORDER BY tail", "core.odometers", "core.departures")
        return Odometers(*(self.frame(f"FROM {table}") for table in tables))


def with_parts_feed(inputs: Inputs) -> Inputs:
    """The same inputs, with the parts feed among their settings."""
    return replace(inputs, settings=_settings_with_parts(inputs))


@once_per_night
def _settings_with_parts(inputs: Inputs) -> Settings:
    return load_part_list(inputs.db, inputs.settings).settings
