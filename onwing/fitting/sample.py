"""A life fit of one sample, from arrays."""

import numpy as np
from numpy.typing import ArrayLike

from analytics.life.lives import Lives
from onwing.fitting.confidence import confidence_of
from onwing.fitting.description import Fit, checked_ages, describe
from onwing.fitting.methods import Method
from tasks.modelling.life_rows import USUAL_CONFIDENCE
from tasks.runtime.errors import UsageError


def fit_life(
    time: ArrayLike | None = None,
    event: ArrayLike = True,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike = 0,
    count: ArrayLike = 1,
    distribution: str = "weibull",
    method: str = "mle",
    shape: float | None = None,
    ages: ArrayLike = (),
    confidence: float = USUAL_CONFIDENCE,
) -> Fit:
    """Fits ages `time` with `event` true for failures, or failures between `lower` and `upper` (NaN: open).

    `distribution` may also be "weibull_mixture", "weibull_competing", "weibull_3p", or "best" to choose as the night
    does. `shape` fixes the Weibull's (Weibayes). Reliability and hazard are given at `ages`. `confidence` is the level
    of all bounds, as 0.8 or 80.
    """
    chosen, wanted = Method(distribution, method, shape, confidence_of(confidence)), checked_ages(ages)
    lives = _lives(time, event, lower, upper, entry, count)
    return describe(lives, chosen, chosen.estimate(lives), wanted)


def _lives(
    time: ArrayLike | None,
    event: ArrayLike,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    entry: ArrayLike,
    count: ArrayLike,
) -> Lives:
    if (time is None) == (lower is None and upper is None):
        raise UsageError("Give either time, or lower and upper.")
    given = [time if lower is None else lower, time if upper is None else upper, event, entry, count]
    try:
        low, high, failed, start, units = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(x, dtype=float)) for x in given)
        )
    except ValueError as error:
        raise UsageError(f"The arrays must be numbers, and of one length: {error}") from error
    faults = {
        "a negative age": (low < 0) | (high < 0) | (start < 0),
        "a missing or infinite age": np.isinf(low) | (np.isnan(low) & np.isnan(high)),
        "lower or entry above upper": (low > high) | (start > high),
        "an event other than 0 or 1": (failed != 0) & (failed != 1),
        "a count that is not a whole number from 0 up": ~np.isfinite(units) | (units < 0) | (units != np.floor(units)),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise UsageError(f"Entry {np.argmax(rows)} has {fault}.")
    return Lives.between(low.ravel(), np.where(failed, high, np.inf).ravel(), entry=start.ravel(), count=units.ravel())
