"""Whether two kinds of unit last equally long, when compared at the same ages."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtri

from analytics.arrays import Bools, Floats, Ints
from analytics.life.distributions import WEIBULL
from analytics.life.likelihood import Likelihood
from analytics.life.lives import Lives
from analytics.newton import Slope, maximise

_WIDEST_LOG_RATIO = 12.0
_Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class RiskSets:
    """For each failure: its pair, whether it was of the second kind, and the log odds of that among the units at risk.

    It comes from lives with exact failures, whose groups 2p and 2p + 1 are the two kinds of pair p.
    """

    pairs: int
    pair: Ints
    is_second: Bools
    count: Floats
    log_odds: Floats

    @classmethod
    @np.errstate(divide="ignore")
    def of(cls, lives: Lives) -> Self:
        stride = 2 * lives.oldest.max(initial=0) + 1

        def reached(ages: Floats, at: Floats) -> Floats:
            """How many units, of this and earlier groups, have one of `ages` below each place on the axis."""
            axis = lives.group * stride + ages
            order = np.argsort(axis)
            return np.append(0, np.cumsum(lives.count[order]))[np.searchsorted(axis[order], at)]

        pair, kind = np.divmod(lives.group[lives.is_exact], 2)
        places = (2 * pair + np.arange(2)[:, None]) * stride + lives.lower[lives.is_exact]
        # Places in order are found without leaving the processor's cache.
        by_place, at_risk = np.argsort(places[0]), np.empty(places.shape)
        at_risk[:, by_place] = reached(lives.entry, places[:, by_place]) - reached(lives.lower, places[:, by_place])
        first, second = np.maximum(at_risk, 0)
        return cls(lives.groups // 2, pair, kind == 1, lives.count[lives.is_exact], np.log(second) - np.log(first))

    @np.errstate(divide="ignore", invalid="ignore")
    def score(self, log_ratio: Floats | None = None) -> Floats:
        """Standard normal if the second kind's hazard is this multiple of the first's; by default, the log-rank test."""
        chance = expit(self.log_odds + (0 if log_ratio is None else log_ratio[self.pair]))
        excess = np.bincount(self.pair, self.count * (self.is_second - chance), self.pairs)
        return np.asarray(excess / np.sqrt(np.bincount(self.pair, self.count * chance * (1 - chance), self.pairs)))

    def hazard_ratio(self) -> tuple[Floats, Floats, Floats]:
        """Cox's (1972) estimate, and 95% score bounds, which hold with no failures of one kind. NaN if no ages are shared."""
        ratios = []
        for target in (0.0, _Z_95, -_Z_95):
            low, high = np.full(self.pairs, -_WIDEST_LOG_RATIO), np.full(self.pairs, _WIDEST_LOG_RATIO)
            for _ in range(30):
                middle = (low + high) / 2
                is_below = self.score(middle) > target
                low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
            ratio = np.select([low == -_WIDEST_LOG_RATIO, high == _WIDEST_LOG_RATIO], [0.0, np.inf], np.exp(low))
            ratios.append(np.where(np.isfinite(self.score()), ratio, np.nan))
        return ratios[0], ratios[1], ratios[2]


@dataclass(frozen=True)
class _SharedShape:
    """Two Weibulls with one shape. The parameters are the first's a, the second's less the first's, and the shape."""

    likelihood: Likelihood

    def take(self, problems: Ints) -> "_SharedShape":
        return _SharedShape(self.likelihood.take((2 * problems[:, None] + np.arange(2)).ravel()))

    def at(self, theta: Floats) -> Slope:
        origin, spread = self.likelihood.origin.reshape(-1, 2), self.likelihood.spread.reshape(-1, 2)
        to_own = np.zeros((len(theta), 2, 2, 3))  # pair, kind, the kind's own (a, b), shared parameter
        to_own[:, :, 0, 0], to_own[:, 1, 0, 1] = 1, 1
        to_own[:, 1, 0, 2], to_own[:, :, 1, 2] = origin[:, 1] - origin[:, 0], spread
        own = self.likelihood.at(np.einsum("pkos,ps->pko", to_own, theta).reshape(-1, 2))
        return Slope(
            own.value.reshape(-1, 2).sum(axis=1),
            np.einsum("pkos,pko->ps", to_own, own.gradient.reshape(-1, 2, 2)),
            np.einsum("pkos,pkoq,pkqt->pst", to_own, own.hessian.reshape(-1, 2, 2, 2), to_own),
        )


@np.errstate(all="ignore")
def life_ratio(lives: Lives, wanted: Bools) -> tuple[Floats, Floats, Floats]:
    """The second kind's life over the first's, by a Weibull regression, with 95% bounds. Groups are as for `RiskSets`."""
    start = np.tile([0.0, 0.0, 1.0], (len(wanted), 1))
    top = maximise(_SharedShape(Likelihood.of(lives, WEIBULL)), start, [0, 1, 2], wanted)
    _, shift, shape = np.where(top.converged, top.theta.T, np.nan)
    slope = np.column_stack([0 * shape, -1 / shape, shift / shape**2])
    reach = _Z_95 * np.sqrt(np.einsum("pk,pkj,pj->p", slope, top.covariance, slope))
    return np.exp(-shift / shape), np.exp(-shift / shape - reach), np.exp(-shift / shape + reach)
