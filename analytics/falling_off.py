"""Whether counts fall off towards the end of the records, as they do when the latest have not all been keyed in."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Floats

_MEAN_DELAYS, _SHARES_LATE = np.geomspace(5, 150, 25), np.array([1.0, 0.8, 0.6])
# In log-likelihood. One steady record in a thousand reaches it.
_EVIDENCE = 6.0


@dataclass(frozen=True)
class FallingOff:
    """A share of the records is late, by an exponential delay. `missing` are those that have yet to come."""

    share_late: float
    mean_days: float
    missing: float

    def days_until(self, share_arrived: float) -> float:
        return float(max(self.mean_days * np.log(self.share_late / (1 - share_arrived)), 0))


def falling_off(counts: Floats, exposure: Floats, age_days: Floats) -> FallingOff | None:
    """The arrays are by period, from the latest back. None if a steady rate explains them."""
    flown = exposure > 0
    counts, exposure, age_days = counts[flown], exposure[flown], age_days[flown]
    older = slice(len(counts) // 3, None)
    if counts[older].sum() < 1 or len(counts) < 9:
        return None
    steady = exposure[older] * counts[older].sum() / exposure[older].sum()
    dispersion = max(float(np.mean((counts[older] - steady) ** 2 / steady)), 1.0)

    late, delay = (grid.ravel()[:, None] for grid in np.meshgrid(_SHARES_LATE, _MEAN_DELAYS))
    arrived = np.vstack([np.ones_like(exposure), 1 - late * np.exp(-age_days / delay)])
    rate = counts.sum() / (arrived * exposure).sum(axis=1, keepdims=True)
    log_likelihood = xlogy(counts, rate * arrived).sum(axis=1)
    best = int(log_likelihood[1:].argmax())
    if log_likelihood[1 + best] - log_likelihood[0] < _EVIDENCE * dispersion:
        return None
    missing = (rate[1 + best] * exposure * (1 - arrived[1 + best])).sum()
    return FallingOff(float(late[best, 0]), float(delay[best, 0]), float(missing))
