"""Task intervals on arrays: the paper's figures, closed forms, and properties of the bounds."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from analytics.intervals.differences import groups_differ, rising_trend
from analytics.intervals.economics import Economics
from analytics.intervals.published import apportion, minimum_sample, published_tables
from analytics.intervals.reading import CheckResults, TaskReliability, design_effect, interval_at
from analytics.intervals.trials import TRIAL_YIELD, trial_at


def test_the_papers_sample_and_tables():
    assert (minimum_sample(1276), minimum_sample(30), apportion(185, np.array([1.0, 1, 1]))) == (185, 30, [62, 62, 61])
    covariance = np.array([[805.35**2, 300_880], [300_880, 566.53**2]])
    rows = {row[1]: row[2:] for row in published_tables(19_354.65, 8443.05, covariance)}
    assert rows["mean"] == pytest.approx((19_354.65, 805.35, 17_776.19, 20_933.11), abs=0.1)
    assert rows["standard_deviation"] == pytest.approx((8443.05, 566.53, 7332.68, 9553.43), abs=0.1)
    assert rows["percentile_10"] == pytest.approx((8534.4, 636.0, 7287.9, 9781.0), abs=0.2)
    assert rows["percentile_90"] == pytest.approx((30_174.9, 1395.3, 27_440.1, 32_909.6), abs=0.2)
    assert [rows["first_quartile"][0], rows["third_quartile"][0]] == pytest.approx([13_659.9, 25_049.4], abs=0.1)


def checks(since, findings, is_known=True):
    index = np.arange(len(since))
    return CheckResults(np.array(since, dtype=float), index < findings, index, np.broadcast_to(is_known, index.shape))


def test_results_at_one_interval_against_scipys_exact_bounds():
    reading = TaskReliability(checks([6000] * 473, 94), 6000, None, 5)
    found = reading.at(np.array([3000.0, 6000, 7500]))
    exact = stats.binomtest(379, 473).proportion_ci(0.9)
    assert found.value == pytest.approx((379 / 473) ** np.array([0.5, 1, 1.25]))
    assert found.lower == pytest.approx(exact.low ** np.array([0.5, 1, 1.25**5]), rel=1e-3)
    assert found.upper[1] == pytest.approx(exact.high, rel=1e-3)
    intervals = np.array([3000.0, 6000, 9000])
    assert interval_at(0.75, intervals, reading.at(intervals).value) == pytest.approx(7790, abs=5)


def test_no_findings_bound_an_interval_that_was_flown_whatever_the_shape():
    bounds = [
        TaskReliability(checks([3000] * 240 + [6000] * 120, 0), 3000, None, shape).at(np.array([6000.0]))
        for shape in (1, 20)
    ]
    assert [found.lower[0] for found in bounds] == pytest.approx([0.05 ** (1 / 120)] * 2)


GAPS = st.lists(st.floats(1, 1e4), min_size=1, max_size=60)


@given(GAPS, st.integers(0, 60), st.floats(1, 1e4), st.none() | st.floats(0.2, 8))
def test_bounds_are_in_order_and_assumed_gaps_raise_nothing(since, findings, interval, shape):
    at = np.array([interval])
    known = TaskReliability(checks(since, findings), 3000, shape, 5)
    found = known.at(at)
    assert 0 <= found.lower[0] <= found.value[0] + 1e-6 <= found.upper[0] + 2e-6 <= 1 + 2e-6
    padded = TaskReliability(
        checks(since + [3000] * 200, min(findings, len(since)), np.arange(len(since) + 200) < len(since)),
        3000,
        shape,
        5,
    )
    assert padded.at(at).lower[0] <= found.lower[0]
    assert padded.longest_flown == known.longest_flown


def test_a_falling_hazard_is_not_carried_beyond_what_was_flown():
    falling, constant = (
        TaskReliability(checks([3000] * 300, 15), 3000, shape, 5).at(np.array([4000.0])) for shape in (0.5, None)
    )
    assert falling.value == pytest.approx(constant.value)
    assert falling.lower == pytest.approx(constant.lower)


def test_results_that_repeat_their_tails_count_as_one():
    tail = np.repeat(np.arange(100), 8)
    assert design_effect(
        CheckResults(np.ones(800), tail < 10, tail, np.ones(800, bool)), np.ones(800)
    ) == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize(("power", "least", "most"), [(0, 0, 0.035), (4, 0.95, 1)])
def test_a_trend_is_found_when_there_is_one_and_seldom_else(power, least, most):
    random, age, tail = np.random.default_rng(1), np.tile(np.linspace(0.1, 1, 10), 50), np.repeat(np.arange(50), 10)
    drawn = (random.random(500) < 0.03 * age**power / (age**power).mean() for _ in range(600))
    trends = [
        rising_trend(CheckResults(np.ones(500), found, tail, age > 0), np.ones(500), age, np.array([1.1]))
        for found in drawn
    ]
    assert least <= np.mean([trend is not None for trend in trends]) <= most


def test_a_rise_within_one_round_is_not_carried_to_the_next():
    day = np.linspace(0, 60, 150)
    late_findings = CheckResults(np.ones(150), day > 55, np.arange(150), day >= 0)
    trends = [rising_trend(late_findings, np.ones(150), day, day + ahead) for ahead in (10, 480)]
    assert [trend is not None for trend in trends] == [True, False]


def test_groups_differ_by_their_exposure_and_not_by_their_size():
    group, found = np.repeat([0, 1], 200), np.arange(400) < 20
    assert groups_differ(found, np.ones(400), group)
    assert not groups_differ(found, np.where(group, 0.05, 1), group)


@pytest.mark.parametrize("shape", [1, 3])
def test_savings_against_quadrature(shape):
    def cost(interval):
        failures = 0.07 * (interval / 3000) ** shape
        failed, _ = integrate.quad(lambda time: -math.expm1(-0.07 * (time / 3000) ** shape), 0, interval)
        return (100 + 20_000 * failures + 2 * failed) / interval

    economics = Economics(3000, 0.07, shape, 100, 20_000, 2)
    assert [economics.saving(interval) for interval in (1500, 3750)] == pytest.approx(
        [cost(3000) - cost(1500), cost(3000) - cost(3750)]
    )


@given(st.floats(0, 2), st.floats(0.2, 8), st.floats(0, 1e6), st.floats(0, 100), st.floats(1, 3))
def test_failures_never_add_to_the_saving_of_an_escalation(hazard, shape, failure_cost, failed_cost, factor):
    saving = Economics(1000, hazard, shape, 100, failure_cost, failed_cost).saving(1000 * factor)
    assert saving <= 0.1 * (1 - 1 / factor) + 1e-9


@pytest.mark.parametrize("reliability", [1, 0.97, 0.9])
def test_a_trial_that_ends_as_planned_bears_its_interval_out(reliability):
    trial = trial_at(6000, reliability, 0.75, 5)

    def bound(findings):
        return (
            TaskReliability(checks([6000 * TRIAL_YIELD] * trial.tasks, findings), 3000, None, 5)
            .at(np.array([6000.0]))
            .lower[0]
        )

    assert bound(trial.most_findings) >= 0.749 > bound(trial.most_findings + 1)
    assert stats.binom.cdf(trial.most_findings, trial.tasks, 1 - reliability) >= 0.8
    assert trial_at(6000, 0.76, 0.75, 5) is None
