"""The books of the recorded flying, check by check."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.books import Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.derive.books.flying.fleets import on_mixed_fleets
from tasks.derive.books.flying.months import tail_months
from tasks.derive.books.flying.unwitnessed import on_unwitnessed_flying
from tasks.derive.books.flying.witnesses import witnessed_flying
from tasks.facts.odometers import Odometers
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection

_NOTABLE = 0.02


def balanced_flying(
    db: Connection,
    fleet: pl.DataFrame,
    readings: pl.DataFrame,
    listed: pl.DataFrame,
    stays_end: date | None,
    as_of: date,
) -> tuple[pl.DataFrame, list[Entry]]:
    """The readings as corrected, and the entries. `listed` are the rows of the utilization feed."""
    recorded = fleet.filter(source="utilization")
    if recorded.is_empty():
        return readings, []
    odometers = Odometers(recorded, readings)
    months = tail_months(odometers)
    entries, vouched = list(_on_what_is_listed(months, listed)), recorded["tail"].clear()
    if stays_end:
        witnessed = witnessed_flying(db, odometers, readings, months, stays_end)
        readings, vouched = witnessed.readings, witnessed.tails
        entries += witnessed.entries
        months = tail_months(Odometers(recorded, readings)) if witnessed.entries else months
    return readings, [*entries, *on_unwitnessed_flying(db, months, vouched, as_of), *on_mixed_fleets(db, months)]


def on_unlisted_flying(tail_gaps: pl.DataFrame, fleet: pl.DataFrame) -> Iterator[Entry]:
    """`tail_gaps` are rows of core.tail_gaps."""
    gaps = tail_gaps.filter(feed="utilization").join(fleet.select("tail", *FLEET), on="tail")
    days = ((pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1).sum()
    fleets = gaps.group_by(FLEET).agg(
        pl.col("first_day").min(), pl.col("last_day").max(), days=days, tail=pl.col("tail").min()
    )
    for own in fleets.iter_rows(named=True):
        said = (
            f"Pilots report on tails such as {painted(own.pop('tail'))} in {own['days']:,} days with no flying listed. "
            "Rates leave out the days in core.tail_gaps."
        )
        yield Entry(Check.FLYING, "utilization", own.pop("days"), 0, said, is_repaired=True, **own)


def _on_what_is_listed(months: pl.DataFrame, listed: pl.DataFrame) -> Iterator[Entry]:
    """The odometers follow the running totals, count a day once, and bridge the gaps that pilots' reports reveal."""
    rows = listed.group_by("tail").agg(listed=pl.col("flight_hours").sum())
    tails = months.group_by("tail", *FLEET).agg(pl.col("hours").sum()).join(rows, on="tail")
    fleets = tails.filter(pl.col("listed") > 0).group_by(FLEET).agg(pl.col("hours", "listed").sum().round())
    for operator, model, hours, of_rows in fleets.rows():
        differs = abs(hours - of_rows) > _NOTABLE * hours
        said = (
            f"Its rows add up to {of_rows:,.0f} hours. With each day counted once, any running totals followed and "
            f"any gaps estimated, it flew {hours:,.0f}, which is used."
            if differs
            else "Its rows add up to the flying that its odometers show."
        )
        yield Entry(Check.FLYING, "utilization", hours, of_rows, said, differs, operator=operator, model=model)
