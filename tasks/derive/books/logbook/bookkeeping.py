"""Keeps the logbook's books, fleet by fleet, and writes the repairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from schemas.books import Check
from schemas.derived import ColumnGaps, TailGaps
from schemas.settings import Quality
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.derive.books.logbook.delay_units import NO_DELAYS, find_other_units
from tasks.derive.books.logbook.entry_numbers import numbered, out_of_turn, skipped
from tasks.derive.books.logbook.event_once import NO_REPEATS, find_repeats
from tasks.derive.books.logbook.events_counted import Counts, find_missing_entries, only_interruptions
from tasks.derive.books.logbook.fleet_log import FleetLog, load_log
from tasks.derive.books.logbook.left_out import left_out_by_coverage
from tasks.derive.books.logbook.steady_columns import check_chapters, find_column_gaps
from tasks.derive.books.logbook.stray_tails import check_strays
from tasks.derive.date_limits import DateLimits
from tasks.facts.exposure import cut_to, monthly_flying, spans_of_fleets, within, without
from tasks.facts.logbook import LOGBOOK_ARRIVALS, with_arrivals
from tasks.facts.odometers import Odometers
from tasks.facts.operators import PERIODS, by_operator, with_fleet_of_the_day
from tasks.facts.row_keys import spans_holding
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, append, fetch, registered

_REPEATS = """
    INSERT INTO core.repeated_entries BY NAME SELECT l.record_key, kept.record_key AS repeat_of FROM repeats r
    JOIN core.logbook l ON hash(l.record_key) = r.id JOIN core.logbook kept ON hash(kept.record_key) = r.repeat_of ORDER BY 1
"""
_DELAYS = """
    INSERT INTO core.rescaled_delays BY NAME SELECT record_key, round(delay_minutes * factor, 1) AS delay_minutes
    FROM delays JOIN core.logbook ON hash(record_key) = id ORDER BY 1
"""


@dataclass(frozen=True)
class Reading:
    """`log` has every entry as supplied, and `events` each event once, with its delay in minutes."""

    log: pl.DataFrame
    events: pl.DataFrame
    books: list[Entry]


def read_logbook(db: Connection, fleet: pl.DataFrame, limits: DateLimits, quality: Quality) -> Reading:
    """Writes core.repeated_entries and core.rescaled_delays, which all that counts entries needs. `fleet` is core.fleet."""
    log = load_log(db, limits.as_of)
    repeats, delays, books = [NO_REPEATS], [NO_DELAYS], []
    for (operator, model), tails in fleet.sort(FLEET).group_by(FLEET, maintain_order=True):
        entries = log.filter(pl.col("tail").is_in(tails["tail"].to_list()), pl.col("date") >= tails["first_day"].min())
        if entries.height:
            own = FleetLog(str(operator), str(model), Grid(entries))
            (repeated, of_repeats), (rescaled, of_delays) = find_repeats(own), find_other_units(own)
            repeats.append(repeated)
            delays.append(rescaled)
            books += of_repeats + of_delays
    events = log
    if (repeated := pl.concat(repeats)).height and quality.checks("logbook", Check.EVENT_ONCE):
        with registered(db, "repeats", repeated):
            db.execute(_REPEATS)
        events = events.join(repeated, on="id", how="anti")
    if (rescaled := pl.concat(delays)).height and quality.checks("logbook", Check.STEADY_COLUMN):
        with registered(db, "delays", rescaled):
            db.execute(_DELAYS)
        minutes = pl.col("delay_minutes") * pl.col("factor").fill_null(1)
        events = events.join(rescaled, on="id", how="left").with_columns(minutes).drop("factor")
    return Reading(log, events, books)


def check_logbook(
    db: Connection, reading: Reading, odometers: Odometers, coverage: pl.DataFrame, limits: DateLimits, quality: Quality
) -> list[Entry]:
    """All the logbook's entries in the books. Writes core.column_gaps, and adds to core.tail_gaps."""
    gaps = fetch(db, "FROM core.tail_gaps")
    recorded = odometers.fleet.filter(source="utilization").with_columns(pl.col("last_day").clip(None, limits.as_of))
    periods = fetch(db, PERIODS)
    recorded = by_operator(recorded, periods)
    covered = cut_to(cut_to(recorded, spans_of_fleets(coverage, "utilization")), spans_of_fleets(coverage, "logbook"))
    windows = without(covered, gaps)
    silent = with_fleet_of_the_day(
        gaps.filter(feed="logbook").join(recorded, on="tail", how="semi"), periods, "first_day"
    )
    books = [*reading.books, *left_out_by_coverage(coverage, silent, limits.as_of, limits.gap_days)]
    counted = within(reading.events, windows)
    if counted.is_empty():
        return books
    numbers = numbered(reading.log)
    skips = within(skipped(numbers), windows)
    counted = counted.with_columns(is_misdated=pl.col("id").is_in(out_of_turn(numbers).implode()))
    standstills = fetch(db, "FROM core.standstills")
    arrivals = fetch(db, LOGBOOK_ARRIVALS)
    flying = with_arrivals(monthly_flying(odometers, windows), windows, arrivals).rename({"month": "date"}).sort(FLEET)
    for (operator, model), months in flying.group_by(FLEET, maintain_order=True):
        own = partial(_of_the_fleet, months["tail"].unique(), periods.filter(operator=operator, model=model))
        if (entries := own(counted)).is_empty():
            continue
        log = FleetLog(str(operator), str(model), Grid(entries, extent=months))
        hours = Grid(months).sums(pl.col("flight_hours").clip(0) * pl.col("share_arrived"))
        # The numbers of entries that are still on their way are not missing.
        arrived = Grid(months).sums(pl.col("share_arrived")).clip(0.01)
        lacking = (Grid(own(skips), extent=months).sums() - log.grid.sums() * (1 / arrived - 1)).clip(0)
        tail_gaps, of_counts = find_missing_entries(Counts(log, hours, lacking, log.grid.sums(pl.col("is_misdated"))))
        for spans in tail_gaps if quality.checks("logbook", Check.EVENTS_COUNTED) else ():
            append(db, TailGaps, spans.with_columns(feed=pl.lit("logbook")).sort("tail"))
            entries = entries.filter(spans_holding(entries, spans, ["tail"]) < 0)
        in_service = entries.filter(~pl.col("is_in_a_check"), spans_holding(entries, standstills, ["tail"]) < 0)
        books += [
            *of_counts,
            *only_interruptions(log, own(numbers)),
        ]
        if quality.checks("logbook", Check.STEADY_COLUMN):
            books += _of_columns(db, log, in_service, months, coverage)
        books += list(_balanced(log, books, own(reading.events).height))
    return [*books, *check_strays(db, reading.events, counted)]


