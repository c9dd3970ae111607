"""When a significant event is news, how it leads the morning, the engines' rates, and the log of alerts."""

from datetime import date, timedelta

import polars as pl
import pytest
from scipy.stats import chi2

from tasks.subjects.alerts.spells import with_tonight
from tasks.subjects.significant_events.identities import known_ids
from tests.support import as_csv, flying, playground, sdr_rows, webhook
from tests.workbench import Workbench

FRIDAY = date(2025, 12, 12)
HEADER = ("entry_id", "tail", "date", "ata", "interruption", "engine_shutdown")
ROSTER = "tail,model,Engine Type,ETOPS\nEI-AAA,A330-243,TRENT772B,180\nEI-AAB,A330-243,TRENT772B,"


def ago(days):
    return FRIDAY - timedelta(days)


def log(*events, since=300, until=0):
    """An ordinary entry every third day, and these, each as days ago, interruption and shutdown."""
    usual = [(f"L{5000 + day}", "EI-AAB", ago(day), 25, "none", "no") for day in range(until, since) if day % 3 == 0]
    return as_csv([HEADER, *usual, *[(f"X{5000 + day}", "EI-AAA", ago(day), 72, *what) for day, *what in events]])


def shutdown(days_ago):
    return days_ago, "diversion", "yes"


def news_after(project, as_of):
    """How many days before Friday each event happened that has been news."""
    rows = project.load(as_of, ["significant_events"]).rows(
        "SELECT DISTINCT date FROM audit.known_events WHERE was_news"
    )
    return sorted((FRIDAY - day).days for (day,) in rows)


@pytest.fixture
def running(tmp_path):
    project = playground(tmp_path).put("log.csv", log(shutdown(10), shutdown(40)))
    assert news_after(project, FRIDAY) == [10]
    return project


def test_an_event_months_late_in_the_export_is_news_and_a_back_fill_that_night_is_not(running):
    running.put("log.csv", log(shutdown(10), shutdown(40), shutdown(150)))
    running.put("archive.csv", log(shutdown(320), shutdown(700), since=900, until=300))
    assert news_after(running, ago(-1)) == [10, 150]


def test_a_new_feeds_history_is_no_news_but_a_lone_late_report_is(running):
    header = ("tail", "date", "flight", "interruption", "delay_code")
    delays = [("EI-AAB", ago(day), 101, "RTO" if day in (5, 65) else "DLY", 41) for day in range(5, 300, 10)]
    running.put("delays.csv", as_csv([header, *delays]))
    running.put("occurrence.csv", as_csv([header, ("EI-AAB", ago(90), 102, "ATB", 41)]))
    assert news_after(running, ago(-1)) == [5, 10, 90]


def test_a_monthly_export_is_news_from_its_first_day(tmp_path):
    project = playground(tmp_path).put("log-2025-10.csv", log(until=42))
    assert news_after(project, ago(1)) == []
    project.put("log-2025-11.csv", log(shutdown(38), since=42, until=12))
    assert news_after(project, FRIDAY) == [38]


def test_an_event_that_is_redated_or_withdrawn_and_sent_again_is_the_same_news(running):
    first_known = "SELECT DISTINCT event_id, first_known_on FROM audit.known_events WHERE was_news"
    before = running.rows(first_known)
    whole = log(shutdown(10), shutdown(40))
    running.put("log.csv", whole.replace(f"{ago(10)},72,diversion,yes", f"{ago(10)},72,none,no"))
    assert running.load(ago(-1), ["significant_events"]).value("SELECT count(*) FROM results.significant_events") == 1
    running.put("log.csv", whole.replace(f"{ago(10)},72", f"{ago(8)},72"))
    assert news_after(running, ago(-2)) == [8]
    assert running.rows(first_known) == before


def test_a_corrected_day_or_tail_keeps_its_event():
    then = {"event_id": ["a", "b", "c"], "tail": ["N1", "N2", "N3"], "date": [ago(3), ago(5), ago(9)]}
    known = pl.DataFrame(
        then | {"kind": "diversion", "is_listed": [True, True, False], "feed": "interruptions", "record_key": "old"}
    )
    now = {"event": [0, 1, 2], "tail": ["N1", "N9", "N3"], "date": [ago(13), ago(5), ago(1)], "kind": "diversion"}
    records = pl.DataFrame({"event": [0, 1, 2], "feed": "interruptions", "record_key": "new"})
    assert sorted(known_ids(pl.DataFrame(now), records, known).rows()) == [(0, "a"), (1, "b")]


