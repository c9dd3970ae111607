"""Each stay's time under watch, estimated where the records do not give it, and how far off that could be."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from analytics.rates import poisson_bounds
from tasks.facts.inputs import Inputs
from tasks.facts.paces import PLAUSIBLE_HOURS_A_DAY
from tasks.facts.stay_history import StayHistory, own_pace, parts_of_assumed_entry, parts_with_units_missing, unit_time

_FEWEST_ALIKE = 3
_Z = 1.96


@dataclass(frozen=True)
class Window:
    """The stays since the end of `eve`. In `for_rates`, whole positions stand in for the stays of some parts."""

    eve: date | None
    stays: pl.DataFrame
    for_rates: pl.DataFrame


def window_of(inputs: Inputs, history: StayHistory, years: int | None) -> Window:
    """All history or its last years, as every removal rate counts them."""
    stays = history.last_years(years) if years else history.now
    # Where units are missing from the list, or time is counted by position, a stay has no age on purpose.
    unlisted = pl.concat([parts_with_units_missing(inputs)["part_number"], history.positions["part_number"]])
    for_rates = history.with_time_by_position(stays, years).with_columns(
        is_estimable=~pl.col("part_number").is_in(unlisted.implode()),
        is_guessed=pl.col("part_number").is_in(parts_of_assumed_entry(inputs).implode()),
        own_days=1.0,
    )
    return Window(history.eve_of(years) if years else None, stays, for_rates)


def with_estimated_time(stays: pl.DataFrame, clock: str, eve: date | None) -> pl.DataFrame:
    """Adds `time`, which is empty for a stay that cannot count, and the `time_variance` that an estimate of it adds.

    A stay with no age has its days at the part's pace, if it is dated. Else it has the mean of the part's stays that
    ended as it did, or are on wing as it is. Only those that `is_estimable` are, and `eve` is the window's.
    """
    stays = stays.with_columns(time=unit_time(clock), time_variance=0.0)
    is_ageless = pl.col("time").is_null()
    is_partly_aged = (is_ageless.any() & ~is_ageless.all()).over("part_number")
    if not stays[clock].has_nulls() or not stays.select(is_partly_aged.any()).item():
        return stays
    # Outside the recorded flying, the time of the units that stayed on is missing with the removals, so none counts.
    is_by_flying = pl.col("age_source").is_in(["derived", "estimated"]).any().over("part_number")
    is_outside = is_by_flying & pl.col("tail").is_not_null() & pl.col("installed_on").is_not_null()
    is_wanted = is_ageless & is_partly_aged & ~is_outside & pl.col("is_estimable")

    first_day = pl.max_horizontal("installed_on", "records_begin", pl.lit(eve, pl.Date))
    days = pl.when(pl.col("installed_on").is_not_null()).then(pl.col("aged_on") - first_day).dt.total_days().clip(0)
    time, pace = pl.col("time"), own_pace(clock)
    estimates = [
        _from_those_alike(pace, ["part_number"], days),
        _from_those_alike(time, ["part_number", "is_removed", "is_failure"]),
        _from_those_alike(time, ["part_number", "is_removed"]),
    ]
    # With none alike there is only the order of size, and all such stays may be off by as much, the same way.
    usual = time.mean().over("part_number")
    estimates.append((usual, usual**2 * is_wanted.sum().over("part_number")))
    return stays.with_columns(
        time=pl.when(is_wanted).then(pl.coalesce(value for value, _ in estimates)).otherwise(time),
        time_variance=pl.when(is_wanted).then(pl.coalesce(variance for _, variance in estimates)).otherwise(0.0),
    )


def _from_those_alike(known: pl.Expr, keys: list[str], times: pl.Expr | int = 1) -> tuple[pl.Expr, pl.Expr]:
    """The mean, and a stay's part of its sum's variance: its own scatter, and the error of the mean that all share."""
    count, missing = known.count().over(keys), pl.col("time").null_count().over(keys)
    is_usable = count >= _FEWEST_ALIKE
    variance = known.var().over(keys) * (1 + missing / count) * (count + 2) / count
    return pl.when(is_usable).then(times * known.mean().over(keys)), pl.when(is_usable).then(times**2 * variance)


def doubts_about_time(stays: pl.DataFrame) -> dict[str, pl.Expr]:
    """Aggregates for stays `with_estimated_time`: their time's relative error, and the least and most share of it."""
    time = pl.col("time").sum()
    least, most = _time_at_plausible_paces(pl.col("is_guessed")) if stays["is_guessed"].any() else (time, time)
    return {
        "time_error": (pl.col("time_variance").sum().sqrt() / time).fill_nan(0).round(9),
        "least_share": (least / time).fill_nan(1).clip(upper_bound=1).round(9),
        "most_share": (most / time).fill_nan(1).clip(1).round(9),
    }


def mean_time(parts: pl.DataFrame, name: str, time: str, count: str, worth: str) -> dict[str, pl.Expr]:
    """Exact bounds on the count, as precise as one of `worth`, widened by the `doubts_about_time`."""
    fewest, most = (pl.lit(bound) for bound in poisson_bounds(parts[worth].cast(pl.Float64).to_numpy()))
    exposure, seen = pl.when(pl.col(time) > 0).then(time), pl.col(count) > 0
    mean, of_time = exposure / pl.col(count), _Z * pl.col("time_error")

    def bound(of_count: pl.Expr, sign: int) -> pl.Expr:
        # The two errors are independent, so their logarithms add in quadrature.
        apart = (of_count / pl.col(worth)).log().abs()
        added = (apart**2 + of_time**2).sqrt() - apart
        return exposure / of_count * pl.col(worth) / pl.col(count) * (sign * added).exp()

    return {
        name: pl.when(seen).then(mean),
        f"{name}_lower": pl.col("least_share")
        * pl.when(seen).then(bound(most, -1)).otherwise(exposure / most / of_time.exp()),
        f"{name}_upper": pl.col("most_share") * pl.when(seen).then(bound(fewest, 1)),
    }


def _time_at_plausible_paces(is_guessed: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Aggregates `time` to the least and the most that it could be, where ages on entry rest on a guessed pace."""
    days = (pl.col("aged_on") - pl.col("records_begin")).dt.total_days().clip(0) + 1
    is_moved = is_guessed & pl.col("installed_on").is_null() & (unit_time("hours") > 0) & days.is_not_null()

    def at(pace: float) -> pl.Expr:
        factor = pl.min_horizontal("hours", pace * days) / unit_time("hours")
        return (pl.col("time") * pl.when(is_moved).then(factor).otherwise(1)).sum()

    slowest, fastest = PLAUSIBLE_HOURS_A_DAY
    return at(slowest), at(fastest)
