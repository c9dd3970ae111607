"""Uncertain numbers. Each is an array: its point value, then its draws. A certain number is its point value alone."""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from analytics.arrays import Floats

DRAWS = 10_000
_SIZE = 1 + DRAWS


def draws_of(number: Floats) -> Floats:
    return number[1:] if len(number) > 1 else number


def _around(mean: Floats, drawn: Floats) -> Floats:
    """The point value is the mean, with every parameter at its own point value."""
    drawn[0] = mean[0]
    return drawn


def _where_above_zero(parameter: Floats) -> Floats:
    return np.where(parameter > 0, parameter, np.nan)


def uniform(generator: Generator, least: Floats, most: Floats) -> Floats:
    return _around((least + most) / 2, least + (most - least) * generator.random(_SIZE))


def normal(generator: Generator, mean: Floats, deviation: Floats) -> Floats:
    return _around(mean, mean + deviation * generator.standard_normal(_SIZE))


def lognormal(generator: Generator, mu: Floats, sigma: Floats) -> Floats:
    return _around(np.exp(mu + sigma**2 / 2), np.exp(normal(generator, mu, sigma)))


def lognormal_by_error_factor(generator: Generator, mean: Floats, error_factor: Floats, level: Floats) -> Floats:
    """The error factor is the quantile at `level` over the median."""
    sigma = np.log(error_factor) / ndtri(level)
    return _around(mean, lognormal(generator, np.log(mean) - sigma**2 / 2, sigma))


def gamma(generator: Generator, shape: Floats, scale: Floats) -> Floats:
    return _around(shape * scale, scale * generator.standard_gamma(_where_above_zero(shape), _SIZE))


def beta(generator: Generator, first: Floats, second: Floats) -> Floats:
    return _around(first / (first + second), generator.beta(_where_above_zero(first), _where_above_zero(second), _SIZE))


def histogram(generator: Generator, edges: Floats, weights: Floats) -> Floats:
    """A bin is chosen by its weight, and a value evenly inside it. Edges and weights are at their point values."""
    shares = weights / weights.sum()
    bins = generator.choice(len(shares), _SIZE, p=shares)
    mean = np.array([shares @ (edges[:-1] + edges[1:]) / 2])
    return _around(mean, edges[bins] + np.diff(edges)[bins] * generator.random(_SIZE))
