"""Limits are found where removals gather, and not in natural lives."""

import numpy as np
import pytest

from analytics.life.age_limits import age_limits, rounding_by_checks

GROUPS = 300


def limits_of(ages, is_scheduled=True):
    """`ages` has a row for each group."""
    flags = np.broadcast_to(is_scheduled, ages.shape).ravel()
    group = np.repeat(np.arange(len(ages)), ages.shape[1])
    rounding = rounding_by_checks(ages.ravel(), group, np.zeros(ages.size))
    return age_limits(ages.ravel(), group, len(ages), flags, flags, rounding)


@pytest.mark.parametrize("removals", [6, 30, 300])
@pytest.mark.parametrize("shape", [0.7, 1, 3, 8])
def test_natural_lives_show_no_limit(shape, removals):
    ages = 5000 * np.random.default_rng(1).weibull(shape, (GROUPS, removals))
    assert np.isfinite(limits_of(ages)[0]).mean() <= 0.01


@pytest.mark.parametrize("checks_in_a_life", [2, 2.5, 3, 4, 10])
@pytest.mark.parametrize("shape", [1, 3, 5])
def test_nor_do_lives_that_end_at_regular_checks(shape, checks_in_a_life):
    ages = 50 * np.ceil(checks_in_a_life * np.random.default_rng(2).weibull(shape, (GROUPS, 100)))
    assert np.isfinite(limits_of(ages)[0]).mean() <= 0.01


@pytest.mark.parametrize(("early", "removals"), [(0, 5), (0.05, 10), (0.15, 25), (0.3, 300)])
def test_a_limit_takes_in_the_units_that_came_off_early(early, removals):
    ages = 4000 * (1 - early * np.random.default_rng(3).random((GROUPS, removals)))
    least, most, _ = limits_of(ages)[..., None]
    assert ((least <= ages) & (ages <= most)).mean() > 0.98


def test_an_age_that_most_units_pass_is_no_limit():
    ages = np.append(np.full(30, 4000.0), np.linspace(4500, 9000, 70))[None]
    assert np.isnan(limits_of(ages, ages == 4000)).all()
