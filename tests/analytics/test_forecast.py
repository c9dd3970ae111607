"""Forecasts of counts, against SciPy and against simulated rates that are steady, seasonal, drifting and jumping."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analytics.forecast.blend import LifeForecast, PastPeriods, blend
from analytics.forecast.counts import Counts
from analytics.forecast.flying import flying_ahead
from analytics.forecast.track_record import TrackRecord

PERIOD = np.arange(75)


@pytest.mark.parametrize(
    "oracle", [stats.poisson(0.04), stats.poisson(7.3), stats.nbinom(2.5, 0.01), stats.binom(40, 0.8)]
)
def test_counts_against_scipy(oracle):
    counts = Counts(np.ones((1, 1)), np.full((1, 1), oracle.mean()), np.full((1, 1), oracle.var()))
    assert [counts.quantile(level)[0] for level in (0.05, 0.5, 0.95, 0.99)] == oracle.ppf(
        [0.05, 0.5, 0.95, 0.99]
    ).tolist()
    lower, upper = counts.interval()
    assert 0.9 <= oracle.cdf(upper[0]) - oracle.cdf(lower[0] - 1) < 0.97


def rates(kind, random, parts):
    return {
        "steady": np.ones((parts, 75)),
        "seasonal": np.exp(0.7 * np.cos(2 * np.pi * (PERIOD * 30 / 365.25 + random.random((parts, 1))))),
        "wandering": np.exp(random.normal(0, 0.07, (parts, 75)).cumsum(axis=1)),
        "trending": np.exp(random.choice([-0.02, 0.02], (parts, 1)) * (PERIOD - 50)),
        "jumping": np.where(random.integers(48, 73, (parts, 1)) <= PERIOD, random.choice([0.4, 2.5], (parts, 1)), 1.0),
    }[kind]


def forecast(failures):
    """Of the next three periods, with a constant rate for the life model."""
    rate = failures.mean(axis=1, keepdims=True)
    mean, expected = 3 * rate.T, rate + 0 * failures
    of_fit = mean**2 / np.maximum(failures.sum(axis=1), 1)
    life = LifeForecast(0 * mean, 0 * mean + 90, mean, mean, of_fit, np.ones((len(failures), 13)))
    return blend(PastPeriods(failures, np.ones(failures.shape), expected, expected), life)[0].counts


def backtested(failures):
    track = TrackRecord.empty(len(failures))
    for cutoff in range(60, 73, 3):
        counts, actual = (
            forecast(failures[:, :cutoff]).widened(track.widening),
            failures[:, cutoff : cutoff + 3].sum(axis=1),
        )
        (lower, upper), before = counts.interval(), track
        is_miss, none = (actual < lower) | (actual > upper), np.ones(len(failures))
        track = track.with_try(np.arange(len(failures)), counts.surprise(actual), is_miss, none)
    return counts.expected, actual, ~track.is_miss[-1], before


@pytest.mark.slow
@pytest.mark.parametrize("monthly", [4, 30])
def test_a_fleet_of_all_kinds_of_part_is_forecast_well_within_each_kind(monthly):
    random, kinds = np.random.default_rng(1), ["steady", "seasonal", "wandering", "trending", "jumping"]
    failures = random.poisson(monthly * np.vstack([rates(kind, random, 800) for kind in kinds])).astype(float)
    expected, actual, held, track = backtested(failures)
    for kind, own in zip(kinds, np.split(np.arange(len(failures)), len(kinds)), strict=True):
        error, constant, last_quarter = (
            np.abs(guess[own] - actual[own]).mean()
            for guess in (expected, 3 * failures[:, :72].mean(axis=1), failures[:, 69:72].sum(axis=1))
        )
        assert 0.85 <= held[own].mean() <= 0.95, kind
        assert error <= (1.05 * constant if kind == "steady" else 1.1 * last_quarter), kind
        assert track.has_failed[own].mean() < 0.05, kind


def test_a_forecast_that_keeps_missing_has_failed_and_is_widened():
    failures = np.random.default_rng(2).poisson(40, (2, 75)).astype(float)
    failures[0, 60:] = np.repeat([400, 3, 900, 0, 500], 3)
    track = backtested(failures)[3]
    assert track.has_failed.tolist() == [True, False]
    assert track.widening[0] > 2
    assert track.widening[1] < 1.3


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 1, 3, 50, 20_000]), min_size=60, max_size=60))
def test_any_record_gives_an_interval_in_order(record):
    counts = forecast(np.array([record], dtype=float))
    lower, upper = counts.interval()
    assert 0 <= lower[0] <= upper[0] < np.inf
    assert 0 <= counts.expected[0] <= 30 * max(record)


def fleet(change):
    """The next year's mean pace, by month, of 30 aircraft that have flown 9 hours a day but for `change`."""
    pace = 9 * np.random.default_rng(3).normal(1, 0.04, (30, 60))
    change(pace)
    return flying_ahead(pace[:, :48])[:, :12], pace[:, 48:]


def parked(pace):
    pace[:15, 44:] = 0


def just_grounded(pace):
    pace[:15, 47:] = 0


def back_from_storage(pace):
    pace[:, 27:45] = 0


def seasonal(pace):
    pace *= 1 + 0.5 * np.cos(2 * np.pi * np.arange(60) / 12)


def parked_each_winter(pace):
    for year in range(5):
        pace[np.random.default_rng(year).permutation(30)[:15, None], np.arange(12 * year - 2, 12 * year + 3)] = 0


def schedule_cut(pace):
    pace[:, 46:] *= 0.6


def newly_delivered(pace):
    pace[:10, :46] = np.nan


@pytest.mark.parametrize(
    "change", [parked, just_grounded, back_from_storage, seasonal, parked_each_winter, schedule_cut, newly_delivered]
)
def test_the_fleets_flying_is_foreseen_month_by_month(change):
    expected, flown = fleet(change)
    assert expected.mean(axis=0) == pytest.approx(flown.mean(axis=0), rel=0.07)


def test_an_aircraft_in_a_check_flies_again():
    def in_a_check(pace):
        pace[0, 46], pace[0, 47] = 4, 0

    assert fleet(in_a_check)[0][0, 1:] == pytest.approx(9, rel=0.07)