@pytest.fixture(scope="module")
def weekend(tmp_path_factory):
    """Each night's to-do list and webhook alerts, and the project after them."""
    project = playground(tmp_path_factory.mktemp("weekend"))
    project.put("roster.csv", ROSTER).put("flying.csv", flying(ago(400), FRIDAY, ("EI-AAA", "EI-AAB")))
    nights = {}
    with webhook(project) as messages:

        def night(name, as_of):
            messages.clear()
            listed = [one.action for one in project.run(as_of).to_do]
            nights[name] = listed, [alert["message"] for message in messages for alert in message["alerts"]]

        rejected = [(day, "aborted_takeoff", "no") for day in range(-1, 14, 2)]
        turned_back = [(day, "turn_back", "no") for day in range(0, 14, 2)] + [(-3, "turn_back", "no")]
        project.put("log.csv", log(shutdown(100), shutdown(-2), *rejected, *turned_back))
        night("sunday", ago(-2))
        project.put("engines.csv", f"tail,date,interruption,engine_serial,etops\nEI-AAA,{ago(-1)},IFSD,41001,Y")
        night("monday", ago(-3))
        night("later", ago(-10))
    return nights, project


def test_the_gravest_event_leads_and_no_cap_hides_the_others(weekend):
    listed, sent = weekend[0]["sunday"]
    assert listed[0] == "Investigate the in-flight shutdown and diversion on EI-AAA of 2025-12-14"
    assert listed[1] == "Investigate the air turn-back on EI-AAA of 2025-12-12"
    assert sum(action.startswith("Investigate") for action in listed) == 15
    assert sent[0].startswith("EI-AAA: in-flight shutdown and diversion on 2025-12-14 (A330-243")


def test_an_event_stays_listed_and_a_second_feed_does_not_send_it_again(weekend):
    listed, sent = weekend[0]["monday"]
    assert listed[0] == weekend[0]["sunday"][0][0]
    assert sum(action.startswith("Investigate") for action in listed) == 16
    assert [message for message in sent if message.startswith("EI-AAA: ")] == [
        "EI-AAA: air turn-back on 2025-12-15 (A330-243, ATA 72)."
    ]


def test_events_leave_the_list_after_a_week_and_stay_in_the_log(weekend):
    nights, project = weekend
    assert not [action for action in nights["later"][0] if action.startswith("Investigate")]
    spells = "SELECT raised_on, cleared_on, count(*) FROM results.alert_log WHERE kind = 'significant_event' GROUP BY ALL ORDER BY 1"
    assert project.rows(spells) == [(ago(-2), ago(-10), 15), (ago(-3), ago(-10), 1)]


def test_the_log_keeps_each_spell_with_its_first_words():
    def spells(*rows):
        named = pl.DataFrame(rows, ["alert_id", "raised_on", "cleared_on", "message"], orient="row")
        others = ("kind", "subject", "operator", "model", "tail", "ata", "part_number", "engine_serial")
        return named.with_columns(pl.col("cleared_on").cast(pl.Date), **dict.fromkeys(others, pl.lit("")))

    earlier = spells(("a", ago(90), ago(60), "first"), ("b", ago(9), None, "first"), ("c", ago(9), None, "first"))
    tonight = spells(("a", FRIDAY, None, "again"), ("b", ago(9), None, "worse"), ("c", ago(9), FRIDAY, "over"))
    assert sorted(
        with_tonight(earlier, tonight, FRIDAY).select("alert_id", "raised_on", "cleared_on", "message").rows()
    ) == [
        ("a", ago(90), ago(60), "first"),
        ("a", FRIDAY, None, "again"),
        ("b", ago(9), None, "first"),
        ("c", ago(9), FRIDAY, "first"),
    ]


YEAR = "FROM results.engine_rates WHERE month = '2025-11-01' AND window_months = 12"
FLOWN = flying(date(2024, 6, 1), FRIDAY, ("EI-AAA", "EI-AAB"))
ENGINE_HOURS = 365 * 10 * 2 * 2


def entries(*extra, columns="", cells=""):
    usual = [f"L{5000 + day},EI-AA{'AB'[day % 2]},{ago(day)},25,SEAT BROKEN{cells}" for day in range(0, 560, 3)]
    return "\n".join([f"entry_id,tail,date,ata,discrepancy{columns}", *usual, *extra])


