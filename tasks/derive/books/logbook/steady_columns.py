"""A column keeps its share of blanks, and its meaning, over time and across tails."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analytics.odd_blocks import Block, mean_outside, odd_blocks, share
from schemas.books import TOLERANCE, Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.derive.books.logbook.fleet_log import FleetLog
from tasks.runtime.wording import percent_of

# A real fall leaves more than these shares of what was usual, in all interruptions or reporters and in one chapter.
_NEXT_TO_NONE, _NONE_OF_A_CHAPTER = 0.1, 0.02
_LARGE_CHAPTER, _LARGE_MINORITY, _FEWEST_EXPECTED = 0.05, 0.25, 30
_LONGEST_UNCOUNTED_DELAY, _NEARLY_ALL = 15, 0.8


@dataclass(frozen=True)
class _Lapse:
    """A block in which the share of entries with this `flag` is odd."""

    block: Block
    flag: pl.Expr
    of_what: str


def find_column_gaps(log: FleetLog, column: str) -> tuple[list[pl.DataFrame], list[Entry]]:
    """Rows for core.column_gaps. The other tails and months are a fair sample, so leaving these out is a repair."""
    grid, gaps, books = log.grid, [], []
    counts, is_left_out = grid.sums(), np.zeros(grid.shape, dtype=bool)
    for lapse in {"reported_by": _of_reporters, "interruption": _of_interruptions}[column](grid):
        block = lapse.block
        if counts[block.cells & is_left_out].sum() > _NEARLY_ALL * counts[block.cells].sum():
            continue
        is_left_out |= block.cells
        first, last = grid.exact_days(block, lapse.flag)
        gaps.append(grid.spans(block, (first, last)).with_columns(column_name=pl.lit(column)))
        explanation = f"{_in_words(grid, block, lapse.of_what)} Figures from {column} leave those out."
        figures = Check.STEADY_COLUMN, block.usual, block.mean
        books.append(log.entry(*figures, explanation, is_repaired=True, first_day=first, last_day=last))
    return gaps, books


def _in_words(grid: Grid, block: Block, of_what: str) -> str:
    return f"{percent_of(block.mean, 2)} of {of_what}{grid.on(block)}, against {percent_of(block.usual, 2)} elsewhere."


def lost_share(block: Block) -> float:
    """Where the block is of blanks or faults: how much of what is usually sound is not."""
    return 1 - (1 - block.mean) / (1 - block.usual) if block.usual < 1 else 0.0


def _blanker(grid: Grid, is_blank: pl.Expr) -> list[Block]:
    return [block for block in grid.scan(is_blank) if lost_share(block) >= TOLERANCE]


def _vanished(grid: Grid, flag: pl.Expr, at_most: float = _NEXT_TO_NONE) -> list[Block]:
    sums, weights = grid.sums(flag), grid.sums(flag.is_not_null())
    # Against a low mark, so that the scan is not drawn to a wide and real fall.
    blocks = (
        odd_blocks(sums, weights, share, is_high=False, against=0.8 * sums.sum() / weights.sum()) if sums.any() else []
    )
    usual = mean_outside(blocks, sums, weights)
    return [
        replace(block, usual=usual)
        for block in blocks
        if block.inner_mean <= at_most * usual and usual * block.weight >= _FEWEST_EXPECTED
    ]


def _of_reporters(grid: Grid) -> Iterator[_Lapse]:
    is_blank = pl.col("reported_by").is_null()
    for block in _blanker(grid, is_blank):
        yield _Lapse(block, is_blank, "entries have no reported_by")
    for reporter in ("pilot", "maintenance"):
        is_theirs = pl.col("reported_by") == reporter
        for block in _vanished(grid, is_theirs):
            yield _Lapse(block, is_theirs, f"entries are by {reporter}")


def _of_interruptions(grid: Grid) -> Iterator[_Lapse]:
    is_disruption, is_blank = pl.col("is_disruption"), ~pl.col("says_interruption")
    # People may leave the cell empty for "none", so blanks matter only if the interruptions went with them.
    blocks, disruptions = _blanker(grid, is_blank), grid.sums(is_disruption)
    usual = mean_outside(blocks, disruptions, grid.sums())
    for block in blocks:
        # Where only interruptions are ever entered, a surge of them leaves all the rest of the log looking blank.
        is_all_but_a_surge = block.weight > _NEARLY_ALL * grid.records.height and usual > _NEARLY_ALL * (
            1 - block.usual
        )
        if not is_all_but_a_surge and disruptions[block.cells].sum() < usual * block.weight * (
            1 - lost_share(block) / 2
        ):
            yield _Lapse(block, is_blank, "entries have neither interruption nor delay_minutes")
    for block in _vanished(grid, is_disruption):
        yield _Lapse(block, is_disruption, "entries tell of an interruption")
    # A delay of no known length is taken to be a long one.
    minutes = pl.when("is_delay").then("delay_minutes")
    is_untimed = pl.when("is_delay").then(minutes.is_null())
    long = grid.records.select((minutes > _LONGEST_UNCOUNTED_DELAY).mean()).item()
    for block in _blanker(grid, is_untimed):
        if lost_share(block) * (1 - long) >= TOLERANCE * long:
            yield _Lapse(block, is_untimed, "delays have no delay_minutes")


def check_chapters(log: FleetLog) -> Iterator[Entry]:
    """A chapter's share may really rise or fall. But it does not vanish, and the same words keep their chapter."""
    grid, ata = log.grid, pl.col("ata")

    def doubted(block: Block, of_what: str, doubt: float) -> Entry:
        figures = Check.STEADY_COLUMN, block.usual, block.mean, _in_words(grid, block, of_what), block
        return log.entry(*figures, doubt=doubt * grid.reach(block), touches=(Basis.CHAPTERS,))

    for block in _blanker(grid, ata.is_null()):
        yield doubted(block, "entries have no ata", lost_share(block))
    shares = grid.records["ata"].drop_nulls().value_counts(normalize=True, name="share")
    large = sorted(shares.filter(pl.col("share") >= _LARGE_CHAPTER)["ata"])
    worded = _with_usual_chapter(grid.records).with_columns(is_unusual=ata != pl.col("usual"))
    for block in _blanker(grid, pl.lit(worded["is_unusual"])):
        by_chapter = worded.filter(grid.holds(block), pl.col("usual").is_in(large)).group_by("usual")
        worst = max([lost_share(block), *by_chapter.agg(pl.col("is_unusual").mean())["is_unusual"].drop_nulls()])
        entry = doubted(block, "entries are not in their wording's usual chapter", worst)
        # The majority need not be right.
        is_either_side = block.weight > _LARGE_MINORITY * worded["is_unusual"].count()
        yield replace(entry, first_day=None, last_day=None) if is_either_side else entry
    for chapter in large:
        for block in _vanished(grid, ata == chapter, _NONE_OF_A_CHAPTER):
            if block.weight < grid.records.height / 2:  # or else its presence is what is odd, as in a campaign
                yield doubted(block, f"entries are in ATA {chapter}", 1.0)


def _with_usual_chapter(entries: pl.DataFrame) -> pl.DataFrame:
    """`usual` is NULL where a wording is too rare to have one."""
    usual = (
        entries.group_by("words", usual="ata")
        .len()
        .drop_nulls()
        .filter(pl.col("len") > 2)
        .filter(2 * pl.col("len") > pl.col("len").sum().over("words"))
    )
    return entries.select("words", "ata").join(usual, on="words", how="left", maintain_order="left")
