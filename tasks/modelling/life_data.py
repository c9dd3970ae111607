"""Stays on wing as life data, for every subject that fits a part's life."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import TypeVar

import polars as pl

from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.inputs import Inputs
from tasks.modelling.verdicts import first_that_holds

Fitted = TypeVar("Fitted")

AGE_COLUMNS = (*LIFE_CLOCKS, *(f"entry_{clock}" for clock in LIFE_CLOCKS))
LIFE_COLUMNS = ("part_number", "is_removed", "is_failure", "lacks_survivors", *AGE_COLUMNS)
# The order in SQL that puts a part's most telling rows first. Only a part that goes by days has rows in days.
CLOCK_ORDER = "clock = 'days' DESC, clock DESC"
# Enough rows to be worth sending to a worker, and few enough for their arrays to stay small.
_BATCH_ROWS = 90_000
_HEAVY_ROWS = 150_000


def first_parts(stays: pl.DataFrame) -> pl.Series:
    """The parts with which batches of about equal size begin, when the stays are sorted by part."""
    parts = stays["part_number"].value_counts().sort("part_number")
    batch = (pl.col("count").cum_sum() - pl.col("count")) // _BATCH_ROWS
    return parts.filter(batch.is_first_distinct())["part_number"]


def in_batches(stays: pl.DataFrame, firsts: pl.Series | None = None) -> list[pl.DataFrame]:
    """The stays sorted by part, and cut before each of `firsts`; by default, their own. No part is split."""
    if not stays["part_number"].is_sorted():
        stays = stays.sort("part_number", maintain_order=True)
    starts = stays["part_number"].search_sorted(first_parts(stays) if firsts is None else firsts, "left")
    return [stays[start:end] for start, end in pairwise([*starts, stays.height])]


def is_heavy(stays: int) -> bool:
    """Whether fitting so many is work enough for other processes."""
    return stays > _HEAVY_ROWS


def fit_in_batches(
    inputs: Inputs,
    label: str,
    samples: Sequence[tuple[Callable[[pl.DataFrame], Fitted], pl.DataFrame]],
    firsts: pl.Series | None = None,
) -> list[list[Fitted]]:
    """For each fit and its stays, what it gives for each batch of them. A part's fit must not depend on the parts beside it."""
    jobs = [[partial(fit, batch) for batch in in_batches(stays, firsts)] for fit, stays in samples]
    heavy = is_heavy(sum(stays.height for _, stays in samples))
    fitted = iter(inputs.in_parallel(label, operator.call, [job for own in jobs for job in own], is_heavy=heavy))
    return [list(islice(fitted, len(own))) for own in jobs]


def on_the_fuller_clock(stays: pl.DataFrame, group: str) -> pl.DataFrame:
    """Adds `clock`, `age` and `entry`: in hours, unless most of the group's stays have only cycles, or only days."""
    hours, cycles, days = (pl.col(clock).count() for clock in LIFE_CLOCKS)
    clock = first_that_holds(days=2 * pl.max_horizontal(hours, cycles) < days, hours=2 * hours >= cycles, cycles=True)
    stays = stays.with_columns(clock=clock.over(group))
    return stays.with_columns(age=on_its_clock(), entry=on_its_clock("entry_"))


def on_its_clock(prefix: str = "") -> pl.Expr:
    """Of the columns with this prefix, the one that each row's `clock` names."""
    return pl.coalesce(pl.when(clock=pl.lit(clock)).then(prefix + clock) for clock in LIFE_CLOCKS)


def evidence(clock: str) -> pl.Expr:
    """An aggregate that says what a set of stays holds besides failures: units on wing, other removals, or nothing."""
    aged = pl.col(clock).is_not_null() | pl.col(clock).is_null().all()
    return first_that_holds(
        censored=(aged & ~pl.col("is_removed") & ~pl.col("lacks_survivors")).any(),
        removals_only=(aged & ~pl.col("is_failure")).any(),
        failures_only=True,
    )


def evidence_of(stays: pl.DataFrame, parts: pl.Series, clock: str, by: str = "part_number") -> pl.Series:
    by_part = stays.group_by(by).agg(evidence=evidence(clock))
    return parts.to_frame(by).join(by_part, on=by, how="left", maintain_order="left")["evidence"]
