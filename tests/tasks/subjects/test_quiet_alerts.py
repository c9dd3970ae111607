"""Alerts on fleets with seasons and at real rates, their order, and the actions that answer them."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.validation.alert_page import alert_figures
from benchmarks.validation.alert_trials import corrective_actions, planted_troubles
from tests.support import AS_OF, as_csv, playground
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

DAYS = pl.date_range(date(2022, 1, 1), AS_OF, eager=True)
SUMMER = np.exp(np.cos(2 * np.pi * (DAYS.dt.ordinal_day().to_numpy() - 196) / 365.25))
CHAPTERS = (21, 23, 25, 29, 32, 33, 34, 36)


def since(day, factor, until=AS_OF):
    return np.where(DAYS.is_between(day, until).to_numpy(), factor, 1.0)


# For each fleet, the multiple of one entry a day in some chapters, and of 5% delayed.
FLEETS = {
    "SEASON": ({21: SUMMER, 36: 1 / SUMMER}, 1.0),
    "MASKED": ({21: 2 * SUMMER * since(date(2025, 11, 1), 3)}, 1.0),
    "STEP": ({32: 3 * since(date(2025, 1, 1), 1.5)}, 1.0),
    "DELAYS": ({}, since(date(2025, 12, 1), 4)),
    "WRITES": (dict.fromkeys(CHAPTERS, since(date(2025, 9, 1), 1.8)), since(date(2025, 9, 1), 1 / 1.8)),
    "CURED": ({25: 2 * since(date(2025, 4, 1), 0.5)}, 1.0),
    "OWNED": ({33: since(date(2025, 9, 1), 3)}, 1.0),
    "FAILED": ({34: since(date(2025, 1, 1), 2)}, 1.0),
}
ACTIONS = [
    ("action_id", "date", "description", "model", "ata", "owner"),
    ("A1", "2025-04-01", "New latches", "CURED", 25, "Cabin"),
    ("A2", "2025-12-10", "New lamps", "OWNED", 33, "Avionics"),
    ("A3", "2025-06-01", "New software", "FAILED", 34, "Avionics"),
    ("A4", "2025-06-01", "A reminder to all", "", "", ""),
    ("A5", "2026-03-01", "Planned", "STEP", 32, "Gear"),
]


def write_fleets(project, names):
    random, logs, tails = np.random.default_rng(4), [], []
    for place, name in enumerate(names):
        factors, delayed = FLEETS[name]
        tails += [(f"N{1 + place}{tail:02}", name) for tail in range(10)]
        for ata in CHAPTERS:
            day = np.repeat(np.arange(len(DAYS)), random.poisson(np.broadcast_to(factors.get(ata, 1.0), len(DAYS))))
            is_delayed = random.random(len(day)) < 0.05 * np.broadcast_to(delayed, len(DAYS))[day]
            own = [f"N{1 + place}{tail:02}" for tail in random.integers(0, 10, len(day))]
            logs.append(
                pl.DataFrame({"tail": own, "date": DAYS.gather(day), "ata": ata, "delay_minutes": 40 * is_delayed})
            )
    roster = pl.DataFrame(tails, ["tail", "model"], orient="row")
    months = (
        DAYS.dt.month_end()
        .unique()
        .sort()
        .to_frame("date")
        .with_columns(flight_hours=9.0 * pl.col("date").dt.day(), cycles=150)
    )
    logbook = pl.concat(logs).with_columns(
        entry_id=pl.int_range(10_000, 10_000 + pl.len()), flight=pl.int_range(pl.len())
    )
    return (
        project.put("roster.csv", roster)
        .put("flying.csv", roster.select("tail").join(months, how="cross"))
        .put("log.csv", logbook)
    )


@pytest.fixture(scope="module")
def fleets(tmp_path_factory):
    project = write_fleets(playground(tmp_path_factory.mktemp("fleets")), FLEETS).put("actions.csv", as_csv(ACTIONS))
    project.summary = project.run()
    return project


def test_each_cause_is_one_alert_and_a_season_is_none(fleets):
    alerts = fleets.frame("FROM results.alerts WHERE kind = 'rate' ORDER BY model")
    assert alerts.select("model", "ata").rows() == [
        ("DELAYS", None),
        ("FAILED", "34"),
        ("MASKED", "21"),
        ("OWNED", "33"),
        ("STEP", "32"),
        ("WRITES", None),
    ]
    assert "delays" in alerts["message"][0]
    assert "in this season" in alerts["message"][2]
    assert alerts["folded"][-1] >= 4
    assert fleets.value("SELECT count(*) FROM results.alerts WHERE kind <> 'rate'") <= 1
    assert any("worst in 36 months. That is beyond chance" in finding.text for finding in fleets.summary.findings)


def test_a_lasting_rise_is_held_against_the_months_before_it(fleets):
    step = fleets.one("FROM results.alerts WHERE model = 'STEP' AND kind = 'rate'")
    assert step["observed"] / step["expected"] == pytest.approx(1.5, abs=0.2)


def test_alerts_go_by_what_is_at_stake(fleets):
    ranked = fleets.frame("FROM results.alerts ORDER BY rank")
    delays = ranked.filter(model="DELAYS", kind="rate").row(0, named=True)
    assert ranked["at_stake"].is_sorted(descending=True, nulls_last=True)
    assert ranked.filter(model="WRITES", kind="rate")["at_stake"].item() is None
    forty_minutes = 2162 + (4603 - 2162) * 10 / 15  # between the prices of 30 and 45
    assert delays["at_stake"] == pytest.approx((delays["observed"] - delays["expected"]) * forty_minutes, rel=1e-3)


def test_an_action_owns_its_alert_until_it_is_seen_to_fail(fleets):
    verdicts = "SELECT action_id, status, verdict FROM results.action_effects ORDER BY ALL"
    assert fleets.rows(verdicts) == [
        ("A1", "ok", "worked"),
        ("A2", "ok", "too_early"),
        ("A3", "ok", "did_not_work"),
        ("A4", "no_scope", None),
    ]
    cured = fleets.one("FROM results.action_effects WHERE action_id = 'A1'")
    assert cured["rate_before_lower"] < 2000 / 90 < cured["rate_before_upper"]
    assert cured["rate_after_lower"] < 1000 / 90 < cured["rate_after_upper"]
    owned = "SELECT model, owner, is_in_hand, state FROM results.alerts WHERE owner IS NOT NULL ORDER BY model"
    assert fleets.rows(owned) == [("FAILED", "Avionics", False, "new"), ("OWNED", "Avionics", True, "continuing")]
    assert "OWNED" not in {alert["model"] for alert in fleets.summary.alerts_to_announce}


def test_an_action_can_name_its_alert_and_the_classic_rules_still_raise_theirs(project):
    write_fleets(project, ["OWNED"]).run(date(2025, 10, 31))
    alert_id = project.value("SELECT alert_id FROM results.alerts WHERE ata = '33' AND kind = 'rate'")
    project.put("actions.csv", f"action_id,date,description,alert_id,owner\nA,2025-10-31,Lamps,{alert_id},Sam\n").run(
        date(2025, 11, 1)
    )
    assert project.rows("SELECT alert_id, is_in_hand FROM results.alerts WHERE owner = 'Sam'") == [(alert_id, True)]
    assert project.rows("SELECT model, ata, series FROM results.action_effects") == [("OWNED", "33", "defects")]
    project.configure("[alerts]\nmethod = 'classic'").run(date(2025, 11, 2))
    runs = project.value("SELECT count(DISTINCT (tail, ata)) FROM results.repeat_defects WHERE is_current")
    assert (
        project.value("SELECT count(*) FROM results.alerts WHERE kind = 'repeat_defect' AND state <> 'cleared'")
        == runs
        > 30
    )


def test_a_fleet_that_grows_into_its_wear_out_has_no_worsening_part():
    """Three hundred units went on new four years ago, and nine in ten of their failures come in the last year."""
    days = np.minimum(1700 * np.random.default_rng(6).weibull(8, 300), 1460).astype(int)
    stays = [("pn", "sn", "installed_on", "removed_on", "removal_type", "hours")]
    for unit, lasted in enumerate(days.tolist()):
        ending = (DAYS[0] + timedelta(lasted), "U") if lasted < 1460 else ("", "")
        stays.append(("P", unit, DAYS[0], *ending, 9 * lasted))
    bench = Workbench(components=as_csv(stays)).analyse("alerts")
    rates = dict(bench.rows("SELECT window_years, mtbur FROM results.part_reliability WHERE clock = 'hours'"))
    assert rates[1] < rates[5] / 3
    assert bench.rows("SELECT kind FROM results.alerts") == []


@pytest.mark.parametrize("trial", [planted_troubles, corrective_actions])
def test_a_seed_of_the_validation_scenarios(trial):
    """One seed has 12 troubles or 40 actions of a kind, so it can only show a gross fault."""
    figures = alert_figures(trial(0))
    is_useless = pl.col("subgroup").str.starts_with("useless")
    assert figures.select(
        pl.when(is_useless).then(pl.col("value") <= 0.15).otherwise(pl.col("value") >= 0.7).all()
    ).item()


def pool_with(suspects):
    """Two hundred units that each last 300 days on average, and `suspects`: by serial, the lengths of its last stays."""
    random, stays = np.random.default_rng(3), []
    lives = {unit: 1 + random.exponential(300, 30).astype(int) for unit in range(200)}
    for serial, lengths in lives.items():
        ends = np.cumsum(lengths)
        stays += [(serial, end - length, end) for length, end in zip(lengths, ends, strict=True) if end - length < 1460]
    for serial, lengths in suspects.items():
        ends = 1459 - sum(lengths) + np.cumsum(lengths)
        stays += [(serial, end - length, end) for length, end in zip(lengths, ends, strict=True)]
    rows = [
        ("P", serial, DAYS[int(on)], *((DAYS[int(off)], "U") if off < 1460 else ("", "")), 9 * (min(off, 1460) - on))
        for serial, on, off in stays
    ]
    return as_csv([("pn", "sn", "installed_on", "removed_on", "removal_type", "hours"), *rows])


def test_short_stays_count_more_against_a_unit_that_has_never_served():
    stays = pool_with({"NEW": [30, 30, 30], "OLD": [900, 30, 30, 30], "TURNED": [900, 5, 5, 5]})
    bench = Workbench(components=stays).analyse("alerts")
    raised = bench.rows("SELECT subject FROM results.alerts WHERE subject > 'P A' ORDER BY ALL")
    assert raised == [("P NEW",), ("P TURNED",)]


def test_an_alert_that_comes_back_on_the_same_evidence_is_no_news(project):
    project.put("stays.csv", pool_with({"NEW": [30, 30, 30]}))
    seen = []
    for days_on, allowed in enumerate((1.5, 1e-6, 1.5)):
        project.configure(f"[alerts]\nfalse_alerts_a_month = {allowed}").run(AS_OF + timedelta(days_on))
        seen += project.rows("SELECT state, first_raised_on FROM results.alerts WHERE subject = 'P NEW'")
    assert seen == [("new", AS_OF), ("cleared", AS_OF), ("continuing", AS_OF)]
