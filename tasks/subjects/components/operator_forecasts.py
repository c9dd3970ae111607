"""Each operator's share of a part's forecast, its spares, and how the same share did in the backtests."""

import polars as pl

from analytics.forecast.track_record import MISSES_THAT_FAIL
from tasks.subjects.components.group_forecasts import BY_SPAN, by_horizon, shared_out
from tasks.subjects.components.spares import spares_for

_CELL = ["part_number", "operator"]


def operator_forecasts(
    days: list[pl.DataFrame], forecasts: pl.DataFrame, turnarounds: pl.DataFrame, scores: pl.DataFrame
) -> pl.DataFrame:
    """`days` are the `operators` of every day's PartOutlooks, and `forecasts` are the parts' rows.

    `turnarounds` has each part's forecast for one turnaround, and `scores` the rows of results.forecast_scores.
    """
    if (
        turnarounds.is_empty()
        or not (today := pl.concat(own for own in days if "cutoff" not in own))["operator"].count()
    ):
        return pl.DataFrame()
    records = _track_records([own for own in days if "cutoff" in own], scores)
    of_parts = forecasts.select(
        *("part_number", "clock", "turnaround_days", "service_level", "successor", "handed_over_share")
    ).unique("part_number")
    waits = today.with_columns(pl.col(BY_SPAN).arr.last()).join(turnarounds, on="part_number")
    demand = shared_out(waits, ["part_number"]).join(of_parts, on="part_number")
    demand = demand.with_columns(
        mean=pl.col("expected_removals") + pl.col("scheduled"), variance=pl.col("variance") + pl.col("scheduled")
    )
    stocks = demand.select(*_CELL, "clock", "turnaround_days", "service_level", spares=spares_for(demand, ["operator"]))
    rows = by_horizon(today, forecasts).join(stocks, on=_CELL).join(records, on=_CELL, how="left")
    has_failed = pl.col("backtests") - pl.col("backtests_held") >= MISSES_THAT_FAIL
    return (
        rows.filter(pl.col("units_on_wing") > 0)
        .select(
            *(*_CELL, "clock", "forecast_from", "horizon_days", "units_on_wing", "^expected_removals.*$"),
            *("scheduled_removals", "turnaround_days", "service_level"),
            pl.when(pl.col("expected_removals").is_not_null()).then("spares"),
            pl.col("backtests", "backtests_held").fill_null(0),
            status=pl.when(has_failed, status="ok").then(pl.lit("failed_backtests")).otherwise("status"),
        )
        .sort(*_CELL, "horizon_days")
    )


def _track_records(backtests: list[pl.DataFrame], scores: pl.DataFrame) -> pl.DataFrame:
    if scores.is_empty():
        return pl.DataFrame(schema=dict.fromkeys(_CELL, pl.String)).with_columns(backtests=0, backtests_held=0)
    predictions = scores.select(
        "cutoff",
        part_number="subject",
        **{f"expected_removals{end}": f"predicted{end}" for end in ("", "_lower", "_upper")},
    )
    forecast = ["part_number", "cutoff"]
    cells = pl.concat(backtests).with_columns(pl.col(BY_SPAN).arr.first())
    tried = shared_out(cells.join(predictions, on=forecast), forecast)
    held = pl.col("actual").is_between("expected_removals_lower", "expected_removals_upper")
    return tried.filter(pl.col("unscheduled") > 0).group_by(_CELL).agg(backtests=pl.len(), backtests_held=held.sum())
