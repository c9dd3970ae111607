"""Approved and proposed levels, and rates that are tested per departure."""

import statistics
from calendar import monthrange
from datetime import date, timedelta
from statistics import mean, stdev

import numpy as np
import polars as pl
import pytest

from tasks.subjects.alerts.actions.effects import rate_effects
from tasks.subjects.alerts.actions.matching import SCOPE
from tasks.subjects.levels.alerts import crossed_levels
from tests.support import as_csv, playground, renewed, weibull_life
from tests.workbench import Workbench

FIRST, TODAY = date(2024, 1, 1), date(2025, 12, 10)
MODELS = {"N1": "A320-214", "N2": "A330-243"}
TARGETS = "metric,model,ata,part_number,alert_level,target,valid_from\n"


def days_until(last):
    return [FIRST + timedelta(day) for day in range((last - FIRST).days + 1)]


def usual(month):
    return 4 + month.month % 3


def records(reports, last=TODAY):
    """10 hours a day. `reports(month)` is each aircraft's count of pilot reports in ATA 32, on the month's first days."""
    days, entries = days_until(last), [("tail", "date", "ata", "reported_by", "interruption", "engine_shutdown")]
    for tail in MODELS:
        for day in days:
            is_shutdown = (tail, day) == ("N2", date(2025, 3, 3))
            effect = "delay" if day.day == 20 or (day.day == 21 and day >= date(2025, 11, 1)) else "none"
            entries.append((tail, day, 25, "cabin", effect, "yes" if is_shutdown else "no"))
            entries += [(tail, day, 32, "pilot", "none", "no")] * (day.day <= reports(day.replace(day=1)))
    return {
        "aircraft": as_csv([("tail", "model", "operator", "engines"), *((*one, "NV", 2) for one in MODELS.items())]),
        "utilization": as_csv(
            [("tail", "date", "flight_hours", "cycles"), *((tail, day, 10, 4) for tail in MODELS for day in days)]
        ),
        "logbook": as_csv(entries),
    }


def risen(month):
    return 20 if month >= date(2025, 8, 1) else usual(month)


def raised(bench):
    with bench.inputs() as inputs:
        return crossed_levels(inputs)


@pytest.fixture(scope="module")
def approved():
    targets = TARGETS + (
        "PIREP rate,,32,,100,30,\n"
        "PIREP rate,A320 family,32,,40,,2025-01-01\n"
        "PIREP rate,Airbus A320-200,32,,50,,2025-03-15\n"
        "PIREP rate,Airbus A320-200,32,,60,,2025-06-01\n"
        "PIREP rate,Airbus A320-200,32,,900,,2025-12-20\n"
        "Defect rate,A320,32,,45,,2025-09-01\n"
        "TDR,A330,,,99%,99.5,\n"
        "IFSD rate,,,,0.1,,\n"
    )
    return Workbench(as_of=TODAY, **records(risen), targets=targets).analyse("levels", "watch", "level_alerts")


def checks(bench, metric, model="A320-214", ata="all"):
    rows = bench.frame("FROM results.level_checks").filter(metric=metric, model=model, ata=ata)
    return {f"{row['month']:%Y-%m}": row for row in rows.to_dicts()}


def test_the_most_specific_row_stands_until_a_later_one_replaces_it(approved):
    months = checks(approved, "pilot_reports_per_1000_hours", ata="32")
    levels = [months[month]["alert_level"] for month in ("2024-12", "2025-02", "2025-03", "2025-06", "2025-12")]
    assert levels == [100, 40, 50, 60, 60]
    assert {row["target"] for row in months.values()} == {30}
    assert checks(approved, "pilot_reports_per_1000_hours", "A330-243", "32")["2025-11"]["alert_level"] == 100


def test_a_chapters_level_is_not_its_fleets_nor_another_reporters(approved):
    assert checks(approved, "pilot_reports_per_1000_hours")["2025-11"]["level_source"] == "proposed"
    assert checks(approved, "cabin_reports_per_1000_hours", ata="32")["2025-11"]["level_source"] == "proposed"


def test_reliability_crosses_downwards(approved):
    months = checks(approved, "dispatch_reliability", "A330-243")
    assert months["2025-11"]["value"] == pytest.approx(100 * (1 - 2 / 120))
    assert [months[month]["is_crossed"] for month in ("2025-10", "2025-11")] == [False, True]
    assert months["2025-10"]["meets_target"] is False


def test_shutdowns_are_judged_over_twelve_months(approved):
    check = checks(approved, "shutdowns_per_1000_engine_hours", "A330-243")["2025-11"]
    assert check["value"] == pytest.approx(1000 / (365 * 10 * 2))
    assert check["is_alert"]


