"""Aging apart from the calendar, against a general-purpose optimiser and simulated fleets."""

import numpy as np
import pytest
from scipy.optimize import minimize

from analytics.recurrent.histories import Histories
from analytics.recurrent.same_date import Periods, fit_same_date, trend_test

PERIODS, HOURS = 16, 750.0


def fleet(random, *, shape=1.0, level=1.0, ages=(1000, 45_000), tails=25, events=16, frailty=0.3):
    """`level` multiplies every tail's rate, by period."""
    edges = random.uniform(*ages, (tails, 1)) + HOURS * np.arange(PERIODS + 1)
    expected = np.diff(edges**shape) * level * random.gamma(frailty**-2, frailty**2, (tails, 1))
    unit, period = np.divmod(
        np.repeat(np.arange(expected.size), random.poisson(expected * events * tails / expected.sum()).ravel()), PERIODS
    )
    low, high = edges[unit, period] ** shape, edges[unit, period + 1] ** shape
    none = np.array([], dtype=int)
    histories = Histories(
        tails,
        np.arange(tails),
        edges[:, 0],
        edges[:, -1],
        unit,
        random.uniform(low, high) ** (1 / shape),
        none,
        1.0 * none,
    )
    return histories, Periods(edges[:, :-1], edges[:, 1:], np.arange(PERIODS) / 4, period, np.ones((tails, 1)))


def test_the_shape_is_that_of_the_full_likelihood_with_a_level_per_period():
    histories, periods = fleet(np.random.default_rng(1), shape=1.7, level=np.linspace(1, 3, PERIODS))
    start, end, age = (ages / 30_000 for ages in (periods.start, periods.end, histories.event_age))

    def deviance(theta):
        shape, levels = theta[0], theta[1:]
        at_events = np.log(shape) + (shape - 1) * np.log(age) + levels[periods.of_event]
        return (np.exp(levels) * (end**shape - start**shape)).sum() - at_events.sum()

    best = minimize(deviance, np.ones(PERIODS + 1), method="L-BFGS-B", tol=1e-14)
    assert fit_same_date(histories, periods).shape == pytest.approx(best.x[0], rel=1e-4)


@pytest.mark.parametrize(
    "level",
    [1.08 ** (np.arange(PERIODS) / 4), np.where(np.arange(PERIODS) < 9, 1.0, 3.0), np.tile([1.0, 2, 3, 1], 4)],
    ids=["growth", "a new system", "seasons"],
)
@pytest.mark.parametrize("shape", [1, 2])
def test_bounds_cover_whatever_the_calendar_does(level, shape):
    random, covered, said_to_age = np.random.default_rng(2), [], []
    for _ in range(200):
        drawn = fleet(random, shape=shape, level=level)
        fit, (statistic, p_value) = fit_same_date(*drawn), trend_test(*drawn)
        covered.append(abs(fit.unbounded_shape - shape) <= fit.margin)
        said_to_age.append(statistic > 0 and max(p_value, fit.p_value) < 0.05)
    assert np.mean(covered) >= 0.91
    assert np.mean(said_to_age) <= 0.05 if shape == 1 else np.mean(said_to_age) >= 0.9


def test_the_calendars_own_trend_is_recovered():
    random = np.random.default_rng(3)
    fits = [
        fit_same_date(*fleet(random, shape=1.5, level=np.exp(0.1 * np.arange(PERIODS) / 4), events=60))
        for _ in range(200)
    ]
    assert np.mean([fit.yearly_change for fit in fits]) == pytest.approx(0.1, abs=0.01)
    assert np.mean([abs(fit.yearly_change - 0.1) <= fit.yearly_change_margin for fit in fits]) >= 0.91


def test_one_vintage_has_next_to_no_spread_in_age_on_one_date():
    random = np.random.default_rng(4)
    assert fit_same_date(*fleet(random, ages=(3000, 4000))).share_apart < 0.05
    assert fit_same_date(*fleet(random)).share_apart > 0.8
    assert fit_same_date(*fleet(random, tails=2)) is None
