import numpy as np
import pytest
from scipy import stats

from analytics.reporting_delay import shares_arrived


def sent(nights, delay, daily=20, seed=1):
    """Two years of records, each on the first night after its delay, if there has been one."""
    random = np.random.default_rng(seed)
    day = np.repeat(np.arange(-730, 1), random.poisson(daily, 731))
    place = np.searchsorted(nights, day + np.floor(delay.rvs(len(day), random_state=random)))
    return day[place < len(nights)], nights[place[place < len(nights)]]


def learnt(day, night, nights):
    return shares_arrived(day, night, np.ones(len(day)), nights)


PROMPT = stats.uniform(0, 0.5)


@pytest.mark.parametrize("nights", [np.arange(-60, 1), np.arange(-140, 1, 7), np.arange(-240, 1, 30)])
@pytest.mark.parametrize("delay", [stats.expon(0, 45), stats.expon(0, 5), stats.uniform(21, 63)])
def test_the_shares_are_those_of_the_law_that_made_the_delays(nights, delay):
    shares = learnt(*sent(nights, delay), nights)
    assert shares == pytest.approx(delay.cdf(np.arange(365) + 1), abs=0.08)


def test_a_source_with_a_record_every_few_days_gives_its_mean_delay():
    nights = np.arange(-364, 1)
    means = [(1 - learnt(*sent(nights, stats.expon(0, 30), 0.3, seed), nights)).sum() for seed in range(10)]
    assert np.mean(means) == pytest.approx(29.5, rel=0.12)


@pytest.mark.parametrize("nights", [np.arange(-9, 1), np.array([-61, -31, 0])])
def test_a_prompt_source_is_whole_at_every_age(nights):
    assert (learnt(*sent(nights, PROMPT), nights) == 1).all()


@pytest.mark.parametrize("nights", [np.arange(-9, 1), np.array([-61, -31, 0])])
@pytest.mark.parametrize("which", [1, -1])
def test_history_that_comes_once_is_no_delay(nights, which):
    day, night = sent(nights, PROMPT)
    night[(np.arange(len(day)) % 3 == 0) & (day < nights[which])] = nights[which]
    assert (learnt(day, night, nights) == 1).all()


def test_a_backfill_does_not_add_to_a_real_delay():
    nights = np.arange(-140, 1, 7)
    day, night = sent(nights, stats.expon(0, 10))
    night[(day > -300) & (day < -150)] = -14
    assert (1 - learnt(day, night, nights)).sum() == pytest.approx(9.5, rel=0.15)


def test_a_backlog_that_has_been_cleared_month_by_month_is_no_delay():
    nights = np.arange(-6, 1)
    day, _ = sent(nights, PROMPT)
    assert learnt(day, -(-day // 30).clip(0, 6), nights) is None


@pytest.mark.parametrize("nights", [np.array([0]), np.array([-30, 0])])
def test_one_late_delivery_teaches_nothing(nights):
    assert learnt(*sent(nights, stats.expon(0, 45)), nights) is None
