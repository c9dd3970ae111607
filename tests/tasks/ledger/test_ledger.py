"""Unchanged rows cost nothing."""

import hashlib
import random
from datetime import date, timedelta

import duckdb
import polars as pl
import pytest

from schemas.feeds.catalogue import FEEDS
from schemas.table import conform
from tasks.ingest.inbox import arrivals
from tasks.warehouse.database import literal
from tasks.warehouse.row_versions import keys_of
from tests.support import as_csv, assert_same_tables, playground

FIRST_DAY = date(2022, 1, 1)
HISTORY_DAYS = 3 * 365


def snapshots(tails):
    """A function from a number of days to simulated flying over them, listed by tail as an export would be."""
    chance = random.Random(1)
    days = [FIRST_DAY + timedelta(day) for day in range(HISTORY_DAYS + 30)]
    rows = {
        tail: [f"N{100 + tail}AB,{day},{chance.uniform(4, 12):.1f},{chance.randint(2, 6)}\n" for day in days]
        for tail in range(tails)
    }
    return lambda count: "tail,date,flight_hours,cycles\n" + "".join("".join(own[:count]) for own in rows.values())


def test_a_row_that_comes_again_is_not_stored_again_and_names_its_latest_line(project):
    head = ["part_number", "serial_number", "hours"]
    rows = [["P", serial, 100] for serial in range(1, 11)]
    project.put("c.csv", as_csv([head, *rows])).load()
    project.put("c.csv", as_csv([head, ["P", 11, 5], *rows[:-1], ["P", 10, 110]])).load()
    assert project.value("SELECT count(*) FROM audit.sightings") == 12
    assert project.rows("SELECT rows_read, rows_loaded, rows_duplicate FROM audit.files WHERE revision = 2") == [
        (11, 2, 9)
    ]
    assert project.rows(
        "SELECT revision, line FROM core.component_records JOIN audit.records USING (record_key) "
        "JOIN audit.files USING (file_id) WHERE serial_number = '1' AND standing = 'current'"
    ) == [(2, 3)]


def test_a_version_is_the_end_of_the_md5_of_its_filled_cells():
    """Warehouses hold these numbers, so they may never change."""
    feed = FEEDS["heavy_checks"]
    checks = pl.DataFrame({"tail": ["N1", "ZÜ2"], "check_type": "C", "ended_on": [None, date(2025, 3, 4)]})
    texts = ["tail=N1\x1fcheck_type=C", "tail=ZÜ2\x1fcheck_type=C\x1fended_on=2025-03-04"]
    expected = [int.from_bytes(hashlib.md5(text.encode()).digest()[8:], "little") for text in texts]
    assert keys_of(conform(checks, feed.table).with_columns(line=2), feed)["version"].to_list() == expected


def test_a_file_in_several_batches_loads_as_it_does_in_one(project, tmp_path, monkeypatch):
    # The first batch has no cycles, and the last row repeats the first.
    rows = [["P", serial, 100 + serial, serial if serial > 4 else ""] for serial in (*range(1, 12), 1)]
    content = as_csv([["part_number", "serial_number", "hours", "cycles"], *rows])
    whole = playground(tmp_path / "whole").put("c.csv", content).load()
    monkeypatch.setattr(arrivals, "ROWS_AT_A_TIME", 8)
    monkeypatch.setattr(arrivals, "ROW_GROUP", 4)
    project.put("c.csv", content).load()
    assert project.value("SELECT count(*) FROM core.component_records") == 11
    assert_same_tables(project.tables("core"), whole.tables("core"))
    ledger = "FROM audit.records ORDER BY sighting_id"
    assert project.rows(ledger) == whole.rows(ledger)


def bytes_stored(warehouse, copy):
    """The size of a copy without the free space that nights leave behind, in small blocks so that rounding does not count."""
    with duckdb.connect() as db:
        db.execute(f"ATTACH {literal(str(warehouse))} AS whole (READ_ONLY)")
        db.execute(f"ATTACH {literal(str(copy))} AS compact (BLOCK_SIZE 16384)")
        db.execute("COPY FROM DATABASE whole TO compact")
    return copy.stat().st_size


@pytest.mark.slow
def test_thirty_nightly_snapshots_store_under_a_tenth_more_and_the_file_stops_growing(project, tmp_path):
    flying, warehouse = snapshots(tails=20), project.root / "warehouse.duckdb"
    project.configure('[[files]]\nmatch = "*"\nmode = "snapshot"')
    file_sizes = []
    for night in range(31):
        project.put("flying.csv", flying(HISTORY_DAYS + night)).load()
        file_sizes.append(warehouse.stat().st_size)
        if night == 0:
            stored_at_first = bytes_stored(warehouse, tmp_path / "first.duckdb")
    assert project.value("SELECT count(*) FROM audit.sightings") == 20 * (HISTORY_DAYS + 30)
    assert bytes_stored(warehouse, tmp_path / "last.duckdb") < 1.1 * stored_at_first
    assert max(file_sizes) < 1.1 * max(file_sizes[:5])
