"""The exposure of delays and cancellations, which come with departures and not with hours."""

import polars as pl

from tasks.facts.tails import FLEET

PER_DEPARTURE = ("delays", "cancellations")


def with_departures(flying: pl.DataFrame) -> pl.DataFrame:
    """Adds `departures` to rows of `monthly_flying`. They are empty for a fleet that has no cycles at all.

    Hours without cycles are taken to be in legs as long as their fleet's, in that month or the nearest that has cycles.
    """
    cycles, hours = pl.col("cycles"), pl.col("flight_hours")
    has_cycles = (cycles > 0) & (hours > 0)
    pace = pl.col("cycles_an_hour")
    paces = (
        flying.group_by(*FLEET, "month")
        .agg(cycles_an_hour=(cycles.filter(has_cycles).sum() / hours.filter(has_cycles).sum()).fill_nan(None))
        .sort("month")
        .with_columns(pace.forward_fill().backward_fill().over(FLEET))
    )
    return (
        flying.join(paces, on=[*FLEET, "month"], how="left", maintain_order="left")
        .with_columns(
            departures=pl.when(pace.is_not_null()).then(pl.when(cycles > 0).then(cycles).otherwise(hours * pace))
        )
        .drop("cycles_an_hour")
    )
