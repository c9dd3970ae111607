"""The steady factor between the time that a part's units gain and the flying of their aircraft."""

from datetime import date

import polars as pl

from tasks.facts.odometers import LAG_DAYS, Odometers

# Dates are whole days, and monthly flying is spread evenly over its month, so an age may be this far from the flying.
SLACK = {"hours": 150.0, "cycles": 75.0}
# Flying that is only estimated may not have been flown at all.
_SLACK_SHARE, _SLACK_OF_ESTIMATES = 0.08, 1.0
# Shorter stays say little of a ratio.
TELLING = {"hours": 500.0, "cycles": 150.0}
MOST_A_DAY = {"hours": 24, "cycles": 40}
# Tenths, hundredths, minutes and thousands, either way.
_UNITS = (10, 60, 100, 1000, 3600)
# A factor this near 1 is 1. Block hours and the like lie within the wider band.
_SAME, USUAL_FACTORS = 0.03, (0.75, 1.35)
_TIGHT, _LOOSE = 0.05, 0.3
FEWEST_TO_AGREE, _FEWEST_ALIKE = 8, 4


def with_flown(stays: pl.DataFrame, odometers: Odometers, records_end: date | None) -> pl.DataFrame:
    """Adds the day that each stay `ends`, and what its tail had `flown_` by then, where that is on record."""
    fleet = odometers.fleet.filter(source="utilization").select(
        "tail", left_on=pl.when("is_retired").then("last_day"), is_recorded=True
    )
    ends = (
        pl.when("is_removed").then("removed_on").otherwise(pl.min_horizontal("left_on", pl.lit(records_end, pl.Date)))
    )
    rows = stays.join(fleet, on="tail", how="left", maintain_order="left")
    rows = rows.with_columns(ends=ends)
    start = rows.select(pl.when("is_recorded", pl.col("installed_on") <= pl.col("ends")).then("installed_on"))
    flown = odometers.between(rows["tail"], start.to_series(), rows["ends"], beyond_days=LAG_DAYS)
    return rows.drop("left_on", "is_recorded").with_columns(flown.select(pl.all().name.prefix("flown_")))


def slack(clock: str, expected: pl.Expr) -> pl.Expr:
    share_estimated = (pl.col("flown_estimated_hours") / pl.col("flown_hours")).fill_nan(0).fill_null(0).clip(0, 1)
    return SLACK[clock] + expected * (_SLACK_SHARE + _SLACK_OF_ESTIMATES * share_estimated)


def ratio_of(age: pl.Expr, clock: str) -> pl.Expr:
    flown = pl.col(f"flown_{clock}")
    return pl.when(flown > 0, (flown > TELLING[clock]) | (age > 5 * TELLING[clock])).then(age / flown)


def steady_factor(ratio: pl.Expr) -> pl.Expr:
    """An aggregate: the factor that most of these ratios share; empty if they share none.

    An age since repair may exceed the flying by any amount, so a factor above 1 must be shared closely. Nothing of the
    kind makes an age fall short, and an APU's share of the flying varies from tail to tail.
    """
    middle, count = ratio.median(), ratio.count()
    width = pl.when(middle < USUAL_FACTORS[0]).then(_LOOSE).otherwise(_TIGHT)
    near = ((ratio / middle - 1).abs() <= width).sum()
    at_one = ((ratio - 1).abs() <= _SAME).sum()
    is_shared = ((near >= FEWEST_TO_AGREE) & (near > count / 2)) | ((near >= _FEWEST_ALIKE) & (near == count))
    is_another_clock = ((middle - 1).abs() > _SAME) & (middle > 0) & (at_one < (0.2 * count).clip(1))
    # The units on wing are often from another export than the removals.
    on_wing = ratio.filter(~pl.col("is_removed"))
    is_another_clock &= ((on_wing - 1).abs() <= _SAME).sum() < (0.5 * on_wing.count()).clip(_FEWEST_ALIKE)
    return pl.when(is_shared & is_another_clock).then(middle).when((2 * at_one >= count) & (count > 0)).then(1.0)


def is_a_unit(factor: pl.Expr) -> pl.Expr:
    """Whether a factor is that between two units of time."""
    larger = pl.max_horizontal(factor, 1 / factor)
    return pl.any_horizontal((larger / unit - 1).abs() <= 2 * _TIGHT for unit in _UNITS)
