"""The merge rule, as docs/warehouse.md states it: which sighting of each record wins, and how the others stand."""

import math
from collections.abc import Callable
from itertools import groupby

import polars as pl

from schemas.feeds.feed import Feed
from tasks.ledger.identity import IDENTITIES, Identity, Version, number_records

STANDING = ["standing", "key_suffix", "missing_from", "outranked_by"]
_RECORD = ["key_id", "record"]


def standings_of(sightings: pl.DataFrame, feed: Feed, values_of: Callable[[pl.Series], pl.DataFrame]) -> pl.DataFrame:
    """`sighting_id` and the STANDING columns, for every sighting of some keys.

    A sighting has a row per source, with the latest loaded reading that holds it, `holder`, and that reading's columns.
    It has none if all were retracted. `values_of` gives the values of the versions that it is asked for.
    """
    live = sightings.drop_nulls("holder").with_columns(key_id=pl.col("base_key").rank("dense"))
    live = live.with_row_index("row")
    ranked = _with_winners(_with_records(live, feed, values_of), feed)
    is_winner = pl.col("row") == pl.col("winner_row")
    is_disputed = (
        pl.col("is_in_force")
        & pl.col("is_latest_revision")
        & (pl.col("is_correction") >= pl.col("winner_is_correction"))
        & _contradicts_the_winner(feed)
    )
    standing = (
        pl.when(is_winner & pl.col("is_withdrawn"))
        .then(pl.lit("withdrawn"))
        .when(is_winner)
        .then(pl.lit("current"))
        .when(is_disputed)
        .then(pl.lit("disputed"))
        .otherwise(pl.lit("outranked"))
    )
    ranked = ranked.with_columns(standing=standing, missing_from=pl.when(is_winner).then("missing_from"))
    ranked = ranked.with_columns(outranked_by=pl.when(standing="disputed").then("winner"))
    ranked = ranked.sort(~is_winner, pl.col("standing") != "disputed").unique("sighting_id", keep="first")
    unheld = sightings.filter(pl.col("holder").is_null()).select(
        "sighting_id", standing=pl.when("was_reread").then(pl.lit("outranked")).otherwise(pl.lit("retracted"))
    )
    return pl.concat([_with_key_suffixes(ranked).select("sighting_id", *STANDING), unheld], how="diagonal")


def _contradicts_the_winner(feed: Feed) -> pl.Expr:
    """Neither an earlier state of the record does, nor another of its parts in a file that has the winner too."""
    differs = pl.col("version") != pl.col("winner_version")
    if feed.are_parts:
        return differs.all().over(*_RECORD, "holder")
    return differs & ((pl.col("progress") == pl.col("winner_progress")) | (pl.col("holder") == pl.col("winner_holder")))


def _with_records(live: pl.DataFrame, feed: Feed, values_of: Callable[[pl.Series], pl.DataFrame]) -> pl.DataFrame:
    """Adds `record`, which numbers the records within each key."""
    identity = IDENTITIES.get(feed.name)
    if identity is None or live.is_empty():
        return live.with_columns(record=0)
    is_in_doubt = pl.col("version").n_unique().over("key_id") > 1
    if identity.labels_decide:
        is_in_doubt &= pl.col("label").n_unique().over("key_id") > 1
    elif feed.name == "utilization":
        is_in_doubt &= pl.col("label").is_not_null()
    doubtful = live.filter(is_in_doubt)
    if doubtful.is_empty():
        return live.with_columns(record=0)
    numbered = _numbered(doubtful, identity, values_of(doubtful["version"].unique()).select("version", *feed.stored))
    return live.join(numbered, on=["key_id", "version"], how="left").with_columns(pl.col("record").fill_null(0))


def _numbered(sightings: pl.DataFrame, identity: Identity, values: pl.DataFrame) -> pl.DataFrame:
    newest_first = ["is_correction", ~pl.col("is_missing"), "source_reach", "source", "position", "version"]
    versions = (
        sightings.with_columns(is_missing=pl.col("missing_from").is_not_null())
        .sort(["key_id", *newest_first], descending=True, nulls_last=True)
        .group_by("key_id", "version", maintain_order=True)
        .agg(
            pl.col("label", "is_correction", "is_missing").first(),
            stretches=pl.concat_list("chain_id", "file_id", "left_at"),
        )
        .join(values.select("version", values=pl.struct(pl.exclude("version"))), on="version", maintain_order="left")
    )
    numbers = []
    for _, of_key in groupby(versions.iter_rows(named=True), lambda row: row["key_id"]):
        rivals = [
            Version(
                row["label"],
                row["values"],
                [(chain, first, left_at or math.inf) for chain, first, left_at in row["stretches"]],
                row["is_correction"],
                row["is_missing"],
            )
            for row in of_key
        ]
        numbers += number_records(identity, rivals)
    return versions.select("key_id", "version", record=pl.Series(numbers, dtype=pl.Int32))


def _with_winners(live: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    """Adds each record's `winner`, some of its columns, and whether a version `is_in_force` in its source."""
    is_newest = pl.col("position") == pl.col("position").max().over(*_RECORD, "source")
    if feed.are_parts:
        # A later file may bring only another part, such as the retest after a failed test. One that merely looks like a
        # snapshot shows that it is none of those by repeating the other rows, and so continuing their chain.
        is_taken_back = pl.col("is_withdrawn") | (
            pl.col("missing_from").is_not_null() & pl.col("left_at").is_not_null()
        )
        is_newest |= (pl.col("progress") > 0) & ~is_taken_back & ~pl.col("is_correction")
    live = live.with_columns(is_newest=is_newest)
    # A version that its source has since changed is out of date in every file that has it.
    live = live.with_columns(is_kept=pl.col("is_newest").any().over(*_RECORD, "version", "source"))
    live = live.with_columns(is_overwritten=~pl.col("is_kept").all().over(*_RECORD, "version"))
    live = live.with_columns(is_in_force=pl.col("is_newest") & ~pl.col("is_overwritten") & ~pl.col("is_withdrawn"))
    best_first = [
        pl.col("is_newest"),
        pl.col("is_correction") & ~pl.col("is_withdrawn"),
        ~pl.col("is_overwritten"),
        ~pl.col("is_withdrawn"),
        pl.col("progress"),
        pl.col("missing_from").is_null(),
        pl.col("latest_date"),
        pl.col("name_rank"),
        pl.col("line"),
        pl.col("sighting_id"),
    ]
    winners = (
        live.sort(best_first, descending=True, nulls_last=True)
        .unique(_RECORD, keep="first")
        .select(
            *_RECORD,
            pl.col("version", "is_correction", "progress", "holder", "row").name.prefix("winner_"),
            winner="sighting_id",
        )
    )
    return live.join(winners, on=_RECORD)


def _with_key_suffixes(ranked: pl.DataFrame) -> pl.DataFrame:
    """Numbers the records that would share a key, by their date and content."""
    current = ranked.filter(standing="current").filter(pl.struct("key_id", "label").is_duplicated())
    current = current.sort("record_date", "version")
    number = pl.int_range(1, pl.len() + 1).over("key_id", "label")
    suffixes = current.select("sighting_id", key_suffix=pl.when(number > 1).then(pl.format("#{}", number)))
    return ranked.join(suffixes, on="sighting_id", how="left")
