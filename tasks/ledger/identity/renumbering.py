"""Recognises history that comes again under other numbers, by its content.

One match proves little: the same fault does come twice in a day. So the evidence is a whole source's. Most of what it
brings for days already on record must match, and far more of it than matches the records of a few days away.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from schemas.audit import Links
from schemas.feeds.feed import Feed
from schemas.table import empty
from tasks.ledger.identity.likenesses import SCHEMES, Likeness, Scheme
from tasks.ledger.sightings import arrived_in_known_days, origins_of
from tasks.warehouse.database import Connection, fetch, quoted, registered
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX

_RECORDS_AT_A_TIME = 100_000
_DAYS_AWAY = (-7, -3, 3)
_FEWEST_WITHIN_ONE_NUMBERING, _MANY = 5, 10
_MOST, _NEARLY_ALL = 0.5, 0.8


@dataclass(frozen=True)
class Renumbering:
    """`links` are rows for audit.links. `doubts` pairs the records that look repeated, where nothing proves it."""

    links: pl.DataFrame
    doubts: pl.DataFrame


@dataclass(frozen=True)
class _Evidence:
    """Of one source's `new` records for days on record, so many match; `old` are the records of those tails and days."""

    new: int
    old: int
    matches: int
    same_day_matches: int
    by_chance: int
    is_other_source: bool
    is_other_numbering: bool
    is_in_one_file: bool

    def shows_a_repeat(self, likeness: Likeness, scheme: Scheme) -> bool:
        is_apart = self.is_other_source or self.is_other_numbering
        fewest = likeness.fewest if is_apart else _FEWEST_WITHIN_ONE_NUMBERING
        if not self.is_other_source:  # where the same fault twice in a day is at home
            fewest = max(fewest, 2 + self.is_in_one_file)
        is_enough = self.same_day_matches >= fewest or (self.is_other_numbering and self.matches >= _MANY)
        if not is_enough or (scheme.repeats_whole_days and self.matches < _NEARLY_ALL * self.old):
            return False
        is_one_for_one = is_apart and self.matches >= _NEARLY_ALL * max(self.new, self.old)
        return is_one_for_one if likeness.is_only_a_count else self.is_beyond_chance or is_one_for_one

    @property
    def is_beyond_chance(self) -> bool:
        is_apart, beyond = self.is_other_source or self.is_other_numbering, self.matches - self.by_chance
        is_most_of_new = beyond >= (_MOST if is_apart else _NEARLY_ALL) * (self.new - self.by_chance)
        # A new system may bring further kinds of record with the old ones.
        is_most_of_old = is_apart and beyond >= max(_MANY, _MOST * self.old)
        return beyond > 2 * math.sqrt(self.by_chance) and (is_most_of_new or is_most_of_old)


def renumbered_history(db: Connection, feed: Feed, readings: Sequence[int]) -> Renumbering:
    """What these readings brought to core that other readings had brought before."""
    links: list[pl.DataFrame] = [empty(Links)]
    doubts = [pl.DataFrame(schema={"reading": pl.Int64, "key": pl.String, "old_key": pl.String})]
    if scheme := SCHEMES.get(feed.name):
        for new, old in _new_and_old(db, feed, scheme, readings):
            for pairs, is_proved in _repeats(new, old, scheme):
                if is_proved:
                    links.append(_as_links(pairs, feed))
                else:
                    doubts.append(pairs.select(doubts[0].columns))
    return Renumbering(pl.concat(links, how="diagonal"), pl.concat(doubts))


def _repeats(new: pl.DataFrame, old: pl.DataFrame, scheme: Scheme) -> Iterator[tuple[pl.DataFrame, bool]]:
    """For each likeness that shows a repeat: its pairs, and whether they are proved."""
    proved, count = 0, new.height
    for likeness in scheme.likenesses:
        if (pairs := _pairs(new, old, scheme, likeness, 0)).is_empty() or _are_late_legs(pairs, old, likeness):
            continue
        # Once most of a file is known to be renumbered, the rest of it needs no evidence of its own.
        is_proved = likeness.is_proof and proved >= _MOST * count
        if likeness.is_certain:
            pairs, is_proved = pairs.filter(pl.col("last_holder") != pl.col("old_last_holder")), True
        if not is_proved:
            evidence = _evidence(pairs, new, old, scheme, likeness)
            if not evidence.shows_a_repeat(likeness, scheme):
                continue
            is_proved = likeness.is_proof and evidence.is_beyond_chance and not evidence.is_in_one_file
        yield pairs, is_proved
        proved += is_proved * pairs.height
        new, old = new.join(pairs, on="row", how="anti"), old.join(pairs, left_on="row", right_on="old_row", how="anti")


def _are_late_legs(pairs: pl.DataFrame, old: pl.DataFrame, likeness: Likeness) -> bool:
    """The same flights come every day, so numbers that the other source uses too are no other numbering."""
    if not likeness.needs_unknown_flights:
        return False
    flights = set(pairs["flight"].drop_nulls())
    known = set(old.filter(pl.col("source").is_in(pairs["old_source"].implode()))["flight"])
    return bool(flights) and len(flights & known) >= _MOST * len(flights)


