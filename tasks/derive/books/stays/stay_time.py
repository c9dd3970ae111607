"""A stay's hours and cycles are its tail's flying between its dates, times a steady factor for the part.

Where they are not, a third record decides: the other clock, the stays before and after it in its position, or the other
stays that are off by the very same ratio.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.ages import AGES, DAYS_ON, IN_THE_STAY, SINCE_REPAIR, age_of, expected_age, is_off
from tasks.derive.books.stays.clocks import MOST_A_DAY, with_flown
from tasks.derive.books.stays.factors import (
    on_contested_fleets,
    on_factors,
    unswapped,
    with_contested_fleets,
    with_factors,
)
from tasks.derive.books.stays.misdated import redated, with_vouched_dates
from tasks.derive.books.stays.steady_pace import in_one_unit
from tasks.derive.books.stays.tallies import Checked, balances, doubts_by_period
from tasks.derive.books.stays.wrong_ages import on_replacements, replaced_by_the_flying, with_time_before_the_records
from tasks.facts.odometers import CLOCKS, Odometers


def with_stay_times_checked(stays: pl.DataFrame, odometers: Odometers, records_end: date) -> Checked:
    """It also fills in `hours_factor` and `cycles_factor`."""
    rows = with_factors(unswapped(with_flown(stays.drop("hours_factor", "cycles_factor"), odometers, records_end)))
    if rows["flown_hours"].has_nulls():
        rows = rows.with_columns(
            in_one_unit(rows, form.format(clock), clock, may_exceed=form == SINCE_REPAIR) for clock, form in AGES
        )
    rows = with_contested_fleets(rows, odometers)
    entries = [*on_factors(rows), *on_contested_fleets(rows)]
    disagrees = pl.any_horizontal(is_off(*age) for age in AGES)
    if rows.select(disagrees.any()).item():
        rows = with_vouched_dates(rows, disagrees, odometers)
        rows = replaced_by_the_flying(rows, odometers)
        moved = redated(rows, is_off("hours", IN_THE_STAY) | is_off("hours", SINCE_REPAIR), odometers)
        rows = with_flown(moved.stays, odometers, records_end)
        entries += moved.entries
        rows = with_time_before_the_records(rows)
    entries += [
        *on_replacements(rows),
        *(one for clock in CLOCKS for one in _on_what_is_left(rows, clock, records_end)),
    ]
    in_the_stay = pl.coalesce("hours_since_installation", pl.min_horizontal("hours", expected_age("hours")))
    totals = (
        rows.filter(pl.col("flown_hours").is_not_null(), pl.coalesce("hours_since_installation", "hours").is_not_null())
        .group_by("part_number")
        .agg(expected=expected_age("hours").sum().round(), observed=in_the_stay.sum().round())
    )
    entries += balances(totals, Check.STAY_TIME, "The hours of its stays agree with their tails' flying.", entries)
    return Checked(rows.select(stays.columns), entries)


def _on_what_is_left(rows: pl.DataFrame, clock: str, records_end: date) -> Iterator[Entry]:
    """A part is judged on hours, or on cycles if it has no hours."""
    age, flown = age_of(clock), expected_age(clock)
    is_its_clock = (age_of("hours").count() > 0).over("part_number") == (clock == "hours")
    is_short = (is_off(clock, IN_THE_STAY) | is_off(clock, SINCE_REPAIR)) & (age < flown) & pl.col("is_removed")
    is_long = is_off(clock, IN_THE_STAY) & (age > flown)
    # Without flying there is still the calendar.
    most = MOST_A_DAY[clock] * (DAYS_ON + 1)
    beyond_the_calendar = pl.when(flown.is_null()).then((pl.col(IN_THE_STAY.format(clock)) - most).clip(0))
    doubtful = pl.when(is_short | is_long).then((age - flown).abs()).otherwise(beyond_the_calendar)
    times = rows.filter(is_its_clock, pl.col("problem").is_null(), age.is_not_null()).select(
        *("part_number", "record_key"),
        day="ends",
        whole=pl.max_horizontal(age, flown).round(),
        doubtful=doubtful.fill_null(0).round(),
    )
    return doubts_by_period(
        times,
        Check.STAY_TIME,
        lambda part: (
            f"{part['doubtful']:,.0f} of its stays' {part['whole']:,.0f} {clock} disagree with their dates and their "
            "tails' flying, and no other record says which is right."
        ),
        records_end,
    )
