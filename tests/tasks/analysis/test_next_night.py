"""A night on top of an earlier one gives the tables of a first night on the same files."""

import re
import shutil
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tasks.derive import step
from tests.support import as_csv, assert_same_tables, cli, playground, sdr_rows

pytestmark = pytest.mark.slow

# No backtest's cutoff passes the end of a month on the next day.
DAY = date(2025, 12, 15)
NEXT_DAY = DAY + timedelta(1)


@pytest.fixture(scope="module")
def feeds():
    every = simulate_airline(Scenario(16, 4, 5, 10, DAY)).feeds
    return {name: every[name] for name in ("aircraft", "utilization", "components", "shop_findings")}


@pytest.fixture(scope="module")
def first_night(feeds, tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("first"))
    for name, rows in feeds.items():
        project.put(f"{name}.csv", rows)
    project.run(DAY)
    return project


@pytest.fixture
def project(first_night, tmp_path):
    return playground(Path(shutil.copytree(first_night.root, tmp_path / "project")))


def shapes(project):
    return project.rows(
        "SELECT part_number, shape FROM results.life_fits "
        "WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours' ORDER BY 1"
    )


def changed_parts(before, after):
    return [part for (part, shape), other in zip(before, after, strict=True) if (part, shape) != other]


def a_removal(feeds):
    return feeds["components"].drop_nulls(["removed_on", "hours"]).filter(part_number="SIM-HYD-PUMP").head(1)


def test_a_new_day_gives_the_results_of_a_rebuild(project, feeds, tmp_path):
    project.put("next.csv", feeds["utilization"].filter(date=DAY).with_columns(date=NEXT_DAY)).run(NEXT_DAY)
    shutil.copytree(project.root / "inbox", tmp_path / "rebuilt" / "inbox")
    rebuilt = playground(tmp_path / "rebuilt")
    rebuilt.run(NEXT_DAY)
    tables = [one.tables("core", "results") for one in (project, rebuilt)]
    for own in tables:
        del own["results.history"], own["results.alerts"], own["results.alert_log"]  # they remember the first night
        del own["results.alert_story"]
        own["results.alert_records"] = own["results.alert_records"].drop("raised_on")
        own["results.to_do"] = own["results.to_do"].drop("is_new")
    assert_same_tables(*tables)


def test_a_late_record_and_its_retraction_change_their_part_alone(project, first_night, feeds):
    project.put("late.csv", a_removal(feeds).with_columns(serial_number=pl.lit("LATE"), position=None)).run(DAY)
    assert changed_parts(shapes(first_night), shapes(project)) == ["SIM-HYD-PUMP"]

    assert cli("retract", project.root, "late.csv", "--as-of", DAY).exit_code == 0
    after, before = (one.tables("results") for one in (project, first_night))
    of_parts = [name for name in after if re.match(r"results\.(life_|part_|removal_|unit_|forecast_)", name)]
    assert_same_tables({name: after[name] for name in of_parts}, {name: before[name] for name in of_parts})


def test_a_correction_changes_its_part_alone(project, first_night, feeds):
    project.put("corrections/a.csv", a_removal(feeds).with_columns(pl.col("hours") - 0.1)).run(DAY)
    assert changed_parts(shapes(first_night), shapes(project)) == ["SIM-HYD-PUMP"]


def test_changed_settings_change_the_fits(project):
    project.configure("[components]\nreport_ages = [1234]").run(DAY)
    assert project.rows("SELECT DISTINCT age FROM results.life_curves WHERE is_report_age") == [(1234,)]


def test_sdrs_are_linked_again_by_a_full_night_and_after_an_upgrade(tmp_path, monkeypatch):
    project, linked = playground(tmp_path).put("a.csv", as_csv(sdr_rows({}))), []
    project.run()
    monkeypatch.setattr(step, "link_reports", linked.append)
    project.load()
    assert not linked
    assert cli("run", project.root, "--full", "--as-of", "2025-12-31").exit_code == 0
    monkeypatch.setattr(step, "version", lambda _: "9.9")
    project.load()
    assert len(linked) == 2
