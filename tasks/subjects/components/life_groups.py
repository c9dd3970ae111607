"""The groups of a part's units that have lives of their own, and their ages as if they had not."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.life.confidence import Region
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from analytics.life.shared_shape import SharedShape
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.lives import lives_of
from tasks.facts.row_keys import places_in
from tasks.warehouse.database import Row

GROUPINGS = {"model": ("model",), "operator": ("operator",), "operator_and_model": ("operator", "model")}
GROUP = ("group_operator", "group_model")
SHRUNK = "shrunk"
_APART = "\x1f"
# With this many failures a group has a shape of its own. With fewer it needs twice the log-likelihood to gain so much by one.
_ENOUGH_FAILURES, _FEWEST_FAILURES, CLEAR_SHAPE_GAIN = 40, 8, 8.0


def with_lives(stays: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """Adds `life`, which is the part's number unless its groups differ, and then the GROUP that it is of."""
    split = bases.drop_nulls("grouped_by")
    if split.is_empty():
        return stays.with_columns(**dict.fromkeys(GROUP, pl.lit(None, pl.String)), life="part_number")

    def is_by(column: str) -> pl.Expr:
        parts = split.filter(pl.col("grouped_by").str.contains(column))["part_number"]
        return pl.col("part_number").is_in(parts.implode())

    stays = stays.with_columns(pl.when(is_by(name)).then(name).alias(f"group_{name}") for name in ("operator", "model"))
    own = pl.concat_str("part_number", pl.col(GROUP).fill_null(""), separator=_APART)
    return stays.with_columns(life=pl.when(is_by("")).then(own).otherwise("part_number"))


def going_by_days(stays: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """The stays of the parts that go by days."""
    return stays.filter(pl.col("part_number").is_in(bases.filter(basis_clock="days")["part_number"].implode()))


def other_life() -> pl.Expr:
    """The life of a part's units that are in none of its known groups."""
    return pl.col("part_number") + 3 * _APART


def name_of(group: Row) -> str:
    """For a result row with `operator` and `model`."""
    operator = f"operator {group['operator']}" if (group["operator"] or "").isdigit() else group["operator"]
    return " ".join(filter(None, (operator, group["model"]))) or "other aircraft"


@dataclass(frozen=True)
class GroupLives:
    """The groups of some parts on one clock, in order of part, with the shrunk Weibulls that share their part's shape.

    `groups` has `part_number`, `life`, the GROUP, `failures` and `unit_time`. Each part ends with its `other_life`.
    """

    groups: pl.DataFrame
    lives: Lives
    shared: SharedShape
    law: Law
    region: Region

    @classmethod
    def of(cls, stays: pl.DataFrame, clock: str) -> Self:
        """The stays are `with_lives`, and of parts whose groups differ."""
        groups = stays.select("part_number", "life", *GROUP).unique().sort("life")
        others = groups.select("part_number", life=other_life()).unique()
        groups = pl.concat([groups, others], how="diagonal").sort("part_number", maintain_order=True)
        lives, parts = lives_of(stays, groups["life"], clock, by="life"), groups["part_number"].unique().sort()
        shared = SharedShape.of(lives, places_in(parts, groups["part_number"]), len(parts))
        groups = groups.with_columns(failures=lives.failures, unit_time=lives.total(lives.lower - lives.entry).round(6))
        return cls(groups, lives, shared, *shared.shrunk())

    @property
    @np.errstate(all="ignore")
    def life_ratio(self) -> Floats:
        """Each group's life over the fleet's, which is the mean over the units that the groups use up in their time."""
        time, scale, part = self.groups["unit_time"].to_numpy(), np.exp(self.law.mu), self.shared.part
        return np.asarray(
            np.nan_to_num(scale * (np.bincount(part, time / scale) / np.bincount(part, time))[part], nan=1)
        )

    @cached_property
    @np.errstate(all="ignore")
    def shape_gain(self) -> Floats:
        """Twice what each group's log-likelihood gains by a shape of its own; NaN with few failures."""
        lives = self.lives.only(self.lives.failures >= _FEWEST_FAILURES)
        own, shared = (fit_lives(lives, WEIBULL, shape) for shape in (None, 1 / np.nan_to_num(self.law.sigma, nan=1)))
        return 2 * (own.log_likelihood - shared.log_likelihood)

    @property
    def stands_alone(self) -> pl.Series:
        """Whether each group has the failures to be fitted by itself."""
        gain = self.shape_gain
        return pl.Series(np.isfinite(gain) & ((self.lives.failures >= _ENOUGH_FAILURES) | (gain > CLEAR_SHAPE_GAIN)))


def life_ratios(stays: pl.DataFrame) -> pl.DataFrame:
    """For stays `with_lives`: each group's `life`, and its `ratio_` on each clock."""
    stays = stays.filter(pl.col("life") != pl.col("part_number"))
    if stays.is_empty():
        return stays.select("life", **{f"ratio_{clock}": pl.lit(1.0) for clock in LIFE_CLOCKS})
    by_clock = {clock: GroupLives.of(stays, clock) for clock in LIFE_CLOCKS}
    ratios = {f"ratio_{clock}": own.life_ratio for clock, own in by_clock.items()}
    return by_clock["hours"].groups.select("life").with_columns(**ratios)


def as_if_alike(stays: pl.DataFrame, ratios: pl.DataFrame | None = None) -> pl.DataFrame:
    """Stays `with_lives`, with the ages at which the fleet's average unit would be as worn. By default by their own ratios."""
    ratios = life_ratios(stays) if ratios is None else ratios
    if ratios.is_empty():
        return stays
    own = stays.select("life").join(ratios, on="life", how="left", maintain_order="left")
    return stays.with_columns(
        pl.col(f"^(entry_|whole_)?{clock}$") / own[f"ratio_{clock}"].fill_null(1.0) for clock in LIFE_CLOCKS
    )
