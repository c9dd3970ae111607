"""Silences, bursts, late starts and slow shops, against seeded processes whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.bursts import find_bursts
from analytics.coverage import watched_spans
from analytics.late_entry import removals_missed
from analytics.rulings import shop_finding_delay_days

DAYS = 2000


def spans(records, exposure=None):
    first, last = watched_spans(
        np.asarray(records, dtype=float), np.ones(len(records)) if exposure is None else exposure, 14
    )
    return list(zip(first.tolist(), last.tolist(), strict=True))


@pytest.mark.parametrize(
    "rate",
    [np.full(DAYS, 20.0), np.full(DAYS, 0.1), np.linspace(0.02, 0.2, DAYS), 2 + np.sin(np.arange(DAYS) / 58)],
    ids=["busy", "sparse", "ten times as busy by the end", "seasonal"],
)
def test_records_that_were_always_kept_are_hardly_ever_cut(rate):
    random = np.random.default_rng(1)
    lost = [1 - sum(last - first + 1 for first, last in spans(random.poisson(rate))) / DAYS for _ in range(300)]
    assert np.mean(lost) < 0.005


@pytest.mark.parametrize("rate", [20, 1, 0.15])
def test_a_late_start_a_gap_and_an_early_end_are_found_without_bias(rate):
    random, day = np.random.default_rng(2), np.arange(DAYS)
    is_kept = (day >= 500) & (day < 1800) & ~((day >= 1000) & (day < 1300))
    found = [spans(random.poisson(rate * is_kept)) for _ in range(200)]
    in_two = np.array([both for both in found if len(both) == 2])
    assert len(in_two) >= 196
    assert in_two.mean(axis=0) == pytest.approx(np.array([[500, 999], [1300, 1799]]), abs=1.3 / rate + 0.5)


def test_strays_are_no_start_and_a_parked_fleet_is_no_gap():
    random, day = np.random.default_rng(3), np.arange(DAYS)
    flying = 1.0 * ~((day >= 1200) & (day < 1500))
    records = random.poisson(10 * flying * (day >= 700))
    records[5:700:9] = 1
    assert spans(records, flying) == [(700, DAYS - 1)]


def test_a_burst_at_the_end_does_not_unwatch_what_came_before():
    records = np.random.default_rng(4).poisson(0.05, DAYS)
    records[-25:] = 1
    assert spans(records) == [(0, DAYS - 1)]


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 0, 1, 30]), st.sampled_from([0, 1, 9]), st.integers(1, 40)),
        min_size=1,
        max_size=30,
    )
)
def test_spans_are_in_order_and_each_has_a_record(stretches):
    records, exposure, lengths = np.array(stretches).T
    records, exposure = np.repeat(records, lengths), np.repeat(exposure, lengths).astype(float)
    found = spans(records, exposure)
    assert bool(found) == records.any()
    assert sorted(edge for span in found for edge in span) == [edge for span in found for edge in span]
    assert all(0 <= first <= last < len(records) and records[first : last + 1].any() for first, last in found)


@pytest.mark.parametrize("usual", [0.05, 1.0, 4.0])
def test_bursts_are_found_to_the_day_and_quiet_years_have_none(usual):
    rate = np.full(20_000, usual)
    rate[300:321] = rate[9000:9010] = 4 * usual + 12
    records = np.random.default_rng(5).poisson(rate)
    days = np.flatnonzero(records)
    assert np.array(find_bursts(days, records[days], usual)) == pytest.approx(
        np.array([[300, 320], [9000, 9009]]), abs=1
    )


@pytest.mark.parametrize("shape", [0.7, 1, 4])
def test_the_first_removal_of_a_whole_history_is_late_only_by_chance(shape):
    """All units go on together, so that one that wears out has a long and honest silence."""
    random, chances = np.random.default_rng(6), []
    for _ in range(500):
        lives = random.weibull(shape, (20, 40))
        on = np.cumsum(lives, axis=1) - lives
        lives, on = lives[on < 4], on[on < 4]
        age, is_off = np.minimum(lives, 4 - on), on + lives < 4
        eve = (on + lives).min() - 1e-9
        chances.append(np.exp(-removals_missed(np.zeros(len(age), int), 0 * age, eve - on, age, is_off).sum()))
    assert np.mean(np.array(chances) < 0.02) <= 0.035


def test_removals_missed_by_hand():
    """At age 5, three units were at risk, two of them before the day. At 9 there was only the one."""
    missed = removals_missed(
        np.zeros(3, int), np.zeros(3), np.array([7.0, 6, 0]), np.array([9.0, 6.5, 5]), np.array([True, False, True])
    )
    assert missed == pytest.approx([0, 0, np.log(3)])


@pytest.mark.parametrize("share_sent", [1.0, 0.7])
def test_the_shop_is_given_time_to_rule(share_sent):
    random = np.random.default_rng(7)
    days, is_sound = random.integers(0, 2000, 6000).astype(float), random.random(6000) < 0.4
    was_sent = (random.random(6000) < share_sent) & (days < 1500)
    is_ruled = was_sent & (days >= np.where(is_sound, 10, 120))
    assert shop_finding_delay_days(days, is_ruled, is_ruled & ~is_sound) == pytest.approx(120, abs=6)
    assert shop_finding_delay_days(days, was_sent, was_sent & ~is_sound) == 0
