"""Notes which settled months a night restates, and by which file."""

from datetime import date

import polars as pl

from schemas import audit
from schemas.feeds.feed import Feed
from tasks.ledger.merge import Settled
from tasks.warehouse.database import Connection, append, fetch

_DAYS_TO_SETTLE = 7
_KINDS = ("added", "changed", "removed")


def settled_months(db: Connection, feed: Feed, run_id: str) -> tuple[date | None, date | None]:
    """The first that earlier nights had records of, and the first after it that is still open.

    A month is settled once the feed has gone on to the next, or a night was published a week after its end.
    """
    first, still_open = fetch(
        db,
        f"""
        SELECT date_trunc('month', min(first_date))::DATE, date_trunc('month', least(
            greatest(max(latest_date), (SELECT max(as_of) FROM audit.runs) - {_DAYS_TO_SETTLE}),
            max(latest_date) + INTERVAL 1 MONTH
        ))::DATE
        FROM audit.files WHERE feed = ? AND status IN ('loaded', 'retracted', 'reread') AND run_id <> ?
        """,
        feed.name,
        run_id,
    ).row(0)
    return first, still_open


def note_restatements(
    db: Connection, feed: Feed, settled: Settled, months: tuple[date | None, date | None], run_id: str
) -> None:
    if None in months:
        return
    counts = [settled.added.select("reading", "record_date", added=pl.col("records").cast(pl.Int64))]
    if settled.changes.height:
        counts += _of_changes(settled.changes, feed)
    by_month = pl.concat(counts, how="diagonal").with_columns(month=pl.col("record_date").dt.month_start())
    restated = by_month.filter(pl.col("month").is_between(*months, closed="left")).group_by("month", file_id="reading")
    rows = restated.agg(pl.col(kind).sum() for kind in _KINDS if kind in by_month).sort("month", "file_id")
    zeros = {kind: 0 for kind in _KINDS if kind not in by_month}
    append(db, audit.Restatements, rows.with_columns(run_id=pl.lit(run_id), feed=pl.lit(feed.name), **zeros))


def _of_changes(changes: pl.DataFrame, feed: Feed) -> list[pl.DataFrame]:
    """A record that is still open counts in no month: its hours grow every night. Its end is added to the month of that."""

    def of_side(side: str) -> pl.DataFrame:
        values = changes[side].struct.unnest().with_columns(is_there=changes[side].is_not_null())
        return values.select(
            pl.when("is_there").then(feed.record_date).alias(f"{side}_day"),
            (pl.col("is_there") & feed.is_open).alias(f"was_open_{side}"),
        )

    sides = pl.concat([changes.select("reading"), of_side("before"), of_side("after")], how="horizontal")
    before, after = pl.col("before_day"), pl.col("after_day")
    is_same_month = (before.dt.month_start() == after.dt.month_start()).fill_null(False)
    has_ended = pl.col("was_open_before") & ~pl.col("was_open_after") & after.is_not_null()
    is_reopened = pl.col("was_open_after") & ~pl.col("was_open_before") & before.is_not_null()
    is_growing = pl.col("was_open_before") & pl.col("was_open_after")
    is_changed = is_same_month & ~has_ended & ~is_reopened
    kinds = {
        "changed": (after, is_changed & ~is_growing),
        "added": (after, ~is_changed & ~is_reopened),
        "removed": (before, ~is_changed & ~has_ended),
    }
    return [
        sides.filter(holds).select("reading", record_date=day, **{kind: pl.lit(1, pl.Int64)})
        for kind, (day, holds) in kinds.items()
    ]
