"""A project written in warehouse format 1 runs on, and loses or doubles nothing."""

from datetime import date

import openpyxl
import polars as pl
import pytest

from schemas.feeds.catalogue import FEEDS
from schemas.settings import Settings
from tasks.catalogue import TABLES
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import load_stays
from tasks.warehouse.earlier_formats import open_as_declared
from tests.release.support import columns_stored, empty_the_inbox, holdings, unpacked
from tests.support import assert_same_tables, cli

pytestmark = pytest.mark.slow

LAST_NIGHT = date(2025, 6, 30)
NEXT_NIGHT = date(2025, 7, 1)
MISTAKE = "SELECT count(*) FROM core.logbook WHERE discrepancy = 'Loaded by mistake'"


@pytest.mark.parametrize("inbox", ["in place", "emptied"])
def test_a_night_keeps_everything_and_the_retraction_can_be_undone(tmp_path, inbox):
    project = unpacked(tmp_path, 1)
    columns = columns_stored(project)
    before = holdings(project, columns, LAST_NIGHT)
    assert cli("status", tmp_path, "--max-age-hours", 1e9).exit_code == 0
    if inbox == "emptied":
        empty_the_inbox(project)

    assert project.run(NEXT_NIGHT).exit_code == 0
    assert_same_tables(holdings(project, columns, LAST_NIGHT), before)
    assert project.value("SELECT count(*) FROM core.components WHERE part_number = 'GONE-1'") == 1
    assert project.value(MISTAKE) == 0
    # Format 1 had no such alert, though this simulated task truly misses its target.
    assert project.rows("SELECT subject FROM results.alerts WHERE kind = 'task_target'") == [("SIM-26-002",)]

    assert cli("retract", tmp_path, "mistake.csv", "--undo", "--as-of", NEXT_NIGHT).exit_code == 0
    assert project.value(MISTAKE) == 1
    assert project.value("SELECT count(*) FROM core.logbook") == before["logbook"].height + 1


def test_commands_that_only_read_need_no_night_first(tmp_path):
    project = unpacked(tmp_path, 1)
    part, failures = project.rows(
        "SELECT part_number, failures FROM results.life_fits WHERE source = 'components' ORDER BY failures DESC LIMIT 1"
    )[0]
    with open_as_declared(tmp_path / "warehouse.duckdb", TABLES) as db:
        stays = load_stays(Inputs(db, LAST_NIGHT, Settings(), tmp_path)).now
    assert stays.filter("is_failure", pl.col("hours") > 0, part_number=part).height == failures
    assert cli("export", tmp_path).exit_code == 0
    assert "life_fits" in openpyxl.load_workbook(tmp_path / "results-full.xlsx", read_only=True).sheetnames


def test_records_that_come_again_under_todays_keys_are_not_doubled(tmp_path):
    project = unpacked(tmp_path, 1)
    counts = "SELECT " + ", ".join(
        f"(SELECT count(*) FROM {FEEDS[name].table.__table__})" for name in columns_stored(project)
    )
    before = project.rows(counts)
    again = {path.name: path.read_text() for path in (tmp_path / "inbox").glob("*.csv") if path.name != "mistake.csv"}
    empty_the_inbox(project)
    for name, text in again.items():
        project.put(name if name == "logbook.csv" else f"resent-{name}", text + "\n")
    assert project.load(NEXT_NIGHT).rows(counts) == before

    project.put("legs.csv", "tail,date,flight_hours,cycles\nN900ZZ,2025-06-14 19:00,1,1\n").load(NEXT_NIGHT)
    legs = "SELECT time_of_day, flight_hours FROM core.utilization WHERE tail = 'N900ZZ' ORDER BY ALL"
    assert project.rows(legs) == [("06:00", 2), ("11:00", 3), ("19:00", 1)]
