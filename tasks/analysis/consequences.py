"""What the books do to results: the one place where an imbalance takes away a row's `ok`."""

from collections.abc import Collection
from datetime import date

import polars as pl

from schemas.books import BASES_OF_FEEDS, TOLERANCE, Basis
from schemas.results.result import Result
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.tails import FLEET

# An entry's column, and the columns that may name the same thing in a result.
_SCOPES = {"part_number": ("part_number", "failure_mode"), "family": ("family",), "task": ("task",)}
_TIMES = ("month", "window_months", "window_years", "since", "evidence_until")
_AHEAD = ("horizon_days", "horizon_months", "quarter")
_YEAR = 365
ENTRY_ID = 'hash("check", feed, scope, explanation)'

# A result that does not name the part or the fleet is in doubt by that one's share of them all.
_OPEN_ENTRIES = f"""
    WITH spans AS (SELECT feed, min(first_day) AS first_day, least(max(last_day), $1) AS last_day FROM core.coverage GROUP BY feed)
    SELECT b.* EXCLUDE (first_day, last_day, touches), string_split(touches, ',') AS touches, {ENTRY_ID} AS entry,
        least(coalesce(greatest(s.first_day, (SELECT first_day FROM spans WHERE feed = 'utilization')), $1 - 364), b.first_day)
            AS records_begin,
        coalesce(s.last_day, $1) AS records_end,
        -- The last year on record ends where the removals do.
        coalesce((
            SELECT min(g.first_day) FROM core.removal_gaps g
            WHERE b.feed = 'components' AND g.last_day >= s.last_day AND g.tail IS NULL AND g.part_number IS NULL
        ), s.last_day, $1) AS watch_ends,
        coalesce(b.first_day, DATE '0001-01-01') AS first_day, coalesce(b.last_day, DATE '9999-01-01') AS last_day,
        coalesce((SELECT avg((f.operator = b.operator AND f.model = b.model)::INT) FROM core.fleet f), 1) AS share_of_fleets,
        1 / greatest(1, (
            SELECT count(DISTINCT subject) FROM core.unit_coverage u WHERE u.feed = b.feed
        )) AS share_of_subjects
    FROM core.books b LEFT JOIN spans s USING (feed) WHERE outcome = 'unexplained' AND touches <> '' ORDER BY entry
"""


