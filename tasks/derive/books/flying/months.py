"""Each aircraft's recorded flying by month, and runs of months as entries."""

from collections.abc import Callable, Iterator

import polars as pl

from schemas.books import TOLERANCE, Check
from tasks.derive.books.entries import Entry
from tasks.facts.exposure import DAY
from tasks.facts.odometers import Odometers
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Row


def tail_months(odometers: Odometers) -> pl.DataFrame:
    """In order. Each runs from the end of `eve` to `end`, and has its `days`, `hours` and `cycles`."""
    months = (
        odometers.fleet.select("tail", *FLEET, "first_day", "last_day")
        .with_columns(month=pl.date_ranges(pl.col("first_day").dt.month_start(), "last_day", "1mo"))
        .explode("month")
        .drop_nulls("month")
        .select(
            *("tail", *FLEET, "month"),
            eve=pl.max_horizontal("month", "first_day") - DAY,
            end=pl.min_horizontal(pl.col("month").dt.month_end(), "last_day"),
        )
        .sort("tail", "month")
    )
    flown = odometers.between(months["tail"], months["eve"], months["end"])
    return months.hstack(flown).with_columns(days=(pl.col("end") - pl.col("eve")).dt.total_days())


def by_runs_of_months(
    months: pl.DataFrame, check: Check, word: Callable[[Row], str], *, is_repaired: bool
) -> Iterator[Entry]:
    """`months` are all of a fleet's, each with what was `expected` and `observed` of a tail. `word` gets their sums."""
    is_off = pl.col("expected") != pl.col("observed")
    fleets = months.group_by(*FLEET, "month").agg(
        pl.col("expected", "observed").sum(),
        pl.col("eve").min(),
        pl.col("end").max(),
        tails=pl.col("tail").filter(is_off),
    )
    doubt = (pl.col("expected") / pl.col("observed") - 1).abs().fill_nan(0)
    fleets = fleets.filter(pl.col("tails").list.len() > 0).sort(*FLEET, "month")
    fleets = fleets.with_columns(is_large=is_repaired | (doubt >= TOLERANCE))
    goes_on = (pl.col("month") - pl.col("month").shift().over(*FLEET, "is_large")).dt.total_days() <= 93
    runs = fleets.with_columns(run=(~goes_on.fill_null(False)).cum_sum().over(*FLEET, "is_large")).group_by(
        *FLEET, "is_large", "run"
    )
    totals = runs.agg(
        pl.col("expected", "observed").sum().round(),
        first_day=pl.col("eve").min() + DAY,
        last_day=pl.col("end").max(),
        tails=pl.col("tails").explode().unique().sort(),
    )
    for run in totals.with_columns(doubt=doubt).iter_rows(named=True):
        scope = {name: run[name] for name in (*FLEET, "first_day", "last_day")}
        yield Entry(
            check, "utilization", run["expected"], run["observed"], word(run), is_repaired, run["doubt"], **scope
        )
