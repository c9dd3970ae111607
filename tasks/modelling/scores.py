"""Rows of results.forecast_scores."""

from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats


def with_errors(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the `absolute_error` of each forecast whose name ends in `predicted`."""
    errors = (pl.col("^.*predicted$") - pl.col("actual")).abs()
    return rows.with_columns(errors.name.map(lambda name: name.replace("predicted", "absolute_error")))


def poisson_deviance(forecast: str) -> pl.Expr:
    actual, expected = pl.col("actual").cast(pl.Float64), pl.col(forecast).clip(1e-9)
    return 2 * (pl.when(actual > 0).then(actual * (actual / expected).log()).otherwise(0) - actual + expected)


def scored_chances(
    label: tuple[str, str, date, int],
    chances: Floats,
    happened: Bools,
    baseline: tuple[str, Floats],
    events_behind: int,
) -> pl.DataFrame:
    """One row for a forecast of which tails or engines will have an event. `label` is subject, model, cutoff and days.

    The interval allows for a rate that rests on only `events_behind` events.
    """
    mean = float(chances.sum())
    reach = 1.645 * np.sqrt(float((chances * (1 - chances)).sum()) + mean**2 / events_behind)
    row = dict(zip(("subject", "model", "cutoff", "horizon_days"), label, strict=True)) | {
        "predicted": mean,
        "predicted_lower": max(float(np.round(mean - reach)), 0.0),
        "predicted_upper": min(float(np.round(mean + reach)), float(len(chances))),
        "actual": int(happened.sum()),
        "score_name": "brier",
        "score": float(np.mean((chances - happened) ** 2)),
        "baseline": baseline[0],
        "baseline_predicted": float(baseline[1].sum()),
        "baseline_score": float(np.mean((baseline[1] - happened) ** 2)),
    }
    return with_errors(pl.DataFrame([row]))
