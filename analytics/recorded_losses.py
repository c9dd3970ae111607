"""What a failure leads to: as recorded where the records tell, and filled in only where they do not.

A gap is filled from the mode's own other records, then from ever wider groups of records, and last from the prior.
Every array runs over `OUTCOMES`. Delays are counted in money, since their cost is not linear; the rest in events.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analytics.arrays import Floats
from analytics.event_tree import PROCEDURES

OUTCOMES = (*PROCEDURES[1:], "cancellation", "delay")
ABNORMAL, CANCELLATION, DELAY = slice(0, len(PROCEDURES) - 1), -2, -1


@dataclass(frozen=True)
class RecordedOutcomes:
    """`entries` would have shown each outcome, and `amount` is what they show."""

    entries: Floats
    amount: Floats

    @classmethod
    def none(cls) -> "RecordedOutcomes":
        return cls(np.zeros(len(OUTCOMES)), np.zeros(len(OUTCOMES)))

    def __add__(self, other: "RecordedOutcomes") -> "RecordedOutcomes":
        return RecordedOutcomes(self.entries + other.entries, self.amount + other.amount)

    def without(self, part: "RecordedOutcomes") -> "RecordedOutcomes":
        return RecordedOutcomes(np.maximum(self.entries - part.entries, 0), np.maximum(self.amount - part.amount, 0))


@dataclass(frozen=True)
class Expected:
    """Per failure, each outcome comes to `from_records` plus `share_of_prior` times what the prior gives."""

    from_records: Floats
    share_of_prior: Floats


def expected_of_the_untold(groups: Sequence[RecordedOutcomes], weight: float) -> Expected:
    """From groups of records, each inside the next. What lies outside a group is worth `weight` of its entries."""
    outside = [groups[0], *(wider.without(inner) for inner, wider in pairwise(groups))]
    from_records, share_of_prior = np.zeros(len(OUTCOMES)), np.ones(len(OUTCOMES))
    for group in reversed(outside):
        from_records = (group.amount + weight * from_records) / (group.entries + weight)
        share_of_prior = weight * share_of_prior / (group.entries + weight)
    return Expected(from_records, share_of_prior)


def expected_per_failure(failures: float, recorded: Floats, untold: Floats, of_the_untold: Expected) -> Expected:
    """`recorded` is what is on record for these failures; for `untold` of them, the outcome would not have been."""
    return Expected(
        (recorded + untold * of_the_untold.from_records) / failures, untold * of_the_untold.share_of_prior / failures
    )


def draw_mean_cost(
    mean: float, spread: float, entries: float, usual_cost: float, generator: np.random.Generator, draws: int
) -> Floats:
    """Draws of the true mean of costs that are mostly zero. `spread` is the variance of one entry's cost.

    They are gamma with half an event of the usual cost added, so that a clean record has an upper bound too.
    """
    centre = mean + 0.5 * usual_cost / entries
    variance = spread / entries + 0.5 * (usual_cost / entries) ** 2
    if centre <= 0 or variance <= 0:
        return np.full(draws, mean)
    return generator.gamma(centre**2 / variance, variance / centre, draws)
