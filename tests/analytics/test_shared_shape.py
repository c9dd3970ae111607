"""Weibulls that share a shape, against SciPy and against simulated truth."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import weibull_min

from analytics.life.lives import Lives
from analytics.life.shared_shape import SharedShape, quantile_of_a_mix


def watched(scales, units, shape, until, random):
    """`scales` is (parts, groups), and each group has so many `units`, watched from new up to an age of at most `until`."""
    parts, groups = scales.shape
    group = np.repeat(np.arange(scales.size), np.tile(units, parts))
    life, end = scales.ravel()[group] * random.weibull(shape, len(group)), until * random.random(len(group))
    lives = Lives.at(np.minimum(life, end), life < end, group=group, groups=scales.size)
    return SharedShape.of(lives, np.repeat(np.arange(parts), groups), parts)


def test_the_fit_with_late_entry_against_scipy():
    random = np.random.default_rng(1)
    group = np.repeat([0, 1, 2], 150)
    life, entry = np.array([900, 2000, 5000])[group] * random.weibull(2.2, 450), 600 * random.random(450)
    group, life, entry = (values[life > entry] for values in (group, life, entry))
    age, failed = np.minimum(life, 3000), life < 3000

    def loss(theta):
        law = weibull_min(np.exp(theta[0]), scale=np.exp(theta[1:])[group])
        return -(np.where(failed, law.logpdf(age) + np.log(age), law.logsf(age)) - law.logsf(entry)).sum()

    best = minimize(loss, np.log([2, 1000, 2000, 4000]))
    fit = SharedShape.of(Lives.at(age, failed, entry=entry, group=group, groups=3), np.zeros(3, dtype=int), 1)
    assert fit.shape[0] == pytest.approx(np.exp(best.x[0]), rel=2e-3)
    assert fit.log_likelihood[0] == pytest.approx(-best.fun, abs=0.01)


@pytest.fixture(scope="module", params=[(1.0, 0.6), (3.5, 0.3)], ids=["random", "wearing"])
def fleets(request):
    """Five operators of 300 parts, from one with about one failure to one with about a hundred."""
    (shape, scatter), random = request.param, np.random.default_rng(2)
    scales = 5000 * np.exp(scatter * random.standard_normal((300, 5)))
    return scales, watched(scales, [3, 8, 20, 80, 200], shape, 9000, random)


@pytest.mark.parametrize("operator", range(5))
def test_the_bounds_of_a_shrunk_scale_cover_it(fleets, operator):
    scales, fit = fleets
    around = np.exp(fit.shrunk()[1].edge.mu)
    is_covered = (around.min(axis=1) <= scales.ravel()) & (scales.ravel() <= around.max(axis=1))
    assert 0.91 <= is_covered[operator::5].mean() <= 0.99


def test_shrinking_brings_a_small_group_nearer_the_truth(fleets):
    scales, fit = fleets
    is_small = (fit.failures > 0) & (fit.failures <= 3)
    alone = np.log(fit.unit[fit.part]) + np.log(fit.exposure / np.maximum(fit.failures, 1)) / fit.shape[fit.part]
    shrunk, unshrunk = (((mu - np.log(scales.ravel()))[is_small] ** 2).mean() for mu in (fit.shrunk()[0].mu, alone))
    assert shrunk < 0.9 * unshrunk


def test_a_large_group_keeps_its_own_life_however_far_from_the_others():
    fit = watched(np.array([[12_000.0, 11_000, 13_000, 2000]]), [600] * 4, 3.5, 20_000, np.random.default_rng(3))
    assert np.exp(fit.shrunk()[0].mu[3]) == pytest.approx(2000, rel=0.03)


def test_a_group_with_no_time_at_risk_gets_bounds_that_span_the_others():
    fit = watched(np.array([[12_000.0, 4000, 7000]]), [300, 300, 0], 3.5, 20_000, np.random.default_rng(3))
    around = np.exp(fit.shrunk()[1].edge.mu[2])
    assert around.min() < 4000 < 12_000 < around.max()


def test_the_b10_of_a_mix_against_simulation():
    random, ratio = np.random.default_rng(4), np.array([0.5, 2.0])
    lives = random.choice(ratio, 200_000, p=[0.25, 0.75]) * random.weibull(3, 200_000)
    found = quantile_of_a_mix(0.1, np.zeros(2, dtype=int), np.full(2, 3.0), ratio, np.array([1.0, 3.0]))
    assert found[0] * weibull_min(3).ppf(0.1) == pytest.approx(np.quantile(lives, 0.1), rel=0.01)
