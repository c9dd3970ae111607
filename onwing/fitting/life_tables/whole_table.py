"""One life table, from its file to the lives in it and an account of how it was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from onwing.fitting.life_tables.assignment import ask_what_starts, assign
from onwing.fitting.life_tables.codes import GivenCodes
from onwing.fitting.life_tables.columns import LifeColumn, Sheet, read_sheet
from onwing.fitting.life_tables.headings import Heading, Meaning
from onwing.fitting.life_tables.quantities import NumberReader
from onwing.fitting.life_tables.roles import AGE_ROLES, Role, Roles, flag
from onwing.fitting.life_tables.spans import SpanReader, Spans
from onwing.fitting.life_tables.unused import check_is_harmless
from schemas.settings import DecimalMark
from tasks.ingest.cells.words import as_text
from tasks.ingest.reader import read_bytes
from tasks.runtime.errors import RefusedError
from tasks.runtime.wording import counted

MAX_GROUPS = 100
ALL_OTHERS = "others"


@dataclass(frozen=True)
class Hints:
    """What the user says of the table. A column is named by its heading, or by its place from 1."""

    columns: Mapping[Role, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    by: str | None = None
    codes: GivenCodes = field(default_factory=GivenCodes)
    decimal_mark: DecimalMark | None = None


@dataclass(frozen=True)
class SuppliedLives:
    """`rows` has `lower`, `upper` (NULL for a suspension), `entry`, `count` and `group`. `columns` gives each role's heading."""

    rows: pl.DataFrame
    columns: dict[str, str]
    age_title: str
    reading: str
    remarks: list[str]


def read_life_table(path: Path, hints: Hints) -> SuppliedLives:
    """Raises RefusedError."""
    named = [*hints.columns.values(), *filter(None, [hints.by])]
    sheet = read_sheet(read_bytes(path), path.name, list(hints.columns.values()))
    ignored = [name for name in hints.ignored if name != ALL_OTHERS]
    sheet = sheet.without_blank_rows([sheet.named(name) for name in ignored])
    spoken_for = [sheet.named(name) for name in (*named, *ignored)]
    for column in spoken_for:
        if spoken_for.count(column) > 1:
            column.refuse("is named by two flags; give it one role")
    free = [column for column in sheet.columns if column not in spoken_for]
    roles = assign(free, {role: sheet.named(name) for role, name in hints.columns.items()})
    numbers = NumberReader([column for role, column in roles.items() if role is not Role.EVENT], hints.decimal_mark)
    spans = SpanReader(roles, numbers, hints.codes, sheet.title).read()
    _check_start_is_entry(roles, hints, spans)

    unused = [column for column in free if column.values and column not in roles.values()]
    if ALL_OTHERS not in hints.ignored:
        _check_unused(unused, roles, spans)
    remarks = [*sheet.remarks, *spans.remarks, *_on_doubtful_ages(roles, hints), *_on_rows_never_at_risk(spans, sheet)]
    if spans.told_by is None and Heading(sheet.title).speaks_of_censoring:
        remarks.append("the text above the header may speak of suspensions, but none is in the table")
    remarks += [f"column {column.name} was not used" for column in unused]
    groups = _groups(sheet.named(hints.by)).gather(spans.rows["row"]) if hints.by else pl.lit("")
    aged = next((roles[role] for role in (Role.TIME, Role.UPPER, Role.LOWER) if role in roles), None)
    return SuppliedLives(
        spans.rows.drop("row").with_columns(group=groups),
        {role.value: roles[role].name for role in Role if role in roles},
        _age_title(aged, roles),
        _reading(spans, roles),
        remarks,
    )


def _check_start_is_entry(roles: Roles, hints: Hints, spans: Spans) -> None:
    """In a table of inspections the survivors may stop where they start. As late entry, every one would be left out."""
    start = roles.get(Role.ENTRY)
    if start is None or start.heading.meaning is not Meaning.START or Role.ENTRY in hints.columns:
        return
    survivors = spans.rows.filter(pl.col("upper").is_null(), pl.col("lower") > 0)
    if survivors.height and (survivors["lower"] == survivors["entry"]).all():
        ask_what_starts(start)


def _check_unused(unused: list[LifeColumn], roles: Roles, spans: Spans) -> None:
    rows = spans.rows
    is_suspended = None
    if spans.told_by and unused:
        # A row that holds both failures and suspensions is neither.
        per_row = rows.group_by("row").agg(pl.when(pl.len() == 1).then(pl.col("upper").is_null().first()))
        places = pl.DataFrame({"row": pl.arange(0, len(unused[0].cells), dtype=pl.UInt32, eager=True)})
        is_suspended = places.join(per_row, on="row", how="left", maintain_order="left").to_series(1)
    for column in unused:
        if not AGE_ROLES & roles.keys() and rows["row"].is_duplicated().any() and not column.is_row_number:
            column.refuse(
                "suggests that a row is one unit or one age, but rows have both a failure and a suspension. If it "
                f"holds the ages, give {flag(Role.TIME, column)}; else leave it out with --ignore"
            )
        check_is_harmless(column, roles, is_suspended)


def _on_doubtful_ages(roles: Roles, hints: Hints) -> list[str]:
    time = roles.get(Role.TIME)
    if time is None or Role.ENTRY not in roles or Role.TIME in hints.columns:
        return []
    if not {"duration", "follow", "futime", "observed"} & set(time.heading.words):
        return []
    return [
        f"{time} is taken as the age at exit; if it is the time watched since entry, give {flag(Role.WATCHED, time)}"
    ]


def _on_rows_never_at_risk(spans: Spans, sheet: Sheet) -> list[str]:
    idle = spans.rows.filter(pl.coalesce("upper", "lower") <= pl.col("entry"), pl.col("count") > 0)
    if idle.is_empty():
        return []
    failures, suspensions = _totals(idle)
    line = sheet.columns[0].lines[idle["row"][0]]
    return [
        f"{failures} and {suspensions}, as on line {line}, end at age 0 or at entry, and tell nothing of life with age"
    ]


def _groups(column: LifeColumn) -> pl.Series:
    column.refuse_where(column.cells.is_null(), "give the row its group, or remove it")
    if len(column.values) > MAX_GROUPS:
        raise RefusedError(f"{column} has {len(column.values):,} groups, over the limit of {MAX_GROUPS}; join some")
    return as_text(column.cells)


def _age_title(aged: LifeColumn | None, roles: Roles) -> str:
    unit = next(filter(None, (column.heading.unit for column in roles.values())), None)
    if aged and aged is roles.get(Role.TIME) and aged.heading.unit:
        return aged.name
    return f"Age ({unit})" if unit else "Age"


def _totals(rows: pl.DataFrame) -> tuple[str, str]:
    is_suspension = rows["upper"].is_null()
    failures, suspensions = (int(rows["count"].filter(chosen).sum()) for chosen in (~is_suspension, is_suspension))
    return counted(failures, "failure"), counted(suspensions, "suspension")


def _reading(spans: Spans, roles: Roles) -> str:
    failures, suspensions = _totals(spans.rows)
    told_by = f", from {spans.told_by}" if spans.told_by else ": no column or mark tells of suspensions"
    uses = {
        Role.TIME: "Ages",
        Role.WATCHED: "Time since entry",
        Role.LOWER: "Last seen working",
        Role.UPPER: "First seen failed",
        Role.ENTRY: "Watched from",
        Role.COUNT: "Counts",
    }
    others = [f"{use}: {roles[role]}." for role, use in uses.items() if role in roles]
    return " ".join([f"Read {failures} and {suspensions}{told_by}.", *others])
