"""Applies the identity rule to the ledger's sightings, sparing it those that leave no doubt."""

import math
from collections.abc import Callable, Iterable
from itertools import groupby

import polars as pl

from schemas.feeds.feed import Feed
from schemas.feeds.serials import own_serial
from tasks.ledger.identity.defects import DEFECTS
from tasks.ledger.identity.deferrals import DEFERRED_ITEMS
from tasks.ledger.identity.findings import FINDINGS, WORDS
from tasks.ledger.identity.interruptions import INTERRUPTIONS
from tasks.ledger.identity.legs import LEGS
from tasks.ledger.identity.rule import Account, Identity, number_records
from tasks.ledger.identity.stays import STAYS
from tasks.warehouse.database import Row

# Given versions, it returns `version` and the feed's stored columns.
ValuesOf = Callable[[pl.Series], pl.DataFrame]

# In the other feeds, all rows that are compared are one record.
_IDENTITIES = {
    "utilization": LEGS,
    "logbook": DEFECTS,
    "interruptions": INTERRUPTIONS,
    "components": STAYS,
    "shop_findings": FINDINGS,
    "deferrals": DEFERRED_ITEMS,
}


def with_records(live: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> pl.DataFrame:
    """Adds `record`, which numbers the records within each `group` of sightings that are compared."""
    identity = _IDENTITIES.get(feed.name)
    doubtful = live.filter(_is_in_doubt(feed)) if identity else live.clear()
    if identity is None or doubtful.is_empty():
        return live.with_columns(record=0)
    values = _with_what_the_rule_reads(values_of(doubtful["version"].unique()), feed, live)
    numbered = _numbered(doubtful, identity, values)
    return live.join(numbered, on=["group", "version"], how="left").with_columns(pl.col("record").fill_null(0))


def _is_in_doubt(feed: Feed) -> pl.Expr:
    def count(name: str) -> pl.Expr:
        return pl.col(name).n_unique().over("group")

    is_proved = (count("alias") == 1) & (count("version") == count("key"))
    if feed.name == "utilization":
        return pl.col("label").is_not_null() & ~is_proved
    if feed.name in ("logbook", "interruptions"):
        return ~is_proved
    has_neighbours = (pl.col("version").n_unique().over("group", "holder") > 1).any().over("group")
    ends = pl.col("record_date").filter(~pl.col("is_open")).n_unique().over("group")
    is_restless = count("version") > count("progress") + 1  # it changes in more than its hours
    return (count("alias") > 1) | has_neighbours | (ends > 1) | is_restless


def _with_what_the_rule_reads(values: pl.DataFrame, feed: Feed, live: pl.DataFrame) -> pl.DataFrame:
    if feed.name == "components":
        is_undated = pl.col("installed_on").is_null() & pl.col("removed_on").is_null()
        hours = pl.when(is_undated).then(pl.coalesce("hours", "hours_since_installation"))
        return values.with_columns(unit=own_serial(), undated_hours=hours)
    if feed.name == "shop_findings":
        values = values.with_columns(pl.col(WORDS).str.to_lowercase().str.replace_all(r"\W+", ""))
        return values.join(live.group_by("version").agg(pl.col("may_add").any()), on="version")
    return values


def _numbered(sightings: pl.DataFrame, identity: Identity, values: pl.DataFrame) -> pl.DataFrame:
    newest_first = ["is_correction", ~pl.col("is_missing"), "source_end", "position", "version"]
    values = values.select("version", values=pl.struct(pl.exclude("version")), judged=pl.struct(identity.judged_by))
    accounts = (
        sightings.with_columns(is_missing=pl.col("missing_from").is_not_null())
        .join(values, on="version")
        .sort(["group", *newest_first], descending=True, nulls_last=True)
        .group_by("group", "key", "judged", maintain_order=True)
        .agg(
            pl.col("alias", "base_key", "values", "is_correction", "is_missing").first(),
            pl.col("version", "source").unique(),
            stretches=pl.concat_list("chain_id", "file_id", "left_at"),
        )
    )
    numbers = []
    for _, rows in groupby(accounts.drop("judged", "version").iter_rows(named=True), lambda row: row["group"]):
        numbers += number_records(identity, [*map(_account, rows)])
    return accounts.select("group", "version", record=pl.Series(numbers, dtype=pl.Int32)).explode("version")


def _account(row: Row) -> Account:
    named = {name: row[name] for name in ("key", "alias", "base_key", "values", "is_correction", "is_missing")}
    return Account(**named, sources=frozenset(row["source"]), stretches=_merged(row["stretches"]))


def _merged(stretches: Iterable[tuple[int, int, int | None]]) -> list[tuple[int, int, float]]:
    """A row that changes every night has a stretch for each."""
    merged: list[tuple[int, int, float]] = []
    for chain, first, end in sorted((chain, first, left_at or math.inf) for chain, first, left_at in stretches):
        if merged and merged[-1][0] == chain and first <= merged[-1][2]:
            merged[-1] = (chain, merged[-1][1], max(end, merged[-1][2]))
        else:
            merged.append((chain, first, end))
    return merged