def _of_the_fleet(tails: pl.Series, periods: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """The entries of these tails, on the days of their `periods`."""
    entries = entries.filter(pl.col("tail").is_in(tails.to_list()))
    if not periods["first_day"].count() + periods["last_day"].count():
        return entries
    return entries.filter(with_fleet_of_the_day(entries.select("tail", "date"), periods)["operator"].is_not_null())


def _of_columns(
    db: Connection, log: FleetLog, in_service: pl.DataFrame, months: pl.DataFrame, coverage: pl.DataFrame
) -> list[Entry]:
    """A check's findings have their own reporters and chapters, and no delays, so only entries `in_service` are judged."""

    def own(entries: pl.DataFrame) -> FleetLog:
        return FleetLog(log.operator, log.model, Grid(entries, extent=months))

    books = list(check_chapters(own(in_service)))
    for column in ("reported_by", "interruption"):
        spans = spans_of_fleets(coverage, "logbook", column).filter(operator=log.operator, model=log.model)
        kept = in_service.filter(
            pl.any_horizontal(False, *(pl.col("date").is_between(*row[2:]) for row in spans.rows()))
        )
        gaps, entries = find_column_gaps(own(kept), column)
        books += entries
        for rows in gaps:
            append(db, ColumnGaps, rows)
    return books


def _balanced(log: FleetLog, books: list[Entry], on_record: int) -> Iterator[Entry]:
    troubled = {entry.check for entry in books if (entry.operator, entry.model) == (log.operator, log.model)}
    counted = log.grid.records.height
    if Check.EVENTS_COUNTED not in troubled:
        others = (
            f"; the other {on_record - counted:,} are of days on which their tail's flying or logbook is not on record"
        )
        explanation = f"{counted:,} entries are counted{others if on_record > counted else ''}."
        yield log.entry(Check.EVENTS_COUNTED, on_record, counted, explanation)
    if Check.STEADY_COLUMN not in troubled:
        explanation = "No tails or months are odd in ata, reported_by, interruption or delay_minutes."
        yield log.entry(Check.STEADY_COLUMN, counted, counted, explanation)
