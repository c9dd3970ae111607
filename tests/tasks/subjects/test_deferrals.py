"""Deferrals by item and by month, from records whose answers can be counted by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from analytics.durations import days_open
from tests.support import as_csv, flying
from tests.tasks.subjects.deferral_fleets import Habits, checked_on, history
from tests.workbench import Workbench

_DAY = date(2025, 12, 14)
_FLYING = flying(date(2025, 9, 1), _DAY, ("N1", "N2"))
_HEADER = "deferral_id,tail,mel_item,category,opened_on,due_on,closed_on,extended,entry_id\n"
_REGISTER = _HEADER + (
    "D1,N1,21-10-01,B,2025-10-01,,2025-10-02,N,7001\n"
    "D2,N1,36-11-01,C,2025-10-25,2025-11-04,2025-11-10,Y,\n"
    "D3,N2,25-20-01,D,2025-10-05,,,N,\n"
    "D4,N2,33-40-01,B,2025-11-20,,2025-12-03,N,\n"
    "D5,N1,34-10-01,C,2025-11-15,2025-12-05,,Y,\n"
    "D6,N2,49-10-01,A,2025-11-29,,,N,\n"
    "D7,N1,21-10-01,C,2025-12-12,,,N,\n"
)
_LOGBOOK = "tail,date,ata,entry_id,deferred\n" + (
    "N1,2025-09-30,21,07001,yes\nN1,2025-10-24,36,7002,yes\nN1,2025-10-25,32,7003,no\nN2,2025-10-25,36,7004,no\n"
    "N1,2025-11-02,32,7005,no\nN1,2025-11-15,34,7006,no\nN1,2025-11-15,34,7007,yes\nN2,2025-11-20,33,7008,yes\n"
    "N2,2025-11-22,32,7009,no\nN2,2025-11-29,21,7010,no\nN2,2025-12-13,21,7011,no\n"
)


@pytest.fixture(scope="module")
def bench():
    return Workbench(as_of=_DAY, deferrals=_REGISTER, logbook=_LOGBOOK, utilization=_FLYING).analyse("deferrals")


def _month(bench, columns, month="2025-11-01"):
    return bench.one(f"SELECT {columns} FROM results.deferral_metrics WHERE month = '{month}'")


def _by_item(bench, column):
    return dict(bench.rows(f"SELECT deferral_id, {column} FROM results.deferred_items"))


def test_limits_follow_from_the_category_and_the_extension(bench):
    assert _by_item(bench, "limit_on::VARCHAR") == {
        "D1": "2025-10-04",
        "D2": "2025-11-14",
        "D3": "2026-02-02",
        "D4": "2025-11-23",
        "D5": "2025-12-05",
        "D6": None,
        "D7": "2025-12-22",
    }


def test_only_an_open_item_past_its_limit_is_overdue(bench):
    assert bench.rows("SELECT deferral_id FROM results.deferred_items WHERE is_overdue") == [("D5",)]


def test_an_item_finds_its_defect_by_number_or_else_by_tail_day_and_chapter(bench):
    linked = {item: key for item, key in _by_item(bench, "defect_key").items() if key}
    assert linked == {"D1": "N1|07001", "D2": "N1|7002", "D4": "N2|7008", "D5": "N1|7007"}


def test_a_month_counts_what_was_opened_closed_and_extended(bench):
    assert _month(bench, "opened, closed, extended") == {"opened": 3, "closed": 1, "extended": 2}


def test_a_months_rates_are_over_its_flying_and_its_defects(bench):
    rates = _month(bench, "deferrals_per_1000_hours, deferrals_per_100_departures, share_deferred")
    assert list(rates.values()) == pytest.approx([3 / 0.6, 3 / 2.4, 3 / 6])


def test_open_items_are_counted_at_the_months_end(bench):
    counts = _month(bench, "COLUMNS('^open_(items|cat|[0-9]|over|ext)|^overdue')")
    assert {name: count for name, count in counts.items() if count} == {
        "open_items": 4,
        **dict.fromkeys(("open_category_a", "open_category_b", "open_category_c", "open_category_d"), 1),
        **dict.fromkeys(("open_0_to_3_days", "open_4_to_10_days", "open_11_to_30_days", "open_31_to_120_days"), 1),
        "open_extended": 1,
        "overdue": 1,
    }


def test_the_logbooks_flag_gives_only_the_months_before_the_register(bench):
    assert bench.rows("SELECT month(month), source, opened FROM results.deferral_metrics ORDER BY month") == [
        (9, "logbook", 1),
        (10, "register", 3),
        (11, "register", 3),
        (12, "register", 1),
    ]


def test_a_past_date_sees_items_as_they_stood():
    past = Workbench(as_of=date(2025, 11, 8), deferrals=_REGISTER, utilization=_FLYING).analyse("deferrals")
    assert _by_item(past, "is_open") == {"D1": False, "D2": True, "D3": True}


def test_an_aircraft_that_has_left_has_nothing_open():
    roster = "tail,model,retired_on\nN1,A320,2025-11-20\nN2,A320,\n"
    flown = flying(date(2025, 9, 1), date(2025, 11, 20)) + flying(date(2025, 9, 1), _DAY, ("N2",)).partition("\n")[2]
    register = _REGISTER.partition("D7")[0]
    left = Workbench(as_of=_DAY, deferrals=register, aircraft=roster, utilization=flown).analyse("deferrals")
    assert left.rows("SELECT DISTINCT tail FROM results.deferred_items WHERE is_open") == [("N2",)]


def test_a_register_alone_gives_counts_and_no_rate():
    alone = Workbench(as_of=_DAY, deferrals=_REGISTER).analyse("deferrals")
    november = _month(alone, "opened, is_partial, deferrals_per_1000_hours, status")
    assert november == {"opened": 3, "is_partial": False, "deferrals_per_1000_hours": None, "status": "no_exposure"}


def _steady(first, last, is_listed=lambda opened, closed: True, columns=7):
    """Two items a day, which stay open for 2 and for 20 days."""
    opened = [first + timedelta(day) for day in range((last - first).days + 1)]
    items = [(day, day + timedelta(days)) for day in opened for days in (2, 20)]
    rows = [
        (f"D{number}", "N1", "21-10-01", "C", start, "", end if end <= last else "")
        for number, (start, end) in enumerate(items)
        if is_listed(start, end)
    ]
    return as_csv(row[:columns] for row in [_HEADER.split(","), *rows])


def _analysed(register, as_of=_DAY):
    return Workbench(as_of=as_of, deferrals=register, utilization=_FLYING).analyse("deferrals")


def test_a_list_of_open_items_gives_no_rate_and_no_time_to_close():
    listed = _analysed(_steady(date(2025, 9, 1), _DAY, lambda opened, closed: closed > _DAY))
    figures = (
        "SELECT month, open_items, opened, deferrals_per_1000_hours, median_days_to_close FROM results.deferral_metrics"
    )
    assert listed.rows(figures) == [(date(2025, 12, 1), 22, None, None, None)]


def test_the_survivors_of_earlier_months_give_those_no_rate():
    recent = _analysed(_steady(date(2025, 9, 1), _DAY, lambda opened, closed: closed >= date(2025, 11, 10)))
    rates = recent.rows("SELECT month(month), deferrals_per_1000_hours FROM results.deferral_metrics ORDER BY month")
    assert rates == [(11, pytest.approx(100)), (12, pytest.approx(100))]


def test_a_history_that_never_says_closed_has_rates_and_nothing_overdue():
    history = _analysed(_steady(date(2025, 9, 1), _DAY, columns=6))
    assert _month(history, "opened, open_items, overdue") == {"opened": 60, "open_items": None, "overdue": None}
    assert history.value("SELECT count(*) FROM results.deferred_items WHERE is_overdue") == 0


def test_the_latest_months_of_a_list_of_closed_items_are_not_ok():
    closed = _analysed(_steady(date(2025, 9, 1), _DAY, lambda opened, closed: closed <= _DAY))
    statuses = closed.rows("SELECT status FROM results.deferral_metrics WHERE month >= '2025-10-01' ORDER BY month")
    assert statuses == [("ok",), ("closed_items_only",), ("closed_items_only",)]


def test_a_register_that_has_stopped_leaves_no_quiet_months_and_no_ok_open_items():
    stopped = _analysed(_steady(date(2025, 9, 1), date(2025, 10, 15)))
    assert stopped.value("SELECT max(counted_on) FROM results.deferral_metrics") == date(2025, 10, 15)
    assert stopped.rows("SELECT DISTINCT status FROM results.deferred_items WHERE is_open") == [("out_of_date",)]


def test_days_to_close_against_scipy():
    random = np.random.default_rng(1)
    days, followed = random.gamma(2, 5, 200).astype(int), random.integers(0, 45, 200)
    seen, is_closed = np.minimum(days, followed), days <= followed
    survival = stats.ecdf(stats.CensoredData.right_censored(seen, ~is_closed)).sf.evaluate(np.arange(30))
    times = days_open(seen, is_closed, np.zeros(200, dtype=np.int64), 1, 30)
    assert times.mean[0] == pytest.approx(survival.sum())
    assert times.median[0] == np.argmax(survival <= 0.5)


@pytest.mark.parametrize("items", [15, 100])
def test_the_bounds_of_days_to_close_cover_the_truth(items):
    random, months = np.random.default_rng(2), 1000

    def drawn(count):
        return random.gamma(2, 0.3 * random.choice([3, 10, 10, 10, 120], count)).astype(int)

    everything, days, followed = drawn(10**6), drawn(items * months), random.integers(10, 40, items * months)
    times = days_open(np.minimum(days, followed), days <= followed, np.arange(len(days)) // items, months, 30)
    for name, truth in (("median", np.median(everything)), ("mean", everything.clip(max=30).mean())):
        misses = (getattr(times, f"{name}_lower") > truth) | (getattr(times, f"{name}_upper") < truth)
        assert misses.mean() < 0.08, name


@pytest.fixture(scope="module")
def raised():
    """By what changed in June: the series that raise an alert in December."""
    changes = {
        "nothing": Habits(season=0.2, scatter=0.15),
        "defects": Habits(more_defects=1.8),
        "share": Habits(more_deferred=1.8),
        "time": Habits(slower=1.8),
        "forgotten": Habits(share_forgotten=0.15),
    }
    random = np.random.default_rng(3)
    alerts = checked_on(_DAY, [history(habits, random) for habits in changes.values()]).filter("is_alert")
    return {name: set(alerts.filter(model=f"{number:03}")["series"]) for number, name in enumerate(changes)}


@pytest.mark.parametrize(
    ("change", "series"), [("share", "opened"), ("time", "slow_to_close"), ("forgotten", "overdue")]
)
def test_a_rise_that_began_six_months_ago_is_raised(raised, change, series):
    assert series in raised[change]


@pytest.mark.parametrize("change", ["nothing", "defects"])
def test_neither_a_season_nor_more_defects_is_a_rise(raised, change):
    assert raised[change] == set()


def test_steady_fleets_seldom_look_high():
    random = np.random.default_rng(4)
    fleets = [history(Habits(defects_a_day=size, season=0.2, scatter=0.15), random) for size in (1, 4, 13, 40) * 10]
    p_values = checked_on(_DAY, fleets)["p_value"]
    assert p_values.count() == 200
    assert (p_values < 0.01).sum() <= 2
