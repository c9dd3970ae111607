"""The merge rule, as docs/warehouse.md states it: which accounts of each record count, and which of them leads."""

from dataclasses import dataclass

import polars as pl

from schemas.feeds.feed import DELETED, Feed
from tasks.ledger.completion import RECORD, as_values, completed
from tasks.ledger.force import with_force
from tasks.ledger.identity.numbering import ValuesOf, with_records

STANDING = ["standing", "key_suffix", "missing_from", "outranked_by"]
_GROUPS_AT_A_TIME = 100_000
_IS_WINNER = pl.col("row") == pl.col("winner_row")
_HAS_A_SAY = _IS_WINNER | pl.col("is_in_force") | pl.col("has_lost_columns") | pl.col("is_earlier_line")


@dataclass(frozen=True)
class Ranked:
    """`sightings` gain RECORD, the STANDING columns, and whether they are `is_contributing` to another's row.

    `composed` has the rows of the records with several accounts.
    """

    sightings: pl.DataFrame
    composed: pl.DataFrame


def rank(sightings: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> Ranked:
    """Takes every sighting of some groups of keys.

    A sighting has a row per source, with the latest loaded reading that holds it, `holder`, and that reading's columns.
    It has none if all were retracted or held.
    """
    batches = sightings.with_columns(batch=pl.col("group") // _GROUPS_AT_A_TIME).partition_by(
        "batch", include_key=False
    )
    ranked = [_rank_batch(batch, feed, values_of) for batch in batches]
    return Ranked(pl.concat(one.sightings for one in ranked), pl.concat(one.composed for one in ranked))


def _rank_batch(sightings: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> Ranked:
    live = sightings.drop_nulls("holder").with_row_index("row")
    live = _best_first(with_force(with_records(live, feed, values_of), feed, values_of), feed, values_of)
    accounts = _accounts(live, feed, values_of)
    made = completed(accounts, feed)

    is_disputed = (
        pl.col("row").is_in(made.disputed.implode())
        & pl.col("is_in_force")
        & pl.col("is_latest_revision")
        & (pl.col("is_correction") >= pl.col("winner_is_correction"))
    )
    standing = (
        pl.when(_IS_WINNER & pl.col("is_withdrawn"))
        .then(pl.lit("withdrawn"))
        .when(_IS_WINNER & (pl.col("progress") == DELETED))
        .then(pl.lit("deleted"))
        .when(_IS_WINNER)
        .then(pl.lit("current"))
        # Where the lower figure of another line is used, the winner is what contradicts it.
        .when(is_disputed | _is_in_conflict_with_the_winner(made.disputed))
        .then(pl.lit("disputed"))
        .when(pl.col("row").is_in(accounts["row"].implode()))
        .then(pl.lit("joined"))
        .otherwise(pl.lit("outranked"))
    )
    is_an_account = pl.col("standing").is_in(["disputed", "joined"]) | (pl.col("is_in_force") & _is_a_copy())
    ranked = live.with_columns(
        standing=standing,
        is_contributing=pl.col("row").is_in(made.contributing.implode()),
        missing_from=pl.when(_IS_WINNER).then("missing_from"),
    )
    ranked = ranked.with_columns(outranked_by=pl.when(is_an_account & ~_IS_WINNER).then("winner"))
    ranked = ranked.sort(~_IS_WINNER, pl.col("outranked_by").is_null()).unique("sighting_id", keep="first")
    unheld = sightings.filter(pl.col("holder").is_null()).with_columns(
        standing=pl.col("first_status").replace_strict(
            {"reread": "outranked", "retracted": "retracted"}, default="held"
        )
    )
    return Ranked(pl.concat([_with_key_suffixes(ranked), unheld], how="diagonal"), made.rows)


def _is_a_copy() -> pl.Expr:
    return (pl.col("version") == pl.col("winner_version")) & (pl.col("winner_progress") != DELETED)


def _is_in_conflict_with_the_winner(disputed: pl.Series) -> pl.Expr:
    is_beside = (pl.col("holder") == pl.col("winner_holder")) & (pl.col("version") != pl.col("winner_version"))
    return is_beside & pl.col("winner_row").is_in(disputed.implode()) & pl.col("is_latest_revision")


def _best_first(live: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> pl.DataFrame:
    """Sorted so, with each record's `winner` and some of its columns."""
    if name := feed.completion.edition:
        live = live.join(values_of(live["version"].unique()).select("version", edition=name), on="version")
    else:
        live = live.with_columns(edition=pl.lit(None, pl.Date))
    best_first = [
        pl.col("is_newest"),
        pl.col("is_correction") & ~pl.col("is_withdrawn"),
        ~pl.col("is_overwritten"),
        ~pl.col("is_withdrawn"),
        pl.col("progress"),
        pl.col("missing_from").is_null(),
        pl.col("export_rank"),
        pl.col("edition"),
        -pl.col("record_date").to_physical(),
        pl.col("version"),
        pl.col("line"),
        pl.col("sighting_id"),
    ]
    live = live.sort(best_first, descending=True, nulls_last=True)
    winners = live.unique(RECORD, keep="first").select(
        *RECORD,
        pl.col("version", "is_correction", "progress", "holder", "row", "columns", "is_withdrawn").name.prefix(
            "winner_"
        ),
        winner="sighting_id",
    )
    return live.join(winners, on=RECORD, maintain_order="left")


def _accounts(live: pl.DataFrame, feed: Feed, values_of: ValuesOf) -> pl.DataFrame:
    """The versions that have a say in the current records that have several, as `completed` takes them."""
    how, of_source = feed.completion, [*RECORD, "source"]
    live = live.filter(
        pl.col("version").n_unique().over(RECORD) > 1,
        pl.col("winner_progress") != DELETED,
        ~pl.col("winner_is_withdrawn"),
    )
    latest = (
        live.filter("is_in_force")
        .group_by(of_source)
        .agg(has_latest=True, latest_columns=pl.col("columns").first(), latest_first_day=pl.col("record_date").min())
    )
    live = live.join(latest, on=of_source, how="left", maintain_order="left")
    columns, latest_columns = (
        pl.col(name).str.split(" ").fill_null(feed.stored) for name in ("columns", "latest_columns")
    )
    is_behind = ~pl.col("is_newest") & pl.col("has_latest")

    def is_newest_of(name: str) -> pl.Expr:
        return pl.col("position") == pl.col("position").max().over(*of_source, name)

    # A column that the source's latest file lacks says nothing, so the last file that had it still speaks.
    has_lost_columns = (
        is_behind & (columns.list.set_difference(latest_columns).list.len() > 0) & is_newest_of("columns")
    )
    is_earlier_line = is_behind & how.is_a_job & (pl.col("record_date") < pl.col("latest_first_day"))
    is_earlier_line &= pl.col("missing_from").is_null() & is_newest_of("record_date")
    live = live.with_columns(
        has_lost_columns=has_lost_columns.fill_null(False), is_earlier_line=is_earlier_line.fill_null(False)
    )
    has_a_say = _HAS_A_SAY
    if how.stands_whole:
        has_a_say &= pl.col("progress").floor() == pl.col("winner_progress").floor()
    accounts = live.filter(has_a_say, pl.col("progress") != DELETED).unique(
        [*RECORD, "version"], keep="first", maintain_order=True
    )
    accounts = accounts.filter(pl.len().over(RECORD) > 1)
    accounts = accounts.join(
        as_values(values_of(accounts["version"].unique()), feed), on="version", maintain_order="left"
    )
    if how.is_a_job:
        accounts = _without_redated_lines(accounts)
    is_corrected = pl.col("winner_is_correction") & (pl.col("holder") != pl.col("winner_holder"))
    is_old = pl.col("has_lost_columns") & ~pl.col("is_earlier_line")
    overruled = (
        pl.when(is_corrected)
        .then(pl.col("winner_columns").str.split(" ").fill_null(feed.stored))
        .when(is_old)
        .then(latest_columns)
    )
    state = pl.struct(pl.col("progress").floor(), "edition", is_old=is_old)
    return accounts.with_columns(overruled=overruled, state=state).filter(pl.len().over(RECORD) > 1)


def _without_redated_lines(accounts: pl.DataFrame) -> pl.DataFrame:
    """A later delta with a later day is the job's next line only if it tells of other work. Otherwise it corrects the day."""
    action = pl.col("value.corrective_action")
    latest_work = action.filter("is_in_force").drop_nulls().implode().over(*RECORD, "source")
    is_other_work = action.is_not_null() & (latest_work.list.len() > 0) & ~latest_work.list.contains(action)
    accounts = accounts.with_columns(is_earlier_line=pl.col("is_earlier_line") & is_other_work)
    return accounts.filter(_HAS_A_SAY)


def _with_key_suffixes(ranked: pl.DataFrame) -> pl.DataFrame:
    """Numbers the records that would share a key, by their date and content."""
    current = ranked.filter(standing="current").filter(pl.col("key").is_duplicated()).sort("record_date", "version")
    number = pl.int_range(1, pl.len() + 1).over("key")
    suffixes = current.select("sighting_id", key_suffix=pl.when(number > 1).then(pl.format("#{}", number)))
    return ranked.join(suffixes, on="sighting_id", how="left")
