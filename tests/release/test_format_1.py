"""A project written in warehouse format 1 runs on, and loses or doubles nothing."""

import shutil
import tarfile
from datetime import date

import pytest

from schemas.feeds.catalogue import FEEDS
from tests.support import Playground, assert_same_tables, cli, reference

pytestmark = pytest.mark.slow

LAST_NIGHT = date(2025, 6, 30)
NEXT_NIGHT = date(2025, 7, 1)
MISTAKE = "SELECT count(*) FROM core.logbook WHERE discrepancy = 'Loaded by mistake'"


def unpacked(folder):
    with tarfile.open(reference("../releases/format-1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return Playground(folder)


def holdings(project, columns):
    """Every record with the file and line that it came from, and all else that must outlive an upgrade."""
    found = {
        feed.name: project.frame(f"""
            SELECT file, revision, line, {", ".join(f'c."{name}"' for name in columns[feed.name])}
            FROM {feed.table.__table__} c
            LEFT JOIN audit.records r ON r.is_current AND r.feed = '{feed.name}' AND r.record_key = c.record_key
            LEFT JOIN audit.files USING (file_id) ORDER BY ALL
        """)
        for feed in FEEDS.values()
        if feed.name in columns
    }
    queries = {
        "replaced": "SELECT feed, record ->> 'discrepancy' FROM audit.replaced",
        "rows read": "SELECT file_id, line FROM audit.records",
        "files": "SELECT file_id, file, revision, status, rows_read, rows_loaded, rows_quarantined FROM audit.files",
        "quarantine": "SELECT file, line, is_open FROM audit.quarantine",
        "history": f"FROM results.history WHERE as_of <= '{LAST_NIGHT}'",
        "alerts": "SELECT alert_id, first_raised_on, state FROM results.alerts",
    }
    return found | {name: project.frame(f"FROM ({query}) ORDER BY ALL") for name, query in queries.items()}


@pytest.mark.parametrize("inbox", ["in place", "emptied"])
def test_a_night_keeps_everything_and_the_retraction_can_be_undone(tmp_path, inbox):
    project = unpacked(tmp_path)
    columns = {
        feed.name: project.frame(f"SELECT * EXCLUDE record_key FROM {feed.table.__table__} LIMIT 0").columns
        for feed in FEEDS.values()
        if (feed.table.__table__,) in project.rows("SELECT schema_name || '.' || table_name FROM duckdb_tables()")
    }
    before = holdings(project, columns)
    if inbox == "emptied":
        shutil.rmtree(tmp_path / "inbox")
        (tmp_path / "inbox").mkdir()

    assert project.run(NEXT_NIGHT).exit_code == 0
    assert_same_tables(holdings(project, columns), before)
    assert project.value("SELECT count(*) FROM core.components WHERE part_number = 'GONE-1'") == 1
    assert project.value(MISTAKE) == 0

    assert cli("retract", tmp_path, "mistake.csv", "--undo", "--as-of", NEXT_NIGHT).exit_code == 0
    assert project.value(MISTAKE) == 1
    assert project.value("SELECT count(*) FROM core.logbook") == before["logbook"].height + 1