def test_only_approved_levels_raise_alerts_and_one_rise_raises_one(approved):
    assert checks(approved, "reports_per_1000_hours", "A330-243", "32")["2025-11"]["is_crossed"]
    alerts = raised(approved)
    assert set(alerts.select("model", "ata", "variant").rows()) == {
        ("A320-214", "32", "defects"),
        ("A330-243", None, "interruptions"),
        ("A330-243", None, "shutdowns_per_1000_engine_hours"),
    }
    message = alerts.filter(ata="32")["message"].item()
    assert "pilot reports per 1,000 hours: 66.7 in November 2025, against an approved alert level of 60" in message
    assert "against an approved alert level of 45" in message


def test_an_alert_has_the_records_behind_it(approved):
    counts = (
        "SELECT variant, count(*) FROM audit.alert_evidence JOIN audit.alert_candidates USING (alert_id) GROUP BY 1"
    )
    assert dict(approved.rows(counts)) == {"defects": 20, "interruptions": 2, "shutdowns_per_1000_engine_hours": 1}


def test_the_classic_level_does_not_chase_a_rise_and_an_approved_one_takes_its_place(approved):
    rows = approved.frame("FROM results.rate_checks WHERE ata = '32' AND month BETWEEN '2025-08-01' AND '2025-11-01'")
    months = [date(2024, month, 1) for month in range(1, 12)]
    rates = [100 * usual(month) / ((month + timedelta(31)).replace(day=1) - month).days for month in months]
    level = pytest.approx(statistics.mean(rates) + 2 * statistics.stdev(rates))
    assert rows.filter(model="A330-243")["classic_level"].to_list() == [level] * 4
    assert rows.filter(model="A320-214")["classic_level"].to_list() == [level, 45, 45, 45]
    assert rows["is_over_classic_level"].all()


@pytest.mark.parametrize(
    ("counts", "last", "is_raised"),
    [
        pytest.param({12: 3}, date(2025, 12, 3), False, id="a few days are high by chance"),
        pytest.param({12: 10}, date(2025, 12, 10), True, id="they already exceed a whole month's"),
        pytest.param({10: 12}, date(2025, 12, 3), True, id="a normal month has yet to settle"),
        pytest.param({10: 12}, date(2025, 12, 10), False, id="it has settled"),
    ],
)
def test_an_unsettled_month_neither_raises_by_chance_nor_clears(counts, last, is_raised):
    reports = records(lambda month: counts.get(month.month, 2) if month.year == 2025 else 2, last)
    bench = Workbench(as_of=last, **reports, targets=TARGETS + "PIREP rate,A320,32,,25,,\n").analyse("levels")
    assert raised(bench).height == is_raised


def test_a_parts_mtbur_against_its_level_and_the_world_fleet():
    random = np.random.default_rng(1)
    stays = pl.concat(renewed(part, weibull_life(1, 3000), random, positions=10, days=900) for part in ("P-1", "P-2"))
    bench = Workbench(
        components=stays,
        parts="part_number,Guaranteed MTBUR,World Fleet MTBUR\nP-1,9000,7000\nP-2,8000,\n",
        targets=TARGETS + "MTBUR,,,,500,,\nMTBUR,,,p 1,20000,,\n",
    ).analyse("level_alerts")
    assert bench.rows("""
        SELECT part_number, is_crossed, world_fleet, world_fleet_source FROM results.level_checks
        WHERE metric = 'mtbur' AND month = '2025-11-01' ORDER BY 1
    """) == [("P-1", True, 7000, "parts"), ("P-2", False, 8000, "guarantee")]
    assert raised(bench)["part_number"].to_list() == ["P-1"]
    assert bench.value("SELECT count(*) FROM audit.alert_evidence") > 0


@pytest.mark.slow
def test_proposals_stand_all_year_and_load_unchanged_once_they_are_moved(tmp_path):
    project, file = playground(tmp_path), tmp_path / "proposed-levels" / "alert-levels-2025.csv"
    project.put_feeds(records(risen, date(2025, 1, 3))).load(date(2025, 1, 3), ["levels"])
    proposals = "SELECT * EXCLUDE (run_id, as_of) FROM results.proposed_levels ORDER BY ALL"
    in_january = project.rows(proposals)
    project.put_feeds(records(risen)).run(TODAY)
    assert project.rows(proposals) == in_january
    assert project.value("SELECT count(*) FROM results.alerts WHERE kind = 'level'") == 0
    levels = """
        SELECT metric, model, ata, month, alert_level FROM results.level_checks
        WHERE year(month) = 2025 AND level_source = '{}' ORDER BY ALL
    """
    proposed = project.rows(levels.format("proposed"))

    project.put(file.name, file).put("board.csv", TARGETS + "TDR,B737,,,99,,\nMTBUR,,,P9,900,,\n")
    project.load(TODAY, ["level_alerts"])
    assert project.rows(levels.format("approved")) == proposed
    assert project.value("SELECT count(*) FROM audit.alert_candidates WHERE kind = 'level' AND ata = '32'") == 2
    assert project.rows("SELECT file, line, kind FROM audit.warnings WHERE feed = 'targets' ORDER BY line") == [
        ("board.csv", line, "target_matches_nothing") for line in (2, 3)
    ]


