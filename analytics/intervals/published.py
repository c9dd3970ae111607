"""The minimum sample, tables and check packages of Gonçalves and Trabasso (2018)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from analytics.arrays import Floats

SMALLEST_POPULATION = 31
_Z = 1.96


def minimum_sample(population: int, success: float = 0.9, error: float = 0.04) -> int:
    """Their equation 1, which holds for populations over 30. Below that, every task counts."""
    if population < SMALLEST_POPULATION:
        return population
    spread = _Z**2 * success * (1 - success)
    return math.ceil(spread * population / (error**2 * (population - 1) + spread) - 1e-9)


def apportion(total: int, weights: Floats) -> list[int]:
    """Whole shares that add up to the total, by largest remainder."""
    exact = total * weights / weights.sum()
    shares = np.floor(exact).astype(int)
    shares[np.argsort(shares - exact, kind="stable")[: total - shares.sum()]] += 1
    return [int(share) for share in shares]


def published_tables(mean: float, sd: float, covariance: Floats) -> list[tuple[int, str, float, float, float, float]]:
    """Table, quantity, estimate, standard error and 95% bounds, from a normal fit and the covariance of (mean, sd)."""

    def percentile(share: float) -> tuple[float, float]:
        return 1.0, float(ndtri(share))

    quantities = [(1, "mean", (1.0, 0.0)), (1, "standard_deviation", (0.0, 1.0)), (2, "mttf", (1.0, 0.0))]
    quantities += [
        (2, name, percentile(share))
        for name, share in (("first_quartile", 0.25), ("median", 0.5), ("third_quartile", 0.75))
    ]
    quantities += [(3, f"percentile_{percent}", percentile(percent / 100)) for percent in (10, 50, 90)]
    rows = []
    for table, name, pair in quantities:
        weights = np.array(pair)
        value, error = float(weights @ [mean, sd]), float(np.sqrt(weights @ covariance @ weights))
        rows.append((table, name, value, error, value - _Z * error, value + _Z * error))
    return rows


def in_package(interval: float, packages: Sequence[float]) -> float:
    """The longest multiple of a package that is not longer. Below every package, the task stands alone."""
    fitted = max((package * math.floor(interval / package + 1e-9) for package in packages), default=0)
    return min(fitted or float(f"{interval:.6g}"), interval)
