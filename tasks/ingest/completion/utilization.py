"""Completes rows of flying: their hours and cycles, their period, and what tells one leg from another."""

import polars as pl

from schemas.feeds.utilization import STATUSES_OF_INTERRUPTIONS
from tasks.ingest.cells import dates
from tasks.ingest.cells.words import token
from tasks.ingest.columns.terms import has_any
from tasks.ingest.completion.legs.flight_times import with_hours_from_times
from tasks.ingest.completion.origin import Origin
from tasks.ingest.rows.periods import with_periods
from tasks.runtime.errors import OtherListError

_HAS_CYCLES = "flights have cycles"
_BTS_HEADERS = {"tailnum", "fldate", "wheelsoff", "opcarrierflnum", "flightnumberreportingairline"}


def complete_utilization(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    _check_is_the_aircrafts_flying(origin)
    written = origin.typed.text["date"]
    bare_months = [text for text in written.drop_nulls().unique() if len(text) < 16 and dates.parse_month(text)]
    rows = rows.with_columns(
        is_bare_month=written.is_in(bare_months).fill_null(False),
        time_of_day=pl.coalesce("time_of_day", origin.time_after("date")),
    )
    if origin.has("flight_hours"):
        rows = _with_air_time_in_hours(rows, origin)
    rows = with_hours_from_times(rows, origin)
    rows, notes = with_periods(rows, origin.options, origin.conventions)
    origin.notes.extend(notes)

    is_flight = pl.col("period") == "flight"
    if origin.has("cancelled"):  # the hours may be those that were planned, or those of a flight that turned back
        reason = "it is cancelled, yet has flight hours; empty them if it never left, or else correct its status"
        origin.quarantine(rows.filter(is_flight, origin.cue("cancelled")), "flight_hours", pl.lit(reason))
    rows = rows.with_columns(
        pl.when(is_flight).then(pl.col("flight", "time_of_day", "landed_at")),
        date=pl.when(period="month").then(pl.col("date").dt.month_end()).otherwise("date"),
    )
    if not (rows["period"] == "flight").any():
        return rows
    rows = rows.with_columns(interruption=pl.when(is_flight).then(_interruption(origin)))
    if origin.has("etops") and not origin.has(
        "etops_hours"
    ):  # of a day or a month, it says no more than that some were
        rows = rows.with_columns(etops_hours=pl.when(is_flight).then(origin.ticks("etops") * pl.col("flight_hours")))
    if origin.has("cycles"):
        origin.conventions.show(_HAS_CYCLES, "yes")
    elif origin.conventions.ask(_HAS_CYCLES):  # a column that an export has lost says nothing
        rows = rows.with_columns(cycles=pl.lit(None, pl.Int64))
    else:
        flown = (pl.col("flight_hours") > 0).cast(pl.Int64)
        rows = rows.with_columns(cycles=pl.when(is_flight).then(pl.coalesce("cycles", flown)))
    # Two legs of a day may well be alike, unless they have the same time too.
    number = pl.int_range(1, pl.len() + 1).over("tail", "date", "flight", "flight_hours", "cycles", "total_hours")
    return rows.with_columns(
        occurrence=pl.when(is_flight & pl.col("time_of_day").is_null() & (number > 1)).then(number)
    )


def _interruption(origin: Origin) -> pl.Expr:
    """By a flight's yes/no columns, or else by its status."""
    kinds = {token(word): kind for kind, words in STATUSES_OF_INTERRUPTIONS.items() for word in words.split()}
    statuses = origin.typed.text["cancelled"] if origin.has("cancelled") else pl.Series([None], dtype=pl.String)
    written = {status: kinds.get(token(status)) for status in statuses.drop_nulls().unique()}
    return pl.coalesce(
        pl.when(origin.cue("turned_back")).then(pl.lit("turn_back")),
        pl.when(origin.cue("diverted")).then(pl.lit("diversion")),
        pl.lit(statuses).replace_strict(written, default=None, return_dtype=pl.String)
        if any(written.values())
        else None,
    )


def _check_is_the_aircrafts_flying(origin: Origin) -> None:
    scope = origin.recognition.scope
    if not origin.options.feed and has_any(scope.sheet, "apu budget forecast planned target block"):
        raise OtherListError(
            "its name suggests other hours than those that the aircraft flew. If it is their flying, set feed = "
            f'"utilization" for it. If not, ignore it:{scope.rule("ignore = true")}'
        )


def _with_air_time_in_hours(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The US Bureau of Transportation Statistics gives AirTime in whole minutes; operators give air time in hours."""
    question = "unit of flight_hours"
    is_unit_open = origin.conventions.asked.get(question, "given") is None
    hours = rows["flight_hours"].drop_nulls()
    if token(origin.recognition.places["flight_hours"].header) != "airtime" or not is_unit_open or hours.is_empty():
        return rows
    if (hours != hours.round()).any():
        return rows
    headers = {token(place.header) for place in origin.recognition.places.values()}
    per_month = pl.col("date").n_unique().over("tail", pl.col("date").dt.month_start())
    is_within_months = rows.select(pl.col("flight").is_not_null().any() | (per_month > 1).any()).item()
    is_too_long = rows.select(pl.col("flight_hours").median() > 24).item()
    if not (headers & _BTS_HEADERS or (is_within_months and is_too_long)):
        return rows
    del origin.conventions.asked[question]
    origin.conventions.show(question, "minutes")
    return rows.with_columns((pl.col("flight_hours") / 60).round(6))
