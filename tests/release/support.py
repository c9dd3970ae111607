"""What the tests of released projects share."""

import shutil

from schemas.feeds.catalogue import FEEDS
from tests.support import Playground, unpack_release


def unpacked(folder, format_version):
    unpack_release(folder, format_version)
    return Playground(folder)


def holdings(project, columns, last_night):
    """Every record with the file and line that it came from, and all else that must outlive an upgrade."""
    found = {
        name: project.frame(f"""
            SELECT file, line, {", ".join(f'c."{column}"' for column in names)} FROM {FEEDS[name].table.__table__} c
            LEFT JOIN audit.records r ON r.is_current AND r.feed = '{name}' AND r.record_key = c.record_key
            LEFT JOIN audit.files USING (file_id) ORDER BY ALL
        """)
        for name, names in columns.items()
    }
    queries = {
        "replaced": "SELECT record ->> 'discrepancy' FROM audit.replaced WHERE feed = 'logbook'",
        "lines read": "SELECT DISTINCT file, line FROM audit.records JOIN audit.files USING (file_id)",
        "files": "SELECT file_id, file, revision, rows_read, rows_loaded, rows_quarantined FROM audit.files WHERE file_id <= 14",
        "quarantine": "SELECT file, line FROM audit.quarantine WHERE is_open",
        "history": f"FROM results.history WHERE as_of <= '{last_night}'",
        "alerts": "SELECT alert_id, first_raised_on, state FROM results.alerts WHERE kind NOT IN ('task_target', 'significant_event')",
    }
    return found | {name: project.frame(f"FROM ({query}) ORDER BY ALL") for name, query in queries.items()}


def columns_stored(project):
    """Not the key, nor what format 3 stored in its place, nor `flight`, which in format 1 held a leg's place in its file."""
    tables = project.frame("SELECT schema_name || '.' || table_name AS name FROM duckdb_tables()")["name"]
    listed = "SELECT COLUMNS(lambda c: c NOT IN ('record_key', 'unusual_key', 'flight')) FROM {} LIMIT 0"
    feeds = [feed for feed in FEEDS.values() if feed.table.__table__ in tables]
    return {feed.name: project.frame(listed.format(feed.table.__table__)).columns for feed in feeds}


def empty_the_inbox(project):
    shutil.rmtree(project.root / "inbox")
    (project.root / "inbox").mkdir()
