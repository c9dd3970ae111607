"""Where a sample's failures lie on a probability plot, without assuming any law."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier, rank_regression

_MOST_RANKED = 100_000
_MOST_ROUNDS, _MOST_ROW_ROUNDS, _SETTLED = 5_000, 50_000_000, 1e-9
# A step smaller than this share of one unit is what the search has not yet brought to 0.
_LEAST_STEP = 0.01


@dataclass(frozen=True)
class PlottingPositions:
    age: Floats
    share_failed: Floats
    method: str


def plotting_positions(lives: Lives) -> PlottingPositions:
    """`lives` has one group."""
    if lives.is_interval.any():
        return _turnbull(lives)
    if not lives.entry.any() and lives.failures[0] <= _MOST_RANKED:
        ranked = rank_regression(lives)
        return PlottingPositions(ranked.point_age, ranked.point_share_failed, "median ranks")
    steps = kaplan_meier(lives)
    return PlottingPositions(steps.age, steps.share_failed_mid_step, "the middles of the Kaplan-Meier steps")


def _turnbull(lives: Lives) -> PlottingPositions:
    """Turnbull's (1976) estimate, at the end of each stretch of age in which units failed."""
    spans, row = np.unique(np.column_stack([lives.lower, lives.upper, lives.entry]), axis=0, return_inverse=True)
    (lower, upper, entry), count = spans.T, np.bincount(row.ravel(), lives.count)
    # An exact failure is a span too short to hold any other age.
    lower = np.where(lower == upper, np.nextafter(lower, 0), lower)
    # Failures can lie only between an opening and the closing that next follows it. An entry closes what came before.
    openings, closings = np.unique(lower), np.unique(np.append(upper, entry[entry > 0]))
    ends = np.unique(closings[np.searchsorted(closings, openings, side="right")])
    first, last, entered = (np.searchsorted(ends, ages, side="right") for ages in (lower, upper, entry))

    def up_to_each(places: Ints, weights: Floats) -> Floats:
        return np.bincount(places, weights, len(ends) + 1).cumsum(dtype=float)[:-1]

    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(min(_MOST_ROUNDS, max(_MOST_ROW_ROUNDS // len(count), 200))):
        left = np.append(mass[::-1].cumsum()[::-1], 0)
        per_mass = count / np.maximum(left[first] - left[last], 1e-300)
        # For each unit that entered late, others failed earlier and were never seen.
        unseen = count / np.maximum(left[entered], 1e-300)
        weight = up_to_each(first, per_mass) - up_to_each(last, per_mass) + unseen.sum() - up_to_each(entered, unseen)
        before, mass = mass, mass * np.maximum(weight, 0) / (mass @ np.maximum(weight, 0))
        if np.abs(mass - before).max() < _SETTLED:
            break
    is_step = np.isfinite(ends) & (mass * count.sum() > _LEAST_STEP)
    shares = mass.cumsum()
    is_step &= (1 - shares) * count.sum() > _LEAST_STEP  # no paper reaches 100%
    return PlottingPositions(ends[is_step], shares[is_step], "Turnbull's estimate")
