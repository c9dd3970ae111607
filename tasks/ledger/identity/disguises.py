"""Finds history that comes again under another tail, part, engine or task, or with day and month exchanged.

Nothing in the rows says which of the two is right, so they are never merged: the later file is held.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from schemas.feeds.feed import Feed
from schemas.feeds.serials import own_serial_in_sql
from tasks.ledger.sightings import arrived_in_known_days, origins_of
from tasks.warehouse.database import Connection, fetch, registered
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX

_FEWEST_RECORDS = 3
_MOST = 0.6
# Chance exchanges the day and month of one pair of like records in some hundreds.
_SHARE_EXCHANGED = 0.2
_DOUBLES = {"reading": pl.Int64, "key": pl.String, "old_key": pl.String}


@dataclass(frozen=True)
class _Content:
    """SQL for what a record `says`, besides its day and its `names`. Only one that `is_telling` is evidence.

    Each name has the number of unlike weeks that must agree before two of its values are taken for one thing. Sister
    ships fly alike for a week or two, and tasks that share a check share its days.
    """

    names: Mapping[str, int]
    says: str
    is_telling: str = "true"


# Any part may have a unit 12.
_SERIAL = f"CASE WHEN length(serial_number) > 3 THEN {own_serial_in_sql('serial_number')} END"
_CONTENTS = {
    "logbook": _Content({"tail": 3}, "coalesce(lower(discrepancy), ata)"),
    "utilization": _Content({"tail": 3}, "round(coalesce(flight_hours, total_hours), 1)"),
    # A wheel and its tyre have the same dates, so only a serial number shows one unit under two part numbers.
    "components": _Content(
        {"part_number": 1, "tail": 3}, f"coalesce({_SERIAL}, part_number || position)", "removed_on IS NOT NULL"
    ),
    "shop_findings": _Content({"part_number": 1}, _SERIAL),
    "shop_visits": _Content({"engine_serial": 1}, "(hours, cycles)", "removed_on IS NOT NULL"),
    "heavy_checks": _Content({"tail": 3}, "ended_on - started_on"),
    "deferrals": _Content({"tail": 3}, "coalesce(lower(description), mel_item, deferral_id)"),
    "task_results": _Content({"task": 3, "tail": 3}, "date", "finding"),
}


def disguised_history(db: Connection, feed: Feed, readings: Sequence[int]) -> pl.DataFrame:
    """Each `key` that one of these readings brought, with that `reading` and the `old_key` that it repeats."""
    doubles = [pl.DataFrame(schema=_DOUBLES)]
    if (content := _CONTENTS.get(feed.name)) and (arrived := arrived_in_known_days(db, feed, readings)).height:
        with registered(db, "arrived", arrived):
            suspects = [pairs for pairs in _suspects(db, feed, content) if pairs.height]
        doubles += [_brought_later(db, feed, pairs, readings) for pairs in suspects]
    return pl.concat(doubles)


def _suspects(db: Connection, feed: Feed, content: _Content) -> Iterator[pl.DataFrame]:
    """Pairs of keys, each both ways round."""

    def records(*besides: str) -> str:
        return f"""(
            SELECT {KEY_WITHOUT_SUFFIX} AS key, coalesce({", ".join(reversed(feed.dated_by))}) AS day,
                hash({", ".join([content.says, *besides])}) AS said, {", ".join(content.names)}
            FROM {feed.table.__table__} WHERE {content.is_telling} AND {content.says} IS NOT NULL
        )"""

    for name, fewest_weeks in content.names.items():
        yield _renamed(db, records(*(other for other in content.names if other != name)), name, fewest_weeks)
    yield _exchanged(db, records(*content.names))


def _renamed(db: Connection, records: str, name: str, fewest_weeks: int) -> pl.DataFrame:
    """Whole weeks are compared, since single records of a large fleet are often alike."""
    return fetch(
        db,
        f"""
        WITH near AS MATERIALIZED (
            SELECT key, day, said, {name} AS name, date_trunc('week', day) AS week FROM {records}
            WHERE week IN (SELECT date_trunc('week', record_date) FROM arrived)
        ), weeks AS MATERIALIZED (
            SELECT name, week, sum(hash(day, said)) AS digest, sum(DISTINCT said) AS pattern FROM near GROUP BY ALL
        ), twins AS MATERIALIZED (
            SELECT min(name) AS one, max(name) AS other, week, any_value(pattern) AS pattern
            FROM weeks GROUP BY week, digest HAVING count(*) = 2
        ), spans AS (
            SELECT name, list(week) AS weeks, min(week) AS first, max(week) AS last FROM weeks GROUP BY name
        ), pairs AS (
            SELECT one, other FROM (
                SELECT one, other, count(*) AS alike FROM twins GROUP BY ALL HAVING count(DISTINCT pattern) >= {fewest_weeks}
            ) JOIN spans a ON a.name = one JOIN spans b ON b.name = other
            WHERE alike >= {_MOST} * len(list_distinct([
                week FOR week IN a.weeks || b.weeks IF week BETWEEN greatest(a.first, b.first) AND least(a.last, b.last)
            ]))
        )
        SELECT unnest([a.key, b.key]) AS key, unnest([b.key, a.key]) AS old_key
        FROM pairs JOIN near a ON a.name = one JOIN near b ON b.name = other AND b.day = a.day AND b.said = a.said
        """,
    )


def _exchanged(db: Connection, records: str) -> pl.DataFrame:
    """Only what was said twice counts: what is said every day is said on the exchanged day too."""
    can_be_exchanged = "day(record_date) <= 12 AND day(record_date) <> month(record_date)"
    if fetch(db, f"FROM arrived WHERE {can_be_exchanged} LIMIT {_FEWEST_RECORDS}").height < _FEWEST_RECORDS:
        return pl.DataFrame()
    return fetch(
        db,
        f"""
        WITH new AS MATERIALIZED (FROM {records} SEMI JOIN (FROM arrived WHERE {can_be_exchanged}) USING (key)),
        twice AS (
            SELECT [arg_min(key, day), arg_max(key, day)] AS keys FROM {records} SEMI JOIN new USING (said) GROUP BY said
            HAVING count(*) = 2 AND min(day) < max(day) AND strftime(min(day), '%Y%m%d') = strftime(max(day), '%Y%d%m')
            QUALIFY count(*) OVER () >= {_SHARE_EXCHANGED} * (SELECT count(*) FROM new)
        )
        SELECT unnest(keys) AS key, unnest(list_reverse(keys)) AS old_key FROM twice
        """,
    )


def _brought_later(db: Connection, feed: Feed, pairs: pl.DataFrame, readings: Sequence[int]) -> pl.DataFrame:
    origins = origins_of(db, feed, pairs["key"]).select("key", "reading")
    return (
        pairs.join(origins, on="key")
        .join(origins.select(pl.all().name.prefix("old_")), on="old_key")
        .filter(pl.col("reading").is_in(readings), pl.col("old_reading") < pl.col("reading"))
        .unique("key")
        .filter(pl.len().over("reading") >= _FEWEST_RECORDS)
        .select(*_DOUBLES)
    )
