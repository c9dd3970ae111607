"""Classic alert levels, against hand calculation and simulated series."""

import statistics

import numpy as np
import pytest

from analytics.alert_levels import levels_from


def level_of(counts, exposure=None, months=12, **more):
    counts = np.array([counts], dtype=float)
    return levels_from(counts, np.ones_like(counts) if exposure is None else np.array([exposure]), 2, months, **more)


def test_it_is_the_mean_and_two_deviations_of_the_latest_months():
    counts, hours = [30, 22, 18, 25, 31, 19, 24, 27], [1.0, 1.1, 0.9, 1.0, 1.2, 0.8, 1.0, 1.1]
    rates = [count / flown for count, flown in zip(counts, hours, strict=True)][-6:]
    assert level_of(counts, hours, months=6).level[0] == pytest.approx(
        statistics.mean(rates) + 2 * statistics.stdev(rates)
    )


@pytest.mark.parametrize("counts", [[0] * 12, [0] * 11 + [1], [1, 0, 0] * 4])
def test_it_takes_three_rare_events_to_cross(counts):
    assert 2 < level_of(counts).level[0] < 3


def test_too_few_months_give_no_level():
    assert np.isnan(level_of([4, 5, 3, 4, 5]).level[0])


def test_the_rate_of_a_few_days_is_left_out():
    assert level_of([2] + [4, 6] * 5, [0.05] + [1.0] * 10).level[0] == level_of([4, 6] * 5).level[0]


@pytest.mark.parametrize(("months", "rise"), [(12, slice(8, 12)), (24, slice(14, 24)), (36, slice(27, 30))])
def test_a_rise_in_the_baseline_does_not_lift_the_level(months, rise):
    random, expected = np.random.default_rng(1), np.full((1000, months), 10.0)
    steady = levels_from(random.poisson(expected).astype(float), np.ones_like(expected), 2, 12).level
    expected[:, rise] *= 3
    risen = levels_from(random.poisson(expected).astype(float), np.ones_like(expected), 2, 12).level
    assert np.mean(risen) == pytest.approx(np.mean(steady), rel=0.03)


def test_a_season_that_comes_every_year_is_no_rise():
    summers = np.where(np.arange(36) % 12 < 2, 60.0, 20.0) * np.ones((300, 1))
    counts = np.random.default_rng(2).poisson(summers).astype(float)
    assert np.mean(levels_from(counts, np.ones_like(counts), 2, 12).months_left_out > 0) < 0.03


@pytest.mark.parametrize(("mean", "spread", "window"), [(0.2, 0, 1), (2, 0, 1), (20, 0, 1), (20, 0.3, 1), (5, 0, 3)])
def test_chance_crosses_a_level_in_under_one_month_in_twelve(mean, spread, window):
    random = np.random.default_rng(3)
    expected = mean * (
        random.gamma(spread**-2, spread**2, (4000, 36 + window)) if spread else np.ones((4000, 36 + window))
    )
    counts = random.poisson(expected).astype(float)
    crossed = {
        k: np.mean(counts[:, 36:].mean(axis=1) > levels_from(counts[:, :36], np.ones((4000, 36)), k, 12, window).level)
        for k in (2, 3)
    }
    print(f"crossed by k: {crossed}")
    assert crossed[2] < 1 / 12
    assert crossed[3] < 0.03
