"""What a night did to settled months, in words."""

import polars as pl

from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, Row, fetch, with_text

_MOST_MONTHS_NAMED = 6


def restatements(db: Connection, run_id: str) -> pl.DataFrame:
    """For each file and feed: its `place`, and what is `said` of it."""
    by_file = """
        SELECT concat_ws(', ', file, part) AS place, r.feed, list(strftime(month, '%Y-%m') ORDER BY month) AS months,
            sum(added)::BIGINT AS added, sum(changed)::BIGINT AS changed, sum(removed)::BIGINT AS removed
        FROM audit.restatements r JOIN audit.files USING (file_id) WHERE r.run_id = ? GROUP BY ALL ORDER BY ALL
    """
    return with_text(fetch(db, by_file, run_id), "said", _said).select("place", "said")


def _said(row: Row) -> str:
    months = row["months"]
    when = (
        ", ".join(months)
        if len(months) <= _MOST_MONTHS_NAMED
        else f"{len(months)} months from {months[0]} to {months[-1]}"
    )
    counts = (row[kind] and f"{row[kind]:,} {kind}" for kind in ("added", "changed", "removed"))
    return f"restated {row['feed']} for {when}: {joined(', ', *counts)}"
