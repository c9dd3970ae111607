"""Shows the journal's latest entries on a published warehouse, without waiting for a night."""

from collections.abc import Mapping
from datetime import UTC, date

import polars as pl

from schemas.results.alerts import AlertStory
from schemas.table import conform
from tasks.analysis.declarations import AlertKind
from tasks.subjects.alerts.work.state import with_work
from tasks.subjects.alerts.work.story import SEEN, journal_steps, numbered
from tasks.warehouse.database import Connection, fetch, fetch_rows, registered

# With this, a connection finds `results.alerts` and `results.alert_story` in memory, and all else in the warehouse.
SEE_LATEST_WORK = "SET search_path = 'warehouse.main,memory.results,warehouse.results'"


def working_day(db: Connection) -> date:
    """Today, unless the published night was run for an earlier date. Work on such a night belongs to its date."""
    (night,) = fetch_rows(db, "SELECT as_of, started_at FROM warehouse.audit.runs ORDER BY rowid DESC LIMIT 1")
    as_of: date = night["as_of"]
    return as_of if as_of < night["started_at"].replace(tzinfo=UTC).astimezone().date() else max(as_of, date.today())


def lay_over(db: Connection, entries: pl.DataFrame, kinds: Mapping[str, AlertKind]) -> None:
    """Brings the two tables in memory up to the journal's `entries`, and to today."""
    alerts, story = (fetch(db, f"FROM warehouse.results.{table}") for table in ("alerts", "alert_story"))
    fresh = entries.join(story, on="entry_id", how="anti", maintain_order="left")
    steps = conform(journal_steps(fresh).drop(SEEN), AlertStory)
    story = numbered(pl.concat([story.select(steps.columns), steps]))
    # Other alerts stay as published, which for an earlier release is with no story to go by.
    is_touched = pl.col("alert_id").is_in(fresh["alert_id"].implode()) | pl.col("due_on").is_not_null()
    if (touched := alerts.filter(is_touched)).height:
        alerts = pl.concat([alerts.filter(~is_touched), with_work(touched, story, kinds, working_day(db))])
    with registered(db, "latest_alerts", alerts), registered(db, "latest_story", story):
        db.execute("""
            BEGIN; CREATE SCHEMA IF NOT EXISTS memory.results;
            CREATE OR REPLACE TABLE memory.results.alerts AS FROM latest_alerts;
            CREATE OR REPLACE TABLE memory.results.alert_story AS FROM latest_story; COMMIT
        """)
    db.execute(SEE_LATEST_WORK)
