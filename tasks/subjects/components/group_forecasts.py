"""Shares out a part's forecast among its groups."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import ndtri

from analytics.forecast.counts import Counts
from tasks.subjects.components.outlooks import HORIZONS

_WIDTH_OF_90 = 2 * float(ndtri(0.95))
_OF_THE_PART = ("part_number", "horizon_days", "forecast_from", "status", "^expected_removals.*$")
BY_SPAN = ("unscheduled", "chance_variance", "fit_variance", "scheduled")


def counts_of(rows: pl.DataFrame, mean: str, variance: str) -> Counts:
    means, variances = (rows[name].cast(pl.Float64).to_numpy()[None] for name in (mean, variance))
    return Counts(np.ones_like(means), means, variances)


def shared_out(rows: pl.DataFrame, forecast: Sequence[str]) -> pl.DataFrame:
    """Gives each row the share of `expected_removals` that its life model does, with its `variance` and its interval.

    The rows have the columns BY_SPAN, and the figures of the `forecast` that those columns name.
    """

    def of_the_part(values: pl.Expr) -> pl.Expr:
        return values.sum().over(forecast)

    share = (pl.col("unscheduled") / of_the_part(pl.col("unscheduled"))).fill_nan(0)
    factor = (pl.col("expected_removals") / of_the_part(pl.col("unscheduled"))).fill_nan(0)
    variance = factor * pl.col("chance_variance") + factor**2 * pl.col("fit_variance")
    # What the part's interval allows for beyond its groups' life models moves them all together.
    whole = ((pl.col("expected_removals_upper") - pl.col("expected_removals_lower")) / _WIDTH_OF_90) ** 2
    rows = rows.with_columns(
        expected_removals=share * pl.col("expected_removals"),
        variance=variance + share**2 * (whole - of_the_part(variance)).clip(0),
    )
    lower, upper = counts_of(rows, "expected_removals", "variance").interval()
    return rows.with_columns(
        expected_removals_lower=pl.Series(lower, nan_to_null=True),
        expected_removals_upper=pl.Series(upper, nan_to_null=True),
    )


def by_horizon(rows: pl.DataFrame, forecasts: pl.DataFrame) -> pl.DataFrame:
    """The rows, whose columns BY_SPAN are arrays, with their share of each of their part's `forecasts`."""
    spans = pl.concat(
        rows.with_columns(pl.col(BY_SPAN).arr.get(span), horizon_days=pl.lit(days, forecasts["horizon_days"].dtype))
        for span, days in enumerate(HORIZONS)
    )
    forecast = ["part_number", "horizon_days"]
    return shared_out(spans.join(forecasts.select(_OF_THE_PART), on=forecast), forecast).with_columns(
        scheduled_removals=pl.when(pl.col("expected_removals").is_not_null()).then("scheduled")
    )


def group_forecasts(lives: pl.DataFrame, forecasts: pl.DataFrame) -> pl.DataFrame:
    """`lives` is as in PartOutlooks, and `forecasts` are the parts' rows."""
    if (
        lives.is_empty()
        or (lives := lives.filter(pl.col("life") != pl.col("part_number"), pl.col("units_on_wing") > 0)).is_empty()
    ):
        return pl.DataFrame()
    rows = by_horizon(lives, forecasts).select(
        *("part_number", "clock", "distribution", "method", "failures", "forecast_from", "horizon_days"),
        *("units_on_wing", "^expected_removals.*$", "scheduled_removals", "status"),
        operator="group_operator",
        model="group_model",
    )
    return rows.sort("part_number", "operator", "model", "horizon_days")
