"""When each fleet's flying, logbook, interruptions and SDRs were kept, and when each optional column of the logbook was."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import get_args

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Ints
from analytics.coverage import watched_ends
from schemas.derived import FleetCoverage
from schemas.sections.coverage import CoverageRule, OptionalColumn
from schemas.table import empty
from tasks.derive.aircraft.flying import Flying
from tasks.derive.coverage.interruption_coverage import LISTED_DAYS, interruption_watches
from tasks.derive.coverage.watches import Calendar, Fleet, Watch, watched_days
from tasks.derive.date_limits import DateLimits
from tasks.facts.coverage import spans_of
from tasks.facts.exposure import DAY
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import by_operator, in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import Connection, append, fetch

OPTIONAL_COLUMNS: tuple[str, ...] = get_args(OptionalColumn)
# SDRs come in bursts, so a fleet's own silence counts only once it has reported in this many months of its tails.
_FEWEST_TAIL_MONTHS = 10

_IS_FILLED = {name: f"{name} IS NOT NULL" for name in OPTIONAL_COLUMNS} | {
    "interruption": "interruption IS NOT NULL OR delay_minutes IS NOT NULL"
}
# Counted in aircraft and not in entries, so that three hundred findings of one check are not three hundred witnesses.
_DAYS_LOGGED = f"""(
    SELECT tail, date, {", ".join(f"bool_or({holds}) AS {name}" for name, holds in _IS_FILLED.items())}
    FROM {ENTRIES} WHERE date <= ? GROUP BY ALL
)"""
_LOGGED = f"""
    SELECT operator, model, date, count(*) AS records, {", ".join(f"count(*) FILTER ({name}) AS {name}" for name in _IS_FILLED)}
    FROM {in_fleet_of_the_day(_DAYS_LOGGED)} WHERE operator IS NOT NULL GROUP BY ALL
"""
_DAYS_REPORTED = f"""(
    SELECT tail, unnest(if(min(date) = max(date), [min(date)], [min(date), max(date)])) AS date
    FROM {by_airframe("core.sdr_events")} WHERE date <= ? GROUP BY tail, date_trunc('month', date)
)"""
_REPORTED = f"""
    SELECT operator, model, date, count(*) AS records FROM {in_fleet_of_the_day(_DAYS_REPORTED)}
    WHERE operator IS NOT NULL GROUP BY ALL
"""


def write_fleet_coverage(
    db: Connection, flying: Flying, coverage: pl.DataFrame, limits: DateLimits, rules: Sequence[CoverageRule]
) -> pl.DataFrame:
    """Writes and returns core.fleet_coverage. It reads core.operator_periods."""
    if flying.fleet.is_empty():
        return empty(FleetCoverage)
    first, last = flying.fleet.select(pl.col("first_day").min(), pl.col("last_day").max()).cast(pl.Int64).row(0)
    calendar = Calendar(first, last - first + 1)
    watches = list(_utilization(flying, calendar, rules))
    possible = _possible_days(flying, spans_of(coverage, "logbook"), calendar)
    listed = fetch(db, LISTED_DAYS, limits.as_of)
    in_service = _possible_days(flying, pl.DataFrame({"first_day": [date.min], "last_day": [limits.as_of]}), calendar)
    flown = _daily_flying(flying, in_service, calendar) if possible or listed.height else {}
    if possible:
        logged = _by_fleet(fetch(db, _LOGGED, limits.as_of))
        for fleet, days in possible.items():
            if logged[fleet].height or any(rule.feed == "logbook" and rule.matches(*fleet) for rule in rules):
                inferred = watched_days(calendar.by_day(logged[fleet], "records"), flown[fleet], days, limits.gap_days)
                whole = _corrected(Watch(fleet, "logbook", None, inferred), calendar, rules)
                watches += _logbook(whole, logged[fleet], calendar, limits.gap_days, rules)
    for watch in interruption_watches(listed, flown, in_service, calendar, limits.gap_days):
        watches.append(_corrected(watch, calendar, rules))
    reported = _by_fleet(fetch(db, _REPORTED, limits.as_of))
    for fleet, days in _possible_days(flying, spans_of(coverage, "sdr"), calendar).items():
        inferred = _reporting(calendar.by_day(reported[fleet], "records"), days)
        watches.append(_corrected(Watch(fleet, "sdr", None, inferred), calendar, rules))
    rows = [
        (*watch.fleet, watch.feed, watch.column, int(start) + first, int(end) + first, watch.basis)
        for watch in watches
        for start, end in zip(*_runs(watch.days), strict=True)
    ]
    spans = pl.DataFrame(rows, schema=empty(FleetCoverage).schema, orient="row")
    append(db, FleetCoverage, spans)
    return spans


def _runs(days: Bools) -> tuple[Ints, Ints]:
    steps = np.diff(days.astype(int), prepend=0, append=0)
    return np.flatnonzero(steps == 1), np.flatnonzero(steps == -1) - 1


def _by_fleet(rows: pl.DataFrame) -> dict[tuple[object, ...], pl.DataFrame]:
    """A fleet that has none gets no rows."""
    return defaultdict(rows.clear, rows.partition_by(FLEET, as_dict=True))


def _possible_days(flying: Flying, spans: pl.DataFrame, calendar: Calendar) -> dict[Fleet, Bools]:
    """Those of a feed's `spans` on which each fleet was in service. Without spans, no fleet has any."""
    ends = (
        by_operator(flying.fleet, flying.periods)
        .group_by(FLEET)
        .agg(pl.col("first_day").min(), pl.col("last_day").max())
    )
    feed_days, fleets = calendar.within(spans.rows()), sorted(ends.rows()) if spans.height else []
    return {(operator, model): feed_days & calendar.within([(first, last)]) for operator, model, first, last in fleets}


