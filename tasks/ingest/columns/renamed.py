"""Follows a column that an export has renamed, by the values that it had under its old header."""

import json
import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.table import Kind, Reading
from tasks.ingest.cells.words import token
from tasks.ingest.columns.recogniser import Kept, Recogniser
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.samples import size_of
from tasks.ingest.formats.shapes import Shape, shape_of
from tasks.ingest.formats.text_table import Note, TextTable
from tasks.ingest.inbox.sources import without_dates

_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 40, 40
_SHARE_ALIKE = 0.8


@dataclass(frozen=True)
class Layout:
    """How a table was read. `headers` are those of its loaded columns, and `sample` has some rows of these, in that order."""

    feed: str
    sheet: str
    header: list[str]
    headers: dict[str, str]
    by_values: list[str]
    sample: list[list[str]]

    @classmethod
    def of(cls, table: TextTable, recognition: Recognition) -> "Layout":
        places = recognition.places
        rows = _sample_of(table).select(_cell(place.index).alias(name) for name, place in places.items())
        headers = {name: place.header for name, place in places.items()}
        return cls(
            recognition.feed.name,
            recognition.scope.sheet,
            table.header,
            headers,
            recognition.by_values,
            [*map(list, rows.rows())],
        )

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        return cls(**json.loads(text))

    def as_json(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False)

    def after(self, earlier: "Layout") -> "Layout":
        """With the sample of an earlier table that was read alike."""
        return replace(self, sample=[*self.sample, *earlier.sample][: 3 * _SAMPLE_ROWS])


def may_be_renamed(layout: Layout | None, past: Sequence[Layout]) -> bool:
    """Whether a table that was read as `layout`, or refused, might be read better with these others in mind."""
    if layout is None:
        return True
    has_unknown = set(filter(None, layout.header)) - set(layout.headers.values())
    return bool(has_unknown) and any(
        other.feed == layout.feed
        and without_dates(other.sheet) == without_dates(layout.sheet)
        and other.headers.keys() - layout.headers
        for other in past
    )


def recognised_in_the_light_of(
    past: Sequence[Layout], table: TextTable, recogniser: Recogniser
) -> tuple[TextTable, Recognition]:
    """`past` has the layouts of the table's source, the latest first. The table gains a note on what has changed."""
    past = [_as_spelt_in(table.header, layout, recogniser) for layout in past]
    like = [layout for layout in past if 2 * len(set(layout.header) & set(table.header)) >= len(set(layout.header))]
    if not like:
        return table, recogniser.recognise(table)
    feed, followed = like[0].feed, dict[str, str]()
    like = [layout for layout in like if layout.feed == feed]
    for layout in like:
        followed |= _followed(layout, table, recogniser, followed)
    recognition = recogniser.recognise(table, Kept(feed, followed))
    if recognition.feed.name != feed:
        return table, recognition
    return replace(table, notes=(*table.notes, *_notes(like[0], recognition, followed, table))), recognition


def _as_spelt_in(header: list[str], layout: Layout, recogniser: Recogniser) -> Layout:
    """The earlier layout, with this header's spelling wherever that has the same letters or a known meaning."""
    by_letters = {token(cell): cell for cell in header}
    by_meaning = {recogniser.column_named(layout.feed, cell): cell for cell in header}
    spelt = {old: by_letters[token(old)] for old in layout.header if token(old) in by_letters}
    spelt = {old: by_meaning[name] for name, old in layout.headers.items() if name in by_meaning} | spelt
    return replace(
        layout,
        header=[spelt.get(old, old) for old in layout.header],
        headers={name: spelt.get(old, old) for name, old in layout.headers.items()},
    )


def _notes(last: Layout, recognition: Recognition, followed: dict[str, str], table: TextTable) -> Iterator[Note]:
    if news := {
        header: name
        for header, name in followed.items()
        if last.headers.get(name) != header and name in recognition.places
    }:
        readings = ", ".join(f"{header!r} as {name}" for header, name in news.items())
        yield Note(
            "column_renamed",
            f"read {readings}, which had the same values in this export's other files. If that is wrong, put this in "
            f"onwing.toml:{recognition.scope.mapping(dict.fromkeys(news, ''))}",
        )
    if lost := [
        name for name, header in last.headers.items() if name not in recognition.places and header not in table.header
    ]:
        yield Note(
            "column_lost",
            f"it lacks {', '.join(lost)}, which this export had before. Stored records keep their values, and new ones "
            f"have none. Add what is missing to the export, or name it under [columns.{last.feed}] in onwing.toml",
        )


