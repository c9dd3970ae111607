"""The derive step: rebuilds what follows from the merged records."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version

import polars as pl

from schemas import derived
from schemas.books import Check
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.components import Components
from schemas.flight_interruptions import FlightInterruptions
from schemas.pools import PlannedFlying
from schemas.table import empty
from tasks.derive.aircraft.flying import Flying, write_aircraft
from tasks.derive.books.arrivals import write_arrivals
from tasks.derive.books.cross_checks import begin_warnings, write_warnings
from tasks.derive.books.entries import write_books
from tasks.derive.books.flying.balance import on_unlisted_flying
from tasks.derive.books.interruptions import write_tails_left_out
from tasks.derive.books.logbook.bookkeeping import check_logbook, read_logbook
from tasks.derive.books.shop_rulings import check_rulings, check_shares_confirmed
from tasks.derive.books.task_intervals import entries_on_tasks
from tasks.derive.books.warned import entries_on_warnings
from tasks.derive.coverage.coverage_warnings import coverage_remarks
from tasks.derive.coverage.feed_coverage import write_feed_coverage
from tasks.derive.coverage.fleet_coverage import write_fleet_coverage
from tasks.derive.coverage.standstills import write_standstills_and_gaps
from tasks.derive.date_limits import DateLimits
from tasks.derive.doubts import Doubts
from tasks.derive.interruptions.gathering import write_interruptions
from tasks.derive.past.cut import ON_WING, cut_records, with_later_records
from tasks.derive.past.list_days import Hindsight
from tasks.derive.sdr.links import link_reports
from tasks.derive.units.engine_runs import write_runs
from tasks.derive.units.stays import write_stays
from tasks.facts.catalogues.part_list import PartList, load_part_list
from tasks.facts.catalogues.task_list import load_task_list
from tasks.facts.coverage import last_day_of
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import Odometers
from tasks.runtime.context import Night
from tasks.runtime.pool import in_threads
from tasks.warehouse.database import Connection, open_staged, row_counts, scalar

# The stage step empties these.
DERIVED_TABLES = (
    *(derived.Coverage, derived.FleetCoverage, derived.TailGaps, derived.Standstills, derived.UnitCoverage),
    *(derived.Fleet, derived.Registrations, derived.Reissues, derived.OperatorPeriods, derived.OdometerReadings),
    *(Components, derived.StayRecords, derived.Positions, derived.RemovalGaps, derived.EngineRuns),
    *(derived.Arrivals, derived.ColumnGaps, derived.RepeatedEntries, derived.RescaledDelays),
    *(derived.Departures, derived.UnitAliases, FlightInterruptions, PlannedFlying, derived.Books),
)


def derive(night: Night, changed_feeds: frozenset[str]) -> None:
    with open_staged(night.database) as db:
        feeds = _with_records(db)
        if "sdr" in changed_feeds or ("sdr" in feeds and (night.is_full or _was_upgraded(db))):
            link_reports(db)
        later = with_later_records(db, feeds, night.as_of)
        begin_warnings(db, night.as_of, (FEEDS[name] for name in later))
        of_the_cut = _cut(db, night, feeds, later) if later else Doubts()
        feeds = _with_records(db) if later else feeds
        basis = _write_basis(db, night, feeds)
        of_arrivals = Doubts(entries=write_arrivals(db, night.as_of))
        for feed in (feed for feed in feeds if not night.settings.quality.checks(feed, Check.RECORDS_ARRIVED)):
            db.execute("DELETE FROM core.arrivals WHERE feed = ?", [feed])
        # These run side by side, so neither may read a table that the other writes.
        jobs = [_write_coverage_of_fleets, _write_units]
        of_fleets, of_units = in_threads("Deriving", basis.run, jobs, night.settings.run.threads)
        of_parts = Doubts(remarks=basis.part_list.remarks)
        task_list = load_task_list(db, night.settings, basis.part_list.pools)
        inputs = Inputs(db, night.as_of, night.settings, night.project.root)
        of_tasks = Doubts(remarks=task_list.remarks, entries=entries_on_tasks(inputs, task_list))
        doubts = of_the_cut + of_arrivals + of_parts + of_fleets + of_units + of_tasks
        write_warnings(db, night.run_id, doubts)
        entries = (*doubts.entries, *entries_on_warnings(db, night.settings, night.as_of))
        write_books(db, [entry for entry in entries if night.settings.quality.checks(entry.feed, entry.check)])


def _with_records(db: Connection) -> frozenset[str]:
    counts = row_counts(db, (feed.table for feed in FEEDS.values()))
    return frozenset(name for name, feed in FEEDS.items() if counts[feed.table])


def _cut(db: Connection, night: Night, feeds: frozenset[str], later: dict[str, date | None]) -> Doubts:
    """From here on, the night sees the records as they stood on its date. The later flying only winds ages back."""
    hindsight = Hindsight(empty(derived.Coverage), _odometers(None))
    if feeds & set(ON_WING) and any(later.get(name) for name in (*ON_WING, "utilization")):
        coverage, flying = _write_flying(db, night, feeds, date.today())
        hindsight = Hindsight(coverage, _odometers(flying))
    doubts = cut_records(db, night, feeds, later, hindsight)
    db.execute("".join(f"DELETE FROM {table.__table__};" for table in DERIVED_TABLES))
    return doubts


def _was_upgraded(db: Connection) -> bool:
    return bool(scalar(db, "SELECT arg_max(version, rowid) FROM audit.runs") != version("onwing"))


@dataclass(frozen=True)
class _Basis:
    """What the other derivations start from. `feeds` are those that have records, and `coverage` is core.coverage."""

    night: Night
    feeds: frozenset[str]
    limits: DateLimits
    part_list: PartList
    coverage: pl.DataFrame
    flying: Flying | None
    odometers: Odometers

    def run(self, job: Callable[[Connection, "_Basis"], Doubts]) -> Doubts:
        """Gives the job a connection of its own."""
        with open_staged(self.night.database) as db:
            return job(db, self)


def _write_basis(db: Connection, night: Night, feeds: frozenset[str]) -> _Basis:
    limits = DateLimits(night.as_of, night.settings.quality.gap_days)
    coverage, flying = _write_flying(db, night, feeds, night.as_of)
    return _Basis(night, feeds, limits, load_part_list(db, night.settings), coverage, flying, _odometers(flying))


def _write_flying(
    db: Connection, night: Night, feeds: frozenset[str], until: date
) -> tuple[pl.DataFrame, Flying | None]:
    """The days that each feed covers, which aircraft there are, and how they flew."""
    limits = DateLimits(until, night.settings.quality.gap_days)
    coverage = write_feed_coverage(db, feeds, limits)
    has_aircraft = feeds & {"aircraft", "utilization", "sdr"}
    return coverage, write_aircraft(db, coverage, limits, night.settings.quality) if has_aircraft else None


def _odometers(flying: Flying | None) -> Odometers:
    tables = (flying.fleet, flying.readings) if flying else (empty(derived.Fleet), empty(derived.OdometerReadings))
    return Odometers(*tables)


def _write_coverage_of_fleets(db: Connection, basis: _Basis) -> Doubts:
    """Each interruption once, and when each fleet's and each tail's records were kept."""
    flying, limits, rules = basis.flying, basis.limits, basis.night.settings.coverage
    quality = basis.night.settings.quality
    logbook = read_logbook(db, flying.fleet, limits, quality) if flying and "logbook" in basis.feeds else None
    tells_of_flights = basis.feeds & {"logbook", "interruptions"}
    books = write_interruptions(db, limits.as_of, basis.night.settings) if tells_of_flights else []
    if flying is None:
        return Doubts(entries=books)
    spans = write_fleet_coverage(db, flying, basis.coverage, limits, rules)
    tail_gaps: pl.DataFrame = empty(derived.TailGaps)
    if basis.feeds >= {"logbook", "utilization"}:
        tail_gaps = write_standstills_and_gaps(db, basis.odometers, flying.readings, spans, limits.as_of)
    books += on_unlisted_flying(tail_gaps, flying.fleet)
    books += check_logbook(db, logbook, basis.odometers, spans, limits, quality) if logbook else []
    if "interruptions" in basis.feeds and quality.checks("interruptions", Check.EVENTS_COUNTED):
        books += write_tails_left_out(db, basis.odometers, spans, limits.as_of)
    return Doubts(
        [flying.warnings], list(coverage_remarks(flying, spans, tail_gaps, rules, limits)), [*flying.entries, *books]
    )


def _write_units(db: Connection, basis: _Basis) -> Doubts:
    """The components' stays and the engines' runs."""
    doubts, as_of = Doubts(), basis.night.as_of
    if "components" in basis.feeds:
        doubts += write_stays(db, basis.odometers, last_day_of(basis.coverage, "components"), basis.part_list, as_of)
    if "shop_findings" in basis.feeds:
        doubts += Doubts(entries=[*check_rulings(db, as_of), *check_shares_confirmed(db, as_of)])
    if "shop_visits" in basis.feeds:
        doubts += write_runs(db, basis.odometers, basis.night.settings, as_of)
    return doubts
