"""Tests of whether several groups have one life distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from analytics.arrays import Floats, Ints
from analytics.life.distributions import Distribution
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives

_AGES_A_BATCH = 20_000
# With r failures, a fit of two parameters gains this over r more than the chi-squared limit says. It is the normal
# distribution's figure for a complete sample.
_SMALL_SAMPLE_EXCESS = 11 / 12


@dataclass(frozen=True)
class ChiSquared:
    """`groups` are those that took part."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    groups: Ints


def log_rank_test(lives: Lives) -> ChiSquared | None:
    """Mantel's (1966), with late entry and ties. None with failures in intervals, or where no two groups share an age."""
    if lives.is_interval.any():
        return None
    ages = np.unique(lives.lower[lives.is_exact])
    excess, covariance = np.zeros(lives.groups), np.zeros((lives.groups, lives.groups))
    for start in range(0, len(ages), _AGES_A_BATCH):
        batch = ages[start : start + _AGES_A_BATCH]
        # A unit is at risk on (entry, exit].
        at_risk = _passed(lives, lives.entry, batch) - _passed(lives, lives.lower, batch)
        rows = np.flatnonzero(lives.is_exact & (lives.lower >= batch[0]) & (lives.lower <= batch[-1]))
        failures = np.bincount(np.searchsorted(batch, lives.lower[rows]), lives.count[rows], len(batch))
        units = at_risk.sum(axis=0)
        share, spread = at_risk / units, failures * (units - failures) / np.maximum(units - 1, 1)
        excess += np.bincount(lives.group[rows], lives.count[rows], lives.groups) - share @ failures
        covariance += np.diag(share @ spread) - (share * spread) @ share.T
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-9 * max(variances.max(), 1)
    if not kept.any():
        return None
    statistic = float(((excess @ axes[:, kept]) ** 2 / variances[kept]).sum())
    groups = np.flatnonzero(np.diag(covariance) > 1e-9)
    return ChiSquared(statistic, int(kept.sum()), float(chdtrc(kept.sum(), statistic)), groups)


def _passed(lives: Lives, own_ages: Floats, ages: Floats) -> Floats:
    """(groups, ages): the units whose own age is below each of these."""
    width = len(ages) + 1
    cells = lives.group * width + np.searchsorted(ages, own_ages, side="right")
    return np.bincount(cells, lives.count, lives.groups * width).reshape(-1, width).cumsum(axis=1, dtype=float)[:, :-1]


def likelihood_ratio_test(lives: Lives, distribution: Distribution, shape: float | None = None) -> ChiSquared | None:
    """One law for all against one for each, among the groups that have a fit. None if those are fewer than two.

    The p-value has a Bartlett-type correction for few failures; the statistic has none.
    """
    apart = fit_lives(lives, distribution, shape)
    # With one parameter, a group without failures has a top too: an endless life, under which its records are certain.
    is_endless = (apart.free == 1) & (lives.failures == 0) & (lives.suspensions > 0)
    groups = np.flatnonzero(apart.is_ok | is_endless)
    if len(groups) < 2:
        return None
    own = lives.take(groups)
    pooled = Lives.between(own.lower, own.upper, entry=own.entry, count=own.count)
    together = fit_lives(pooled, distribution, shape)
    if not together.is_ok[0]:
        return None
    statistic = max(2 * float(np.nansum(apart.log_likelihood[groups]) - together.log_likelihood[0]), 0.0)
    correction = 1.0
    if apart.free > 1:
        correction += _SMALL_SAMPLE_EXCESS * ((1 / own.failures).sum() - 1 / own.failures.sum()) / (len(groups) - 1)
    degrees = apart.free * (len(groups) - 1)
    return ChiSquared(statistic, degrees, float(chdtrc(degrees, statistic / correction)), groups)
