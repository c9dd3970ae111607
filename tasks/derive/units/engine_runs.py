"""Each engine's runs, with the age at which they came under watch."""

from datetime import date

import polars as pl

from schemas.derived import EngineRuns, UnitCoverage
from schemas.settings import Settings
from schemas.table import columns_of
from tasks.derive.books.engines import AGED_ON, on_missing_runs, repaired_runs
from tasks.derive.doubts import Doubts
from tasks.derive.units.engine_conditions import on_limits, on_spares, with_conditions, with_cycle_limits, with_spares
from tasks.derive.units.records_begin import Pace, begin_remarks, watched_span, with_late_entry
from tasks.facts.odometers import Odometers
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, append, fetch, scalar

# A run still listed as open is out of date if the engine has since started another, or been to the shop.
# An unexplained, undated removal is an earlier sighting of an open run that has the same tail and limit.
_RUNS = f"""
    SELECT record_key, engine_serial, model, tail, hours, cycles::DOUBLE AS cycles,
        coalesce(max(family) OVER (PARTITION BY model), model) AS family, run_started_on AS installed_on, removed_on,
        NULL::DOUBLE AS entry_hours, NULL::DOUBLE AS entry_cycles, is_removed,
        is_removed AND planned IS DISTINCT FROM true AS is_failure, planned, run_number,
        least(nullif(cycle_limit, 0), nullif(cycles + cycles_remaining, 0))::DOUBLE AS cycle_limit,
        least((SELECT max(last_day) FROM core.coverage WHERE feed = 'shop_visits'),
            (SELECT last_day FROM core.fleet f WHERE f.tail = r.tail AND is_retired)) AS listed_until
    FROM {by_airframe("core.shop_visits")} r
    WHERE (is_removed OR NOT EXISTS (
        SELECT 1 FROM core.shop_visits later WHERE later.engine_serial = r.engine_serial AND (
            later.run_started_on > r.run_started_on
            OR (later.removed_on > coalesce(r.run_started_on, r.listed_on) AND later.hours >= r.hours)
        )
    )) AND record_key NOT IN (
        SELECT seen.record_key FROM core.shop_visits seen JOIN core.shop_visits still USING (engine_serial, tail)
        WHERE seen.is_removed AND seen.removed_on IS NULL AND seen.planned IS NULL AND NOT still.is_removed
            AND seen.run_started_on IS NULL AND seen.cycles <= still.cycles
            AND seen.cycles + seen.cycles_remaining = still.cycles + still.cycles_remaining
    )
    ORDER BY record_key
"""


def write_runs(db: Connection, odometers: Odometers, settings: Settings, as_of: date) -> Doubts:
    """Writes core.engine_runs, and the families' rows of core.unit_coverage."""
    end = scalar(db, "SELECT max(last_day) FROM core.coverage WHERE feed = 'shop_visits'") or as_of
    repaired = repaired_runs(fetch(db, _RUNS).with_columns(aged_on=AGED_ON), odometers, end, settings.quality)
    runs = with_cycle_limits(with_spares(db, with_conditions(db, repaired.stays)), settings.engines.cycle_limits, as_of)
    runs = runs.with_columns(
        hours_factor=1.0,
        cycles_factor=1.0,
        hours_since_installation="hours",
        cycles_since_installation="cycles",
        records_begin=pl.lit(settings.engines.records_begin or settings.components.records_begin, pl.Date),
    )
    # An engine changes aircraft within a run, so its own dates say more than its last tail's flying.
    pace = Pace(odometers, settings.engines.hours_per_year / 365.25, by_dates=True)
    runs = with_late_entry(db, runs, "family", [()], pace)
    remarks = list(begin_remarks(runs, "family", "shop_visits", "engine type", "engines"))
    departed = fetch(db, "SELECT tail FROM core.departures")
    remarks += [*on_limits(runs, settings.engines.cycle_limits, departed), *on_spares(runs)]
    # The life models follow an engine along one ray, so it enters on that ray.
    runs = runs.filter((pl.col("removed_on") >= pl.col("records_begin")).fill_null(True)).with_columns(
        entry_cycles=pl.col("cycles") * pl.col("entry_hours") / pl.col("hours")
    )
    append(db, EngineRuns, runs.select(*columns_of(EngineRuns)))
    coverage = runs.group_by(subject="family").agg(*watched_span(), feed=pl.lit("shop_visits"))
    append(db, UnitCoverage, coverage.sort("subject"))
    arrivals = fetch(db, "FROM core.arrivals WHERE feed = 'shop_visits'")
    return Doubts(remarks=remarks, entries=[*repaired.entries, *on_missing_runs(runs, odometers, arrivals, end)])
