"""Removals and replacement costs, against closed forms, quadrature and simulation."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from analytics.forecast.counts import Counts
from analytics.life.comparison import RiskSets, life_ratio
from analytics.life.confidence import confidence_region
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from analytics.life.renewals import Practice, UnitsOnWing, simulate_removals
from analytics.life.replacement import GRID, CostCurves, observed_reliability
from analytics.life.schedule import Schedule

NO_SCHEDULE = Schedule.of(Lives.at([1.0], False))


def weibull(shape, scale, count=1):
    return Law(WEIBULL, np.full(count, np.log(scale)), np.full(count, 1 / shape), np.zeros(count))


def removals(laws, age, usage, random, hard_time=np.inf, schedule=NO_SCHEDULE, repaired=(0.0, 1.0)):
    positions = UnitsOnWing(np.zeros(len(age), dtype=int), age, np.full((1, len(age)), usage), np.ones(len(age)))
    practice = Practice(np.array([hard_time]), schedule, *np.array(repaired)[:, None])
    return simulate_removals(laws, positions, practice, 2, [random])


def test_replacements_fail_too():
    found = removals(weibull(1, 100, (1, 20_000)), np.arange(10.0), 730.0, np.random.default_rng(1))
    assert (found.chance_variance + found.fit_variance)[0, 0] == pytest.approx(73, rel=0.06)
    assert found.unscheduled[0, 0] == pytest.approx(73, rel=0.01)


def test_repaired_replacements_fail_sooner():
    found = removals(weibull(1, 100, (1, 2000)), np.zeros(10), 730.0, np.random.default_rng(1), repaired=(1.0, 0.5))
    after_the_first = 2 * (7.3 - 1 + np.exp(-7.3))
    assert found.unscheduled[0, 0] == pytest.approx(10 * (1 - np.exp(-7.3) + after_the_first), rel=0.01)


def test_a_hard_time_takes_units_off_before_they_fail():
    found = removals(weibull(20, 1000, (1, 50)), np.array([90.0, 150]), 250.0, np.random.default_rng(1), hard_time=100)
    assert found.unscheduled[0, 0] == pytest.approx(0)
    assert found.scheduled[0, 0] == 6
    assert found.scheduled_variance[0, 0] == 0


def test_a_schedule_on_record_takes_off_the_share_that_it_did():
    ages = np.repeat([100.0, 900.0], [600, 400])
    schedule = Schedule.of(Lives.at(ages, ages == 100))
    found = removals(
        weibull(20, 5000, (1, 500)), np.repeat([90.0, 150], 50), 50.0, np.random.default_rng(1), schedule=schedule
    )
    assert found.scheduled[0, 0] == pytest.approx(0.6 * 50, rel=0.02)


@pytest.mark.parametrize(
    ("shape", "positions", "watched"), [(0.7, 12, 1.0), (1.0, 60, 0.3), (3.0, 10, 1.5), (2.0, 150, 2.0)]
)
@pytest.mark.slow
def test_removal_intervals_cover_what_then_happens(shape, positions, watched):
    random, covered = np.random.default_rng(5), []
    for _ in range(400):
        ends = random.weibull(shape, (positions, 60)).cumsum(axis=1)
        starts = np.column_stack([np.zeros(positions), ends[:, :-1]])
        seen = starts < watched
        age = (np.minimum(ends, watched) - starts)[seen]
        failed = ends[seen] <= watched
        fit = fit_lives(Lives.at(age, failed), WEIBULL)
        if fit.failures[0] >= 5:
            found = removals(confidence_region(fit).draw(random, 100), age[~failed], 0.6, random)
            low, high = Counts(
                np.ones((1, 1)), found.unscheduled, found.chance_variance + found.fit_variance
            ).interval()
            covered.append(low[0] <= np.sum((ends > watched) & (ends <= watched + 0.6)) <= high[0])
    assert len(covered) > 350
    assert 0.87 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(("grid", "error"), [(np.linspace(0, 1, 2001) ** 2, 1e-5), (GRID, 1e-4)])
def test_the_best_replacement_age_against_quadrature(grid, error):
    oracle = stats.weibull_min(2.5, scale=1000)

    def rate(age):
        return (oracle.sf(age) + 5 * oracle.cdf(age)) / integrate.quad(oracle.sf, 0, age)[0]

    best, ages = optimize.minimize_scalar(rate, bounds=(10, 3000)), 2300 * grid[None]
    curves = CostCurves.of(ages, oracle.sf(ages)[:, None], np.ones(1), np.full(1, 5.0))
    age = curves.best_age()[:, 0]
    assert [age[0], curves.rate_at(age)[0, 0]] == pytest.approx([best.x, best.fun], rel=error)
    falling = CostCurves.of(ages, stats.weibull_min.sf(ages, 0.7, scale=1000)[:, None], np.ones(1), np.full(1, 5.0))
    assert falling.best_age()[0, 0] == 2300


def test_the_bootstrap_of_kaplan_meier_has_the_binomial_spread():
    curves = observed_reliability(Lives.at(np.arange(1, 401), True), np.array([[0, 100.5]]), np.array([True]), 4000)[0]
    assert curves[0].tolist() == pytest.approx([1, 0.75])
    assert curves[1:, 1].std() == pytest.approx(np.sqrt(0.75 * 0.25 / 400), rel=0.05)


def two_kinds(random, pairs, size, ratio, shape=2.0):
    """The second kind is watched for a shorter time, and some units of both enter late."""
    kind = np.tile(np.repeat([0, 1], size), pairs)
    life = random.weibull(shape, len(kind)) * np.where(kind, ratio, 1)
    watched, entry = random.uniform(0, np.where(kind, 1, 2)), random.choice([0, 0.3], len(kind))
    group = 2 * np.repeat(np.arange(pairs), 2 * size) + kind
    return Lives.at(np.minimum(life, watched), life <= watched, entry=entry, group=group, groups=2 * pairs)


def test_the_score_is_the_log_rank_test():
    random = np.random.default_rng(2)
    ages, failed = random.exponential([[1], [1.5]], (2, 40)), random.random((2, 40)) < 0.7
    samples = [stats.CensoredData.right_censored(age, ~ended) for age, ended in zip(ages, failed, strict=True)]
    lives = Lives.at(ages.ravel(), failed.ravel(), group=np.repeat([0, 1], 40), groups=2)
    assert RiskSets.of(lives).score()[0] == pytest.approx(stats.logrank(*samples[::-1]).statistic)


@pytest.mark.parametrize("ratio", [0.6, 1, 2])
def test_bounds_on_a_comparison_cover(ratio):
    lives = two_kinds(np.random.default_rng(3), 500, 120, ratio)
    for (_, lower, upper), true in (
        (RiskSets.of(lives).hazard_ratio(), ratio**-2),
        (life_ratio(lives, np.full(500, True)), ratio),
    ):
        given = ~np.isnan(lower)
        assert given.mean() > 0.98
        assert 0.925 < np.mean((lower <= true) & (true <= upper), where=given) < 0.98
