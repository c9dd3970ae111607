"""Builds each aircraft's odometer: from utilization where there is any, else from the readings in its SDRs."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas import derived
from schemas.table import conform
from tasks.derive.coverage import spans_of
from tasks.derive.estimated_flying import estimate_odometers
from tasks.derive.recorded_flying import record_odometers
from tasks.warehouse.database import Connection, fetch


@dataclass(frozen=True)
class Flying:
    fleet: pl.DataFrame
    odometers: pl.DataFrame
    warnings: pl.DataFrame


def derive_flying(db: Connection, coverage: pl.DataFrame, as_of: date, horizon: date) -> Flying:
    roster = fetch(db, "SELECT * FROM core.aircraft")
    readings = fetch(
        db,
        """
        SELECT tail, difficulty_date AS date,
            min(airframe_hours) FILTER (NOT is_odometer_slip) AS hours,
            min(airframe_cycles) FILTER (NOT is_cycles_slip)::DOUBLE AS cycles,
            min(operator) AS operator, min(model_series) AS model
        FROM core.sdr WHERE tail IS NOT NULL AND superseded_by IS NULL AND difficulty_date <= ?
        GROUP BY ALL ORDER BY tail, date
        """,
        as_of,
    )
    utilization = fetch(db, "SELECT * FROM core.utilization WHERE date <= ?", horizon)
    recorded_fleet, recorded, warnings = record_odometers(
        utilization, roster, readings, spans_of(coverage, "utilization")
    )
    names = _names(readings, roster, recorded_fleet)
    others = readings.join(recorded_fleet, on="tail", how="anti").drop("operator", "model").join(names, on="tail")
    estimated_fleet, estimated = estimate_odometers(others, roster, spans_of(coverage, "sdr"))

    fleet = (
        pl.concat([conform(part, derived.Fleet) for part in (recorded_fleet, estimated_fleet)])
        .drop("operator", "model")
        .join(names, on="tail", how="left")
        .join(roster.select("tail", "retired_on"), on="tail", how="left")
        .with_columns(
            pl.col("operator", "model").fill_null("unknown"),
            is_retired=(pl.col("retired_on") <= pl.col("last_day")).fill_null(False),
        )
    )
    odometers = pl.concat([conform(part, derived.Odometers) for part in (recorded, estimated)])
    return Flying(conform(fleet, derived.Fleet).sort("tail"), odometers.sort("tail", "date"), warnings)


def _names(readings: pl.DataFrame, roster: pl.DataFrame, recorded_fleet: pl.DataFrame) -> pl.DataFrame:
    """Each tail's operator and model.

    The operator's own tails are named alike whether or not they have SDRs: sorting them into fleets by having
    reported would put all the events in one fleet and the quiet aircraft in another.
    """
    reported = readings.group_by("tail").agg(pl.col("operator", "model").drop_nulls().last().name.prefix("sdr_"))
    own = (
        pl.concat([roster.select("tail"), recorded_fleet.select("tail")])
        .unique()
        .join(roster.select("tail", "operator", "model"), on="tail", how="left")
        .join(reported, on="tail", how="left")
    )

    def name(field: str) -> pl.Expr:
        unnamed = pl.col(f"sdr_{field}").filter(pl.col(field).is_null())
        shared = pl.when(unnamed.drop_nulls().n_unique() == 1).then(unnamed.min())
        return pl.coalesce(field, pl.when(unnamed.null_count() == 0).then(f"sdr_{field}"), shared)

    others = reported.join(own, on="tail", how="anti").select("tail", operator="sdr_operator", model="sdr_model")
    return pl.concat([own.select("tail", name("operator"), name("model")), others])
