"""Estimates from the order of the ages: Kaplan-Meier, adjusted ranks and Weibull rank regression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytics.arrays import Floats, Ints, Segments, Texts, order_by
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.status import Status, first_status

# Every failure gets a rank of its own, so counts are spelt out.
_MAX_RANKED = 10_000_000


@dataclass(frozen=True)
class KaplanMeier:
    """One row per group and age with failures. Greenwood's errors, and bounds on the log-log scale."""

    group: Ints
    age: Floats
    at_risk: Floats
    failures: Floats
    survival: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats

    @property
    def share_failed_mid_step(self) -> Floats:
        """Where a failure is plotted when it has no median rank."""
        is_first = np.diff(self.group, prepend=-1) != 0
        before = np.where(is_first, 1.0, np.roll(self.survival, 1))
        return 1 - (before + self.survival) / 2


@np.errstate(divide="ignore", invalid="ignore")
def kaplan_meier(lives: Lives, confidence: float = 0.95) -> KaplanMeier:
    """A unit is at risk on (entry, exit]. Groups with interval-censored failures get no rows."""
    rows = (lives.total(lives.is_interval) == 0)[lives.group]
    count = lives.count[rows]
    group, age = np.tile(lives.group[rows], 2), np.concatenate([lives.lower[rows], lives.entry[rows]])
    order = order_by(group, lives.groups, age)
    group, age = group[order], age[order]
    starts = np.flatnonzero(np.diff(group, prepend=-1) | (np.diff(age, prepend=-1.0) != 0))
    ties = Segments(np.diff(starts, append=len(age)))
    joining = ties.sum(np.concatenate([-count, count])[order])
    failures = ties.sum(np.concatenate([count * lives.is_exact[rows], 0 * count])[order])
    at_risk = np.cumsum(joining) - joining  # each group's joiners and leavers cancel

    steps = failures > 0
    group, age, at_risk, failures = group[starts][steps], age[starts][steps], at_risk[steps], failures[steps]
    segments, left = Segments.of(group, lives.groups), at_risk - failures
    is_over = segments.cumsum((left <= 0).astype(float)) > 0
    log_survival = segments.cumsum(np.where(is_over, 0, np.log(left / at_risk)))
    error = np.where(is_over, np.nan, np.sqrt(segments.cumsum(np.where(is_over, 0, failures / (at_risk * left)))))
    survival = np.where(is_over, 0.0, np.exp(log_survival))
    with np.errstate(over="ignore"):
        power = np.exp(ndtri(0.5 + confidence / 2) * error / -log_survival)
    return KaplanMeier(
        group, age, at_risk, failures, survival, survival * error, survival**power, survival ** (1 / power)
    )


@dataclass(frozen=True)
class RankRegression:
    """One entry per group, then the plotted points: one per failure, sorted by group and age."""

    status: Texts
    law: Law
    correlation: Floats
    point_group: Ints
    point_age: Floats
    point_share_failed: Floats


@np.errstate(divide="ignore", invalid="ignore")
def rank_regression(lives: Lives, *, age_on_rank: bool = False) -> RankRegression:
    """Least squares of ln(-ln(1 - F)) on ln t, or the reverse, with Johnson's adjusted ranks and Bernard's medians."""
    unsuited = (lives.total(lives.is_interval | (lives.entry > 0)) > 0) | (lives.failures > _MAX_RANKED)
    ordered = lives.in_order()
    units = lives.failures + lives.suspensions
    remaining = units[ordered.group] - Segments.of(ordered.group, lives.groups).cumsum(ordered.count) + ordered.count
    rows = np.flatnonzero(ordered.is_exact & ~unsuited[ordered.group])
    repeats = Segments(ordered.count[rows].astype(np.int64))
    rows = np.repeat(rows, repeats.sizes)
    reverse_rank = remaining[rows] - repeats.places
    group, age = ordered.group[rows], ordered.lower[rows]
    segments = Segments.of(group, lives.groups)
    rank = -(units[group] + 1) * np.expm1(segments.cumsum(-np.log1p(1 / reverse_rank)))
    share = (rank - 0.3) / (units[group] + 0.4)

    x, y = np.log(age), np.log(-np.log1p(-share))
    mean_x, mean_y = segments.sum(x) / segments.sizes, segments.sum(y) / segments.sizes
    dx, dy = x - mean_x[group], y - mean_y[group]
    xx, xy, yy = segments.sum(dx * dx), segments.sum(dx * dy), segments.sum(dy * dy)
    is_tied = segments.reduce(np.minimum, age, 0) == segments.reduce(np.maximum, age, 0)
    status = first_status(
        (units == 0, Status.NO_AGES),
        (lives.failures == 0, Status.NO_FAILURES),
        (unsuited, Status.NOT_APPLICABLE),
        (lives.failures < 2, Status.TOO_FEW_FAILURES),
        (is_tied, Status.NO_FINITE_ESTIMATE),
    )
    keep = np.where(status == Status.OK.value, 1.0, np.nan)
    sigma = keep * (xy / yy if age_on_rank else xx / xy)
    law = Law(WEIBULL, mean_x - sigma * mean_y, sigma, 0 * keep)
    return RankRegression(status, law, keep * xy / np.sqrt(xx * yy), group, age, share)
