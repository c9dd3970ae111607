"""Settles what each row of flying covers: a flight, a day or a month.

A row says so itself where it can. Otherwise its neighbours do, and where a file is too short to show it, the other
files of its source.
"""

from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import is_repeated
from schemas.registrations import painted
from schemas.settings import ReadOptions
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

_SHORT_ROWS = "period of rows within a month"
_DATED_MONTHS = "months are given by one of their days"
_LONGEST_FLIGHT_HOURS = 24
_FEWEST_MONTHS = 3
# A daily file repeats the odd row; a file of flights has several different rows on many days.
_SHARE_WITH_SEVERAL = 0.2
_SET_IT = "in a [[files]] rule in onwing.toml"

_MONTH = pl.col("date").dt.month_start()
_IS_AT_AN_END = (pl.col("date").dt.day() == 1) | (pl.col("date") == pl.col("date").dt.month_end())
_IS_OVER_A_DAY = pl.col("flight_hours") > 24


def with_periods(rows: pl.DataFrame, options: ReadOptions, conventions: Conventions) -> tuple[pl.DataFrame, list[Note]]:
    """Fills `period`. `rows` has `is_bare_month`, for a date written without a day."""
    dated = rows.filter(~pl.col("is_bare_month")).drop_nulls(["tail", "date"])
    if options.utilization_period:
        if options.utilization_period == "month":
            _check_are_months(dated)
        period = pl.when("is_bare_month").then(pl.lit("month")).otherwise(pl.lit(options.utilization_period))
        return rows.with_columns(period=period), []
    flown = dated.drop_nulls("flight_hours")
    months, notes = _dated_months(flown, conventions)
    is_month = pl.col("is_bare_month") | pl.col("row").is_in(months.implode())
    others = flown.filter(~is_month)
    shorter = _flight_or_day(others, conventions) if others.height else "day"
    return rows.with_columns(period=pl.when(is_month).then(pl.lit("month")).otherwise(pl.lit(shorter))), notes


def _check_are_months(dated: pl.DataFrame) -> None:
    several = dated.filter(pl.col("date").n_unique().over("tail", _MONTH) > 1)
    if several.height > dated.height / 2:
        first = several.row(0, named=True)
        raise RefusedError(
            f'the settings say utilization_period = "month", but {painted(first["tail"])} has rows for several days of '
            f"{first['date']:%B %Y}, from line {first['line']} on; remove that setting. If flight_hours is in minutes, "
            f'set units = {{ flight_hours = "minutes" }} {_SET_IT}'
        )


def _dated_months(flown: pl.DataFrame, conventions: Conventions) -> tuple[pl.Series, list[Note]]:
    """The rows that stand for a whole month although they name a day."""
    by_month = flown.with_columns(month=_MONTH)
    days = by_month.group_by("tail", "month").agg(is_one_day=pl.col("date").min() == pl.col("date").max())
    alone = by_month.join(days.filter("is_one_day"), on=["tail", "month"], how="semi", maintain_order="left").filter(
        # Minutes look like a month's hours, but not beside their cycles.
        (pl.col("flight_hours") <= _LONGEST_FLIGHT_HOURS * pl.col("cycles").clip(1)).fill_null(True),
        pl.col("flight").is_null(),
    )
    if alone.is_empty():
        return alone["row"], []
    months_seen = alone.select(_MONTH.n_unique()).item()
    if alone.height > 0.9 * flown.height:
        is_long = alone.select(pl.col("flight_hours").median() > 24).item()
        all_at_ends = alone.select(_IS_AT_AN_END.all()).item()
        if (months_seen >= _FEWEST_MONTHS and (is_long or all_at_ends)) or (
            months_seen > 1 and is_long and all_at_ends
        ):
            conventions.show(_DATED_MONTHS, "yes")
            return alone["row"], []
        return _months_of_a_short_file(alone, conventions, looks_monthly=is_long and all_at_ends)

    # Older flying is often kept by month, and recent flying by day. A slip among daily rows is no month.
    if not alone.select(_IS_OVER_A_DAY.any()).item():
        return alone["row"].clear(), []
    first_daily = flown.join(alone, on="row", how="anti").group_by("tail").agg(first_daily=pl.col("date").min())
    candidates = alone.join(first_daily, on="tail", how="left").filter(
        _IS_AT_AN_END, (pl.col("date") < pl.col("first_daily")).fill_null(True)
    )
    return candidates.filter(_IS_OVER_A_DAY.any().over("tail"))["row"], []


