"""Whether what looks like two kinds of unit is only a change over the years."""

from dataclasses import replace

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.life.comparison import RiskSets
from analytics.life.lives import Lives
from tasks.facts.row_keys import places_in
from tasks.modelling.life_data import on_the_fuller_clock

_PERIODS = 8
# Normal scores that chance reaches once in 20 times, and once in 1,000.
_SIGNIFICANT, _BEYOND_DOUBT = 1.96, 3.3


def _of_parts(stays: pl.DataFrame, parts: pl.Series, periods: int) -> pl.DataFrame:
    own = on_the_fuller_clock(stays.filter(pl.col("part_number").is_in(parts.implode())), "part_number")
    pieces = by_period(own, periods)
    return pieces.with_columns(part=places_in(parts, pieces["part_number"]))


def by_period(stays: pl.DataFrame, periods: int) -> pl.DataFrame:
    """The dated stays, cut into periods that share out each part's failures. A unit's `age` grows evenly."""
    stays = stays.filter(pl.col("aged_on") > pl.col("installed_on")).drop_nulls("age")
    stays = stays.with_columns(pl.col("installed_on", "aged_on").cast(pl.Float64), pl.col("entry").fill_null(0))
    failed_on = pl.col("aged_on").filter("is_failure")
    cuts = (failed_on.quantile(period / periods, "lower").over("part_number") for period in range(1, periods))
    edges = [pl.lit(-np.inf), *cuts, pl.lit(np.inf)]

    def age_on(day: pl.Expr) -> pl.Expr:
        share = (day - pl.col("installed_on")) / (pl.col("aged_on") - pl.col("installed_on"))
        return pl.max_horizontal(share.clip(0, 1) * pl.col("age"), "entry")

    return pl.concat(
        stays.with_columns(
            period=pl.lit(period, pl.Int64),
            entry=age_on(edges[period]),
            age=age_on(edges[period + 1]),
            is_failure=pl.col("is_failure") & (pl.col("aged_on") <= edges[period + 1]),
        )
        for period in range(periods)
    ).filter(pl.col("age") > pl.col("entry"))


def _risk_sets(pieces: pl.DataFrame, pair: pl.Expr, is_second: pl.Expr, pairs: int) -> RiskSets:
    group = pieces.select((2 * pair + is_second).cast(pl.Int64)).to_series().to_numpy()
    age, is_failure, entry = (pieces[name].to_numpy() for name in ("age", "is_failure", "entry"))
    return RiskSets.of(Lives.at(age, is_failure, entry=entry, group=group, groups=2 * pairs))


def is_only_the_calendar(stays: pl.DataFrame, parts: pl.Series, hazard_ratios: Floats) -> Bools:
    """For each of the sorted parts: whether units of the same period deny the ratio found for those that `is_repaired`."""
    pieces = _of_parts(stays, parts, _PERIODS)
    if pieces.is_empty():
        return np.zeros(len(parts), dtype=bool)
    pair = pl.col("part") * _PERIODS + pl.col("period")
    apart = _risk_sets(pieces, pair, pl.col("is_repaired"), len(parts) * _PERIODS)
    within = replace(apart, pairs=len(parts), pair=apart.pair // _PERIODS)
    found = np.log(np.clip(hazard_ratios, 1e-6, 1e6))
    is_denied = np.sign(found) * within.score(found) < -_SIGNIFICANT
    return np.asarray(is_denied & (np.sign(found) * within.score() < _SIGNIFICANT))


def changed_over_the_years(stays: pl.DataFrame, parts: pl.Series) -> pl.Series:
    """Those of the sorted parts whose units failed at another rate later than earlier, at the same ages."""
    pieces = _of_parts(stays, parts, 2)
    if pieces.is_empty():
        return parts.clear()
    return parts.filter(
        np.abs(_risk_sets(pieces, pl.col("part"), pl.col("period"), len(parts)).score()) > _BEYOND_DOUBT
    )
