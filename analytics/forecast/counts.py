"""The distribution of a count that is still to come."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtri

from analytics.arrays import Floats, Ints

_NEGLIGIBLE_WEIGHT = 1e-3


@dataclass(frozen=True)
class Counts:
    """Per subject, a mixture of (components, subjects) counts. A subject with no forecast has NaN means.

    A component is negative binomial, or binomial where its variance is below its mean, as when units wear out together.
    """

    weight: Floats
    mean: Floats
    variance: Floats

    @property
    def expected(self) -> Floats:
        return np.asarray((self.weight * self.mean).sum(axis=0))

    @property
    def total_variance(self) -> Floats:
        """Of the mixture: within its components, and between them."""
        return np.asarray((self.weight * (self.variance + (self.mean - self.expected) ** 2)).sum(axis=0))

    def widened(self, factor: Floats) -> "Counts":
        """With each component's standard deviation times `factor`."""
        return Counts(self.weight, self.mean, self.variance * factor**2)

    def plus(self, mean: Floats, added_variance: Floats) -> "Counts":
        """With other events added. They lessen the variance where they take the place of these."""
        return Counts(self.weight, self.mean + mean, np.maximum(self.variance + added_variance, 0.05 * self.variance))

    def at_most(self, count: Floats) -> Floats:
        """The chance of this count or a lower one."""
        return self._at_most(count, np.arange(len(count)))

    def _at_most(self, count: Floats, subjects: Ints) -> Floats:
        weight = np.where(self.weight[:, subjects] > _NEGLIGIBLE_WEIGHT, self.weight[:, subjects], 0)
        component, place = np.nonzero(weight)
        cell = component, subjects[place]
        chances = _chance_of_at_most(count[place], self.mean[cell], self.variance[cell])
        return np.asarray(np.bincount(place, weight[component, place] * chances, len(subjects)) / weight.sum(axis=0))

    def quantile(self, level: float) -> Floats:
        """The least count that is not exceeded with this chance."""
        mean, variance = self.expected, self.total_variance
        # Cantelli's inequality brackets it.
        too_few = np.maximum(np.floor(mean - np.sqrt(variance * (1 - level) / level)) - 1, -1)
        enough = np.ceil(mean + np.sqrt(variance * level / (1 - level)))
        while len(open_ := np.flatnonzero(enough - too_few > np.maximum(1, 1e-12 * enough))):
            middle = (too_few[open_] + enough[open_]) // 2
            is_enough = self._at_most(middle, open_) >= level
            enough[open_[is_enough]], too_few[open_[~is_enough]] = middle[is_enough], middle[~is_enough]
        return np.asarray(enough)

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """Equal tails. Whole numbers overshoot the level, so the less likely end is dropped if the level still holds."""
        lower, upper = self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)
        below, to_upper = self.at_most(lower - 1), self.at_most(upper)
        at_lower, at_upper = self.at_most(lower) - below, to_upper - self.at_most(upper - 1)
        can_drop = to_upper - below - np.minimum(at_lower, at_upper) >= level
        drops_lower = can_drop & (at_lower < at_upper) & (lower + 1 <= self.expected)
        drops_upper = can_drop & (at_lower >= at_upper) & (upper - 1 >= self.expected)
        return lower + drops_lower, upper - drops_upper

    def surprise(self, actual: Floats) -> Floats:
        """How far out the actual count lay, as a standard normal score."""
        middle = (self.at_most(actual) + self.at_most(actual - 1)) / 2
        return np.asarray(ndtri(np.clip(middle, 1e-9, 1 - 1e-9)))


def split_variance(simulated: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The variance that is due to chance, and that due to the fit, of counts (..., draws of the fit, repeats)."""
    draws, repeats = simulated.shape[-2:]
    of_chance = simulated.var(axis=-1, ddof=1).mean(axis=-1)
    of_fit = np.maximum(simulated.mean(axis=-1).var(axis=-1) - of_chance / repeats, 0)
    # With few simulated events to judge by, the count is taken as Poisson.
    a_few = 10 / (draws * repeats)
    return mean * (of_chance + a_few) / (simulated.mean(axis=(-2, -1)) + a_few), of_fit


@np.errstate(all="ignore")
def _chance_of_at_most(count: Floats, mean: Floats, variance: Floats) -> Floats:
    mean = np.maximum(mean, 1e-12)
    dispersion = np.maximum(variance / mean, 1e-6)
    dispersion = np.where(np.abs(dispersion - 1) < 1e-4, 1 + 1e-4, dispersion)  # near enough to a Poisson
    size = mean / np.abs(dispersion - 1)
    is_binomial = dispersion < 1
    chance = betainc(np.where(is_binomial, size - count, size), count + 1, np.minimum(dispersion, 1 / dispersion))
    return np.where(count < 0, 0.0, np.where(is_binomial & (count >= size), 1.0, chance))
