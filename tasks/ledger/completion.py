"""Makes one row of a record's accounts: they complete each other by column, and the later export settles the rest."""

from dataclasses import dataclass

import polars as pl

from schemas.feeds.feed import Feed
from schemas.feeds.serials import bare
from schemas.table import Kind

RECORD = ["group", "record"]
_NAMES = ("entry_id", "flight", "serial_number", "engine_serial", "part_number")


@dataclass(frozen=True)
class Completed:
    """`rows` has RECORD and the stored columns. Of the accounts, by `row`, the `disputed` contradict them, and the
    `contributing` gave something that the first lacks.
    """

    rows: pl.DataFrame
    disputed: pl.Series
    contributing: pl.Series


def completed(accounts: pl.DataFrame, feed: Feed) -> Completed:
    """`accounts` come best first. Each has its stored columns, each under `value.` and its name.

    It says nothing in the columns that it is `overruled` in. Those of one `source` and `state` are rows of one file,
    or lines of one job.
    """
    said = _as_said(accounts, feed)
    of_a_file, kept = [*RECORD, "source", "state"], ["place", "columns", "is_correction"]
    said = said.with_row_index("place").with_columns(is_alone=pl.len().over(of_a_file) == 1)
    of_several = said.filter(~pl.col("is_alone")).group_by(of_a_file)
    of_files = pl.concat(
        [
            said.filter("is_alone").select(*of_a_file, *kept, *map(_value, feed.stored)),
            of_several.agg(
                pl.col(kept).first(), *(_within_a_file(feed, name).alias(_value(name)) for name in feed.stored)
            ),
        ]
    ).sort("place")
    rows = of_files.group_by(RECORD, maintain_order=True).agg(
        _across_files(feed, name).alias(_value(name)) for name in feed.stored
    )
    if "is_removed" in feed.stored:  # the date may be one that the latest file no longer has a column for
        rows = rows.with_columns(pl.col(_value("is_removed")) | pl.col(_value("removed_on")).is_not_null())
    beside = said.join(rows, on=RECORD, suffix=" used", maintain_order="left")
    return Completed(
        rows.select(*RECORD, *(pl.col(_value(name)).alias(name) for name in feed.stored)),
        beside.filter(_contradicts(feed))["row"],
        beside.filter(pl.any_horizontal(_contributes(feed, name) for name in feed.readings))["row"],
    )


def as_values(rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    """Keeps a feed's columns, such as `position`, apart from the ledger's."""
    return rows.rename({name: _value(name) for name in feed.stored})


def _value(name: str) -> str:
    return f"value.{name}"


def _as_said(accounts: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    how = feed.completion
    is_outdated = pl.col("is_open") & ~pl.col("is_open").first().over(RECORD)

    def said(name: str) -> pl.Expr:
        is_silent = pl.col("overruled").list.contains(how.goes_with.get(name, name)).fill_null(False)
        return pl.when(~(is_silent | (is_outdated & (name in how.of_the_end)))).then(_value(name))

    return accounts.with_columns(said(name) for name in feed.stored)


def _within_a_file(feed: Feed, name: str) -> pl.Expr:
    """No line wins by its place. Of figures in conflict the lower is used, and of words none, where it can be done without."""
    how, reading = feed.completion, feed.readings.get(name)
    values = pl.col(_value(name))
    in_order = values.sort_by("record_date", "position", "line").drop_nulls()
    if name in how.narratives:
        return pl.when(values.count() > 0).then(in_order.unique(maintain_order=True).str.join("\n"))
    if name in how.effects:
        return pl.coalesce(values.filter(values.ne(how.effects[name])).max(), in_order.first())
    if how.is_a_job:
        return in_order.first()
    if reading is None:
        return values.first()
    is_dispensable = reading.kind in (Kind.CHOICE, Kind.FLAG) and name not in (*feed.required, *feed.one_of)
    return pl.when(values.drop_nulls().n_unique() == 1).then(values.min()) if is_dispensable else values.min()


def _across_files(feed: Feed, name: str) -> pl.Expr:
    how, values = feed.completion, pl.col(_value(name))
    if name in how.goes_with:
        return values.filter(pl.col(_value(how.goes_with[name])).is_not_null()).first()
    if name not in feed.readings:
        return values.first()
    if name == "serial_number":  # in its fullest spelling
        alike = values.filter(bare(_value(name)) == bare(_value(name)).drop_nulls().first())
        return alike.filter(alike.str.len_chars() == alike.str.len_chars().max()).first()
    if name in how.effects:
        # A logbook says "none" of every entry until a list of delays, which is another kind of file, says otherwise.
        is_other_kind = pl.col("columns").ne_missing(pl.col("columns").first()) & ~pl.col("is_correction").first()
        happened = values.filter((values != how.effects[name]) & is_other_kind).first()
        said = values.drop_nulls().first()
        return pl.when(said == how.effects[name]).then(pl.coalesce(happened, said)).otherwise(said)
    return values.drop_nulls().first()


def _contributes(feed: Feed, name: str) -> pl.Expr:
    own, used = pl.col(_value(name)), pl.col(f"{_value(name)} used")
    is_used = used.str.contains(own, literal=True) if name in feed.completion.narratives else own == used
    return (is_used & own.ne_missing(own.first().over(RECORD))).fill_null(False)


def _contradicts(feed: Feed) -> pl.Expr:
    """An earlier state of the record does not, nor a line of its job. Systems differ in numbers and spellings."""
    how = feed.completion
    is_of_the_first = pl.col("source") == pl.col("source").first().over(RECORD)
    is_behind = pl.col("state") != pl.col("state").first().over(RECORD)

    def differs(name: str) -> pl.Expr:
        own, used = pl.col(_value(name)), pl.col(f"{_value(name)} used")
        if name in how.narratives:
            return ~used.str.contains(own, literal=True)
        says_something = own != how.effects[name] if name in how.effects else own.is_not_null()
        return says_something & own.ne_missing(used)

    any_differs = pl.any_horizontal(differs(name).fill_null(False) for name in feed.readings if name not in _NAMES)
    is_earlier = pl.col("progress") < pl.col("progress").first().over(RECORD)
    return any_differs & ~is_earlier & ~(is_of_the_first & (is_behind | how.is_a_job))
