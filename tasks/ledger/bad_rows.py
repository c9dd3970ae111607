"""Follows quarantined rows: which records they stand for, and when they can be closed."""

import json
import re
from collections import defaultdict
from collections.abc import Callable

import polars as pl

from schemas.feeds.feed import Feed
from schemas.table import Kind
from tasks.warehouse.database import Connection, fetch, quoted, registered
from tasks.warehouse.lineage import PLAIN_KEY_SQL

_MOST_UNSPLIT_ROWS = 200
# A later snapshot that reaches back as far speaks for the whole of an earlier file.
_IS_RESTATED = """EXISTS (
    SELECT 1 FROM audit.files later
    WHERE later.status = 'loaded' AND later.snapshot = 'whole' AND later.feed = f.feed AND later.source = f.source
        AND later.position > f.position AND coalesce(later.first_date <= f.first_date, true)
)"""
_BAD_ROWS = f"""
    SELECT q.rowid AS bad_row, q."row" AS text, q.known_values, q.closed_as, f.file_id, f.run_id, f.status, f.source,
        f.position, f.chain_id, f.first_date, f.latest_date, f.is_correction AS is_in_correction, {_IS_RESTATED} AS is_restated
    FROM audit.quarantine q JOIN audit.files f USING (file_id) WHERE q.feed = ?
"""


def standing_in_quarantine(db: Connection, feed: Feed, source: str, records: Callable[[], pl.DataFrame]) -> list[int]:
    """The versions, among `records`, that a quarantined row of the source's standing files may be."""
    bad = fetch(db, f"FROM ({_BAD_ROWS}) WHERE source = ? AND status = 'loaded' AND NOT is_restated", feed.name, source)
    bad = bad.filter(pl.col("closed_as").ne_missing("dismissed"))
    if bad.is_empty():
        return []
    candidates = records()
    return candidates["version"].gather(_matches(bad, candidates, feed)["record"]).to_list()


def close_quarantine(db: Connection, feed: Feed) -> None:
    """Settles anew which of the feed's quarantined rows are open. A retraction can open one again."""
    bad = fetch(db, _BAD_ROWS, feed.name)
    if bad.is_empty():
        return
    same_row = ["source", "text"]
    is_loaded = pl.col("status") == "loaded"
    is_dismissed = pl.col("closed_as").eq_missing("dismissed").any().over(same_row)
    is_repeated = pl.col("position") < pl.col("position").filter(is_loaded).max().over(same_row)
    bad = bad.with_columns(
        verdict=pl.when(pl.col("closed_as").eq_missing("replaced"))
        .then("closed_as")
        .when(is_dismissed)
        .then(pl.lit("dismissed"))
        .when(~is_loaded)
        .then("status")
        .when(is_repeated)
        .then(pl.lit("repeated"))
    )
    is_mended = pl.col("bad_row").is_in(_mended(db, feed, bad.filter(pl.col("verdict").is_null())).implode())
    verdict = pl.coalesce(
        "verdict", pl.when(is_mended).then(pl.lit("mended")).when("is_restated").then(pl.lit("withdrawn"))
    )
    changed = bad.with_columns(verdict=verdict).filter(pl.col("verdict").ne_missing(pl.col("closed_as")))
    with registered(db, "changed", changed.select("bad_row", "verdict")):
        db.execute(
            "UPDATE audit.quarantine q SET closed_as = verdict, is_open = verdict IS NULL FROM changed WHERE q.rowid = bad_row"
        )


