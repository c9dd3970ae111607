"""Tells an age since repair from one since new, where units arrive with hours on them.

The two readings give each stay the same time on wing, and differ only in the ages at which it was flown. So their
likelihoods compare, and the failures show which age they follow.
"""

import numpy as np
import polars as pl

from analytics.life.distributions import WEIBULL
from analytics.life.mle import fit_lives
from schemas.books import Check
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.derive.units.unit_histories import WAS_MOVED
from tasks.facts.lives import lives_of
from tasks.facts.odometers import CLOCKS

_FEWEST_STAYS, _LEAST_SHARE = 5, 0.05
# The gain in log-likelihood that overrules a column's header, and what a part may lose and still go with the rest.
_EVIDENCE, _INDIFFERENT = 4.0, -2.0


def with_ages_since_repair(stays: pl.DataFrame, stated_entries: pl.Series) -> Checked:
    """The stays have their ages, and are in order of unit and date. `stated_entries` holds where the records give one."""
    came_aged = (
        (pl.col("entry_hours") > 0) & (pl.col("age_source") == "recorded") & ~WAS_MOVED & ~pl.lit(stated_entries)
    )
    # The first units on record may have had any past. Those that replace them come from a shop.
    is_a_spare = pl.col("installed_on") >= pl.col("removed_on").min().over("part_number", "tail")
    rows = stays.with_columns(came_aged=(came_aged & is_a_spare & pl.col("problem").is_null()).fill_null(False))
    count = pl.col("came_aged").sum().over("part_number")
    tried = rows.filter(count >= _FEWEST_STAYS, count >= _LEAST_SHARE * pl.len().over("part_number"))
    if tried.is_empty():
        return Checked(stays)
    tried = tried.filter(pl.col("problem").is_null())
    parts = tried["part_number"].unique().sort()
    as_given, afresh = (
        fit_lives(lives_of(lives, parts, "hours"), WEIBULL).log_likelihood
        for lives in (tried, _afresh(tried, pl.col("came_aged")))
    )
    gain = np.nan_to_num(afresh - as_given)
    is_since_new = (gain >= _EVIDENCE) | ((gain.sum() >= _EVIDENCE) & (gain > _INDIFFERENT))
    rows = rows.with_columns(pl.col("came_aged") & pl.col("part_number").is_in(parts.filter(is_since_new).implode()))
    entries = repairs(
        rows.filter("came_aged"),
        Check.STAY_TIME,
        lambda part: (
            f"Spares went on with hours on them ({part['stays']:,} in all), yet fail by their time since installation. "
            "Those hours are taken as since new, and the units as fresh from the shop."
        ),
        expected=pl.col("hours_since_installation").sum().round(),
        observed=pl.col("hours").sum().round(),
    )
    return Checked(_afresh(rows, pl.col("came_aged")).drop("came_aged"), list(entries))


def _afresh(stays: pl.DataFrame, is_fresh: pl.Expr) -> pl.DataFrame:
    return stays.with_columns(
        *[pl.when(is_fresh).then(f"{clock}_since_installation").otherwise(clock).alias(clock) for clock in CLOCKS],
        *[pl.when(~is_fresh).then(f"entry_{clock}") for clock in CLOCKS],
        age_source=pl.when(is_fresh).then(pl.lit("derived")).otherwise("age_source"),
    )
