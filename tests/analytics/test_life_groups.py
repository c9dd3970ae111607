"""Tests between groups and plotting positions, against outside answers and simulated truth."""

import numpy as np
import pytest
from scipy import optimize, stats

from analytics.life.distributions import WEIBULL
from analytics.life.group_tests import likelihood_ratio_test, log_rank_test
from analytics.life.lives import Lives
from analytics.life.plotting_positions import plotting_positions
from analytics.life.ranks import kaplan_meier


def test_the_log_rank_test_with_ties_and_counts_against_scipy():
    ages, failed, count = (
        np.array([5, 8, 8, 12, 3, 5, 8, 20.0]),
        np.arange(8) % 4 != 2,
        np.array([2, 1, 3, 1, 4, 1, 2, 2]),
    )
    group = np.arange(8) // 4
    samples = [
        stats.CensoredData.right_censored(
            *(np.repeat(values[group == which], count[group == which]) for values in (ages, ~failed))
        )
        for which in (0, 1)
    ]
    found = log_rank_test(Lives.at(ages, failed, count=count, group=group, groups=2))
    assert found.statistic == pytest.approx(stats.logrank(*samples).statistic ** 2)
    assert found.degrees_of_freedom == 1


def simulated(random, units, draw, scales):
    """The groups enter at different ages and are watched for different times, which must not pass for a difference."""
    group = np.repeat(np.arange(len(scales)), units)
    life, entry = draw(len(group)) * np.take(scales, group), random.uniform(0, 0.3, len(group)) * group
    end, seen = entry + random.uniform(0.5, 3 + group), life > entry
    return Lives.at(
        np.minimum(life, end)[seen], (life < end)[seen], entry=entry[seen], group=group[seen], groups=len(scales)
    )


def share_rejected(test, samples):
    return np.mean([found.p_value < 0.05 for lives in samples if (found := test(lives))])


@pytest.mark.slow
def test_false_differences_come_at_the_stated_rate_and_true_ones_are_found():
    random = np.random.default_rng(0)

    def by_law(lives):
        return likelihood_ratio_test(lives, WEIBULL)

    alike = [simulated(random, 10, lambda size: random.weibull(2, size), [1, 1, 1]) for _ in range(300)]
    assert 0.02 < share_rejected(by_law, alike) < 0.085
    assert 0.02 < share_rejected(log_rank_test, alike) < 0.1
    no_weibull = [simulated(random, 60, lambda size: random.lognormal(0, 1, size), [1, 1, 1]) for _ in range(500)]
    assert 0.025 < share_rejected(log_rank_test, no_weibull) < 0.08
    unlike = [simulated(random, 30, lambda size: random.weibull(2, size), [1, 1, 2]) for _ in range(20)]
    assert min(share_rejected(test, unlike) for test in (by_law, log_rank_test)) >= 0.9


def test_positions_of_units_inspected_once_are_the_isotonic_regression():
    ages, failed, sound = np.arange(1.0, 7), np.array([1, 4, 2, 7, 5, 9]), np.array([9, 6, 8, 3, 10, 2])
    lives = Lives.between([*0 * ages, *ages], [*ages, *np.inf * ages], count=[*failed, *sound])
    shares = optimize.isotonic_regression(failed / (failed + sound), weights=failed + sound).x
    steps = np.diff(shares, prepend=0) > 0
    found = plotting_positions(lives)
    assert found.age.tolist() == ages[steps].tolist()
    assert found.share_failed == pytest.approx(shares[steps], abs=1e-5)


def test_positions_of_narrow_intervals_with_late_entry_are_kaplan_meiers():
    ages, failed, entry = np.array([2, 3, 5, 6, 8, 9.0]), np.array([1, 1, 0, 1, 1, 0]) > 0, [0, 0, 1, 2.5, 4, 0]
    found = plotting_positions(Lives.between(ages - 1e-3 * failed, np.where(failed, ages, np.inf), entry=entry))
    assert found.share_failed == pytest.approx(1 - kaplan_meier(Lives.at(ages, failed, entry=entry)).survival, abs=1e-5)
