"""Ranks the chapters, stations, tails and parts behind each fleet's delays and cancellations."""

import polars as pl

from schemas.results.drivers import DRIVERS, DelayDrivers
from schemas.results.result import WINDOWS
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FLYING, LOGBOOK
from tasks.facts.exposure import known_sum, within
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import watched_for
from tasks.facts.tails import FLEET

_COUNTED = f"""
    SELECT date, counts_as, CASE WHEN counts_as = 'delays' THEN delay_minutes END AS delay_minutes, {", ".join(DRIVERS)}
    FROM core.flight_interruptions WHERE counts_as IS NOT NULL AND date <= $1
"""
_WINDOW = [*FLEET, "month", "window_months"]


def compute(inputs: Inputs) -> Results:
    windows = watched_for(inputs, "delays")
    counted = within(inputs.frame(_COUNTED), windows, keep=FLEET)
    if counted.is_empty():
        return {}
    named = counted.with_columns(pl.lit("all").alias("fleet")).unpivot(
        [*DRIVERS, "fleet"],
        index=[*FLEET, "date", "counts_as", "delay_minutes"],
        variable_name="driver",
        value_name="name",
    )
    monthly = (
        named.drop_nulls("name")
        .group_by(*FLEET, "driver", "name", month=pl.col("date").dt.month_start())
        .agg(
            known_sum("delay_minutes"),
            **{name: (pl.col("counts_as") == name).sum() for name in ("delays", "cancellations")},
        )
        .join(windows.group_by(FLEET).agg(pl.col("last_day").max()), on=FLEET)
    )
    return {DelayDrivers: _ranked(pl.concat(_rolled(monthly, months) for months in WINDOWS))}


def _rolled(monthly: pl.DataFrame, months: int) -> pl.DataFrame:
    """Each month counts in every window that holds it."""
    last = pl.min_horizontal(pl.col("month").dt.offset_by(f"{months - 1}mo"), "last_day")
    return (
        monthly.with_columns(month=pl.date_ranges("month", last, "1mo"))
        .explode("month")
        .group_by(*FLEET, "month", "driver", "name")
        .agg(known_sum("delay_minutes"), pl.col("delays", "cancellations").sum(), window_months=pl.lit(months))
    )


def _ranked(rows: pl.DataFrame) -> pl.DataFrame:
    count, minutes = -pl.col("interruptions").cast(pl.Int64), -pl.col("delay_minutes").fill_null(0)

    def rank(*order: pl.Expr) -> pl.Expr:
        return pl.struct(*order, "name").rank("ordinal").over(*_WINDOW, "driver")

    return (
        rows.with_columns(interruptions=pl.col("delays") + pl.col("cancellations"))
        .with_columns(share=pl.col("interruptions") / pl.col("interruptions").max().over(_WINDOW))
        .filter(pl.col("driver") != "fleet")
        .with_columns(rank_by_count=rank(count, minutes), rank_by_minutes=rank(minutes, count))
        .sort(*_WINDOW, "driver", "rank_by_count")
    )


ANALYSIS = Analysis("delay_drivers", compute, (DelayDrivers,), ("logbook", "interruptions"), reads=(*FLYING, *LOGBOOK))
