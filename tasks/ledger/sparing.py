"""The records that a snapshot lacks for some other reason than that they were deleted."""

from functools import partial

import polars as pl

from schemas.feeds.feed import Feed
from tasks.ledger.bad_rows import standing_in_quarantine
from tasks.ledger.identity.numbering import ValuesOf
from tasks.ledger.sightings import held_by
from tasks.warehouse.database import Connection, fetch

_FEWEST_OF_A_TAIL = 5
_LATEST_UNDECLARED = """
    SELECT file_id FROM audit.files WHERE feed = ? AND source = ? AND status = 'loaded' AND snapshot = 'whole' AND mode IS NULL
    QUALIFY position = max(position) OVER ()
"""


def with_records_spared(db: Connection, feed: Feed, sightings: pl.DataFrame, values_of: ValuesOf) -> pl.DataFrame:
    """Clears `missing_from` and `is_withdrawn` for them."""
    spared: list[int] = []
    for (source,), own in sightings.filter(pl.col("missing_from").is_not_null().any().over("source")).group_by(
        "source"
    ):
        missing = own.drop_nulls("missing_from")
        # A snapshot may have a record on a line that could not be read.
        spared += standing_in_quarantine(db, feed, str(source), partial(values_of, missing["version"]))
        gone = missing.join(own.filter(~pl.col("is_withdrawn")), on="alias", how="anti")
        if gone.height and (latest := fetch(db, _LATEST_UNDECLARED, feed.name, source)).height:
            kept = held_by(latest["file_id"].to_list())
            spared += _aged_out(db, gone, kept) + _of_departed_tails(db, feed, gone, kept, values_of)
    is_spared = pl.col("version").is_in(pl.Series(spared, dtype=pl.UInt64).implode())
    sightings = sightings.with_columns(
        missing_from=pl.when(~is_spared).then("missing_from"), is_withdrawn=pl.col("is_withdrawn") & ~is_spared
    )
    return _sparing_flown(db, sightings) if feed.name == "aircraft" else sightings


def _aged_out(db: Connection, gone: pl.DataFrame, kept: str) -> list[int]:
    """The versions that a rolling window has left behind, although a few older rows, such as open items, stretch its span.

    The window begins where, from the earliest day on, the records that are gone most outnumber those that are kept.
    Units on wing have a window of their own, since a recent removal brings its old installation date.
    """
    still_there = fetch(db, f"SELECT is_open, record_date, -count(*) AS surplus FROM {kept} GROUP BY ALL")
    lost = gone.group_by("is_open", "record_date").agg(surplus=pl.col("alias").n_unique().cast(pl.Int64))
    days = pl.concat([still_there, lost]).group_by("is_open", "record_date").sum().drop_nulls().sort("record_date")
    surplus = pl.col("surplus").cum_sum()
    edges = days.group_by("is_open").agg(edge=pl.col("record_date").filter(surplus == surplus.max().clip(1)).last())
    return gone.join(edges, on="is_open").filter(pl.col("record_date") <= pl.col("edge"))["version"].to_list()


def _of_departed_tails(db: Connection, feed: Feed, gone: pl.DataFrame, kept: str, values_of: ValuesOf) -> list[int]:
    """An export drops all of an aircraft that has left. Where as many records came in their place, it was only renamed."""
    if feed.name == "sdr" or "tail" not in feed.stored or gone.height < _FEWEST_OF_A_TAIL:
        return []
    tails = gone.join(values_of(gone["version"]).select("version", "tail"), on="version").drop_nulls("tail")
    tails = tails.group_by("tail", "missing_from").agg(
        "version", records=pl.col("alias").n_unique(), last=pl.col("record_date").max()
    )
    counts = f"""
        SELECT count(*) FILTER (list_contains(string_split(concat_ws('|', base_key, label), '|'), $1)),
            count(*) FILTER (file_id = $2 AND record_date <= $3) FROM {kept}
    """
    spared = []
    for tail in tails.filter(pl.col("records") >= _FEWEST_OF_A_TAIL).iter_rows(named=True):
        left, in_their_place = fetch(db, counts, tail["tail"], tail["missing_from"], tail["last"]).row(0)
        if not left and 2 * in_their_place < tail["records"]:
            spared += tail["version"]
    return spared


def _sparing_flown(db: Connection, sightings: pl.DataFrame) -> pl.DataFrame:
    """An aircraft that has records and leaves the roster has left the fleet, unless the settings call that a snapshot."""
    if not sightings["is_withdrawn"].any():
        return sightings
    tails = " UNION ".join(
        f"SELECT tail FROM core.{table}" for table in ("utilization", "logbook", "component_records")
    )
    declared = fetch(db, "SELECT file_id FROM audit.files WHERE mode = 'snapshot'")["file_id"]
    has_left = pl.col("key").is_in(fetch(db, tails)["tail"].implode()) & ~pl.col("missing_from").is_in(
        declared.implode()
    )
    return sightings.with_columns(is_withdrawn=pl.col("is_withdrawn") & ~has_left.fill_null(False))
