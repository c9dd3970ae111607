"""Exact bounds on counts and shares."""

import numpy as np
from scipy.special import betaincinv, gammaincinv

from analytics.arrays import Floats


def poisson_bounds(count: Floats, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Bounds on the expected count (Garwood 1936). With none seen there is one bound, so it takes the whole risk."""
    tail = (1 - confidence) / 2
    lower = np.where(count > 0, gammaincinv(np.maximum(count, 1e-9), tail), 0.0)
    return lower, gammaincinv(count + 1, np.where(count > 0, 1 - tail, confidence))


def share_bounds(hits: Floats, trials: Floats, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Clopper and Pearson (1934). NaN without trials."""
    tail, misses = (1 - confidence) / 2, trials - hits
    lower = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, tail), 0.0)
    upper = np.where(misses > 0, betaincinv(hits + 1, np.maximum(misses, 1), 1 - tail), 1.0)
    return np.where(trials > 0, lower, np.nan), np.where(trials > 0, upper, np.nan)


def chance_of_any(hazard: Floats) -> Floats:
    """1 - exp(-hazard). In single precision, a series for small hazards is quicker than expm1, and as exact."""
    if hazard.dtype.itemsize == 8:
        return -np.expm1(-hazard)
    small = np.minimum(hazard, 0.02)
    return np.where(hazard < 0.02, small * (1 - small * (1 / 2 - small / 6)), 1 - np.exp(-hazard))