@pytest.fixture(scope="module")
def rates():
    logbook = entries(
        "X1001,EI-AAA,2025-03-03,72,OIL LOSS,yes,yes",
        "X1002,EI-AAB,2025-07-07,72,SURGE,yes,",
        columns=",engine_shutdown,etops",
        cells=",no,",
    )
    visits = (
        "engine_serial,model,tail,hours,cycles,removed_on,planned\n7001,TRENT772B,EI-AAA,900,400,2025-06-20,no\n"
        "7002,TRENT772B,EI-AAB,900,400,2025-09-06,yes\n7003,TRENT772B,EI-AAB,900,400,2025-12-10,no"
    )
    bench = Workbench(as_of=FRIDAY, aircraft=ROSTER, utilization=FLOWN, logbook=logbook, shop_visits=visits)
    return bench.analyse("engine_rates", "metrics")


def test_the_shutdown_rate_and_its_bounds_against_chi_squared(rates):
    row, name = rates.one(YEAR), "shutdowns_per_1000_engine_hours"
    expected = [1000 * count / ENGINE_HOURS for count in (2, chi2.ppf(0.025, 4) / 2, chi2.ppf(0.975, 6) / 2)]
    assert [row[name], row[f"{name}_lower"], row[f"{name}_upper"]] == pytest.approx(expected)
    assert (row["engine_model"], row["status"]) == ("TRENT772B", "ok")


def test_fleet_metrics_has_the_same_rate(rates):
    name, same = "shutdowns_per_1000_engine_hours", YEAR.replace("engine_rates", "fleet_metrics")
    assert rates.value(f"SELECT {name} {same} AND ata = 'all'") == pytest.approx(rates.one(YEAR)[name])


def test_the_etops_rate_is_over_the_approved_aircraft(rates):
    row = rates.one(YEAR)
    assert (row["etops_shutdowns"], row["etops_hours_basis"]) == (1, "etops_aircraft")
    assert row["etops_shutdowns_per_1000_engine_hours"] == pytest.approx(1000 / (ENGINE_HOURS / 2))


def test_removals_count_only_over_the_months_that_have_them(rates):
    row = rates.one(YEAR)
    assert (row["unscheduled_removals"], row["removal_engine_hours"]) == (1, pytest.approx(164 * 40, rel=0.12))
    assert rates.one(YEAR.replace("2025-11", "2025-02"))["unscheduled_removals"] is None


def test_the_etops_rate_is_over_etops_flying_where_that_is_given():
    flown = FLOWN.replace("cycles", "cycles,ETOPS Hours").replace(",10,4", ",10,4,3")
    logbook = entries("X1001,EI-AAA,2025-03-03,72,OIL LOSS,yes,yes", columns=",engine_shutdown,etops", cells=",no,")
    row = Workbench(as_of=FRIDAY, aircraft=ROSTER, utilization=flown, logbook=logbook).analyse("engine_rates").one(YEAR)
    assert (row["etops_hours_basis"], row["etops_engine_hours"]) == ("etops_flights", pytest.approx(0.3 * ENGINE_HOURS))


@pytest.mark.parametrize(
    ("columns", "cells", "rate", "status"),
    [
        (",engine_shutdown", ",no", pytest.approx(1000 / ENGINE_HOURS), "shutdowns_from_words"),
        ("", "", None, "shutdowns_not_recorded"),
    ],
)
def test_a_shutdown_in_words_leaves_no_confident_zero(columns, cells, rate, status):
    logbook = entries(f"X1001,EI-AAA,2025-03-03,72,ENG 2 SHUT DOWN IN FLIGHT{cells}", columns=columns, cells=cells)
    row = Workbench(as_of=FRIDAY, aircraft=ROSTER, utilization=FLOWN, logbook=logbook).analyse("engine_rates").one(YEAR)
    assert (row["shutdowns"], row["shutdowns_per_1000_engine_hours"], row["status"]) == (1, rate, status)


@pytest.mark.parametrize(("operators", "news"), [(("AAAA", "AAAA"), 2), (("AAAA", "BBBB"), 0)])
def test_sdrs_alone_are_news_only_if_they_are_one_operators(operators, news):
    reports = [
        {"tail": f"{place}01TS", "operator": operator, "precautionary_procedure_a": "A", "airframe_hours": 9000}
        for place, operator in enumerate(operators, 1)
    ]
    bench = Workbench(as_of=date(2025, 5, 21), sdr=as_csv(sdr_rows(*reports))).analyse("significant_events")
    assert bench.rows("SELECT count(*), count(*) FILTER (was_news) FROM audit.known_events") == [(2, news)]
