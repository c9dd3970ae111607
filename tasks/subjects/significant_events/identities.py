"""Knows tonight's events among those of earlier nights, through corrections and further feeds."""

import hashlib
from collections.abc import Collection

import polars as pl

# How far a correction may move an event whose record has no number to be known by.
_DAYS_A_CORRECTION_MOVES = 31


def known_ids(events: pl.DataFrame, records: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Pairs each `event` with the `event_id` of audit.known_events that it is. Neither is paired twice."""
    now = events.select("event", "tail", "date", "kind")
    then = known.select("event_id", "tail", "date", "kind", "is_listed").unique()
    days = (pl.col("date") - pl.col("date_right")).dt.total_days().abs()
    is_alike = pl.col("kind") == pl.col("kind_right")

    shared = records.join(known, on=["feed", "record_key"]).group_by("event", "event_id").len()
    by_records = shared.join(now, on="event").join(then, on="event_id")
    paired = _best(by_records.sort(-pl.col("len").cast(pl.Int64), days, "event", "event_id"))

    now, then = now.join(paired, on="event", how="anti"), then.join(paired, on="event_id", how="anti")
    is_of_a_flight = (pl.col("kind") == "aborted_takeoff") == (pl.col("kind_right") == "aborted_takeoff")
    # One that went on the night when its like came was corrected: in its day, or in its tail.
    has_moved = pl.col("is_listed") & is_alike & (days <= _DAYS_A_CORRECTION_MOVES)
    of_the_tail = now.join(then, on="tail").filter((is_of_a_flight & (days <= 1)) | has_moved)
    of_the_day = now.join(then.filter("is_listed"), on=["date", "kind"]).sort("event", "event_id")
    rest = pl.concat(
        pairs.select("event", "event_id") for pairs in (of_the_tail.sort(days, "event", "event_id"), of_the_day)
    )
    return pl.concat([paired, _best(rest)])


def _best(pairs: pl.DataFrame) -> pl.DataFrame:
    """The pairs come with the likeliest first."""
    ids: dict[int, str] = {}
    taken = set()
    for event, event_id in pairs.select("event", "event_id").iter_rows():
        if event not in ids and event_id not in taken:
            ids[event] = event_id
            taken.add(event_id)
    return pl.DataFrame(list(ids.items()), {"event": pl.Int64, "event_id": pl.String}, orient="row")


def new_ids(events: pl.DataFrame, taken: Collection[str]) -> pl.Series:
    """They follow from the tail and the day, so that a project built again has the same."""
    used, ids = set(taken), []
    for tail, day in events.select("tail", "date").iter_rows():
        event_id = f"{tail} {day}"
        while (event_id := hashlib.sha256(event_id.encode()).hexdigest()[:10]) in used:
            pass
        used.add(event_id)
        ids.append(event_id)
    return pl.Series(ids, dtype=pl.String)
