"""Gives a stay with neither an age nor a date of installation the age of one like it.

Left out of a life fit, such removals would make their part seem to last longer than it does.
"""

import polars as pl

from schemas.books import Check
from tasks.derive.books.stays.places import IS_USABLE
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.facts.odometers import CLOCKS

_AGES = (*CLOCKS, *(f"{clock}_since_installation" for clock in CLOCKS))
# With more than this share of a part's removals, or of its units on wing, the fit would rest on the copies.
_MOST_BORROWED = 1 / 3
_KIND = ["part_number", "is_removed"]


def with_ages_borrowed(stays: pl.DataFrame) -> Checked:
    """For the stays of a fleet plan. It sets `is_age_borrowed`."""
    has_age = pl.coalesce(_AGES).is_not_null()
    rows = stays.with_row_index().filter(
        IS_USABLE, pl.col("fleet_plan").is_not_null(), pl.col("installed_on").is_null()
    )
    rows = rows.filter((~has_age).mean().over(_KIND).is_between(0, _MOST_BORROWED, "right"))
    if rows.is_empty():
        return Checked(stays)
    # Units on wing have no date, so they take ages from across the list.
    rank = pl.coalesce(_AGES).fill_null(0).rank("ordinal").over(*_KIND, "fleet_plan", has_age)
    spread = (rank - 0.5) / pl.len().over(*_KIND, "fleet_plan", has_age)
    rows = rows.with_columns(when=pl.coalesce(pl.col("removed_on").cast(pl.Float64), spread))
    left, lenders, taken = rows.filter(~has_age), rows.filter(has_age), []
    for near, keys in (
        ("hours_since_new", [*_KIND, "fleet_plan", "is_failure"]),
        ("when", [*_KIND, "fleet_plan", "is_failure"]),
        ("when", _KIND),
    ):
        offers = lenders.select(*keys, *_AGES, near=near, lent=pl.col(near)).drop_nulls("near").sort("near", *_AGES)
        asks = left.select("index", *keys, near=near).drop_nulls("near").sort("near")
        met = asks.join_asof(offers, on="near", by=keys, strategy="nearest", check_sortedness=False).drop_nulls("lent")
        # No stay is longer than its unit's life.
        scale = (pl.col("near") / pl.col("lent")).fill_nan(1).clip(0, 1) if near == "hours_since_new" else 1
        taken.append(met.select("index", pl.col(_AGES) * scale))
        left = left.join(met, on="index", how="anti")
    ages = pl.concat(taken).with_columns(is_age_borrowed=True)
    mended = stays.with_row_index().update(ages, on="index").drop("index")
    entries = repairs(
        mended.filter("is_age_borrowed"),
        Check.EVENTS_COUNTED,
        lambda part: (
            f"A stay with no age and no date of installation ({part['stays']:,} in all) takes the age of the one most "
            "like it, by operator, time since new and date."
        ),
        expected=pl.len(),
        observed=pl.lit(0),
    )
    return Checked(mended, list(entries))
