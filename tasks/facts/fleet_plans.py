"""Gives each operator's fleet plan an odometer, which ages the stays that have no tail."""

from datetime import date

import polars as pl

from schemas.derived import Fleet, OdometerReadings
from schemas.table import conform
from tasks.facts.odometers import Odometers

# The name under which a stay's flying is looked up. Engine runs have only their tails.
ODOMETER = pl.coalesce("^fleet_plan$", "tail")


def odometers_of(stays: pl.DataFrame) -> pl.Series:
    return stays.select(ODOMETER).to_series()


def with_plans(odometers: Odometers, planned: pl.DataFrame, last_day: date) -> Odometers:
    """Adds the plans of core.planned_flying as if they were tails. One that ends by `last_day` has left."""
    if planned.is_empty():
        return odometers
    planned = planned.filter(~pl.col("is_ahead")).rename({"fleet_plan": "tail"})
    fleet = planned.group_by("tail", maintain_order=True).agg(
        pl.col("operator", "model").first(),
        source=pl.lit("fleet_plan"),
        first_day=pl.col("date").min() + pl.duration(days=1),
        last_day=pl.col("date").max(),
        is_age_known=False,
        is_retired=pl.col("date").max() < last_day,
        is_own=False,
    )
    readings = planned.select("tail", "date", "hours", "cycles", estimated_hours="hours")
    return odometers.beside(conform(fleet, Fleet), conform(readings, OdometerReadings))
