"""Tells apart aircraft of two series whose codes get mixed up, such as the 737-8 and the 737-800.

A code weighs as much as its operator's habits deserve: a beta-binomial likelihood, with the share of wrong codes among
that operator's other aircraft of each series. The prior comes from an aircraft's sisters, since they are built in batches
and age together. Habits and sisters are learnt from the aircraft that are settled, in turn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from analytics.arrays import Bools, Floats, Ints

# The shares of reports with the newer code, for the newer and the older series, and how many aircraft they weigh as.
_USUAL_SHARES, _WEIGHT_OF_USUAL = (0.9, 0.05), 2
# One aircraft's reports tend to repeat its code, right or wrong.
_CONCENTRATION = 3
_SERIALS_OF_A_BATCH, _RATIO_OF_LIKE_HOURS = 100, 2
_MOST_FROM_SISTERS, _SETTLED, _ROUNDS = 6, 2, 12


@dataclass(frozen=True)
class Aircraft:
    """`as_newer` and `as_older` count its reports by code. `proof` is 1 or -1 if it can only be the newer or the older.

    `operator` counts from 0. `serial` and `hours` may be NaN.
    """

    as_newer: Ints
    as_older: Ints
    proof: Ints
    operator: Ints
    serial: Floats
    hours: Floats


def odds_of_newer(aircraft: Aircraft) -> Floats:
    """Each aircraft's log odds of being of the newer series; infinite where there is proof."""
    is_proven = aircraft.proof != 0
    side = np.where(is_proven, aircraft.proof, np.sign(aircraft.as_newer - aircraft.as_older))
    # Operators lie far apart on this axis, so that only one's own aircraft are of like age.
    age = np.log(aircraft.hours) + 100.0 * aircraft.operator
    for _ in range(_ROUNDS):
        sisters = _odds_nearby(aircraft.serial, _SERIALS_OF_A_BATCH, side)
        of_the_operator = _odds_nearby(aircraft.operator.astype(float), 0, side)
        sisters += np.where(np.isnan(age), of_the_operator, _odds_nearby(age, np.log(_RATIO_OF_LIKE_HOURS), side))
        codes = _likelihood(aircraft, side > 0, _USUAL_SHARES[0]) - _likelihood(aircraft, side < 0, _USUAL_SHARES[1])
        odds = codes + sisters.clip(-_MOST_FROM_SISTERS, _MOST_FROM_SISTERS)
        odds = np.where(is_proven, np.copysign(np.inf, aircraft.proof), odds)
        before, side = side, np.where(np.abs(odds) >= _SETTLED, np.sign(odds), 0)
        if (side == before).all():
            break
    return np.asarray(odds)


def _likelihood(aircraft: Aircraft, is_of_the_series: Bools, usual_share: float) -> Floats:
    """The log likelihood of each aircraft's codes, if it were like its operator's others of that series."""

    def of_others(values: Floats) -> Floats:
        own = values * is_of_the_series
        return np.asarray(np.bincount(aircraft.operator, own)[aircraft.operator] - own)

    shares = aircraft.as_newer / (aircraft.as_newer + aircraft.as_older)
    share = (of_others(shares) + _WEIGHT_OF_USUAL * usual_share) / (of_others(np.ones(len(shares))) + _WEIGHT_OF_USUAL)
    newer, older = _CONCENTRATION * share, _CONCENTRATION * (1 - share)
    return np.asarray(betaln(newer + aircraft.as_newer, older + aircraft.as_older) - betaln(newer, older))


def _odds_nearby(place: Floats, reach: float, side: Ints) -> Floats:
    """The log odds of the newer series among the other settled aircraft within reach."""

    def others(is_counted: Bools) -> Floats:
        is_counted = is_counted & np.isfinite(place)
        places = np.sort(place[is_counted])
        return np.asarray(
            np.searchsorted(places, place + reach, "right") - np.searchsorted(places, place - reach) - is_counted
        )

    return np.asarray(np.log((others(side > 0) + 0.5) / (others(side < 0) + 0.5)))
