"""The key figures and the advice, against the records that they come from."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import onwing
from onwing.simulation.task_histories import TaskHistory, roster
from tasks.catalogue import TABLES
from tasks.deliver.first_screen import opening_sections
from tasks.deliver.summary import summarise
from tasks.modelling.money import Money
from tasks.report.advice import Trust, Urgency
from tasks.subjects.components import part_rates
from tasks.subjects.risk import first_screen as risk_screen
from tasks.subjects.risk.report import ranked
from tasks.warehouse.database import fetch_rows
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
    for urgency in (Urgency.COSTLY, Urgency.SAVING):
        priced = [one.worth for one in to_do if one.urgency == urgency]
        assert len(priced) >= 2
        assert priced == sorted(priced, reverse=True)
    assert to_do[0].kind == "significant_event"
    task = next(one for one in to_do if one.kind != "significant_event")
    assert (task.kind, task.stake) == ("task_target", "Safety: MSG-3 category 5.")
    steps = demo.value("SELECT finding FROM results.task_steps WHERE task = 'SIM-26-002' AND step = 'Missed target'")
    assert ("The miss may be chance." in task.trust.reason) == ("its upper bound does not" in steps)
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
    reports = figures["unnamed fleet", "Reports per 1,000 hours"]
    assert (reports.value, reports.note) == ("100", "year to Nov 2025; before it 50.0")
    assert figures["unnamed fleet", "Dispatch reliability"].value == f"{100 - 100 * 4 / (4 * 365):.2f}%"


@pytest.mark.slow
def test_a_replacement_is_priced_on_last_years_hours(project):
    stays = renewed("PUMP", weibull_life(4, 6000), np.random.default_rng(1), positions=40)
    project.put("parts.csv", stays).configure("[parts.PUMP]\nplanned_cost = 1000\nfailure_cost = 9000")
    (advice,) = [one for one in project.run().to_do if one.kind == "replacement"]
    ages = np.linspace(1, 20000, 4000)
    surviving = np.exp(-((ages / 6000) ** 4))
    cost_rates = (1000 * surviving + 9000 * (1 - surviving)) / (np.cumsum(surviving) * (ages[1] - ages[0]))
    assert advice.worth == pytest.approx((cost_rates[-1] - cost_rates.min()) * 40 * 9 * 365, rel=0.1)
    assert advice.action.startswith("Replace PUMP at")
    assert advice.trust.level == "high"


@pytest.mark.slow
def test_an_alert_in_hand_leaves_the_list_and_a_kind_does_not_crowd_it(project):
    last = AS_OF - timedelta(3)
    entries = [(f"N{tail}", last - timedelta(day), 25) for tail in range(1, 5) for day in range(3)]
    project.put("flying.csv", flying(date(2025, 1, 1), AS_OF, tails=[f"N{tail}" for tail in range(1, 9)]))
    project.put("log.csv", as_csv([("tail", "date", "ata"), *entries])).configure('[alerts]\nmethod = "classic"')
    project.put("actions.csv", f"action_id,date,description,tail,ata\nCA-1,{last},Changed the seat,N1,25\n")
    repeats = [one for one in project.run().to_do if one.kind == "repeat_defect"]
    assert [one.others for one in repeats] == [0, 1]
    assert [one.about[1].key for one in repeats if one.about[1].key == "N1"] == []
    assert {one.trust.reason for one in repeats} == {"It meets the counting rule, as some tails do by chance."}


@pytest.mark.slow
def test_with_nothing_to_do_the_findings_stand_first(project):
    project.put("sdr.csv", as_csv(sdr_rows({})))
    said = cli("run", project.root, "--as-of", "2025-05-30").stdout
    assert "What to do today" not in said
    assert "1 report folds into" in said
    assert "Nothing in these records calls for action today." in (project.root / "report.html").read_text()
    project.put("broken.csv", "what,is\nthis,file\n").run(date(2025, 5, 30))
    assert "calls for action" not in (project.root / "report.html").read_text()


@pytest.mark.slow
def test_advice_never_lifts_a_limit_nor_trusts_removed_units_or_old_records(project):
    random = np.random.default_rng(1)
    stays = [
        renewed("SCHEDULED", weibull_life(1, 1500), random, hard_time=4000, positions=30),
        renewed("YOUNG", weibull_life(0.6, 9000), random, hard_time=4000, positions=30),
        renewed("REMOVED", weibull_life(1, 40000), random, positions=600, days=900).drop_nulls("removed_on"),
    ]
    project.put("stays.csv", pl.concat(stays))
    project.put("parts.csv", "P/N,Hard time,Planned cost,Failure cost\nSCHEDULED,,9000,10000\nYOUNG,4000,,\n")
    advice = {one.kind: one for one in project.run().to_do}
    assert ("wear_out",) in project.rows("SELECT pattern FROM results.life_fits WHERE part_number = 'REMOVED'")
    assert "wear_out" not in advice
    assert advice["infant_mortality"].action == "Look at how YOUNG is repaired and fitted"
    assert advice["replacement"].action == "Ask whether SCHEDULED needs its scheduled removals"
    assert advice["replacement"].trust.level == "fair"
    assert "may be a limit" in advice["replacement"].trust.reason

    later = {one.kind: one.trust.level for one in project.run(AS_OF + timedelta(400)).to_do}
    assert "spares" in advice
    assert "spares" not in later
    assert later["replacement"] == "low"
    assert later["infant_mortality"] == "low"


@pytest.mark.slow
def test_a_safety_task_stays_first_and_is_not_sent_to_an_interval_that_fails_too(project):
    random = np.random.default_rng(1)

    def results(task, history):
        return history.results(AS_OF, random).with_columns(task=pl.lit(task))

    project.put("aircraft.csv", roster(60)).put("safe.csv", results("SAFE", TaskHistory(0.0, floor=1.0)))
    project.put(
        "tasks.csv",
        "task,category,interval,packages,cmr_limit\nSAFE,8,3000 FH,750,2250\nA,7,3000 FH,750,\nB,7,3000 FH,750,\n",
    )
    project.run()
    project.put("others.csv", pl.concat([results(task, TaskHistory(0.45)) for task in "AB"]))
    first, second = [one for one in project.run(AS_OF + timedelta(1)).to_do if one.kind == "task_target"]
    assert first.action == "Review task SAFE: no interval is shown to meet its target"
    assert first.is_new is False
    assert second.action.startswith("Reduce")
    assert second.is_new is True
    assert second.others == 1
    assert second.trust.level == "fair"
    assert "assumes that findings fall" in second.trust.reason


@pytest.mark.slow
def test_an_action_with_no_event_since_is_not_called_a_failure(project):
    usual = [("N1", date(2021, 1, 5) + timedelta(4 * step), 25) for step in range(455)]
    rare = [
        ("N1", day, 36) for day in ("2022-11-10", "2023-03-10", "2023-08-10", "2024-02-10", "2024-06-10", "2024-10-10")
    ]
    project.put("log.csv", as_csv([("tail", "date", "ata"), *usual, *rare])).put(
        "flying.csv", flying(date(2021, 1, 1), AS_OF)
    )
    project.put("actions.csv", "action_id,date,description,ata\nA1,2024-12-10,New valve,36\n")
    assert "failed_action" not in [one.kind for one in project.run().to_do]
    assert project.value("SELECT meaning FROM results.action_effects").startswith(
        "A year has not shown that it worked: 0 "
    )


def test_a_mode_from_the_settings_is_said_to_be_so(project):
    branches = "quantity = 2\nhours_per_year = 3000\naircraft = 20\n"
    project.configure(f"[risk.modes.Pump]\nrate = 1e-3\n{branches}[risk.modes.Fan]\nrate = 1e-5\n{branches}").run()
    with open_as_declared(project.root / "warehouse.duckdb", TABLES) as db:
        (mode,) = fetch_rows(db, ranked("rank = 1"))
        assert "Its rate is the one in the settings." in risk_screen._advice(db, mode).trust.reason


@pytest.mark.slow
def test_what_fails_is_neither_trusted_nor_taken_for_an_all_clear(project, monkeypatch):
    def fail(*_):
        raise ZeroDivisionError

    days = [AS_OF - timedelta(day) for day in (200, 150, 100, 50, 0)]
    rogue = [("P", "R1", "N1", on, off, "U", 20) for on, off in pairwise(days)]
    project.put(
        "rogue.csv", as_csv([("pn", "sn", "tail", "installed_on", "removed_on", "removal_type", "hours"), *rogue])
    )
    project.configure('[alerts]\nmethod = "classic"')
    assert [one.trust.level for one in project.run().to_do if one.kind == "rogue_unit"] == ["fair"]
    with monkeypatch.context() as patch:
        patch.setattr(part_rates, "load_explained_stays", fail)
        assert [one.trust.level for one in onwing.run(project.root, AS_OF).to_do if one.kind == "rogue_unit"] == ["low"]
    monkeypatch.setattr(Money, "of", fail)
    assert "this list is not whole" in project.status()["to_do"][0]["action"]


def test_a_caution_or_a_status_lowers_trust():
    assert Trust.of("Tested.", None, False) == Trust("high", "Tested.")
    assert Trust.of("Tested.", "Hours are estimated.") == Trust("fair", "Tested. Hours are estimated.")
    assert Trust.of("Tested.", status="failed_backtests").level == "low"
