"""The derive step: rebuilds what follows from the merged records."""

from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version

import polars as pl

from schemas import derived
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.parts import Components
from schemas.table import conform
from tasks.derive.aircraft.airframes import identify_airframes
from tasks.derive.aircraft.flying import Flying, derive_flying
from tasks.derive.books.cross_checks import cross_check
from tasks.derive.coverage.coverage_warnings import coverage_remarks
from tasks.derive.coverage.feed_coverage import coverage_of
from tasks.derive.coverage.fleet_coverage import fleet_coverage
from tasks.derive.coverage.standstills import find_pauses
from tasks.derive.date_limits import DateLimits
from tasks.derive.sdr.links import link_reports
from tasks.derive.units.engine_runs import derive_runs
from tasks.derive.units.stays import derive_stays
from tasks.facts.catalogues.part_list import PartList, load_part_list
from tasks.facts.catalogues.task_list import load_task_list
from tasks.facts.coverage import last_day_of
from tasks.facts.odometers import Odometers
from tasks.facts.record_warnings import NO_WARNINGS, Remark
from tasks.runtime.context import Night
from tasks.runtime.pool import in_threads
from tasks.warehouse.database import Connection, append, in_any_order, open_staged, row_counts, scalar

# The stage step empties these.
DERIVED_TABLES = (
    *(derived.Coverage, derived.FleetCoverage, derived.TailGaps, derived.Standstills, derived.UnitCoverage),
    *(derived.Fleet, derived.Registrations, derived.OdometerReadings),
    *(Components, derived.Positions, derived.EngineRuns),
)
_OF_AIRCRAFT = {"aircraft", "utilization", "sdr"}


@dataclass
class _ToWarnOf:
    """What the derivations have to warn of: records, and feeds as a whole."""

    warnings: list[pl.DataFrame] = field(default_factory=lambda: [NO_WARNINGS])
    remarks: list[Remark] = field(default_factory=list)


@dataclass(frozen=True)
class _Basis:
    """What the derivations that run side by side share. Neither may read a table that the other writes."""

    night: Night
    feeds: frozenset[str]
    coverage: pl.DataFrame
    limits: DateLimits
    part_list: PartList
    flying: Flying | None
    odometers: Odometers


def derive(night: Night, changed_feeds: frozenset[str]) -> None:
    settings, to_warn_of = night.settings, _ToWarnOf()
    # A date in the future is a slip, and must not stretch what a feed is taken to cover.
    limits = DateLimits(night.as_of, max(night.as_of, date.today()), settings.quality.gap_days)
    with open_staged(night.database) as db:
        counts = row_counts(db, (feed.table for feed in FEEDS.values()))
        feeds = frozenset(name for name, feed in FEEDS.items() if counts[feed.table])
        if "sdr" in changed_feeds or ("sdr" in feeds and (night.is_full or _was_upgraded(db))):
            link_reports(db)
        part_list = load_part_list(db, settings)
        to_warn_of.remarks += part_list.remarks
        coverage = coverage_of(db, feeds, limits)
        append(db, derived.Coverage, coverage)
        flying = _derive_aircraft(db, coverage, limits, to_warn_of) if feeds & _OF_AIRCRAFT else None
        basis = _Basis(night, feeds, coverage, limits, part_list, flying, _odometers_of(flying))
        jobs = [_derive_watching, _derive_units]
        for found in in_threads("Deriving", lambda job: job(basis), jobs, settings.run.threads):
            to_warn_of.warnings += found.warnings
            to_warn_of.remarks += found.remarks
        to_warn_of.remarks += load_task_list(db, settings, part_list.pools).remarks
        cross_check(db, night.as_of, night.run_id, to_warn_of.warnings, to_warn_of.remarks)


def _was_upgraded(db: Connection) -> bool:
    return bool(scalar(db, "SELECT arg_max(version, rowid) FROM audit.runs") != version("onwing"))


def _derive_aircraft(db: Connection, coverage: pl.DataFrame, limits: DateLimits, to_warn_of: _ToWarnOf) -> Flying:
    """Which aircraft there are, and how they flew."""
    airframes = identify_airframes(db, limits)
    append(db, derived.Registrations, airframes.registrations)
    flying = derive_flying(db, airframes, coverage, limits)
    append(db, derived.Fleet, flying.fleet)
    with in_any_order(db):
        append(db, derived.OdometerReadings, flying.odometers)
    to_warn_of.warnings += [airframes.warnings, flying.warnings]
    return flying


def _odometers_of(flying: Flying | None) -> Odometers:
    if flying is None:
        return Odometers(conform(pl.DataFrame(), derived.Fleet), conform(pl.DataFrame(), derived.OdometerReadings))
    return Odometers(flying.fleet, flying.odometers)


def _derive_watching(basis: _Basis) -> _ToWarnOf:
    """When each fleet's and each tail's records were kept."""
    flying, limits, rules = basis.flying, basis.limits, basis.night.settings.coverage
    if flying is None:
        return _ToWarnOf()
    with open_staged(basis.night.database) as db:
        of_fleets, tail_gaps = fleet_coverage(db, flying, basis.coverage, limits, rules), pl.DataFrame()
        append(db, derived.FleetCoverage, of_fleets)
        if basis.feeds >= {"logbook", "utilization"}:
            pauses = find_pauses(db, basis.odometers, flying.odometers, of_fleets, limits.as_of)
            tail_gaps = pauses.tail_gaps
            append(db, derived.Standstills, pauses.standstills)
            append(db, derived.TailGaps, tail_gaps)
    remarks = coverage_remarks(flying, of_fleets, conform(tail_gaps, derived.TailGaps), rules, limits)
    return _ToWarnOf(remarks=list(remarks))


def _derive_units(basis: _Basis) -> _ToWarnOf:
    """The components' stays and the engines' runs."""
    night, to_warn_of = basis.night, _ToWarnOf()
    with open_staged(night.database) as db:
        if "components" in basis.feeds:
            stays = derive_stays(db, basis.odometers, last_day_of(basis.coverage, "components"), basis.part_list)
            append(db, Components, stays.stays)
            append(db, derived.Positions, stays.positions)
            append(db, derived.UnitCoverage, stays.coverage)
            to_warn_of.warnings.append(stays.warnings)
            to_warn_of.remarks += stays.remarks
        if "shop_visits" in basis.feeds:
            runs = derive_runs(db, basis.odometers, night.settings, night.as_of)
            append(db, derived.EngineRuns, runs.runs)
            append(db, derived.UnitCoverage, runs.coverage)
            to_warn_of.remarks += runs.remarks
    return to_warn_of
