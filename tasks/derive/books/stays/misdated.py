"""Mends a stay's date from its age, where its position's other stays bear that out."""

import polars as pl

from schemas.books import Check
from tasks.derive.books.stays.places import nearest_move
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.facts.odometers import Odometers
from tasks.runtime.wording import counted

# A removal and its successor may be booked this far apart. A date that is worked out from an age is less exact.
_SAME_DAY, _NEAR_DAYS = 3, 10
_NEW_HOURS = 50
_AGE = pl.coalesce("hours_since_installation", "hours") / pl.col("hours_factor")


def with_vouched_dates(stays: pl.DataFrame, is_asked: pl.Expr, odometers: Odometers) -> pl.DataFrame:
    """Adds `is_start_vouched`, by a predecessor or a new aircraft; and `is_end_vouched`, by a successor or being on wing.

    A successor may be a coincidence, where the stay's age leads to another installation that lacks a predecessor.
    """
    asked = stays.with_columns(pl.when(is_asked).then(pl.col("installed_on", "removed_on")))
    has_a_predecessor = nearest_move(asked, "installed_on", stays, "removed_on", _SAME_DAY).is_not_null()
    has_a_successor = nearest_move(asked, "removed_on", stays, "installed_on", _SAME_DAY).is_not_null()
    has_another_end = _with_implied_end(asked, stays, odometers)["end"].is_not_null() & stays["is_removed"]
    return stays.with_columns(
        is_start_vouched=has_a_predecessor | _is_new(asked, "installed_on", odometers),
        is_end_vouched=(has_a_successor & ~has_another_end) | ~stays["is_removed"],
    )


def _with_implied_end(rows: pl.DataFrame, stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Adds the day that each row's age has `implied`, and its `end`: an installation near it that lacks a predecessor."""
    reading = odometers.at(rows["tail"], rows["installed_on"])["hours"] + rows.select(_AGE).to_series()
    rows = rows.with_columns(implied=odometers.day_of(rows["tail"], reading))
    unmet = stays.filter(nearest_move(stays, "installed_on", stays, "removed_on", 0).is_null())
    end = nearest_move(rows, "implied", unmet, "installed_on", _NEAR_DAYS)
    return rows.with_columns(end=pl.when(pl.col("installed_on") < end).then(end))


def _is_new(rows: pl.DataFrame, day: str, odometers: Odometers) -> pl.Series:
    is_age_known = rows["tail"].is_in(odometers.fleet.filter("is_age_known")["tail"].implode())
    return (is_age_known & (odometers.at(rows["tail"], rows[day])["hours"] <= _NEW_HOURS)).fill_null(False)


def implied_start(rows: pl.DataFrame, stays: pl.DataFrame, odometers: Odometers) -> pl.Series:
    """The day that each row's age, counted back from when it `ends`, leads to; only if a predecessor came off then."""
    reading = odometers.at(rows["tail"], rows["ends"])["hours"] - rows.select(_AGE).to_series()
    rows = rows.with_columns(implied=odometers.day_of(rows["tail"], reading, slack=_NEW_HOURS))
    with_the_aircraft = pl.when(_is_new(rows, "implied", odometers)).then("implied")
    return rows.select(
        pl.coalesce(nearest_move(rows, "implied", stays, "removed_on", _NEAR_DAYS), with_the_aircraft)
    ).to_series()


def redated(stays: pl.DataFrame, is_off: pl.Expr, odometers: Odometers) -> Checked:
    """The stays are as `with_vouched_dates` leaves them."""
    rows = _with_implied_end(stays.with_row_index("row").filter(is_off), stays, odometers)
    rows = rows.with_columns(start=implied_start(rows, stays, odometers))
    lacks_its_date = ~pl.col("is_removed") & pl.col("removal_type").is_not_null()
    may_move_its_end = pl.col("is_start_vouched") & ~pl.col("is_end_vouched") & (pl.col("implied") < pl.col("ends"))
    end = pl.coalesce("end", pl.when(lacks_its_date | may_move_its_end).then("implied"))
    moves_its_end = (lacks_its_date | ~pl.col("is_end_vouched")) & (end > pl.col("installed_on"))
    moves_its_start = ~pl.col("is_start_vouched") & (pl.col("start") < pl.col("ends"))
    rows = rows.with_columns(
        start=pl.when(moves_its_start, ~moves_its_end.fill_null(False) | pl.col("end").is_null()).then("start")
    ).with_columns(end=pl.when(moves_its_end, pl.col("start").is_null()).then(end))
    rows = rows.filter(pl.coalesce("start", "end").is_not_null())

    entries = repairs(
        rows,
        Check.STAY_TIME,
        lambda part: (
            f"The dates of {counted(part['stays'], 'stay')} disagree with the hours, which lead to the day on which the "
            "position changed hands. That day is used."
        ),
        expected=_AGE.sum().round(),
        observed=pl.col("flown_hours").sum().round(),
    )
    is_closed = pl.col("end").is_not_null() & ~pl.col("is_removed")
    mended = rows.select(
        "row",
        installed_on=pl.coalesce("start", "installed_on"),
        removed_on=pl.coalesce("end", "removed_on"),
        is_removed=pl.col("is_removed") | is_closed,
        is_failure=pl.when(is_closed).then(pl.col("removal_type") == "unscheduled").otherwise("is_failure"),
        problem=pl.when(~is_closed).then("problem"),
    )
    return Checked(stays.with_row_index("row").update(mended, on="row", include_nulls=True).drop("row"), list(entries))
