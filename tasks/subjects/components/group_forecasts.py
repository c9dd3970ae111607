"""Shares out a part's forecast among its groups."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from analytics.forecast.counts import Counts
from tasks.subjects.components.outlooks import HORIZONS

_WIDTH_OF_90 = 2 * float(ndtri(0.95))
_OF_THE_PART = ("part_number", "horizon_days", "forecast_from", "status", "^expected_removals.*$")


def group_forecasts(lives: pl.DataFrame, forecasts: pl.DataFrame) -> pl.DataFrame:
    """`lives` is as in PartOutlooks, and `forecasts` are the parts' rows. A group has the share that its life model gives it."""
    if (
        lives.is_empty()
        or (lives := lives.filter(pl.col("life") != pl.col("part_number"), pl.col("units_on_wing") > 0)).is_empty()
    ):
        return pl.DataFrame()
    by_span = pl.col("unscheduled", "chance_variance", "fit_variance", "scheduled")
    rows = pl.concat(
        lives.with_columns(by_span.arr.get(span), horizon_days=pl.lit(days, forecasts["horizon_days"].dtype))
        for span, days in enumerate(HORIZONS)
    ).join(forecasts.select(_OF_THE_PART), on=["part_number", "horizon_days"])

    def of_the_part(values: pl.Expr) -> pl.Expr:
        return values.sum().over("part_number", "horizon_days")

    share = (pl.col("unscheduled") / of_the_part(pl.col("unscheduled"))).fill_nan(0)
    factor = (pl.col("expected_removals") / of_the_part(pl.col("unscheduled"))).fill_nan(0)
    variance = factor * pl.col("chance_variance") + factor**2 * pl.col("fit_variance")
    # What the part's interval allows for beyond its groups' life models moves them all together.
    whole = ((pl.col("expected_removals_upper") - pl.col("expected_removals_lower")) / _WIDTH_OF_90) ** 2
    rows = rows.with_columns(
        expected_removals=share * pl.col("expected_removals"),
        variance=variance + share**2 * (whole - of_the_part(variance)).clip(0),
    )
    mean, spread = (rows[name].to_numpy()[None] for name in ("expected_removals", "variance"))
    lower, upper = Counts(np.ones_like(mean), mean, spread).interval()
    return rows.select(
        *("part_number", "clock", "distribution", "method", "failures", "forecast_from", "horizon_days"),
        *("units_on_wing", "expected_removals", "status"),
        operator="group_operator",
        model="group_model",
        expected_removals_lower=pl.Series(lower, nan_to_null=True),
        expected_removals_upper=pl.Series(upper, nan_to_null=True),
        scheduled_removals=pl.when(pl.col("expected_removals").is_not_null()).then("scheduled"),
    ).sort("part_number", "operator", "model", "horizon_days")
