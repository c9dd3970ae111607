"""Finds records under different keys that the identity rule should compare, and keeps those pairs in audit.links."""

from collections.abc import Sequence

import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from schemas.audit import Links
from schemas.feeds.feed import Feed
from schemas.feeds.logbook import ROUNDED_ENTRY_NUMBER, SHORT_ENTRY_NUMBER
from schemas.feeds.serials import bare, own_serial
from schemas.table import empty
from tasks.ledger.sightings import origins_of
from tasks.warehouse.database import Connection, fetch, literal
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX

_MOST_TAILS = 60
_PAIR = ["key", "other_key"]
# Of a feed of units: the columns that name one, and those that date its records.
_UNITS = {
    "components": ({"part_number": bare, "serial_number": own_serial}, ("installed_on", "removed_on")),
    "shop_findings": ({"part_number": bare, "serial_number": own_serial}, ("removed_on",)),
    "shop_visits": ({"engine_serial": bare}, ("run_started_on", "removed_on")),
}
# Of a feed of a tail's events: the column that numbers one, and SQL for what it says.
_NUMBERED = {"logbook": ("entry_id", "coalesce(discrepancy, ata)"), "utilization": ("flight", "flight_hours")}
# One number on a tail, opened on two days, where the first was not yet closed. The later row may correct the day.
_REDATED_DEFERRALS = f"""
    SELECT key, other_key FROM (
        SELECT {KEY_WITHOUT_SUFFIX} AS key, lag(key) OVER same AS other_key, opened_on,
            lag(closed_on) OVER same AS other_closed_on
        FROM core.deferrals WHERE NOT regexp_matches(deferral_id, {literal(f"{SHORT_ENTRY_NUMBER}|{ROUNDED_ENTRY_NUMBER}")})
        WINDOW same AS (PARTITION BY tail, deferral_id ORDER BY opened_on, record_key)
    ) WHERE key <> other_key AND coalesce(opened_on <= other_closed_on, true)
"""


def kin_of(db: Connection, feed: Feed) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each linked `base_key` with its `kin`, and each renumbered `key` with its `alias`. Both are the first of their kind."""
    links = fetch(db, "FROM audit.links WHERE feed = ?", feed.name)
    proofs = links.drop_nulls("renumbered_in")
    return _firsts(links["base_key"], links["other_base_key"], "kin"), _firsts(
        proofs["key"], proofs["other_key"], "alias"
    )


def _firsts(ones: pl.Series, others: pl.Series, name: str) -> pl.DataFrame:
    keys = pl.concat([ones, others]).unique().sort()
    ends = [keys.search_sorted(side).to_numpy() for side in (ones, others)]
    _, groups = connected_components(
        coo_array(([True] * len(ones), ends), shape=(len(keys), len(keys))), directed=False
    )
    return keys.to_frame().with_columns(pl.col(keys.name).first().over(pl.Series(groups)).alias(name))


def unknown_among(db: Connection, feed: Feed, links: pl.DataFrame) -> pl.DataFrame:
    """Those of these links that would change what is compared, or what is proved."""
    if links.is_empty():
        return links
    kin, aliases = kin_of(db, feed)

    def is_apart(name: str, firsts: pl.DataFrame) -> pl.Expr:
        one, other = (pl.col(side).replace(*firsts.get_columns()) for side in (name, f"other_{name}"))
        return one != other

    is_proof = pl.col("renumbered_in").is_not_null()
    return links.filter(is_apart("base_key", kin) | (is_proof & is_apart("key", aliases))).unique(_PAIR).sort(_PAIR)


def near_matches(db: Connection, feed: Feed, readings: Sequence[int]) -> pl.DataFrame:
    """Rows for audit.links, from core as it stands. `readings` are those that came tonight."""
    if feed.name in _UNITS:
        pairs = _of_one_unit(db, feed)
    elif feed.name in _NUMBERED:
        pairs = _of_one_number(db, feed, readings)
    elif feed.name == "deferrals":
        pairs = fetch(db, _REDATED_DEFERRALS)
    else:
        return empty(Links)
    if pairs.is_empty():
        return empty(Links)
    origins = origins_of(db, feed, pl.concat([pairs["key"], pairs["other_key"]]))
    pairs = pairs.join(origins, on="key").join(origins.select(pl.all().name.prefix("other_")), on="other_key")
    is_one_reading = pl.col("reading") == pl.col("other_reading")
    if feed.name not in _UNITS:
        # Where one file has a number on two tails or days, its source's numbers are not one record's each.
        is_amended = (
            (pl.col("source") == pl.col("other_source")) | pl.col("is_correction") | pl.col("other_is_correction")
        )
        pairs = pairs.filter(is_amended, ~is_one_reading.any().over("source"))
    else:
        pairs = pairs.filter(~is_one_reading | pl.col("may_be_restated"))
    return pairs.select(
        *_PAIR, "base_key", "other_base_key", feed=pl.lit(feed.name), renumbered_in=pl.lit(None, pl.Int64)
    )


def _of_one_unit(db: Connection, feed: Feed) -> pl.DataFrame:
    """A unit's records that begin, or end, within a day of each other. Only a stay can be a day out."""
    names, days = _UNITS[feed.name]
    most_days = int(feed.name == "components")
    records = fetch(db, f"SELECT {KEY_WITHOUT_SUFFIX} AS key, {', '.join([*names, *days])} FROM {feed.table.__table__}")
    plain = {f"plain_{name}": form(name) for name, form in names.items()}
    records = records.with_columns(**plain).drop_nulls([*plain]).filter(pl.struct(*plain).is_duplicated())

    def changes(columns: Sequence[str]) -> pl.Expr:
        return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)

    is_respelt = changes([*names])
    is_its_end = pl.col(days[0]).is_null() != pl.col(days[0]).shift().is_null()
    is_undated = pl.all_horizontal(pl.col(days).is_null())
    nearness = {day: pl.col(day).diff().dt.total_days() <= most_days for day in days}
    return pl.concat(
        records.sort(*plain, day, "key", nulls_last=True)
        .with_columns(other_key=pl.col("key").shift(), may_be_restated=is_respelt | is_its_end)
        .filter(~changes([*plain]), is_near | (is_undated & is_undated.shift() & is_respelt))
        .select(*_PAIR, "may_be_restated")
        for day, is_near in nearness.items()
    )


