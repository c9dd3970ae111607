"""The operator of the day: whose fleet an aircraft was in when it flew, or when something happened to it."""

from datetime import date

import polars as pl

from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.row_keys import spans_holding
from tasks.facts.tails import FLEET

PERIODS = "FROM core.operator_periods"
_FLEETS_OF_TAILS = f"""
    SELECT tail, arg_max(operator, coalesce(last_day, 'infinity')) AS latest_operator,
        arg_max(model, coalesce(last_day, 'infinity')) AS latest_model,
        list({{'last_day': last_day, 'operator': operator, 'model': model}} ORDER BY last_day)
            FILTER (last_day IS NOT NULL) AS earlier_fleets
    {PERIODS} GROUP BY tail
"""


@once_per_night
def operator_periods(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(PERIODS)


def with_fleet_of_the_day(rows: pl.DataFrame, periods: pl.DataFrame, day: str = "date") -> pl.DataFrame:
    """Sets `operator` and `model` for rows with a `tail`, from core.operator_periods.

    They are the latest where the day is NULL, and NULL for a tail with no roster row, flying or SDR.
    """
    spans = periods.with_columns(pl.col("first_day").fill_null(date.min), pl.col("last_day").fill_null(date.max))
    days = rows.select("tail", date=pl.col(day).cast(pl.Date).fill_null(date.max))
    place = pl.Series(spans_holding(days, spans, ["tail"]), dtype=pl.Int64).replace(-1, None)
    return rows.with_columns(spans[name].gather(place) for name in FLEET)


def in_fleet_of_the_day(rows: str) -> str:
    """The same in SQL, for a table or subquery with `tail` and `date`, and neither `operator` nor `model`."""
    then = (
        "CASE WHEN earlier_fleets IS NOT NULL THEN list_filter(earlier_fleets, lambda p: p.last_day >= t.date)[1] END"
    )
    names = ", ".join(f"coalesce(({then}).{name}, latest_{name}) AS {name}" for name in FLEET)
    return f"(SELECT t.*, {names} FROM {rows} t LEFT JOIN ({_FLEETS_OF_TAILS}) USING (tail))"


def by_operator(windows: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Aircraft's windows, from `first_day` to `last_day`, in a piece for each operator.

    Adds `handed_over_on`, the last day with that operator, which is NULL for the latest.
    """
    return (
        windows.join(periods, on="tail", suffix="_then", maintain_order="left_right")
        .with_columns(
            operator="operator_then",
            model="model_then",
            first_day=pl.max_horizontal("first_day", "first_day_then"),
            last_day=pl.min_horizontal("last_day", "last_day_then"),
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .select(*windows.columns, handed_over_on="last_day_then")
    )
