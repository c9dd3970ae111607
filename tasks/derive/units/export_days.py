"""When the file was exported that a record comes from, which dates a list of units on wing."""

from datetime import date

import polars as pl

from schemas.feeds.feed import Feed
from tasks.warehouse.database import Connection, among, fetch, registered
from tasks.warehouse.lineage import current_places

# Where its name gives no time, a file is no older than the night that first read it, nor than the records known by then.
_DAYS = """
    SELECT f.file_id, f.exported_at IS NOT NULL AS is_named, coalesce(f.exported_at::DATE, greatest(
        coalesce((SELECT as_of FROM audit.runs WHERE run_id = first.run_id), $1),
        (SELECT max(latest_date) FROM audit.files WHERE {witnesses} AND file_id <= first.last_of_its_night)
    )) AS day
    FROM audit.files f JOIN (
        SELECT sha256, arg_min(run_id, file_id) AS run_id, min(last) AS last_of_its_night
        FROM (SELECT *, max(file_id) OVER (PARTITION BY run_id) AS last FROM audit.files) GROUP BY sha256
    ) first USING (sha256)
    WHERE f.file_id IN (SELECT file_id FROM placed)
"""


def days_of_exports(db: Connection, feed: Feed, records: pl.DataFrame, as_of: date, *others: str) -> pl.DataFrame:
    """Each `record_key` with its file's `day`, and whether that `is_named`. Records of `others` feeds bear witness too."""
    days = _DAYS.format(witnesses=among("feed", (feed.name, *others)))
    with registered(db, "to_date", records.select("record_key")):
        placed = current_places("FROM to_date", [feed.name])
        query = f"WITH placed AS MATERIALIZED {placed} SELECT record_key, day, is_named FROM placed JOIN ({days}) USING (file_id)"
        return fetch(db, query, as_of)
