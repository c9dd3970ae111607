"""Finds the months whose flying is misrecorded, from the ages that an aircraft's units gained over known days."""

import numpy as np

from analytics.arrays import Floats

# Only a month this far from the usual can be to blame, and one of them must be clearly so.
_ODD, _CLEARLY_ODD = 0.12, 0.22
# Faults of an export last, so neighbouring months are mostly wrong together.
_PERSISTENCE, _OWN_SPREAD = 0.95, 0.15
_FEWEST_WITNESSES, _SHARE_EXPLAINED, _ROUNDS = 3, 0.5, 6


def corrections(
    overlap: Floats, shortfall: Floats, tolerance: Floats, recorded: Floats, instead: Floats, usual: Floats
) -> Floats | None:
    """What to add to each month, or None if no correction towards what it would be `instead` squares the units' ages.

    `overlap` (stays, months) is the share of each month that a stay spans, and `shortfall` what the recorded flying
    lacks of its age. This is a Gaussian posterior mean, reweighted so that a few wrong ages do not steer it.
    """
    departure = np.where(np.abs(instead - recorded) > _ODD * usual, instead - recorded, 0.0)
    is_off = np.abs(shortfall) > tolerance
    if is_off.sum() < _FEWEST_WITNESSES or not departure.any():
        return None
    month = np.arange(len(usual))
    prior = np.outer(departure, departure) * _PERSISTENCE ** np.abs(month[:, None] - month)
    prior += np.diag((_OWN_SPREAD * usual * (departure != 0)) ** 2)
    spread, added = overlap @ prior, departure
    # From the side that has the flying wrong; if the units are, that start explains few of them and is given up.
    for _ in range(_ROUNDS):
        noise = (tolerance / 2) ** 2 + (shortfall - overlap @ added) ** 2
        added = spread.T @ np.linalg.solve(spread @ overlap.T + np.diag(noise), shortfall)
        added = np.clip(added, np.minimum(1.5 * departure, 0), np.maximum(1.5 * departure, 0)).clip(-recorded)
    is_still_off = np.abs(shortfall - overlap @ added) > tolerance + 0.15 * overlap @ np.abs(added)
    explained = (is_off & ~is_still_off).sum() - (~is_off & is_still_off).sum()
    is_touched = overlap @ np.abs(added) > tolerance / 2
    is_borne_out = explained >= max(_FEWEST_WITNESSES, _SHARE_EXPLAINED * (is_off & is_touched).sum())
    if not is_borne_out or not (np.abs(added) > _CLEARLY_ODD * usual).any():
        return None
    return np.asarray(np.where(np.abs(added) > _ODD / 2 * usual, added, 0.0))
