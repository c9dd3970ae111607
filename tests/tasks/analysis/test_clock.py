"""Nights on a wrong clock do no lasting harm, and a project that has lain dormant still forgets."""

from contextlib import contextmanager
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import pytest

from tasks.analysis.clock import Clock
from tests.support import as_csv, flying, playground, webhook

TODAY = date.today()
YEARS = 1100


def day(ahead):
    return TODAY + timedelta(ahead)


@contextmanager
def clock_ahead(days):
    class Date(date):
        @classmethod
        def today(cls):
            return day(days)

    class Datetime(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days)

    with pytest.MonkeyPatch.context() as patch:
        for module in ("runtime.context", "analysis.clock", "warehouse.staging", "derive.step"):
            patch.setattr(f"tasks.{module}.date", Date)
        patch.setattr("tasks.runtime.context.datetime", Datetime)
        yield day(days)


@pytest.mark.parametrize(
    ("nights", "last_record", "expected"),
    [
        pytest.param([-2, -1], -1, 0, id="nightly"),
        pytest.param([-2, -1], -900, 0, id="nightly, with no new records"),
        pytest.param([-900], -1, 0, id="dormant, and new records"),
        pytest.param([-900], -900, -900, id="a leap"),
        pytest.param([-900], -600, -600, id="a leap that records bear out in part"),
        pytest.param([-900, -2, -1], -900, -898, id="several nights after a leap"),
        pytest.param([-1, YEARS], -1, 0, id="right again"),
    ],
)
def test_retention_counts_only_the_time_that_is_borne_out(nights, last_record, expected):
    assert Clock([day(night) for night in nights], day(last_record)).borne_out(TODAY) == day(expected)


@pytest.mark.parametrize(
    ("nights", "last_record", "expected"),
    [
        pytest.param([-1, YEARS, YEARS + 1], -1, day(YEARS), id="it was ahead"),
        pytest.param([YEARS], -1, day(YEARS), id="it was ahead on the first night"),
        pytest.param([YEARS, YEARS + 1], YEARS, None, id="it is behind the records"),
        pytest.param([-9, YEARS], 400, None, id="it is behind old records"),
        pytest.param([YEARS, YEARS + 1], -1, None, id="it is behind every night"),
        pytest.param(range(-5, 30), -900, None, id="it is behind the nights"),
        pytest.param(range(YEARS, YEARS + 200), -900, None, id="it is behind a long run of nights"),
    ],
)
def test_nights_in_the_future_are_wrong_only_if_a_leap_led_there(nights, last_record, expected):
    assert Clock([day(night) for night in nights], day(last_record)).first_wrong_night == expected


def with_a_bad_spell(project):
    """Three defects a month, and then one a day until three days ago."""
    tails = [f"N{tail}" for tail in range(1, 21)]
    entries = [(tails[back % 20], day(-back), 36) for back in range(3, 700) if back % 10 == 0 or back < 70]
    project.put("log.csv", as_csv([("tail", "date", "ata"), *entries]))
    return project.put("flying.csv", flying(day(-700), day(-3), tails))


def nights_in_history(project):
    return project.frame("SELECT DISTINCT as_of FROM results.history ORDER BY 1")["as_of"].to_list()


def open_alerts(project):
    return project.rows("SELECT alert_id, first_raised_on FROM results.alerts WHERE state <> 'cleared' ORDER BY 1")


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """A night, two on a clock that is years ahead, and one for yesterday on the right clock."""
    project, seen = with_a_bad_spell(playground(tmp_path_factory.mktemp("clock"))), SimpleNamespace()
    header = "tail,date,entry_id,ata\n"
    project.put("slip.csv", f"{header}N1,{day(YEARS - 1)},SLIP,21\n")
    with webhook(project) as messages:
        project.run(day(-2))
        seen.alerts_before = open_alerts(project)
        project.put("bad.csv", f"{header}N1,{day(-9)},E1,21\nN1,{day(-9)},E2,25\nN1,someday,E3,33\n")
        for days in (YEARS, YEARS + 40):
            with clock_ahead(days) as wrong_day:
                project.run(wrong_day)
        seen.history_meanwhile, seen.health_meanwhile = nights_in_history(project), project.status()["health"]
        seen.quarantined_meanwhile = project.value("SELECT count(*) FROM audit.quarantine WHERE is_open")
        messages.clear()
        seen.summary = project.put("mended.csv", f"{header}N1,{day(-9)},E3,33\n").run(day(-1))
    seen.project, seen.messages = project, messages
    return seen


@pytest.mark.server
class TestAfterNightsOnAClockThatWasAhead:
    def test_nothing_was_pruned(self, story):
        assert story.history_meanwhile == [day(-2), day(YEARS), day(YEARS + 40)]

    def test_they_do_not_pass_for_fresh(self, story):
        assert story.health_meanwhile == "overdue"

    def test_the_present_is_current_again(self, story):
        assert story.summary.folder == story.project.root

    def test_their_history_is_gone(self, story):
        assert nights_in_history(story.project) == [day(-2), day(-1)]

    def test_alerts_keep_the_day_they_were_raised(self, story):
        assert open_alerts(story.project) == story.alerts_before != []

    def test_no_alert_is_dated_in_the_future(self, story):
        assert story.project.value("SELECT max(greatest(first_raised_on, cleared_on)) FROM results.alerts") <= TODAY

    def test_no_alert_is_told_again(self, story):
        assert story.messages == []

    def test_a_row_that_they_quarantined_can_be_mended(self, story):
        still_open = story.project.value("SELECT count(*) FROM audit.quarantine WHERE is_open")
        assert story.quarantined_meanwhile - still_open == 1


@pytest.mark.slow
def test_a_dormant_project_prunes_once_new_records_come(project):
    with_a_bad_spell(project).run(day(-2))
    with clock_ahead(YEARS) as later:
        project.put("later.csv", flying(later - timedelta(2), later - timedelta(1))).run(later)
    assert day(-2) not in nights_in_history(project)
