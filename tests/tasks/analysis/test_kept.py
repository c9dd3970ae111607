"""A night that takes what earlier ones computed equals a full one."""

import logging
import re
import shutil
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

import onwing
from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tasks.derive import step
from tasks.modelling import kept
from tasks.subjects.components import model_choice
from tests.support import as_csv, assert_same_tables, cli, playground, sdr_rows

pytestmark = pytest.mark.slow

# No backtest's cutoff passes the end of a month on the next day.
DAY = date(2025, 12, 15)
NEXT_DAY = DAY + timedelta(1)
MODELS, LIVES = "Choosing life models", "Fitting lives"


@pytest.fixture(scope="module")
def feeds():
    found = simulate_airline(Scenario(16, 4, 5, 10, DAY)).feeds
    return {name: found[name] for name in ("aircraft", "utilization", "components", "shop_findings")}


@pytest.fixture(scope="module")
def first_night(feeds, tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("first"))
    for name, rows in feeds.items():
        project.put(f"{name}.csv", rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kept, "_FEWEST_ROWS", 0)
        project.run(DAY)
    return project


@pytest.fixture
def project(first_night, tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "_FEWEST_ROWS", 0)
    return playground(Path(shutil.copytree(first_night.root, tmp_path / "project")))


@pytest.fixture
def night(project, tmp_path, caplog):
    """Runs the night, shows that a full one gives the same, and returns the share of each work that was kept."""

    def run(as_of=DAY):
        full = playground(Path(shutil.copytree(project.root, tmp_path / "full", dirs_exist_ok=True)))
        with caplog.at_level(logging.INFO, "onwing"):
            caplog.clear()
            assert not onwing.run(full.root, as_of, full=True).failed
            assert "kept from" not in caplog.text
            project.run(as_of)
        assert_same_tables(project.tables("core", "results"), full.tables("core", "results"))
        counts = (re.match(r"(.*): (\d+) of (\d+) kept", message) for message in caplog.messages)
        return {found[1]: int(found[2]) / int(found[3]) for found in counts if found}

    return run


def shapes(project):
    return project.rows(
        "SELECT part_number, shape FROM results.life_fits "
        "WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours' ORDER BY 1"
    )


def changed_parts(before, after):
    return [part for (part, shape), other in zip(before, after, strict=True) if (part, shape) != other]


def a_removal(feeds):
    return feeds["components"].drop_nulls(["removed_on", "hours"]).filter(part_number="SIM-HYD-PUMP").head(1)


def test_a_new_day_keeps_the_backtests_models(project, feeds, night):
    project.put("next.csv", feeds["utilization"].filter(date=DAY).with_columns(date=NEXT_DAY))
    assert night(NEXT_DAY)[MODELS] == pytest.approx(0.8, abs=0.02)


def test_a_late_record_and_its_retraction_refit_their_part_alone(project, first_night, feeds, night):
    project.put("late.csv", a_removal(feeds).with_columns(serial_number=pl.lit("LATE"), position=None))
    shares = night()
    assert all(0.8 < shares[work] < 1 for work in (MODELS, LIVES))
    assert changed_parts(shapes(first_night), shapes(project)) == ["SIM-HYD-PUMP"]

    assert cli("retract", project.root, "late.csv", "--as-of", DAY).exit_code == 0
    after, before = (one.tables("results") for one in (project, first_night))
    of_parts = [name for name in after if re.match(r"results\.(life_|part_|removal_|unit_|forecast_)", name)]
    assert_same_tables({name: after[name] for name in of_parts}, {name: before[name] for name in of_parts})


def test_a_correction_refits_its_part_alone(project, first_night, feeds, night):
    project.put("corrections/a.csv", a_removal(feeds).with_columns(pl.col("hours") - 0.1))
    assert 0.8 < night()[LIVES] < 1
    assert changed_parts(shapes(first_night), shapes(project)) == ["SIM-HYD-PUMP"]


def test_changed_settings_keep_nothing(project, night):
    project.configure("[components]\nreport_ages = [1234]")
    assert night() == {}
    assert project.rows("SELECT DISTINCT age FROM results.life_curves WHERE is_report_age") == [(1234,)]


def test_an_upgrade_keeps_nothing(project, tmp_path, night, monkeypatch):
    source = tmp_path / "source"
    for package in ("analytics", "schemas", "tasks"):
        shutil.copytree(Path(kept.__file__).parents[2] / package, source / package, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(kept, "__file__", str(source / "tasks/modelling/kept.py"))
    installed = kept._code_fingerprint.__wrapped__
    assert installed() == kept._code_fingerprint()
    (source / "analytics/newton.py").write_text("")
    monkeypatch.setattr(kept, "_code_fingerprint", installed)
    monkeypatch.setattr(model_choice, "is_better_on_cycles", lambda lives, _: lives["hours"].failures >= 0)
    assert night() == {}
    assert project.rows("SELECT DISTINCT clock FROM results.removal_forecasts") == [("cycles",)]


def test_a_damaged_file_is_computed_again(project, first_night, caplog):
    path = project.root / ".onwing/kept/fitting-lives.zip"
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with caplog.at_level(logging.INFO, "onwing"):
        project.run(DAY)
    assert (f"{LIVES}:" in caplog.text, f"{MODELS}:" in caplog.text) == (False, True)
    assert shapes(project) == shapes(first_night)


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
