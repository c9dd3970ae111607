"""Forecasts with their backtests, on simulated counts whose true rates are known."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics.forecast.blend import LifeForecast
from tasks.modelling.periods import PERIODS
from tasks.modelling.tracked_forecasts import Outlook, forecast_days, tracked_forecasts

FLAT = np.ones(PERIODS + 12)


def tracked(true, *, shape=FLAT, on_record=1.0, foreseen=(1.0,) * 5, parts=200, seed=0):
    """Of the next quarter and year. `true` are the mean failures by period, a year past today.

    The life model has this `shape`, scaled to the failures so far. It sees the share `on_record` of them. Its
    forecast on each day is for `foreseen` times the flying that is then recorded.
    """
    random = np.random.default_rng(seed)
    removals = random.poisson(true[:PERIODS], (parts, PERIODS))
    failures, outlooks = random.binomial(removals, on_record).astype(float), []
    for day, known, flying in zip(forecast_days(date(2025, 12, 31)), range(60, 73, 3), foreseen, strict=True):
        so_far = failures[:, :known].sum(axis=1)
        expected = so_far[:, None] * shape / shape[:known].sum()
        periods = np.array([3, 12] if known == PERIODS else [3])
        mean = flying * np.array([expected[:, known : known + ahead].sum(axis=1) for ahead in periods])
        days = 30.0 * periods[:, None] + 0 * mean
        life = LifeForecast(0 * days, days, mean, mean, mean**2 / so_far, np.full((parts, 13), flying))
        subjects = pl.DataFrame({"actual": removals[:, known : known + 3].sum(axis=1)}).with_columns(
            subject=pl.int_range(parts).cast(pl.String),
            is_scored=True,
            baseline_predicted=mean[0],
            last_quarter_predicted=removals[:, known - 3 : known].sum(axis=1),
        )
        outlooks.append(Outlook(day, subjects, failures, np.ones(failures.shape), expected[:, :PERIODS], life))
    return tracked_forecasts(outlooks, "mtbur")


@pytest.mark.parametrize("flying", [0.5, 2.5])
def test_a_forecast_for_other_flying_than_is_on_record_is_corrected(flying):
    quarter = tracked(30 * FLAT, foreseen=(flying,) * 5).rows[0]
    assert quarter["life_model_count"].mean() == pytest.approx(90 * flying, rel=0.02)
    assert quarter["expected"].mean() == pytest.approx(90, rel=0.02)
    assert quarter["backtest_correction"].mean() == pytest.approx(1 / flying, rel=0.02)


def test_removals_that_the_life_model_cannot_see_are_mostly_made_good():
    assert tracked(30 * FLAT, on_record=0.6).rows[0]["expected"].mean() == pytest.approx(90, rel=0.1)


def test_one_quarter_of_other_flying_corrects_nothing():
    assert (tracked(30 * FLAT, foreseen=(1, 1, 1, 4, 1)).rows[0]["backtest_correction"] - 1).abs().max() < 1e-9


def test_a_rate_that_has_jumped_is_not_corrected_twice():
    jumped = np.where(np.arange(len(FLAT)) < 58, 30.0, 60.0)
    assert tracked(jumped).rows[0]["expected"].mean() == pytest.approx(180, rel=0.04)


def test_luck_seldom_moves_the_years_hazard_of_a_lone_steady_fleet():
    factors = np.array([tracked(7 * FLAT, parts=1, seed=seed).blends[1].hazard_factor[0] for seed in range(60)])
    assert (np.abs(factors - 1) > 0.05).sum() <= 2


def test_a_steep_rise_that_the_last_months_have_begun_to_show_is_believed():
    rising = 0.1 + 12 * np.exp(0.35 * (np.arange(len(FLAT)) - PERIODS))
    quarter = tracked(rising, shape=rising).rows[0]
    assert quarter["expected"].mean() == pytest.approx(rising[PERIODS : PERIODS + 3].sum(), rel=0.1)


def test_a_steep_rise_that_no_month_has_shown_is_doubted():
    bent = np.where(np.arange(len(FLAT)) < PERIODS, 1.0, 5.0)
    quarter = tracked(3 * FLAT, shape=bent).rows[0]
    assert quarter["life_model_count"].mean() == pytest.approx(45, rel=0.05)
    assert quarter["expected"].median() == pytest.approx(9, rel=0.25)


def test_a_surge_of_one_year_is_no_season():
    surge = 0.3 + 100 * np.exp(-(((np.arange(len(FLAT)) - 66) / 3) ** 2))
    assert tracked(surge).rows[0]["season_factor"].to_numpy() == pytest.approx(1)
