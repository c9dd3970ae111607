"""False alerts and power, on simulated fleets of 200 series."""

import numpy as np
import pytest
from scipy import stats

from analytics.alert_levels import levels_from
from analytics.false_alarms import discoveries
from analytics.rate_watch import latest_rise
from analytics.rates import poisson_bounds


def steady_fleet(random, spread=0.0, months=30):
    """From one event in five months to 20 a month, with seasonal flying. `spread` scatters each month's true rate."""
    exposure = np.tile(1 + 0.25 * np.sin(np.arange(months) / 2), (200, 1))
    expected = np.geomspace(0.2, 20, 200)[:, None] * exposure
    return expected * (random.gamma(spread**-2, spread**2, expected.shape) if spread else 1), exposure


def alerts(counts, exposure):
    return discoveries(latest_rise(counts.astype(float), exposure).p_value, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "months"), [(0, 30), (0.3, 30), (0, 7)])
def test_a_steady_fleet_has_a_false_alert_in_at_most_one_month_in_ten(spread, months):
    random, ours, classic = np.random.default_rng(1), [], []
    for _ in range(1000):
        expected, exposure = steady_fleet(random, spread, months)
        counts = random.poisson(expected)
        ours.append(alerts(counts, exposure).any())
        classic.append(
            np.sum(counts[:, -1] / exposure[:, -1] > levels_from(counts[:, :-1], exposure[:, :-1], 2, 12).level)
        )
    print(
        f"months with a false alert: {np.mean(ours):.3f}; "
        f"classic: {np.mean(np.array(classic) > 0):.3f}, {np.mean(classic):.1f} a month"
    )
    assert np.mean(ours) <= 0.1
    assert np.mean(np.array(classic) > 0) > 0.9


@pytest.mark.slow
def test_a_series_that_triples_from_five_is_caught_within_three_months():
    random, caught = np.random.default_rng(2), []
    for _ in range(1000):
        expected, exposure = steady_fleet(random)
        expected[0], exposure[0] = [5] * 27 + [15] * 3, 1
        counts = random.poisson(expected)
        caught.append(any(alerts(counts[:, :end], exposure[:, :end])[0] for end in (28, 29, 30)))
    print(f"caught: {np.mean(caught):.3f}")
    assert np.mean(caught) >= 0.9


@pytest.mark.parametrize(
    "swing", [np.exp(np.cos(np.arange(39) * np.pi / 6)), np.where(np.arange(39) % 12 < 3, 2.0, 1.0)]
)
def test_a_season_raises_no_more_than_a_steady_fleet(swing):
    """The last three months are the peak of a smooth season, or of one that comes all at once."""
    random, expected = np.random.default_rng(4), np.geomspace(0.5, 60, 100)[:, None] * swing
    raised = [alerts(random.poisson(expected), np.ones_like(expected)).sum() for _ in range(200)]
    assert np.mean(raised) <= 0.2


def test_more_flying_is_no_alert():
    assert not alerts(np.array([[10.0] * 24 + [40] * 3]), np.array([[1.0] * 24 + [4] * 3]))[0]


def test_the_pieces_against_scipy_and_by_hand():
    p_values = np.random.default_rng(3).beta(0.3, 1, 100)
    assert (
        discoveries(np.append(p_values, np.nan), 0.1)[:-1] == (stats.false_discovery_control(p_values) <= 0.1)
    ).all()
    assert levels_from(np.array([[99.0, 2, 4, 12]]), np.array([[1.0, 1, 1, 2]]), 2, 3).level[0] == 8
    assert np.ravel(poisson_bounds(np.array([7.0]))) == pytest.approx(stats.chi2.ppf([0.025, 0.975], [14, 16]) / 2)