@pytest.fixture(scope="module")
def new_network():
    """From July 2025, in the same hours: SHORT doubles its departures, and LONG halves them but keeps its delays.

    PLAIN has no cycles, and its delays double. SHORT's cycles are missing until April 2024.
    """
    random, days, tails = (
        np.random.default_rng(5),
        days_until(date(2025, 12, 31)),
        {"N1": "SHORT", "N2": "LONG", "N3": "PLAIN"},
    )
    flying, entries = [("tail", "date", "flight_hours", "cycles")], [("tail", "date", "flight", "ata", "interruption")]
    for tail, model in tails.items():
        for day in days:
            is_later = day >= date(2025, 7, 1)
            cycles = {"SHORT": 5 + 5 * is_later, "LONG": 10 - 5 * is_later, "PLAIN": 5}[model]
            has_cycles = model == "LONG" or (model == "SHORT" and day >= date(2024, 4, 1))
            flying.append((tail, day, 12, cycles if has_cycles else ""))
            delays = random.binomial(cycles, 0.15 * (2 if is_later and model != "SHORT" else 1))
            entries += [(tail, day, f"NV{flight}", 32, "delay") for flight in range(delays)]
    roster = as_csv([("tail", "model"), *tails.items()])
    return Workbench(aircraft=roster, utilization=as_csv(flying), logbook=as_csv(entries)).analyse("watch")


def test_delays_are_tested_per_departure_and_per_hour_only_without_cycles(new_network):
    assert new_network.rows("""
        SELECT model, is_alert, departures IS NOT NULL FROM results.rate_checks
        WHERE series = 'delays' AND ata = 'all' AND month = '2025-11-01' ORDER BY model
    """) == [("LONG", True, True), ("PLAIN", True, False), ("SHORT", False, True)]


def test_an_action_on_delays_is_judged_per_departure(new_network):
    def ratio(model):
        action = dict.fromkeys(SCOPE) | {"series": "delays", "model": model, "action_date": date(2025, 6, 20)}
        with new_network.inputs() as inputs:
            actions = pl.DataFrame([action | {"record_key": "A1"}], schema_overrides=dict.fromkeys(SCOPE, pl.String))
            return rate_effects(inputs, actions)["ratio"].item()

    assert ratio("SHORT") == pytest.approx(1, abs=0.2)
    assert ratio("LONG") == pytest.approx(2, abs=0.4)


def test_an_alert_on_an_unreconciled_figure_is_unreconciled():
    delays = as_csv(
        [("tail", "date", "delay_minutes", "delay_code"), *(("N2", day, 40, "Q1") for day in days_until(TODAY))]
    )
    bench = Workbench(as_of=TODAY, **records(usual), interruptions=delays, targets=TARGETS + "TDR,A330,,,99%,,\n")
    assert bench.analyse("level_alerts").rows("SELECT status FROM audit.alert_candidates") == [("unreconciled",)]


def proposals_of(bench):
    return bench.analyse("levels").frame(
        "FROM results.proposed_levels WHERE metric = 'pilot_reports_per_1000_hours' AND ata <> 'all'"
    )


def test_levels_are_proposed_in_january_before_its_flying_is_in():
    bench = Workbench(as_of=date(2026, 1, 20), **records(usual, date(2025, 12, 31)))
    assert set(proposals_of(bench)["valid_from"]) == {date(2026, 1, 1)}


@pytest.mark.parametrize(("settings", "deviations"), [("", 3), ("[alerts]\nclassic_deviations = 2", 2)])
def test_many_levels_are_proposed_at_three_deviations(settings, deviations):
    counts, feeds = [2, 6, 14, 4, 10, 3, 12, 7, 5, 9, 13, 8], records(usual)
    entries = [
        (tail, day, ata, "pilot")
        for tail in MODELS
        for ata in range(21, 31)
        for day in days_until(TODAY)
        if day.day <= counts[day.month - 1]
    ]
    feeds["logbook"] = as_csv([("tail", "date", "ata", "reported_by"), *entries])
    rates = [100 * count / monthrange(2024, month)[1] for month, count in enumerate(counts[:11], 1)]
    bench = Workbench(f"{settings}\n[quality]\ngap_days = 40", as_of=TODAY, **feeds)
    assert proposals_of(bench)["alert_level"].to_list() == pytest.approx(
        [mean(rates) + deviations * stdev(rates)] * 20, abs=0.1
    )
