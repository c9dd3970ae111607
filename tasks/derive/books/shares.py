"""Enters doubtful records in the books, by their share of their part's, family's, fleet's or feed's records."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from schemas.feeds.feed import Feed
from tasks.derive.books.entries import Entry
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, fetch, quoted

# Fewer records than this cost no result its `ok`: where they are a tenth, its bounds are far wider than that.
FEWEST_TO_COUNT = 5
# A tail that the roster lacks keeps its flying and its defects, and a check that is not listed shows as a standstill.
_FEEDS_BACKED_BY_OTHERS = ("aircraft", "heavy_checks")
_LEAST_DOUBT, _MOST_MINOR_DOUBT = 0.0001, TOLERANCE / 2
_MOST_SOURCES_NAMED = 3


@dataclass(frozen=True)
class _Scoping:
    """A record's `column` leads to its `scope` through `query`, which selects those and `subject`."""

    column: str
    scope: tuple[str, ...]
    query: str


_BY_FLEET = _Scoping("tail", tuple(FLEET), "SELECT tail AS subject, operator, model FROM core.fleet")
_BY_PART = _Scoping(
    "part_number",
    ("part_number",),
    "SELECT c.part_number AS subject, coalesce(min(pool), c.part_number) AS part_number FROM core.components c GROUP BY 1",
)
_BY_FAMILY = _Scoping(
    "engine_serial",
    ("family",),
    "SELECT engine_serial AS subject, min(family) AS family FROM core.engine_runs GROUP BY 1",
)
_SCOPINGS = {
    "utilization": _BY_FLEET,
    "logbook": _BY_FLEET,
    "interruptions": _BY_FLEET,
    "deferrals": _BY_FLEET,
    "components": _BY_PART,
    "shop_findings": _BY_PART,
    "shop_visits": _BY_FAMILY,
}
_DOUBTFUL = {
    "subject": pl.String,
    "first_day": pl.Date,
    "last_day": pl.Date,
    "records": pl.Float64,
    "source": pl.String,
    "reason": pl.String,
}


@dataclass(frozen=True)
class Doubtful:
    """Records of one feed that are in doubt for one cause.

    Each of the `rows` counts some `records` of a `subject` from `first_day` to `last_day`, any of which may be unknown,
    with their `source` and the `reason`. They are a share of the records that meet the SQL `among`, or `are_missing`
    from those.
    """

    feed: Feed
    check: Check
    rows: pl.DataFrame
    touches: tuple[Basis, ...] | None = None
    among: str = "true"
    are_missing: bool = False


def subject_column(feed: Feed) -> str | None:
    return _SCOPINGS[feed.name].column if feed.name in _SCOPINGS else None


def day_columns(feed: Feed) -> tuple[str, ...]:
    """The first that is filled dates a record."""
    return () if feed.is_a_list else feed.dated_by[::-1]


def subject_and_day(feed: Feed, prefix: str = "") -> tuple[str, str]:
    """As SQL on the feed's table."""
    subject, days = subject_column(feed), day_columns(feed)
    return (
        prefix + subject if subject else "NULL::VARCHAR",
        f"coalesce({quoted(days, prefix)})" if days else "NULL::DATE",
    )


def entries_for(db: Connection, doubtful: Doubtful) -> Iterator[Entry]:
    if doubtful.rows.is_empty():
        return
    subject, day = subject_and_day(doubtful.feed)
    totals = fetch(
        db,
        f"SELECT {subject} AS subject, date_trunc('month', {day})::DATE AS month, count(*) AS on_record "
        f"FROM {doubtful.feed.table.__table__} WHERE {doubtful.among} GROUP BY ALL",
    )
    rows = doubtful.rows.select(pl.col(name).cast(dtype) for name, dtype in _DOUBTFUL.items()).sort(pl.all())
    if (scoping := _SCOPINGS.get(doubtful.feed.name)) is None:
        yield from _of_a_scope(doubtful, rows, totals, {})
        return
    scopes = fetch(db, scoping.query)
    rows = rows.join(scopes, on="subject", how="left", maintain_order="left")
    if scoping is _BY_PART:  # a part of which nothing loaded is no reason to doubt the others
        rows = rows.with_columns(pl.coalesce("part_number", "subject"))
    totals_of = totals.join(scopes, on="subject").partition_by(scoping.scope, as_dict=True)
    for names, own in rows.partition_by(scoping.scope, as_dict=True).items():
        if None in names:
            yield from _of_a_scope(doubtful, own, totals, {})
        else:
            scope = dict(zip(scoping.scope, map(str, names), strict=True))
            yield from _of_a_scope(doubtful, own, totals_of.get(names, totals.clear()), scope)