@once_per_night
def open_entries(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(_OPEN_ENTRIES)


def bases_of(table: type[Result], feeds: Collection[str]) -> tuple[Basis, ...]:
    """The table's own, or else all that rests on the `feeds` of its analysis."""
    of_feeds = tuple(basis for feed in feeds for basis in BASES_OF_FEEDS.get(feed, ()))
    return of_feeds if table.__rests_on__ is None else table.__rests_on__


def marked(rows: pl.DataFrame, bases: Collection[Basis], inputs: Inputs) -> pl.DataFrame:
    """The rows, unreconciled where the imbalances in what they rest on could move them by TOLERANCE."""
    if not bases:
        return rows
    is_touched = pl.col("touches").list.eval(pl.element().is_in([basis.value for basis in bases])).list.any()
    if (entries := open_entries(inputs).filter(is_touched)).is_empty():
        return rows
    named = [name for names in _SCOPES.values() for name in names]
    keys = [name for name in (*named, "operator", "model", "ata", *_TIMES) if name in rows.columns]
    cells = rows.select(*keys, cell=pl.struct(pl.col("status").is_null(), *keys).rank("dense"))
    doubts = _doubts(cells.unique("cell"), _with_pool_members(entries, inputs), any(name in rows for name in _AHEAD))
    is_in_doubt = cells["cell"].is_in(doubts.filter(pl.col("doubt") >= TOLERANCE - 1e-9)["cell"].implode())
    return rows.with_columns(
        status=pl.when(is_in_doubt, pl.col("status") == "ok").then(pl.lit("unreconciled")).otherwise("status")
    )


def _with_pool_members(entries: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A unit's own rows keep its own number, where the books have its pool's."""
    if not entries["part_number"].count():
        return entries
    members = inputs.frame(
        "SELECT DISTINCT pool AS part_number, part_number AS member FROM core.components WHERE pool <> part_number"
    )
    of_members = entries.join(members, on="part_number").with_columns(part_number="member", share_of_subjects=0.0)
    return pl.concat([entries, of_members.drop("member")])


def _doubts(cells: pl.DataFrame, entries: pl.DataFrame, looks_ahead: bool) -> pl.DataFrame:
    cells = cells.select(pl.all().name.prefix("row_"))
    pairs = [_paired(cells, own) for own in _by_scope(entries)]
    doubt = pl.col("doubt") * pl.col("reach") * _share_of_its_days(cells.columns, looks_ahead)
    is_by_chapter = (
        pl.col("row_ata").ne_missing("all") & pl.col("row_ata").is_not_null() if "row_ata" in cells else False
    )
    applies = (pl.col("touches").list.join(",") != Basis.CHAPTERS.value) | is_by_chapter
    return pl.concat(pairs).filter(applies).group_by(cell="row_cell").agg(doubt.sum())


def _by_scope(entries: pl.DataFrame) -> list[pl.DataFrame]:
    """Entries that name the same kinds of thing."""
    kinds = pl.struct(pl.col(*_SCOPES, "operator").is_null())
    return [own.drop("kinds") for own in entries.with_columns(kinds=kinds).partition_by("kinds")]


def _paired(cells: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Each cell with the entries that are about it. `reach` is the share of the cell that an entry's scope is."""
    scopes = [name for name in _SCOPES if entries[name].count()]
    own = {name: next((f"row_{alias}" for alias in _SCOPES[name] if f"row_{alias}" in cells), None) for name in scopes}
    on = {name: column for name, column in own.items() if column}
    reach = pl.col("share_of_subjects") if len(on) < len(own) else pl.lit(1.0)
    pairs = (
        cells.join(entries, left_on=list(on.values()), right_on=list(on), coalesce=False)
        if on
        else cells.join(entries, how="cross")
    )
    if entries["operator"].count():
        is_its_fleet = pl.lit(None, pl.Float64)
        if "row_operator" in cells:
            is_its_fleet = pl.all_horizontal(
                pl.col(f"row_{name}") == pl.col(name) for name in FLEET if f"row_{name}" in cells
            )
        reach *= pl.coalesce(is_its_fleet.cast(pl.Float64), "share_of_fleets")
    return pairs.with_columns(reach=reach)


def _share_of_its_days(columns: list[str], looks_ahead: bool) -> pl.Expr:
    """How much of a result's window an entry covers. A forecast leans on the last year as much as on all history."""

    def own(name: str, dtype: type[pl.DataType]) -> pl.Expr:
        return pl.col(f"row_{name}") if f"row_{name}" in columns else pl.lit(None, dtype)

    month, end = own("month", pl.Date), pl.col("records_end")
    first = pl.coalesce(
        month.dt.offset_by(pl.format("{}mo", 1 - own("window_months", pl.Int64).fill_null(1))),
        end - pl.duration(days=_YEAR * own("window_years", pl.Int64) - 1),
        own("since", pl.Date),
        date.min,
    )
    last = pl.min_horizontal(pl.coalesce(month.dt.month_end(), own("evidence_until", pl.Date)), end)
    share = _share_covered(first, last)
    is_a_last_year = pl.lit(looks_ahead) | (own("window_years", pl.Int64) == 1).fill_null(False)
    return pl.when(is_a_last_year).then(pl.max_horizontal(share, _share_of_the_last_year())).otherwise(share)


def _share_covered(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """Of the days from `first` to `last` that have records, the share within an entry."""
    first = pl.max_horizontal(first, "records_begin")
    shared = (pl.min_horizontal(last, "last_day") - pl.max_horizontal(first, "first_day")).dt.total_days() + 1
    return (shared / ((last - first).dt.total_days() + 1).clip(1)).clip(0, 1)


def _share_of_the_last_year() -> pl.Expr:
    ends = (pl.col("records_end"), pl.col("watch_ends"))
    return pl.max_horizontal(_share_covered(end - pl.duration(days=_YEAR - 1), end) for end in ends)


def largest_share() -> pl.Expr:
    """For `open_entries`: the greater of their shares of all history and of its last year."""
    return pl.max_horizontal(_share_covered(pl.lit(date.min), pl.col("records_end")), _share_of_the_last_year())