def _mended(db: Connection, feed: Feed, bad: pl.DataFrame) -> pl.Series:
    """The bad rows that a record from another file matches, if that file came no earlier."""
    if bad.is_empty():
        return bad["bad_row"]
    # Most bad rows stand alone in a first load, which spares reading back all that came with them.
    own_file = bad["file_id"][0] if bad["file_id"].n_unique() == 1 else 0
    later = fetch(
        db,
        f"""
        SELECT {quoted(list(feed.readings), "c.")}, s.record_date, f.file_id AS from_file, f.run_id AS from_run,
            f.chain_id AS from_chain, f.source AS from_source, f.position AS from_position,
            f.first_date AS from_first_date, f.latest_date AS from_latest_date, f.is_correction
        FROM audit.sightings s JOIN audit.files f USING (file_id) JOIN {feed.table.__table__} c ON c.record_key = {PLAIN_KEY_SQL}
        WHERE f.feed = ? AND f.status = 'loaded' AND f.file_id <> ?
            AND f.file_id >= (SELECT min(file_id) FROM audit.files WHERE run_id = ?)
        """,
        feed.name,
        own_file,
        bad.sort("file_id")["run_id"][0],
    )
    pairs = _matches(bad, later, feed).join(bad, on="bad_row")
    pairs = pairs.hstack(later.select("record_date", "^from_.*$", "is_correction")[pairs["record"]])
    # Tomorrow's flying may well have the same hours, so a row without its date needs more to speak for it.
    is_in_place = (
        pl.col("is_correction")
        | (pl.col("from_chain") == pl.col("chain_id"))
        | (pl.col("record_date") <= pl.col("latest_date"))
    )
    # Among the files of one night, an older export's version of the record is what the bad row was to replace.
    is_older_export = (
        pl.when(pl.col("is_correction") != pl.col("is_in_correction"))
        .then("is_in_correction")
        .when(pl.col("from_source") == pl.col("source"))
        .then(pl.col("from_position") < pl.col("position"))
        .otherwise(
            (pl.col("from_latest_date") < pl.col("latest_date")) & (pl.col("from_first_date") <= pl.col("first_date"))
        )
    )
    is_same_night = pl.col("from_run") == pl.col("run_id")
    return pairs.filter(
        pl.col("from_file") != pl.col("file_id"),
        pl.when(is_same_night)
        .then(~is_older_export.fill_null(False))
        .otherwise(pl.col("from_file") > pl.col("file_id")),  # not by run_id, which goes by the clock
        pl.col("is_specific") | is_in_place,
    )["bad_row"]


def _matches(bad: pl.DataFrame, records: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    """Pairs of `bad_row` and `record`, an index into `records`; `is_specific` if a date or a name went into the match."""
    pairs = [pl.DataFrame(schema={"bad_row": pl.Int64, "record": pl.UInt32, "is_specific": pl.Boolean})]
    if records.is_empty():
        return pairs[0]
    by_columns = defaultdict(list)
    for bad_row, known in bad.drop_nulls("known_values").select("bad_row", "known_values").iter_rows():
        values = json.loads(known)
        by_columns[tuple(values)].append(values | {"bad_row": bad_row})
    for columns, rows in by_columns.items():
        if len(columns) < min(2, len(feed.identified_by)):
            continue
        is_specific = any(
            feed.readings[name].kind in (Kind.DATE, Kind.IDENTIFIER, Kind.TEXT) and name != "flight" for name in columns
        )
        texts = records.select(pl.col(columns).cast(pl.String)).with_row_index("record")
        pairs.append(pl.DataFrame(rows).join(texts, on=columns).select("bad_row", "record", is_specific=is_specific))
    unsplit = bad.filter(pl.col("known_values").is_null()).head(_MOST_UNSPLIT_ROWS)
    for bad_row, text in unsplit.select("bad_row", "text").iter_rows():
        spelt_out = records.with_row_index("record").filter(_is_spelt_out_in(text or "", feed))
        pairs.append(spelt_out.select(pl.lit(bad_row, pl.Int64).alias("bad_row"), "record", is_specific=True))
    return pl.concat(pairs)


def _is_spelt_out_in(text: str, feed: Feed) -> pl.Expr:
    """Whether a line that could not be split holds all that identifies a record."""
    letters = pl.lit("".join(re.findall(r"[a-z0-9]", text.lower())))
    numbers = [int(digits) for digits in re.findall(r"[0-9]{1,9}", text)]
    holds = []
    for name in feed.identified_by:
        if feed.readings[name].kind is Kind.DATE:
            day = pl.col(name).dt
            is_there = day.day().cast(pl.Int64).is_in(numbers) & day.month().cast(pl.Int64).is_in(numbers)
        else:
            plain = pl.col(name).str.to_lowercase().str.replace_all(r"[^a-z0-9]", "").str.strip_prefix("n")
            is_there = letters.str.contains(plain, literal=True)
        holds.append(is_there.fill_null(True))
    return pl.all_horizontal(holds)
