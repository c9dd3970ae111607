"""Events on record are counted, or left out for a named reason; and those that were numbered are on record."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.odd_blocks import Block, mean_outside, odd_blocks, rate, share
from schemas.books import TOLERANCE, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.derive.books.logbook.fleet_log import FleetLog
from tasks.derive.books.logbook.steady_columns import lost_share
from tasks.facts.exposure import DAY
from tasks.runtime.wording import percent_of

# A quiet aircraft writes more than this share of what its fleet's others do.
_NEXT_TO_NONE, _FEWEST_EXPECTED = 0.03, 25
# With more of a fleet's flying than this in doubt, the rest cannot stand for it.
_MOST_LEFT_OUT = 0.8
_NEARLY_ALL, _LONGEST_STEP = 0.9, 100


@dataclass(frozen=True)
class Counts:
    """On the fleet's grid: its flight `hours`, the numbers `skipped`, and the entries `misdated`."""

    log: FleetLog
    hours: Floats
    skipped: Floats
    misdated: Floats


@dataclass(frozen=True)
class Shortfall:
    """`spans` are its tails' days, and `doubt` how far off their rate is."""

    block: Block
    spans: pl.DataFrame
    expected: float
    explanation: str
    doubt: float


def find_missing_entries(counts: Counts) -> tuple[list[pl.DataFrame], list[Entry]]:
    """Rows for core.tail_gaps, where other tails can stand for those whose entries are missing."""
    log, gaps, books = counts.log, [], []
    entries, is_settled = log.grid.sums(), np.zeros(log.grid.shape, dtype=bool)
    for find in (partial(silences, log.grid), partial(_by_numbers, counts)):
        is_open = ~is_settled
        for lack in list(find(entries * is_open, counts.hours * is_open)):
            block = lack.block
            is_settled |= block.cells
            reach = counts.hours[block.cells].sum() / counts.hours[:, block.first : block.last + 1].sum()
            figures = Check.EVENTS_COUNTED, round(lack.expected), entries[block.cells].sum()
            if reach <= _MOST_LEFT_OUT:
                gaps.append(lack.spans)
                explanation = f"{lack.explanation} Rates leave those tails and days out."
                books.append(log.entry(*figures, explanation, block, is_repaired=True))
            else:
                books.append(log.entry(*figures, lack.explanation, block, doubt=lack.doubt * reach))
    return gaps, books


def only_interruptions(log: FleetLog, numbers: pl.DataFrame) -> Iterator[Entry]:
    """A log that skips most of its numbers, and has little but interruptions, was cut from a longer one."""
    entries, steps = log.grid.records, numbers["step"].filter(numbers["step"].is_between(1, _LONGEST_STEP))
    if len(steps) < _FEWEST_EXPECTED or entries.select(pl.col("is_disruption").mean()).item() < _NEARLY_ALL:
        return
    if (kept := len(steps) / float(steps.sum())) <= 0.5:
        said = (
            f"Nearly every entry is an interruption, and {percent_of(1 - kept, 2)} of the entry numbers are missing. The other "
            "defects seem to have been left out, so rates of reports are too low."
        )
        yield log.entry(Check.EVENTS_COUNTED, round(entries.height / kept), entries.height, said, doubt=1 - kept)


def silences(grid: Grid, entries: Floats, hours: Floats) -> Iterator[Shortfall]:
    """Tails that fly without entries, while the others write."""
    # Capped, so that a check's findings do not set what is expected of the others.
    usual = np.minimum(entries, 1 + 2 * np.quantile(entries[hours > 0], 0.75)) if hours.any() else entries
    expected = hours * usual.sum(axis=0) / hours.sum(axis=0).clip(1)
    for block in odd_blocks(entries * (expected > 0), expected, rate, is_high=False, against=0.5):
        if block.inner_mean > _NEXT_TO_NONE or block.weight < _FEWEST_EXPECTED:
            continue
        explanation = (
            f"The flying{grid.on(block)} has {entries[block.cells].sum():,.0f} entries, where the fleet's rate gives "
            f"{block.weight:,.0f}."
        )
        yield Shortfall(block, _silent_days(grid.spans(block), grid.records), block.weight, explanation, 1.0)


def _silent_days(spans: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Whole months, drawn out by as much as a month towards each tail's nearest entries."""
    first, last, day = pl.col("first_day").first(), pl.col("last_day").first(), pl.col("date")
    return (
        spans.join(entries.select(pl.col("tail").cast(pl.String), "date"), on="tail", how="left")
        .group_by("tail")
        .agg(
            first_day=pl.max_horizontal(day.filter(day < first).max() + DAY, first - 30 * DAY),
            last_day=pl.min_horizontal(day.filter(day > last).min() - DAY, last + 30 * DAY),
        )
    )


def _by_numbers(counts: Counts, entries: Floats, hours: Floats) -> Iterator[Shortfall]:
    """Numbers are also given to routine tasks, and books are used out of turn. So the rate must bear them out."""
    grid = counts.log.grid
    skipped, misdated = (flawed * (hours > 0) for flawed in (counts.skipped, counts.misdated))
    for flawed, total, what in (
        (skipped, skipped + entries, "entry numbers are missing"),
        (misdated, entries, "entries are dated out of their numbers' order"),
    ):
        blocks = odd_blocks(flawed, total, share) if flawed.any() else []
        for block in blocks:
            expected = hours[block.cells].sum() * mean_outside(blocks, entries, hours)
            if not expected or (lost := lost_share(block)) < TOLERANCE:
                continue
            fall = 1 - entries[block.cells].sum() / expected
            if flawed is skipped and fall > lost / 2:
                doubt = max(lost, fall)
            elif flawed is misdated and abs(fall) > max(TOLERANCE, 3 / np.sqrt(expected)):
                doubt = abs(fall)
            else:
                continue
            explanation = (
                f"{percent_of(block.mean, 2)} of {what}{grid.on(block)}, against {percent_of(block.usual, 2)} elsewhere, "
                f"and there are {percent_of(abs(fall), 2)} {'fewer' if fall > 0 else 'more'} entries for the flying."
            )
            yield Shortfall(block, grid.spans(block), expected, explanation, doubt)