def _utilization(flying: Flying, calendar: Calendar, rules: Sequence[CoverageRule]) -> Iterator[Watch]:
    last_rows = flying.listed.fleets.select(*FLEET, "last_day")
    tails = flying.fleet.filter(source="utilization").drop("last_day").join(last_rows, on=FLEET)
    ends = by_operator(tails, flying.periods).group_by(FLEET).agg(pl.col("first_day").min(), pl.col("last_day").max())
    for operator, model, first, last in sorted(ends.rows()):
        listed = Watch((operator, model), "utilization", None, calendar.within([(first, last)]))
        yield _corrected(listed, calendar, rules)


def _logbook(
    whole: Watch, rows: pl.DataFrame, calendar: Calendar, gap_days: int, rules: Sequence[CoverageRule]
) -> Iterator[Watch]:
    """The `whole` of a fleet's logbook, and each of its optional columns."""
    yield whole
    for name in OPTIONAL_COLUMNS:
        # A column's chances to be filled are the entries, whether or not people write "none" in it.
        filled = watched_days(calendar.by_day(rows, name), calendar.by_day(rows, "records"), whole.days, gap_days)
        column = _corrected(Watch(whole.fleet, "logbook", name, filled), calendar, rules)
        yield replace(column, days=column.days & whole.days)


def _daily_flying(flying: Flying, fleets: Iterable[Fleet], calendar: Calendar) -> dict[Fleet, Floats]:
    paces = _by_fleet(_changes_of_pace(flying))
    return {fleet: np.cumsum(calendar.by_day(paces[fleet], "change")).round(6).clip(0) for fleet in fleets}


def _changes_of_pace(flying: Flying) -> pl.DataFrame:
    """By fleet and `date`, the `change` in flight hours a day. Its running sum is the fleet's daily flying."""
    is_last = (pl.col("tail") != pl.col("tail").shift(-1)).fill_null(True)
    until_next = pl.col("hours").diff().shift(-1) / pl.col("date").diff().shift(-1).dt.total_days()
    pace = pl.when(~is_last).then(until_next).fill_null(0)
    changes = flying.readings.select("tail", date=pl.col("date") + DAY, change=pace - pace.shift().fill_null(0))
    # An aircraft brings its pace along on the day that it comes, and takes it away when it goes.
    changes = changes.join(flying.periods, on="tail").filter((pl.col("date") <= pl.col("last_day")).fill_null(True))
    taken_away = changes.drop_nulls("last_day").select(*FLEET, date=pl.col("last_day") + DAY, change=-pl.col("change"))
    return (
        pl.concat([changes.select(*FLEET, date=pl.max_horizontal("date", "first_day"), change="change"), taken_away])
        .group_by(*FLEET, pl.col("date").clip(pl.lit(flying.fleet["first_day"].min())))
        .agg(pl.col("change").sum())
    )


def _reporting(records: Floats, possible: Bools) -> Bools:
    """Of the `possible` days, those from when a fleet began to file SDRs until it stopped."""
    days, watched = np.flatnonzero(possible), np.zeros(len(possible), dtype=bool)
    first, last = 0, len(days) - 1
    if records[days].sum() >= 2 * _FEWEST_TAIL_MONTHS:
        first, last = watched_ends(records[days] / 2, np.ones(len(days)))
    watched[days[first : last + 1]] = True
    return watched


def _corrected(watch: Watch, calendar: Calendar, rules: Sequence[CoverageRule]) -> Watch:
    """After the settings that speak of it, each in turn."""
    for rule in rules:
        # A rule for the interruptions feed holds for all that it tells of.
        column = watch.column if watch.feed == "logbook" else None
        if (rule.feed, rule.column) != (watch.feed, column) or not rule.matches(*watch.fleet):
            continue
        known = np.flatnonzero(watch.days)
        was_first, was_last = (known[0], known[-1]) if len(known) else (0, calendar.length - 1)
        first = calendar.index(rule.first_day) if rule.first_day else was_first
        last = calendar.index(rule.last_day) if rule.last_day else was_last
        day = np.arange(calendar.length)
        inferred_gaps = ~watch.days & (day > was_first) & (day < was_last) & watch.days.any()
        gaps = inferred_gaps if rule.gaps is None else calendar.within(rule.gaps)
        watch = Watch(watch.fleet, watch.feed, watch.column, (day >= first) & (day <= last) & ~gaps, "setting")
    return watch
