"""Unchanged rows cost nothing."""

import random
from datetime import date, timedelta

import pytest

from tests.support import as_csv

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


@pytest.mark.slow
def test_thirty_nightly_snapshots_grow_the_warehouse_by_under_a_tenth(project):
    flying = snapshots(tails=20)
    project.configure('[[files]]\nmatch = "*"\nmode = "snapshot"')
    sizes = []
    for night in range(31):
        project.put("flying.csv", flying(HISTORY_DAYS + night)).load()
        sizes.append((project.root / "warehouse.duckdb").stat().st_size)
    assert project.value("SELECT count(*) FROM audit.sightings") == 20 * (HISTORY_DAYS + 30)
    assert max(sizes) < 1.1 * sizes[0]
