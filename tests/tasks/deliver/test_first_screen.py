"""The key figures and the advice, against the records that they come from."""

from datetime import date, timedelta

import numpy as np
import pytest

from tasks.catalogue import TABLES
from tasks.deliver.first_screen import opening_sections
from tasks.deliver.summary import summarise
from tasks.report.advice import Trust, Urgency
from tasks.warehouse.earlier_formats import open_as_declared
from tests.support import AS_OF, as_csv, cli, flying, renewed, sdr_rows, weibull_life


def first_screen(project):
    with open_as_declared(project.root / "warehouse.duckdb", TABLES) as db:
        summary = summarise(db, project.root)
        tiles = opening_sections(db, summary)[0].blocks[0]
    return {(figure.fleet, figure.title): figure for figure in tiles.rows}, summary.to_do


def test_advice_is_whole_and_ranked(demo):
    _, to_do = first_screen(demo)
    assert all(one.action and one.why and one.stake and one.trust.reason for one in to_do)
    assert [one.urgency for one in to_do] == sorted(one.urgency for one in to_do)
    priced = [one.worth for one in to_do if one.urgency == Urgency.PRICED]
    assert len(priced) > 3
    assert priced == sorted(priced, reverse=True)
    assert (to_do[0].kind, to_do[0].stake) == ("task_target", "Safety: MSG-3 category 5.")
    is_clear = demo.value("SELECT is_miss_clear FROM results.task_intervals WHERE task = 'SIM-26-002'")
    assert (to_do[0].trust.level == "high") == is_clear
    assert [one["action"] for one in demo.status()["to_do"]] == [one.action for one in to_do]


def test_on_real_sdrs_the_figures_are_the_counts_and_old_evidence_is_not_trusted(real_sdrs):
    figures, to_do = first_screen(real_sdrs)
    events = real_sdrs.value(
        "SELECT count(*) FROM core.sdr_events JOIN core.fleet f USING (tail) WHERE f.operator = 'AALA' AND f.model = '737-800'"
    )
    monthly = figures["AALA 737-800", "SDR events a month"]
    assert (len(monthly.trend), monthly.note) == (7, "7 months to Jul 2025")
    assert sum(monthly.trend.values()) == pytest.approx(events, rel=0.01)
    assert float(monthly.value) == round(events / 7, -1)
    assert to_do[0].action == "Bring the sdr feed up to date"
    assert "high" not in [one.trust.level for one in to_do[1:]]


@pytest.mark.slow
def test_a_fleets_figures_are_its_last_year_beside_the_one_before(project):
    days = [date(2023, 1, 1) + timedelta(day) for day in range(1096)]
    often = [day for day in days if day >= date(2024, 12, 1) or day.toordinal() % 2]
    entries = [("N1", day, 21, 30 if day.day == 5 and day.month <= 4 and day.year == 2025 else 0) for day in often]
    project.put("flying.csv", flying(days[0], days[-1]))
    project.put("log.csv", as_csv([("tail", "date", "ata", "delay_minutes"), *entries]))
    project.run()
    figures, _ = first_screen(project)
    reports = figures["unknown unknown", "Reports per 1,000 hours"]
    assert (reports.value, reports.note) == ("100", "year to Nov 2025; before it 50.0")
    assert figures["unknown unknown", "Dispatch reliability"].value == f"{100 - 100 * 4 / (4 * 365):.2f}%"


@pytest.mark.slow
def test_a_replacement_is_priced_on_last_years_hours(project):
    stays = renewed("PUMP", weibull_life(4, 6000), np.random.default_rng(1), positions=40)
    project.put("parts.csv", stays).configure("[parts.PUMP]\nplanned_cost = 1000\nfailure_cost = 9000")
    (advice,) = [one for one in project.run().to_do if one.kind == "replacement"]
    ages = np.linspace(1, 20000, 4000)
    surviving = np.exp(-((ages / 6000) ** 4))
    cost_rates = (1000 * surviving + 9000 * (1 - surviving)) / (np.cumsum(surviving) * (ages[1] - ages[0]))
    assert advice.worth == pytest.approx((cost_rates[-1] - cost_rates.min()) * 40 * 9 * 365, rel=0.1)
    assert (advice.action.startswith("Replace PUMP at"), advice.trust.level) == (True, "high")


@pytest.mark.slow
def test_an_alert_in_hand_leaves_the_list_and_a_kind_does_not_crowd_it(project):
    last = AS_OF - timedelta(3)
    entries = [(f"N{tail}", last - timedelta(day), 32) for tail in range(1, 5) for day in range(3)]
    project.put("flying.csv", flying(date(2025, 1, 1), AS_OF, tails=[f"N{tail}" for tail in range(1, 9)]))
    project.put("log.csv", as_csv([("tail", "date", "ata"), *entries])).configure('[alerts]\nmethod = "classic"')
    project.put("actions.csv", f"action_id,date,description,tail\nCA-1,{last},Changed the brake,N1\n")
    repeats = [one for one in project.run().to_do if one.kind == "repeat_defect"]
    assert [one.others for one in repeats] == [0, 1]
    assert [one.about[1].key for one in repeats if one.about[1].key == "N1"] == []
    assert {one.trust.reason for one in repeats} == {"It meets the counting rule, as some tails do by chance."}


def test_with_nothing_to_do_the_findings_stand_first(project):
    project.put("sdr.csv", as_csv(sdr_rows({})))
    said = cli("run", project.root, "--as-of", "2025-05-30").stdout
    assert ("What to do today" in said, "1 report folds into" in said) == (False, True)
    assert "Nothing in these records calls for action today." in (project.root / "report.html").read_text()


def test_a_caution_or_a_status_lowers_trust():
    assert Trust.of("Tested.", None, False) == Trust("high", "Tested.")
    assert Trust.of("Tested.", "Hours are estimated.") == Trust("fair", "Tested. Hours are estimated.")
    assert Trust.of("Tested.", status="failed_backtests").level == "low"