def _months_of_a_short_file(
    alone: pl.DataFrame, conventions: Conventions, *, looks_monthly: bool
) -> tuple[pl.Series, list[Note]]:
    no_rows = alone["row"].clear()
    may_be_months = alone.select((_IS_AT_AN_END | _IS_OVER_A_DAY).all()).item()
    if not may_be_months:
        return no_rows, []
    if conventions.ask(_DATED_MONTHS):
        return alone["row"], []
    if not looks_monthly or conventions.ask(_SHORT_ROWS):
        return no_rows, []
    if alone["cycles"].null_count() == 0:
        conventions.show(_DATED_MONTHS, "yes")
        return alone["row"], []
    day = alone["date"][0]
    assert isinstance(day, date)
    reason = (
        f"rows dated {day} have more than 24 hours, and were read as all of {day:%B %Y}; to confirm it, write the month "
        f'as {day:%Y-%m}. If they are minutes, set units = {{ flight_hours = "minutes" }} {_SET_IT}'
    )
    return alone["row"], [Note("months_assumed", reason, alone["line"][0], alone.height)]


def _flight_or_day(flown: pl.DataFrame, conventions: Conventions) -> str:
    if shown := _shown_by(flown):
        conventions.show(_SHORT_ROWS, shown)
        return shown
    if inherited := conventions.ask(_SHORT_ROWS):
        return inherited
    days = _days(flown)
    if days.select((pl.col("different") > 1).mean() > _SHARE_WITH_SEVERAL).item():
        first = days.filter(pl.col("different") > 1).sort("line").row(0, named=True)
        raise RefusedError(
            f"{painted(first['tail'])} has {first['different']} different rows for {first['date']}, from line {first['line']} "
            "on, each with several cycles. They could be flights to add up, or corrections of one day; set "
            f'utilization_period = "flight" or "day" {_SET_IT}'
        )
    # A lone leg says that it is one by its time of take-off. A daily row's time is that of the export.
    is_timed_leg = pl.col("time_of_day").is_not_null() & (pl.col("cycles") <= 1).fill_null(True)
    is_one_stamp = flown["time_of_day"].n_unique() == 1 and flown["date"].n_unique() > 1
    return "flight" if flown.select(is_timed_leg.all()).item() and not is_one_stamp else "day"


def _days(flown: pl.DataFrame) -> pl.DataFrame:
    """A row per tail and day, with how many `different` rows it has."""
    is_shared = shares_its_day(flown)
    several = (
        flown.filter(is_shared)
        .group_by("tail", "date")
        .agg(pl.col("line").min(), different=pl.struct("flight_hours", "cycles", "time_of_day").n_unique())
    )
    lone = flown.select("tail", "date", "line", different=pl.lit(1, several["different"].dtype)).filter(~is_shared)
    return pl.concat([several, lone])


def shares_its_day(rows: pl.DataFrame) -> pl.Series:
    """Whether each row shares its `tail` and `date` with another. Neither may be empty."""
    tail = rows["tail"].cast(pl.Enum(rows["tail"].unique())).to_physical().to_numpy().astype(np.int64)
    return pl.Series(is_repeated(tail << 32 | rows["date"].to_physical().to_numpy().view(np.uint32)))


def _shown_by(flown: pl.DataFrame) -> str | None:
    """What the rows prove, if anything."""
    if flown["flight"].is_not_null().any() or flown["landed_at"].is_not_null().any():
        return "flight"
    one_cycle_share = flown.select((pl.col("cycles") <= 1).mean()).item()
    repeated = flown.filter(shares_its_day(flown))
    if repeated.is_empty():
        has_several_cycles = one_cycle_share is not None and one_cycle_share < 0.5
        is_long_enough = flown["date"].n_unique() >= 7
        return "day" if is_long_enough and (has_several_cycles or one_cycle_share is None) else None
    days = _days(flown)
    are_often_several = days.select((pl.col("different") > 1).mean() > _SHARE_WITH_SEVERAL).item()
    if one_cycle_share is None:
        are_timed_apart = repeated.select((pl.col("time_of_day").n_unique().over("tail", "date") > 1).any()).item()
        return "flight" if are_often_several or are_timed_apart else None
    if one_cycle_share > 0.9 or (
        are_often_several and (one_cycle_share >= 0.5 or repeated["time_of_day"].n_unique() > 1)
    ):
        return "flight"
    return "day" if not are_often_several and days.height >= 7 else None


def advice_on_long_days(rows: pl.DataFrame, header: str) -> str:
    """What to try where many rows have more than 24 hours in a day; nothing for the odd slip."""
    days = rows.filter(pl.col("period") != "month").drop_nulls(["tail", "date", "flight_hours"])
    long = days.filter(_IS_OVER_A_DAY)
    if long.height <= 0.2 * days.height:
        return ""
    in_minutes = f'if it is in minutes, head the column "{header} (min)" or set units = {{ flight_hours = "minutes" }}'
    is_one_a_month = days.select((pl.col("date").n_unique().over("tail", _MONTH) == 1).all()).item()
    fits_cycles = long.select((pl.col("flight_hours") <= _LONGEST_FLIGHT_HOURS * pl.col("cycles")).all()).item()
    if is_one_a_month and fits_cycles and long["flight"].is_null().all():
        return f'; or {in_minutes}; or if each row is a whole month, set utilization_period = "month"'
    return f"; or {in_minutes}"