def _followed(earlier: Layout, table: TextTable, recogniser: Recogniser, settled: dict[str, str]) -> dict[str, str]:
    """The columns of the earlier table that this one has under unknown headers, by header."""
    meanings = {header: recogniser.column_named(earlier.feed, header) for header in table.header if header} | settled
    unknown = [header for header, name in meanings.items() if name is None]
    lost = [name for name in earlier.headers if name not in meanings.values()]
    followed = {
        earlier.headers[name]: name for name in lost if name in earlier.by_values and earlier.headers[name] in meanings
    }
    new = [header for header in unknown if header not in earlier.header]
    lost = [name for name in lost if earlier.headers[name] not in table.header]
    if not new or not lost:
        return followed
    pairs = _same_rows(earlier, table, lost, new)
    scores = [(_likeness(earlier, name, table, header, pairs), name, header) for name in lost for header in new]
    for likeness, name, header in sorted(scores, reverse=True):
        if likeness[0] >= _SHARE_ALIKE and header not in followed and name not in followed.values():
            followed[header] = name
    return followed


def _same_rows(earlier: Layout, table: TextTable, lost: list[str], new: list[str]) -> pl.DataFrame:
    """The sampled rows that this table repeats: their `lost` columns, beside its cells under the `new` headers."""
    kept = {name: header for name, header in earlier.headers.items() if header in table.header and name not in lost}
    sample = pl.DataFrame(earlier.sample, schema=dict.fromkeys(earlier.headers, pl.String), orient="row")
    rows = table.cells.select(
        *(_cell(table.header.index(header)).alias(name) for name, header in kept.items()),
        *(_cell(table.header.index(header)) for header in new),
    )
    # Rows that only their lost columns told apart cannot be paired.
    return (
        sample.unique().unique([*kept], keep="none").join(rows.unique([*kept], keep="none"), on=[*kept])
        if kept
        else sample.clear()
    )


def _likeness(earlier: Layout, name: str, table: TextTable, header: str, pairs: pl.DataFrame) -> tuple[float, bool]:
    """The share of values that bear the column out, and whether it stands in the old one's place.

    Where the table repeats no row, as a delta does not, only that place and values of the same kind will do.
    """
    index = table.header.index(header)
    is_in_place = len(table.header) == len(earlier.header) and index == earlier.header.index(earlier.headers[name])
    if pairs.height and (filled := pairs.filter((pl.col(name) != "") | (pl.col(f"c{index}") != ""))).height:
        share = filled.filter(pl.col(name) == pl.col(f"c{index}")).height / filled.height
        if share >= _SHARE_ALIKE or filled.height > 2:
            return share, is_in_place
    cells = table.cells.filter(pl.col("problem").is_null()).select(_cell(index)).to_series()
    values = cells.filter(cells != "").head(1000).to_list()
    if not is_in_place or not values:
        return 0.0, is_in_place
    place = list(earlier.headers).index(name)
    before = [row[place] for row in earlier.sample if row[place]]
    return _share_of_the_kind(values, before, FEEDS[earlier.feed].recognised[name]), True


def _share_of_the_kind(values: list[str], before: list[str], reading: Reading) -> float:
    if reading.choices:
        words = {token(word) for value, synonyms in reading.choices.items() for word in (value, *synonyms, *before)}
        return statistics.mean(token(value) in words for value in values)
    if reading.kind in (Kind.DATE, Kind.TIMESTAMP):
        return statistics.mean(shape_of(value) is Shape.DATE for value in values)
    if reading.kind is Kind.TEXT:
        return statistics.mean(shape_of(value) is Shape.WORD for value in values)
    if reading.kind in (Kind.HOURS, Kind.MINUTES, Kind.COUNT, Kind.NUMBER, Kind.MONEY):
        # Another unit, or a running total, is another column.
        sizes = [size for value in before if (size := size_of(value)) is not None]
        least, most = min(sizes, default=1) / 3, max(sizes, default=0) * 3
        return statistics.mean((size := size_of(value)) is not None and least <= size <= most for value in values)
    patterns = set(map(_pattern_of, before))
    return statistics.mean(_pattern_of(value) in patterns for value in values)


def _pattern_of(text: str) -> str:
    return re.sub(r"[^\W\d]+", "A", re.sub(r"\d+", "9", text))


def _sample_of(table: TextTable) -> pl.DataFrame:
    rows = table.cells.gather_every(max(1, table.cells.height // _SAMPLE_ROWS)).tail(_SAMPLE_ROWS)
    return rows.filter(pl.col("problem").is_null())


def _cell(index: int) -> pl.Expr:
    return pl.col(f"c{index}").str.strip_chars().str.head(_SAMPLE_CHARACTERS).fill_null("")
