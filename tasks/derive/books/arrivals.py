"""The latest days' records have all arrived: each source's delay, learnt from the nights on which its rows came."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from analytics.reporting_delay import OLDEST_DAYS, shares_arrived
from schemas.books import Check
from schemas.derived import Arrivals
from tasks.derive.books.entries import Entry
from tasks.facts.tails import FLEET
from tasks.runtime.wording import counted, percent_of
from tasks.warehouse.database import Connection, among, append, fetch, registered

_EVENTS = {"logbook": "entries", "components": "removals", "shop_visits": "removals"}
_ALL_IN = 0.99
# A source that brings more rows at a time is silent because it has sent nothing, and not because nothing happened.
_ROWS_OF_A_BATCH = 3
_RECENT_DAYS = 90
# An export that ends with yesterday is not late.
_DAYS_OF_GRACE = 1.5

# Nights are counted in days from tonight. A run for an earlier date did not turn the clock back.
_NIGHTS = "SELECT run_id, least(max(as_of) OVER (ORDER BY rowid) - $1::DATE, 0) AS night FROM audit.runs"
# Content that is read again, or under another name, came when it first did.
_FILES = f"""
    SELECT file_id, feed, source, min(coalesce(night, 0)) OVER (PARTITION BY sha256) AS night
    FROM audit.files LEFT JOIN ({_NIGHTS}) USING (run_id)
    WHERE {among("feed", _EVENTS)} AND status IN ('loaded', 'reread')
"""
# A record belongs to the last source to send it, so a renamed export keeps its past. A logbook's key starts with the tail.
_CAME = f"""
    WITH records AS (
        SELECT record_date, min(night) AS night, max(file_id) AS file_id,
            any_value(CASE WHEN s.feed = 'logbook' THEN split_part(base_key, '|', 1) END) AS tail
        FROM audit.sightings s JOIN files USING (file_id)
        WHERE record_date > $1::DATE - {2 * OLDEST_DAYS} AND record_date <= $1 AND is_open IS NOT true
            AND base_key NOT IN (SELECT base_key FROM audit.links WHERE renumbered_in IS NOT NULL)
        GROUP BY hash(s.feed, base_key), record_date
    )
    SELECT feed, files.source, operator, model, r.night, record_date - $1::DATE AS day, count(*)::DOUBLE AS records
    FROM records r JOIN files USING (file_id) LEFT JOIN core.registrations USING (tail)
    LEFT JOIN core.fleet f ON f.tail = coalesce(latest_tail, r.tail) GROUP BY ALL ORDER BY ALL
"""


@dataclass(frozen=True)
class _Source:
    """`shares` are by age tonight; None where its nights cannot tell."""

    name: str
    came: pl.DataFrame
    shares: Floats | None

    @property
    def assumed(self) -> Floats:
        return np.ones(OLDEST_DAYS) if self.shares is None else self.shares

    def daily(self, came: pl.DataFrame) -> float:
        """How many of these records it has for a recent day, once all are in."""
        days = min(max(_RECENT_DAYS, 2 * int((self.assumed < 0.5).sum())), 1 - int(self.came["day"].to_numpy().min()))
        on_hand = came.filter(pl.col("day").is_between(1 - days, 0))["records"].sum()
        return float(on_hand / max(self.assumed[:days].sum(), 1))


def write_arrivals(db: Connection, as_of: date) -> list[Entry]:
    """Writes core.arrivals. It reads core.fleet."""
    files = fetch(db, _FILES, as_of)
    if files["night"].n_unique() < 2:
        return []
    nights = np.union1d(fetch(db, _NIGHTS, as_of)["night"].to_numpy(), [0])
    with registered(db, "files", files):
        came = fetch(db, _CAME, as_of)
    entries = []
    for (feed,), of_feed in came.group_by("feed", maintain_order=True):
        sources = list(_sources(of_feed, files.filter(feed=feed), nights))
        entries += [_entry(str(feed), source, as_of) for source in sources if source.shares is not None]
        for operator, model in of_feed.select(FLEET).unique(maintain_order=True).rows():
            rows = _combined(sources, pl.col("operator").eq_missing(operator) & pl.col("model").eq_missing(model))
            day = pl.lit(as_of) - pl.duration(days="age")
            names = {"feed": pl.lit(feed), "operator": pl.lit(operator), "model": pl.lit(model)}
            append(db, Arrivals, rows.select("share_arrived", date=day, **names))
    return entries


def _sources(came: pl.DataFrame, files: pl.DataFrame, nights: Ints) -> Iterator[_Source]:
    """Those of a feed that have not ended."""
    beginnings = files.group_by("source").agg(pl.col("night").min())["night"].to_numpy()
    for (name,), own in came.group_by("source", maintain_order=True):
        day, night, records = (own[column].to_numpy() for column in ("day", "night", "records"))
        sent = np.union1d(night, files.filter(source=name)["night"].to_numpy())
        brought = own.filter(pl.col("night") > sent[0]).group_by("night").agg(pl.col("records").sum())["records"]
        if len(brought) and np.median(brought.to_numpy()) < _ROWS_OF_A_BATCH:
            sent = nights[nights >= sent[0]]
        silence, usual = -int(sent[-1]), np.median(np.diff(sent)) if len(sent) > 1 else np.inf
        is_replaced = silence >= usual and (beginnings > sent[-1]).any()
        is_left_behind = silence > 3 * usual + 3 and (files["night"] > sent[-1]).any()
        if is_replaced or is_left_behind or silence >= OLDEST_DAYS:
            continue
        shares = shares_arrived(day, night, records, sent[max(np.searchsorted(sent, -OLDEST_DAYS) - 1, 0) :])
        yield _Source(str(name), own, None if shares is None else np.append(np.zeros(silence), shares)[:OLDEST_DAYS])


def _combined(sources: list[_Source], is_wanted: pl.Expr) -> pl.DataFrame:
    """The `share_arrived` at each `age` that needs a row."""
    weights = np.array([source.daily(source.came.filter(is_wanted)) for source in sources])
    learnt = weights[[source.shares is not None for source in sources]].sum()
    if not learnt:
        return pl.DataFrame(schema={"age": pl.Int64, "share_arrived": pl.Float64})
    shares = np.average([source.assumed for source in sources], axis=0, weights=weights).round(4)
    rows = pl.DataFrame({"age": np.arange(OLDEST_DAYS), "share_arrived": shares})
    if shares[0] < _ALL_IN:
        return rows.filter(pl.col("share_arrived") < _ALL_IN).reverse()
    return rows.head(1 if learnt > weights.sum() / 2 else 0).with_columns(share_arrived=1.0)


def _entry(feed: str, source: _Source, as_of: date) -> Entry:
    shares, events = source.assumed, _EVENTS[feed]
    days = int((shares < _ALL_IN).sum())
    if days - shares[:days].sum() < _DAYS_OF_GRACE:
        return Entry(Check.RECORDS_ARRIVED, feed, None, None, f"{source.name} sends its {events} promptly.")
    daily = source.daily(source.came)
    explanation = (
        f"{source.name} sends its {events} {(1 - shares).sum():.0f} days late on average, by the nights on which they "
        f"came. About {percent_of(shares[:days].mean(), 2)} of those of the last {counted(days, 'day')} are in; "
        "figures allow for the rest."
    )
    return Entry(
        Check.RECORDS_ARRIVED,
        feed,
        round(daily * days),
        float(source.came.filter(pl.col("day").is_between(1 - days, 0))["records"].sum()),
        explanation,
        is_repaired=True,
        sources=source.name,
        first_day=as_of - timedelta(days - 1),
        last_day=as_of,
    )
