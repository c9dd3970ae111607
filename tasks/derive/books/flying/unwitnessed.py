"""Checks the flying that no unit's age vouches for: against its own other clock, and against the pilots' reports."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from scipy.special import pdtr, pdtrc

from schemas.books import Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.derive.books.flying.months import by_runs_of_months
from tasks.facts.tails import FLEET, by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch

# An aircraft may change its routes, though hardly by so much.
_TIMES_ITS_USUAL_FLIGHT, _FEWEST_FLIGHTS = 4, 10
_POSSIBLE_FLIGHT_HOURS, _SOME_FLIGHT_HOURS = (0.1, 20), 1.5
_TIMES_THE_USUAL_PACE, _UNLIKELY = 1.5, 1e-6
_REPORTS = f"""
    SELECT tail, date_trunc('month', date)::DATE AS month, count(DISTINCT date) AS reports
    FROM {by_airframe("core.logbook")} WHERE reported_by = 'pilot' AND date <= ? GROUP BY ALL
"""


def on_unwitnessed_flying(db: Connection, months: pl.DataFrame, vouched: pl.Series, as_of: date) -> Iterator[Entry]:
    months = months.with_columns(is_open=~pl.col("tail").is_in(vouched.implode()))
    if months["is_open"].any():
        yield from _on_flight_lengths(months)
        yield from _on_reports(db, months, as_of)


def _on_flight_lengths(months: pl.DataFrame) -> Iterator[Entry]:
    flight = pl.when(pl.col("cycles") >= _FEWEST_FLIGHTS).then(pl.col("hours") / pl.col("cycles"))
    usual = pl.coalesce(flight.filter(~pl.col("is_open")).median().over(FLEET), flight.median().over(FLEET))
    usual = pl.when(usual.is_between(*_POSSIBLE_FLIGHT_HOURS)).then(usual).when(usual > 0).then(_SOME_FLIGHT_HOURS)
    is_odd = pl.col("is_open") & ((flight / usual).log().abs() > pl.lit(_TIMES_ITS_USUAL_FLIGHT).log())
    rows = months.with_columns(
        observed="hours", expected=pl.when(is_odd).then(usual * pl.col("cycles")).otherwise("hours")
    )
    return by_runs_of_months(
        rows,
        Check.STEADY_COLUMN,
        lambda run: (
            f"The flights of {counted(len(run['tails']), 'tail')}, such as {painted(run['tails'][0])}, are of another "
            f"order of length. The fleet's cycles call for {run['expected']:,.0f} hours, and it has {run['observed']:,.0f}. "
            "Check both columns' units."
        ),
        is_repaired=False,
    )


def _on_reports(db: Connection, months: pl.DataFrame, as_of: date) -> Iterator[Entry]:
    """Pilots report as they fly. Months with far more or far less flying, and as many reports a day, were not so flown."""
    reports = fetch(db, _REPORTS, as_of)
    rows = months.join(reports, on=["tail", "month"], how="left").with_columns(pl.col("reports").fill_null(0))
    rows = rows.filter(pl.col("reports").sum().over(*FLEET, "month") > 0)
    pace = pl.col("hours") / pl.col("days")
    times = pace / pace.filter(pace > 0).median().over(FLEET)
    side = (
        pl.when(times >= _TIMES_THE_USUAL_PACE)
        .then(1)
        .when(times.is_between(0, 1 / _TIMES_THE_USUAL_PACE, "right"))
        .then(-1)
    )
    rows = rows.with_columns(side=pl.when("is_open").then(side).fill_null(0), is_usual=side.is_null() & (pace > 0))
    usual = (
        rows.filter("is_usual")
        .group_by(FLEET)
        .agg(
            usual_pace=pl.col("hours").sum() / pl.col("days").sum(),
            usual_reports=pl.col("reports").sum() / pl.col("days").sum(),
        )
    )
    rows = rows.join(usual, on=FLEET)
    # Halfway between what the calendar and what the recorded flying would lead one to expect.
    halfway = pl.col("usual_reports") * (pl.col("days") * pl.col("hours") / pl.col("usual_pace")).sqrt()
    by_flying = pl.col("usual_reports") * pl.col("hours") / pl.col("usual_pace")
    sides = (
        rows.filter(pl.col("side") != 0)
        .group_by(*FLEET, "side")
        .agg(
            pl.col("reports").sum(),
            halfway=halfway.sum(),
            by_flying=by_flying.sum(),
            by_days=(pl.col("usual_reports") * pl.col("days")).sum(),
        )
    )
    seen, expected = sides["reports"].to_numpy(), sides["by_flying"].to_numpy()
    chance = pl.when(side=1).then(pl.Series(pdtr(seen, expected))).otherwise(pl.Series(pdtrc(seen - 1.0, expected)))
    follows_the_calendar = (pl.col("reports") / pl.col("by_days")).log().abs() < (
        pl.col("halfway") / pl.col("by_days")
    ).log().abs() / 2
    odd = sides.filter(follows_the_calendar, chance < _UNLIKELY).select(*FLEET, "side", is_odd=True)
    rows = rows.join(odd, on=[*FLEET, "side"], how="left")
    return by_runs_of_months(
        rows.with_columns(
            observed="hours", expected=pl.when("is_odd").then(pl.col("usual_pace") * pl.col("days")).otherwise("hours")
        ),
        Check.FLYING,
        lambda run: (
            f"The flying of {counted(len(run['tails']), 'tail')}, such as {painted(run['tails'][0])}, is far from the "
            f"usual, yet pilots report as often as ever. That makes about {run['expected']:,.0f} hours for the fleet, where "
            f"{run['observed']:,.0f} are on record."
        ),
        is_repaired=False,
    )
