"""Gives a stay the tail that it was on, where its own is missing or wrong and its dates fit a vacant position."""

import polars as pl

from schemas.books import Check
from tasks.derive.books.stays.places import IS_USABLE, POSITION
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.runtime.wording import counted

_MOST_ROUNDS, _FEWEST, _SHARE_FITTING = 30, 5, 0.25
_PLACE = ["fitting", "position", "tail"]
_ENDS = (("installed_on", "removed_on"), ("removed_on", "installed_on"))


def with_strays_placed(stays: pl.DataFrame, fleet: pl.DataFrame) -> Checked:
    rows = stays.with_row_index("row").filter(IS_USABLE, pl.col("installed_on").is_not_null())
    rows = rows.select("row", "fitting", POSITION, "tail", "installed_on", "removed_on")
    is_known = pl.col("tail").is_in(fleet["tail"].implode()) if fleet.height else pl.col("tail").is_not_null()
    rows = rows.with_columns(is_placed=is_known.fill_null(False))
    rows = rows.filter(pl.col("is_placed").any().over("fitting"))
    moved = pl.concat([_between_two_others(rows.filter("is_placed")), _one_after_another(rows)])
    if moved.height < _FEWEST:
        return Checked(stays)
    mended = stays.with_row_index("row").update(moved, on="row")
    entries = repairs(
        mended.join(moved, on="row", how="semi"),
        Check.POSITION_FILLED,
        lambda part: (
            f"{counted(part['stays'], 'stay')} had no known tail, or fitted none of its positions. Each counts on the "
            "tail whose vacant position its dates fit."
        ),
        expected=pl.len(),
        observed=pl.lit(0),
    )
    return Checked(mended.drop("row"), list(entries))


def _loose_ends(placed: pl.DataFrame, own: str, other: str) -> pl.DataFrame:
    """The stays whose day in `own` is no stay's day in `other`, in that position."""
    return placed.drop_nulls(own).join(placed, left_on=[*_PLACE, own], right_on=[*_PLACE, other], how="anti")


def _between_two_others(placed: pl.DataFrame) -> pl.DataFrame:
    """`row` and `tail` for the stays that meet no other on their own tail, and one at each end on another."""
    unfollowed, unpreceded = (_loose_ends(placed, own, other) for own, other in reversed(_ENDS))
    alone = unfollowed.join(unpreceded, on="row", how="semi").rename({"tail": "own_tail"})
    opened = unfollowed.select(*_PLACE, installed_on="removed_on")
    closed = unpreceded.select(*_PLACE, removed_on="installed_on")
    fits = alone.join(opened, on=["fitting", "position", "installed_on"]).join(closed, on=[*_PLACE, "removed_on"])
    fits = fits.select("row", "fitting", "tail").unique().filter(pl.col("row").is_unique())
    # Where successors go on a few days late, every stay is alone, and some fit elsewhere by chance.
    share = fits.group_by("fitting").len().join(alone.group_by("fitting").agg(alone=pl.len()), on="fitting")
    return fits.join(share.filter(pl.col("len") >= _SHARE_FITTING * pl.col("alone")), on="fitting", how="semi").drop(
        "fitting"
    )


def _one_after_another(rows: pl.DataFrame) -> pl.DataFrame:
    """`row` and `tail` for the stays with no known tail. Each that is placed may show the place of the next."""
    rows = rows.filter((~pl.col("is_placed")).any().over("fitting"))
    unplaced = rows.filter(~pl.col("is_placed"))["row"]
    for turn in range(2 * _MOST_ROUNDS if rows.height else 0):
        own, other = _ENDS[turn % 2]
        day = ["fitting", "position", own]
        ends = _loose_ends(rows.filter("is_placed"), other, own).select(*_PLACE, pl.col(other).alias(own))
        waiting = rows.filter(~pl.col("is_placed")).drop("tail")
        fits = waiting.filter(pl.struct(day).is_unique()).join(ends.filter(pl.struct(day).is_unique()), on=day)
        if fits.is_empty() and turn % 2:
            break
        rows = rows.update(fits.select("row", "tail", is_placed=True), on="row")
    return rows.filter("is_placed", pl.col("row").is_in(unplaced.implode())).select("row", "tail")
