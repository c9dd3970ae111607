"""How long a shop takes to rule on a removal, from which removals it has ruled on so far."""

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Bools, Floats

# The log-likelihood ratio that a split must reach, and the least shortfall that matters.
_EVIDENCE, _SHORTFALL = 5.0, 0.05


def shop_finding_delay_days(days_since_removal: Floats, is_ruled: Bools, at_least: float = 0.0) -> float:
    """The age from which removals are as often ruled on as older ones.

    A bench test that finds nothing takes days, and a repair months. So the rulings on younger removals are no fair sample.
    """
    # Before the first ruling, findings were not kept.
    usable = days_since_removal <= days_since_removal[is_ruled].max(initial=-1)
    days, place = np.unique(days_since_removal[usable], return_inverse=True)
    removals, ruled = np.bincount(place, minlength=len(days)), np.bincount(place, is_ruled[usable], len(days))
    wait = at_least
    while True:
        older = days >= wait
        days, removals, ruled = days[older], removals[older], ruled[older]
        split = _shortfall_until(removals.astype(float), ruled.astype(float))
        if split is None:
            return wait
        wait = float(days[split] + 1)


def _shortfall_until(removals: Floats, ruled: Floats) -> int | None:
    """The last of the first days, if clearly fewer of their removals are ruled on than of the rest."""
    if len(removals) < 2:
        return None
    young = np.cumsum(removals)[:-1], np.cumsum(ruled)[:-1]
    old = removals.sum() - young[0], ruled.sum() - young[1]
    gain = _log_likelihood(*young) + _log_likelihood(*old) - _log_likelihood(removals.sum(), ruled.sum())
    gain = np.where(young[1] / young[0] < (1 - _SHORTFALL) * old[1] / old[0], gain, 0.0)
    return int(gain.argmax()) if gain.max() >= _EVIDENCE else None


def _log_likelihood(trials: Floats, hits: Floats) -> Floats:
    return np.asarray(xlogy(hits, hits / trials) + xlogy(trials - hits, 1 - hits / trials))
