import numpy as np
import pytest

from analytics.falling_off import falling_off

AGES, FLYING = np.arange(3.5, 546, 7), np.full(78, 2000.0)


def test_a_steady_rate_seldom_seems_to_fall_off():
    random = np.random.default_rng(1)
    falls = [falling_off(random.poisson(mean, 78).astype(float), FLYING, AGES) for mean in (1, 5, 40) * 500]
    assert sum(fall is not None for fall in falls) <= 5


def test_an_exponential_delay_is_recovered():
    random = np.random.default_rng(2)
    falls = [falling_off(random.poisson(30 * -np.expm1(-AGES / 45)).astype(float), FLYING, AGES) for _ in range(100)]
    assert np.mean([fall.missing for fall in falls]) == pytest.approx(30 / 7 * 45, rel=0.1)


def test_a_fall_in_flying_explains_a_fall_in_removals():
    flying = FLYING * -np.expm1(-AGES / 45)
    assert falling_off(np.random.default_rng(3).poisson(flying / 50).astype(float), flying, AGES) is None
