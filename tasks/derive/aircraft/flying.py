"""Builds each aircraft's odometer: from utilization where there is any, else from the readings in its SDRs."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas import derived
from schemas.books import Check
from schemas.settings import Quality
from schemas.table import conform
from tasks.derive.aircraft.airframes import identify_airframes
from tasks.derive.aircraft.estimated_flying import estimate_odometers
from tasks.derive.aircraft.missing_flying import ListedFlying, listed_flying
from tasks.derive.aircraft.recorded_flying import record_odometers
from tasks.derive.books.entries import Entry
from tasks.derive.books.flying.balance import balanced_flying
from tasks.derive.books.flying.roster import without_false_retirements
from tasks.derive.date_limits import DateLimits
from tasks.facts.coverage import last_day_of, spans_of
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import Connection, append, fetch

_SDR_READINGS = f"""
    SELECT tail, difficulty_date AS date,
        min(airframe_hours) FILTER (NOT is_odometer_slip) AS hours,
        min(airframe_cycles) FILTER (NOT is_cycles_slip)::DOUBLE AS cycles
    FROM {by_airframe("core.sdr")} WHERE tail IS NOT NULL AND superseded_by IS NULL AND difficulty_date <= ?
    GROUP BY ALL ORDER BY tail, date
"""
_UTILIZATION = f"""
    SELECT record_key, tail, date, period, flight_hours, cycles, total_hours, total_cycles
    FROM {by_airframe("core.utilization")} WHERE date <= ?
"""


@dataclass(frozen=True)
class Flying:
    """`fleet` is core.fleet, `periods` core.operator_periods, and `readings` core.odometers."""

    fleet: pl.DataFrame
    periods: pl.DataFrame
    readings: pl.DataFrame
    listed: ListedFlying
    warnings: pl.DataFrame
    entries: list[Entry]


def write_aircraft(db: Connection, coverage: pl.DataFrame, limits: DateLimits, quality: Quality) -> Flying:
    """Writes core.fleet, core.odometers, core.departures, and the tables that say which aircraft is which."""
    airframes = identify_airframes(db, limits)
    roster = airframes.roster
    readings = fetch(db, _SDR_READINGS, limits.as_of)
    utilization = fetch(db, _UTILIZATION, limits.as_of)
    of_the_roster: list[Entry] = []
    if quality.checks("aircraft", Check.FLYING):
        roster, of_the_roster = without_false_retirements(db, roster, utilization)
    names, spans = airframes.names.select("tail", *FLEET), spans_of(coverage, "utilization")
    listed = listed_flying(db, utilization, names, spans, limits.gap_days)
    until_gone = roster.with_columns(retired_on=pl.min_horizontal("retired_on", "given_up_on"))
    recorded_fleet, recorded, warnings = record_odometers(utilization, until_gone, readings, names, listed)
    others = readings.join(recorded_fleet, on="tail", how="anti").join(names, on="tail", maintain_order="left")
    estimated_fleet, estimated = estimate_odometers(others, roster, spans_of(coverage, "sdr"))

    fleet = (
        pl.concat([conform(part, derived.Fleet) for part in (recorded_fleet, estimated_fleet)])
        .drop(*FLEET, "is_own")
        .join(airframes.names, on="tail", how="left")
        .join(until_gone.select("tail", "retired_on"), on="tail", how="left")
        .with_columns(is_retired=(pl.col("is_retired") | (pl.col("retired_on") <= pl.col("last_day"))).fill_null(False))
        .drop("retired_on")
    )
    odometers = pl.concat([conform(part, derived.OdometerReadings) for part in (recorded, estimated)])
    fleet, odometers = conform(fleet, derived.Fleet).sort("tail"), in_order(odometers)
    stays_end = last_day_of(coverage, "components") if quality.checks("utilization", Check.FLYING) else None
    odometers, entries = balanced_flying(db, fleet, odometers, utilization, stays_end, limits.as_of)
    odometers = in_order(odometers)
    append(db, derived.Fleet, fleet)
    append(db, derived.Departures, _departures(roster.join(airframes.periods, on="tail", how="semi"), limits.as_of))
    append(db, derived.OdometerReadings, odometers)
    return Flying(
        fleet,
        airframes.periods,
        odometers,
        listed,
        pl.concat([airframes.warnings, warnings]),
        [*of_the_roster, *entries],
    )


def _departures(roster: pl.DataFrame, as_of: date) -> pl.DataFrame:
    left_on = pl.min_horizontal("retired_on", "given_up_on")
    basis = pl.when(left_on == pl.col("retired_on")).then(pl.lit("roster")).otherwise(pl.lit("reissue"))
    return roster.filter(left_on <= as_of).select("tail", left_on=left_on, basis=basis).sort("tail")
