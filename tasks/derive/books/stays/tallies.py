"""Turns findings about single stays into entries by part."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from schemas.settings import Quality
from tasks.derive.books.entries import Entry
from tasks.facts.stay_history import WINDOW_YEARS
from tasks.warehouse.database import Row

_EXAMPLES = 20


@dataclass(frozen=True)
class Checked:
    """The stays as a check has left them, and what it has to say."""

    stays: pl.DataFrame
    entries: Sequence[Entry] = ()


Step = Callable[[pl.DataFrame], Checked]


def checked_in_turn(stays: pl.DataFrame, steps: Sequence[tuple[Check, Step]], feed: str, quality: Quality) -> Checked:
    """Each step takes the stays as the one before has left them. The settings may leave some out."""
    entries: list[Entry] = []
    for check, step in steps:
        if quality.checks(feed, check):
            done = step(stays)
            stays, entries = done.stays, [*entries, *done.entries]
    return Checked(stays, entries)


def repairs(
    mended: pl.DataFrame, check: Check, word: Callable[[Row], str], expected: pl.Expr, observed: pl.Expr
) -> Iterator[Entry]:
    """One entry for each part of the `mended` stays. `word` also gets their number as `stays`, and their last `day`."""
    day = pl.coalesce("removed_on", "installed_on")
    parts = mended.group_by("part_number").agg(
        expected=expected, observed=observed, stays=pl.len(), first_day=day.min(), day=day.max(), records=_examples()
    )
    for part in parts.iter_rows(named=True):
        yield Entry(
            *(check, "components", part["expected"], part["observed"], word(part)),
            is_repaired=True,
            part_number=part["part_number"],
            first_day=part["first_day"],
            last_day=part["day"],
            records=tuple(part["records"]),
        )


def doubts_by_period(
    rows: pl.DataFrame, check: Check, word: Callable[[Row], str], end: date, touches: tuple[Basis, ...] | None = None
) -> Iterator[Entry]:
    """An entry for each part and period with some weight in `doubtful`, out of the `whole`. Rows count on their `day`.

    The periods lie between the windows of the results, so that a doubt about one year does not spread to another.
    """
    edges = [end - timedelta(days=365 * years) for years in WINDOW_YEARS]
    period = pl.sum_horizontal((pl.col("day") <= edge).fill_null(False) for edge in edges)
    is_doubtful = pl.col("doubtful") > 0
    periods = (
        rows.filter(is_doubtful.any().over("part_number"))
        .with_columns(period=period, earliest=pl.col("day").min().over("part_number"))
        .group_by("part_number", "period")
        .agg(
            pl.col("doubtful", "whole").sum(),
            records=pl.col("record_key").filter(is_doubtful).drop_nulls().sort().head(_EXAMPLES),
            doubts=is_doubtful.sum(),
            earliest=pl.col("earliest").first(),
            is_dated=pl.col("day").filter(is_doubtful).is_not_null().all(),
        )
    )
    for part in periods.filter(is_doubtful).iter_rows(named=True):
        place, doubt = part["period"], part["doubtful"] / max(part["whole"], part["doubtful"])
        is_bounded = place < len(edges) and part["is_dated"] and part["earliest"] <= edges[place]
        # One slip among a few records moves a figure by far less than its own bounds allow for.
        doubt = min(doubt, TOLERANCE / 2) if part["doubts"] == 1 and doubt <= 1 / 3 else doubt
        yield Entry(
            *(check, "components", part["whole"], part["whole"] - part["doubtful"], word(part)),
            doubt=doubt,
            touches=touches,
            part_number=part["part_number"],
            first_day=edges[place] + timedelta(days=1) if is_bounded else None,
            last_day=edges[place - 1] if place else None,
            records=tuple(part["records"]),
        )


def balances(totals: pl.DataFrame, check: Check, sentence: str, others: Sequence[Entry]) -> Iterator[Entry]:
    """For the parts in `totals`, with what was `expected` and `observed`, of which the `others` say nothing."""
    told = {entry.part_number for entry in others if entry.check == check}
    for part, expected, observed in totals.select("part_number", "expected", "observed").rows():
        if part not in told:
            yield Entry(check, "components", expected, observed, sentence, part_number=part)


def _examples() -> pl.Expr:
    return pl.col("record_key").sort().head(_EXAMPLES)
