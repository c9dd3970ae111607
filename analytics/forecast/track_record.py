"""What a forecast's earlier tries say of it: how to correct it, how much wider its interval must be, and whether to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from analytics.arrays import Bools, Floats, Ints

# One wild miss, as when a rate jumps, must not blow up the interval for a year.
_MOST_SURPRISE = 2.5
# A subject's own errors are pooled with this many of the average subject's, and those with this many of the right size.
_TRIES_OF_THE_POOL, _TRIES_OF_THE_THEORY = 16, 20
MISSES_THAT_FAIL, _MISSES_THAT_MAY_FAIL, _UNLIKELY = 3, 2, 0.002
_FEWEST_TRIES_TO_CORRECT, _FEWEST_FAILURES_TO_TELL = 2, 5


def shortfall(actual: Floats, forecast: Floats, followed: Floats, expected: Floats) -> Floats:
    """The factor by which a life model's `forecast` would have fallen short even with the level known.

    The level of those days turned out to be `followed` failures over `expected` ones. Luck and drift are in both
    `actual` and `followed`, and cancel. What is left is the difference between the units that the level is learnt on
    and those that are forecast, which no level can learn.
    """
    can_tell = (actual >= _FEWEST_FAILURES_TO_TELL) & (followed > 0) & (expected > 0) & (forecast > 0)
    return np.asarray(
        np.divide(actual * expected, followed * forecast, out=np.full(len(actual), np.nan), where=can_tell)
    )


@dataclass(frozen=True)
class TrackRecord:
    """(tries, subjects), oldest first. `surprises` are standard normal scores, and NaN where no forecast was made."""

    surprises: Floats
    is_miss: Bools
    shortfalls: Floats

    @classmethod
    def empty(cls, subjects: int) -> "TrackRecord":
        return cls(np.empty((0, subjects)), np.empty((0, subjects), dtype=bool), np.empty((0, subjects)))

    def with_try(self, subjects: Ints, surprise: Floats, is_miss: Bools, shortfall: Floats) -> "TrackRecord":
        one_more = ((0, 1), (0, 0))
        surprises, shortfalls = (
            np.pad(own, one_more, constant_values=np.nan) for own in (self.surprises, self.shortfalls)
        )
        misses = np.pad(self.is_miss, one_more)
        surprises[-1, subjects], misses[-1, subjects], shortfalls[-1, subjects] = surprise, is_miss, shortfall
        return TrackRecord(surprises, misses, shortfalls)

    @property
    def correction(self) -> Floats:
        """The least of the shortfalls, where all lie on one side of 1. So one grounding corrects nothing."""
        is_known = np.isfinite(self.shortfalls)
        least = self.shortfalls.min(axis=0, where=is_known, initial=np.inf)
        most = self.shortfalls.max(axis=0, where=is_known, initial=0)
        return np.where(is_known.sum(axis=0) >= _FEWEST_TRIES_TO_CORRECT, np.clip(1, least, most), 1.0)

    @property
    def tries(self) -> Floats:
        return np.asarray(np.isfinite(self.surprises).sum(axis=0), dtype=float)

    @property
    def misses(self) -> Floats:
        return np.asarray(self.is_miss.sum(axis=0), dtype=float)

    @property
    def has_failed(self) -> Bools:
        """Three misses; or two that are too far out for chance, with the latest try among them."""
        if not len(self.is_miss):
            return np.zeros(self.is_miss.shape[1], dtype=bool)
        squares = np.nansum(np.minimum(self.surprises**2, 9), axis=0)
        is_far_out = (chdtrc(np.maximum(self.tries, 1), squares) < _UNLIKELY) & self.is_miss[-1]
        return np.asarray((self.misses >= MISSES_THAT_FAIL) | ((self.misses >= _MISSES_THAT_MAY_FAIL) & is_far_out))

    @property
    def widening(self) -> Floats:
        """The factor on the standard deviation that would have suited the errors seen. It never narrows."""
        squares = np.nansum(np.minimum(self.surprises**2, _MOST_SURPRISE**2), axis=0)
        of_all = (squares.sum() + _TRIES_OF_THE_THEORY) / (self.tries.sum() + _TRIES_OF_THE_THEORY)
        own = (squares + _TRIES_OF_THE_POOL * of_all) / (self.tries + _TRIES_OF_THE_POOL)
        # Where the forecast has failed, its own errors are the only guide.
        unpooled = np.nansum(self.surprises**2, axis=0) / np.maximum(self.tries, 1)
        return np.asarray(np.sqrt(np.maximum(np.where(self.has_failed, unpooled, own), 1)))
