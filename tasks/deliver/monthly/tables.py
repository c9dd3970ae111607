"""Makes a document's tables from rows, with a footnote on each figure that is in doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from schemas.registrations import painted
from schemas.results.result import STATUSES
from schemas.results.significant_events import EVENT_KINDS
from tasks.deliver.monthly.document import Entry, Heading, Line, Statement, Table, Value
from tasks.warehouse.database import Row

# Where a status's usual words point to a table that the reader of a document does not have.
_DOUBTS = STATUSES | {
    "stale": "Its analysis failed in the latest run, so the figure is from an earlier one.",
    "unreconciled": "Unreconciled: the records behind it contradict each other, or too few of them have arrived.",
}
_SOUND = ("ok", "no_removals")  # the count beside the figure shows the second
_FLAGS = {
    "is_partial": "The records cover only part of the period.",
    "is_estimated": "Some of the flying is estimated.",
}


@dataclass(frozen=True)
class Figure:
    """A value with what must be said of it. A row may hold one in place of a plain value."""

    value: Value
    doubts: Sequence[str] = ()
    is_adverse: bool = False
    decimals: int | None = None


def doubts_of(row: Row) -> list[str]:
    status = row.get("status") or "ok"
    return [
        *([] if status in _SOUND else [_DOUBTS[status]]),
        *(words for flag, words in _FLAGS.items() if row.get(flag)),
    ]


def figure(row: Row | None, name: str, *, is_adverse: bool = False, decimals: int | None = None) -> Figure:
    """A result's value, with the doubts of its row."""
    return Figure(row[name], doubts_of(row), is_adverse, decimals) if row else Figure(None)


@dataclass(frozen=True)
class Column:
    """One that `is_optional` is left out where no row has a value for it."""

    heading: Heading
    read: Callable[[Row], Value | Figure]
    decimals: int = 0
    is_optional: bool = False


Source = str | Callable[[Row], Value | Figure]


def _reader(source: Source) -> Callable[[Row], Value | Figure]:
    return (lambda row: row.get(source)) if isinstance(source, str) else source


def label(title: str, source: Source, group: str = "", *, optional: bool = False) -> Column:
    """A name, a code or a date."""
    return Column(Heading(title, group), _reader(source), is_optional=optional)


def prose(title: str, source: Source, *, optional: bool = False) -> Column:
    return Column(Heading(title, is_prose=True), _reader(source), is_optional=optional)


def amount(title: str, source: Source, decimals: int = 0, group: str = "", *, optional: bool = False) -> Column:
    return Column(Heading(title, group, is_number=True), _reader(source), decimals, optional)


def result(
    title: str, name: str, decimals: int = 0, group: str = "", *, of: str = "", optional: bool = False
) -> Column:
    """A figure of a result table, with its doubts. The result is the row itself, or the one that it holds under `of`."""
    return amount(title, lambda row: figure(row.get(of) if of else row, name), decimals, group, optional=optional)


TAIL = label("Tail", lambda row: row["tail"] and painted(row["tail"]), optional=True)


def yes_or_no(flag: bool | None) -> str | None:
    return None if flag is None else "yes" if flag else "no"


def in_words(code: str | None) -> str | None:
    """For one of onwing's own codes, such as too_early."""
    return code and code.replace("_", " ").capitalize()


def effect_in_words(code: str | None) -> str | None:
    """What happened to a flight."""
    return code and in_words(EVENT_KINDS.get(code, code))


def table(
    title: str,
    rows: Sequence[Row],
    columns: Sequence[Column],
    caption: str = "",
    *,
    band: str = "Fleet",
    if_empty: str = "None.",
    minor_lines: str = "",
) -> Table | Statement:
    """Every row is shown. A row's `band` names the band that it stands in, and `is_total` sets it in bold.

    With `minor_lines`, which describes them, a row is minor unless it `is_notable` or has an adverse figure.
    """
    if not rows:
        return Statement(title, [if_empty])
    letters: dict[str, str] = {}

    def entry(column: Column, shown: Figure) -> Entry:
        marks = sorted({letters.setdefault(doubt, ascii_lowercase[len(letters)]) for doubt in shown.doubts})
        decimals = column.decimals if shown.decimals is None else shown.decimals
        return Entry(shown.value, decimals, ",".join(marks), shown.is_adverse)

    filled = [(column, [_as_figure(column.read(row)) for row in rows]) for column in columns]
    kept = [
        (column, figures)
        for column, figures in filled
        if not column.is_optional or any(shown.value not in (None, "") for shown in figures)
    ]
    lines = []
    for place, row in enumerate(rows):
        entries = [entry(column, figures[place]) for column, figures in kept]
        is_notable = row.get("is_notable") or any(one.is_adverse for one in entries)
        lines.append(Line(entries, row.get("band", ""), "is_total" in row, bool(minor_lines) and not is_notable))
    band_title = band if any(line.band for line in lines) else ""
    footnotes = {letter: doubt for doubt, letter in letters.items()}
    return Table(title, [column.heading for column, _ in kept], lines, caption, band_title, footnotes, minor_lines)


def _as_figure(value: Value | Figure) -> Figure:
    return value if isinstance(value, Figure) else Figure(value)