def _as_links(pairs: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    return pairs.select(
        "key",
        "base_key",
        feed=pl.lit(feed.name),
        other_key="old_key",
        other_base_key="old_base_key",
        renumbered_in="reading",
    )


def _new_and_old(
    db: Connection, feed: Feed, scheme: Scheme, readings: Sequence[int]
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """For each source: its new records for days that an earlier reading covers, and the records around them."""
    columns = f"{KEY_WITHOUT_SUFFIX} AS key, {quoted(scheme.columns)}"
    arrived = arrived_in_known_days(db, feed, readings, scheme.of_sightings, or_later=not scheme.is_by_day)
    if arrived.is_empty():
        return
    table, scope = feed.table.__table__, scheme.scope[-1]
    with registered(db, "arrived", arrived):
        near = fetch(db, f"SELECT {columns} FROM {table} WHERE record_key IN (SELECT key FROM arrived)")
    near = near.select(scheme.scope).unique() if not scheme.is_by_day else _days_around(near, scope)
    with registered(db, "near", near):
        records = fetch(db, f"SELECT {columns} FROM {table} SEMI JOIN near USING ({quoted(near.columns)})")
    records = records.join(origins_of(db, feed, records["key"]), on="key").join(
        arrived.drop("record_date").unique("key"), on="key", how="left"
    )
    is_new = pl.col("reading").is_in(readings) & pl.col("is_within").is_not_null()
    # Each batch of tails has evidence enough of its own.
    batch = pl.struct(scheme.scope).rank("dense") % math.ceil(max(records.height, 1) / _RECORDS_AT_A_TIME)
    for some in records.with_columns(batch=batch).partition_by("batch"):
        rows = (
            some.with_columns(**scheme.derived)
            .filter(scheme.is_comparable)
            .sort("reading", "number", "key")
            .with_row_index("row")
        )
        for _, new in rows.filter(is_new).group_by("source", maintain_order=True):
            old = rows.filter(pl.col("reading") < new["reading"].max()).join(new, on=scheme.scope, how="semi")
            if old.height:
                yield new.join(old, on=scheme.scope, how="semi"), old


def _days_around(records: pl.DataFrame, scope: str) -> pl.DataFrame:
    shifts = {away + slack for away in (0, *_DAYS_AWAY) for slack in (-1, 0, 1)}
    days = records.select(scope, "date").unique()
    return pl.concat(days.with_columns(pl.col("date") + timedelta(shift)) for shift in shifts).unique()


def _pairs(new: pl.DataFrame, old: pl.DataFrame, scheme: Scheme, likeness: Likeness, days_away: int) -> pl.DataFrame:
    """Each new record with at most one earlier one that is like it, whose columns begin with `old_`."""
    content = [*scheme.scope, *likeness.content, likeness.day]
    new, old = (
        rows.drop_nulls(content).with_columns(place=pl.int_range(pl.len()).over(*content, *of_its_own))
        for rows, of_its_own in ((new, ["reading"]), (old, []))
    )
    old = old.select(pl.all().name.prefix("old_"))
    candidates = pl.concat(
        new.with_columns(pl.col(likeness.day) + timedelta(days_away + slack), slack=abs(slack)).join(
            old, left_on=content, right_on=[f"old_{name}" for name in content], coalesce=False
        )
        for slack in range(-likeness.slack_days, likeness.slack_days + 1)
    ).filter(pl.col("old_reading") < pl.col("reading"), likeness.agrees)
    ranked = candidates.sort("slack", (pl.col("place") - pl.col("old_place")).abs(), "row", "old_row")
    return ranked.unique("row", keep="first", maintain_order=True).unique("old_row", keep="first", maintain_order=True)


def _evidence(
    pairs: pl.DataFrame, new: pl.DataFrame, old: pl.DataFrame, scheme: Scheme, likeness: Likeness
) -> _Evidence:
    day, dated = [*scheme.scope, likeness.day], new.drop_nulls(likeness.day)
    last_reading = dated.group_by(day).agg(last_reading=pl.col("reading").max())

    def mostly(condition: pl.Expr) -> bool:
        return bool(pairs.select(condition.fill_null(False).mean() > _MOST).item())

    return _Evidence(
        new=dated.filter(pl.col("is_within") | pl.col("row").is_in(pairs["row"].implode())).height,
        old=old.join(last_reading, on=day).filter(pl.col("reading") < pl.col("last_reading")).height,
        matches=pairs.height,
        same_day_matches=pairs.filter(slack=0).height,
        by_chance=max(_pairs(new, old, scheme, likeness, away).height for away in _DAYS_AWAY),
        is_other_source=mostly(pl.col("source") != pl.col("old_source")),
        is_other_numbering=mostly((pl.col("numbering") != pl.col("old_numbering")).fill_null(True)),
        is_in_one_file=mostly(pl.col("old_last_holder") == pl.col("last_holder")),
    )
