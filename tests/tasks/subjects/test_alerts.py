"""The life of an alert."""

from datetime import date, timedelta

import polars as pl
import pytest

from onwing.simulation import truth
from tests.support import as_csv, flying
from tests.workbench import Workbench


def test_the_planted_troubles_are_alerts_with_records(airline):
    alerts = airline.frame("FROM results.alerts")
    assert set(alerts.filter(kind="rate").drop_nulls("ata")["ata"]) == {truth.STEP_ATA}
    assert {"rate", "rogue_unit", "frail_tail", "repeat_defect", "engine_risk"} <= set(alerts["kind"])
    compared = alerts.filter(pl.col("kind") != "significant_event")  # an event has nothing to be set against
    assert compared["message"].str.contains("against|where the average|must come off").all()
    assert airline.value("SELECT count(*) FROM results.alerts ANTI JOIN results.alert_records USING (alert_id)") == 0
    file, line, key = airline.rows(
        "SELECT file, line, record_key FROM results.alert_records WHERE feed = 'logbook' LIMIT 1"
    )[0]
    assert key.split("|")[1] in (airline.root / "inbox" / file).read_text().splitlines()[line - 1]


def a_bad_spell():
    """Three defects a month, and one a day through October 2024."""
    days = [date(2023, 1, 1) + timedelta(day) for day in range(850)]
    entries = [
        (f"N{1 + index % 20}", day, 36)
        for index, day in enumerate(days)
        if day.day % 10 == 1 or f"{day:%Y-%m}" == "2024-10"
    ]
    tails = [f"N{tail}" for tail in range(1, 21)]
    return {"logbook": as_csv([("tail", "date", "ata"), *entries]), "utilization": flying(days[0], days[-1], tails)}


@pytest.mark.slow
def test_an_alert_keeps_its_identity_and_only_a_settled_month_clears_it(project):
    project.put_feeds(a_bad_spell())
    seen = []
    for day in ("2024-09-30", "2024-10-31", "2024-10-31", "2024-11-20", "2025-01-03", "2025-02-10", "2025-04-01"):
        project.run(date.fromisoformat(day))
        seen += project.rows(
            "SELECT state, first_raised_on::VARCHAR, alert_id FROM results.alerts WHERE kind = 'rate' AND ata = '36'"
        ) or [None]
    assert [found and found[0] for found in seen] == [
        None,
        "new",
        "new",
        "continuing",
        "continuing",
        "cleared",
        "cleared",
    ]
    assert len({found[1:] for found in seen if found}) == 1
    assert project.value("SELECT count(DISTINCT as_of) FROM results.history") == 6
    project.configure("[history]\nretention_days = 60").run(date(2025, 4, 2))
    assert project.value("SELECT count(DISTINCT as_of) FROM results.history") == 3


@pytest.mark.slow
def test_the_classic_level_can_raise_the_alerts():
    bench = Workbench("[alerts]\nmethod = 'classic'", date(2024, 10, 31), **a_bad_spell()).analyse("alerts")
    assert "against an alert level of" in bench.value(
        "SELECT message FROM results.alerts WHERE kind = 'rate' AND ata = '36'"
    )


def test_a_worsening_part():
    stays = [("pn", "sn", "installed_on", "removed_on", "removal_type", "hours")]
    stays += [("P", f"on{unit}", "2021-01-01", "", "", 15_000) for unit in range(30)]
    stays += [("P", f"old{unit}", "2021-01-01", "2023-01-01", "U", 6000) for unit in range(5)]
    stays += [("P", f"new{unit}", "2025-01-01", "2025-12-30", "U", 3000) for unit in range(20)]
    bench = Workbench(components=as_csv(stays)).analyse("alerts")
    assert bench.rows("SELECT kind, subject, observed FROM results.alerts") == [("worsening_part", "P", 20)]
