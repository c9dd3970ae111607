"""Marks the forecasts that aircraft still to be delivered would change."""

import polars as pl

from schemas.books import TOLERANCE
from tasks.facts.inputs import Inputs

# For each part, the aircraft to come of the models that carry it. One whose units are on wing already is forecast.
_TO_COME = """
    WITH carriers AS (
        SELECT DISTINCT coalesce(pool, part_number) AS part_number, tail, a.model
        FROM core.components JOIN core.aircraft a USING (tail) WHERE NOT is_removed AND coalesce(installed_on <= $1, true)
    ), fleets AS (
        SELECT part_number, model, sum(count(*)) OVER (PARTITION BY part_number)::DOUBLE AS aircraft
        FROM carriers GROUP BY part_number, model
    )
    SELECT part_number, aircraft, coalesce(joined_on, delivered_on) AS joins_on FROM fleets JOIN core.aircraft a USING (model)
    WHERE joins_on > $1 AND a.tail NOT IN (SELECT tail FROM carriers)
"""


def marked_where_aircraft_join(forecasts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Where the roster's deliveries add a tenth to the aircraft-days of a forecast's horizon."""
    if (to_come := inputs.frame(_TO_COME)).is_empty():
        return forecasts
    cell = ("part_number", "horizon_days")
    days_away = (pl.col("joins_on") - pl.col("forecast_from")).dt.total_days()
    added = ((1 - days_away / pl.col("horizon_days")).clip(0, 1) / pl.col("aircraft")).sum()
    growth = forecasts.select(*cell, "forecast_from").join(to_come, on="part_number").group_by(cell).agg(added=added)
    is_short = (pl.col("status") == "ok") & (pl.col("added") >= TOLERANCE)
    rows = forecasts.join(growth, on=cell, how="left", maintain_order="left")
    return rows.with_columns(status=pl.when(is_short).then(pl.lit("omits_deliveries")).otherwise("status")).drop(
        "added"
    )
