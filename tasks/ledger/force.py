"""Which versions of a record are in force: the last word of each source, unless something has voided it."""

import polars as pl

from schemas.feeds.feed import DELETED, Feed
from tasks.ledger.completion import RECORD
from tasks.ledger.identity.numbering import ValuesOf

_FEWEST_TAKEN_OVER = 10
_DAYS_FOR_A_RETEST = 2
_OF_SOURCE = [*RECORD, "source"]
_IS_DELETION = pl.col("progress") == DELETED


def with_force(live: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> pl.DataFrame:
    """Adds whether a version `is_in_force`. It is not, unless it `is_newest` in its source, or if it `is_overwritten`."""
    is_newest = pl.col("position") == pl.col("position").max().over(_OF_SOURCE)
    if feed.are_parts:
        # A file that ends on a record's day may lack a part, such as the retest after a failed test. One that went on
        # past that day had them all, so a later row corrects it.
        may_lack_parts = (pl.col("latest_date") - pl.col("record_date")).dt.total_days() <= _DAYS_FOR_A_RETEST
        is_deleted_since = pl.col("position") < pl.col("position").filter(_IS_DELETION).max().over(_OF_SOURCE)
        is_standing = (pl.col("progress") == 1) & ~pl.col("is_withdrawn") & ~is_deleted_since.fill_null(False)
        is_newest |= is_standing & may_lack_parts & ~pl.col("is_correction")
    live = live.with_columns(is_newest=is_newest & ~pl.col("row").is_in(_reissued(live, feed, values_of).implode()))
    # A version that its source has since changed is out of date in every file that has it.
    live = live.with_columns(is_kept=pl.col("is_newest").any().over(*_OF_SOURCE, "version"))
    live = live.with_columns(is_overwritten=~pl.col("is_kept").all().over(*RECORD, "version"))
    live = _with_successors_heard(live)
    return live.with_columns(is_in_force=pl.col("is_newest") & ~pl.col("is_overwritten") & ~pl.col("is_withdrawn"))


def _reissued(live: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> pl.Series:
    """Where one file voids a record and has it again, with other values or further down: the rows that were voided."""
    in_file = [*RECORD, "holder"]
    rows = live.filter((_IS_DELETION.any() & ~_IS_DELETION.all()).over(in_file)).select(
        *in_file, "row", "line", "version", "progress"
    )
    if rows.is_empty():
        return rows["row"]
    values = values_of(rows["version"]).select("version", pl.col(list(feed.readings)).name.prefix("value."))
    rows = rows.join(values, on="version")
    pairs = rows.filter(~_IS_DELETION).join(rows.filter(_IS_DELETION), on=in_file, suffix=" void")
    differs = pl.any_horizontal(
        (pl.col(name) != pl.col(f"{name} void")).fill_null(False) for name in values.columns[1:]
    )
    is_voided = (pl.col("line") < pl.col("line void")) & ~differs
    pairs = pairs.with_columns(is_voided=is_voided.any().over("row"))
    # After a record's insert, update and delete, its first row is not voided, and yet does not stand.
    standing = pairs.filter(~pl.col("is_voided").sort_by("line").last().over(in_file))
    return pl.concat([standing["row void"], standing.filter("is_voided")["row"]])


def _with_successors_heard(live: pl.DataFrame) -> pl.DataFrame:
    """Where a source took over another's records, and has since withdrawn or reopened one, the other's last word is void."""
    is_undone = pl.col("progress") > pl.col("progress").filter("is_newest").max().over(_OF_SOURCE)
    shared = live.filter(pl.col("source").n_unique().over(RECORD) > 1)
    taken_back = shared.filter((pl.col("is_newest") & pl.col("is_withdrawn")) | (is_undone & ~pl.col("is_open")))
    if taken_back.is_empty():
        return live
    sources = shared.select(_OF_SOURCE).unique()
    overlaps = sources.join(sources, on=RECORD, suffix="_later").group_by("source", "source_later").len()
    void = (
        shared.join(taken_back, on=RECORD, suffix="_later")
        .join(overlaps.filter(pl.col("len") >= _FEWEST_TAKEN_OVER), on=["source", "source_later"])
        .filter(pl.col("source_end") < pl.col("export_rank_later"), ~pl.col("is_correction"))
        .group_by("row")
        .agg(gone_from=pl.col("missing_from_later").filter("is_newest_later").min(), is_void=True)
    )
    return (
        live.join(void, on="row", how="left")
        .with_columns(
            is_overwritten=pl.col("is_overwritten") | pl.col("is_void").is_not_null(),
            is_withdrawn=pl.col("is_withdrawn") | pl.col("gone_from").is_not_null(),
            missing_from=pl.coalesce("missing_from", "gone_from"),
        )
        .drop("gone_from", "is_void")
    )