def _of_one_number(db: Connection, feed: Feed, readings: Sequence[int]) -> pl.DataFrame:
    """Like records of one day that have one long number on different tails. The later may correct the tail.

    A number that unlike records share on any day is no record's own.
    """
    (number, content), table = _NUMBERED[feed.name], feed.table.__table__
    spans = fetch(
        db,
        """
        SELECT min(f.earliest_date), max(f.latest_date) FROM audit.files f JOIN audit.files other
            ON other.feed = f.feed AND other.status = 'loaded' AND other.file_id <> f.file_id
            AND other.earliest_date <= f.latest_date AND f.earliest_date <= other.latest_date
        WHERE f.feed = ? AND f.file_id IN (SELECT unnest(?::BIGINT[]))
        """,
        feed.name,
        readings,
    )
    is_long = f"NOT regexp_matches({number}, {literal(f'{SHORT_ENTRY_NUMBER}|{ROUNDED_ENTRY_NUMBER}')})"
    return fetch(
        db,
        f"""
        WITH on_several AS MATERIALIZED (
            SELECT {number}, date, min({content}) = max({content}) AS is_alike, count(*) AS tails FROM {table}
            WHERE {number} IS NOT NULL AND date BETWEEN $1 AND $2 GROUP BY ALL HAVING min(tail) < max(tail)
        ), shared AS (
            SELECT hash({number}, date) FROM on_several
            QUALIFY bool_and(is_alike AND tails <= {_MOST_TAILS}) OVER (PARTITION BY {number})
        ), entries AS MATERIALIZED (
            SELECT {KEY_WITHOUT_SUFFIX} AS key, {number}, date, tail, {content} AS content
            FROM {table} WHERE date BETWEEN $1 AND $2 AND hash({number}, date) IN (FROM shared) AND {is_long}
        )
        SELECT one.key, other.key AS other_key FROM entries one JOIN entries other USING ({number}, date, content)
        WHERE one.tail < other.tail
        """,
        *spans.row(0),
    )