def _of_a_scope(doubtful: Doubtful, rows: pl.DataFrame, totals: pl.DataFrame, scope: dict[str, str]) -> Iterator[Entry]:
    """One entry; but months in which the doubt gathers get their own, where it is small in the others."""
    pieces = [rows]
    if rows["records"].sum() >= FEWEST_TO_COUNT:
        month = pl.col("first_day").dt.month_start()
        rows = rows.with_columns(month=pl.when(month == pl.col("last_day").dt.month_start()).then(month))
        runs = _runs_of_bad_months(doubtful, rows, totals)
        rest = rows.join(runs, on="month", how="anti", maintain_order="left")
        other_totals = totals.join(runs, on="month", how="anti")
        if rest.is_empty() or _entry(doubtful, rest, other_totals, scope).doubt < TOLERANCE:
            pieces = rows.join(runs, on="month", maintain_order="left").partition_by("run")
            pieces += [rest] if rest.height else []
    for piece in pieces:
        yield _entry(doubtful, piece, totals, scope)


def _runs_of_bad_months(doubtful: Doubtful, rows: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Each such `month`, with a `run` that neighbours share."""
    months = rows.drop_nulls("month").group_by("month").agg(pl.col("records").sum())
    months = months.join(totals.group_by("month").agg(pl.col("on_record").sum()), on="month", how="left")
    in_all = pl.col("on_record").fill_null(0) + pl.col("records") * int(doubtful.are_missing)
    bad = months.filter(pl.col("records") >= (TOLERANCE * in_all).clip(FEWEST_TO_COUNT)).sort("month")
    follows = pl.col("month").shift().dt.offset_by("1mo") == pl.col("month")
    return bad.select("month", run=(~follows.fill_null(False)).cum_sum())


def _entry(doubtful: Doubtful, rows: pl.DataFrame, totals: pl.DataFrame, scope: dict[str, str]) -> Entry:
    first, last = _months_spanned(rows)
    months = totals["month"].drop_nulls().to_list()
    is_within = pl.col("month").is_between(first or date.min, last or date.max).fill_null(True)
    on_record, records = int(totals.filter(is_within)["on_record"].sum()), max(1, round(rows["records"].sum()))
    in_all = on_record + records if doubtful.are_missing else max(on_record, records)
    state = "did not load" if doubtful.are_missing else "in doubt"
    return Entry(
        doubtful.check,
        doubtful.feed.name,
        expected=in_all,
        observed=in_all - records,
        explanation=f"{records:,} of {in_all:,} {doubtful.feed.name} records {state}: {rows['reason'][0].rstrip('.')}.",
        doubt=weight_of(doubtful.feed.name, records, records / in_all),
        touches=doubtful.touches,
        sources=", ".join(rows["source"].drop_nulls().unique().sort().head(_MOST_SOURCES_NAMED)) or None,
        part_number=scope.get("part_number"),
        operator=scope.get("operator"),
        model=scope.get("model"),
        family=scope.get("family"),
        first_day=first if first and first > min(months, default=date.max) else None,
        last_day=last if last and last < max(months, default=date.min) else None,
    )


def weight_of(feed: str, records: float, share: float) -> float:
    """The doubt from so many records, which are that share of their scope's."""
    is_minor = records < FEWEST_TO_COUNT or feed in _FEEDS_BACKED_BY_OTHERS
    return max(_LEAST_DOUBT, min(share, _MOST_MINOR_DOUBT) if is_minor else share)


def _months_spanned(rows: pl.DataFrame) -> tuple[date | None, date | None]:
    if rows["first_day"].has_nulls() or rows["last_day"].has_nulls():
        return None, None
    first, last = rows.select(pl.col("first_day").min().dt.month_start(), pl.col("last_day").max().dt.month_end()).row(
        0
    )
    return first, last
