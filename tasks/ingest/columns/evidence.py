"""What a column's values say for and against each reading of it."""

import itertools
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.feeds.feed import AIRCRAFT_MODEL
from schemas.table import Kind, Reading
from tasks.ingest.cells import ata, choices, dates, words
from tasks.ingest.formats.shapes import Shape, shape_of
from tasks.ingest.formats.text_table import UNCALCULATED, TextTable

_SAMPLE_ROWS, _LONGEST_VALUE = 300, 200
_FIGURE = re.compile(r"(?:[A-Z]{0,3} ?[$€£¥]? ?)[+-]?(?:\d[\d.,:'\s]*|[.,]\d+)(?:[Ee][+-]?\d+| ?h ?\d\d)?[^\d]{0,14}")
_FRACTION = re.compile(r"[.,](?!0+$)\d\d?$|:")
_CLOCK = re.compile(
    r"(?i)(?:[01]?\d|2[0-4])(?:[:.h][0-5]\d(?::\d\d(?:\.\d+)?)?|[0-5]\d(?:\.0+)?) ?(?:[ap]m?|z|l|utc)?|[0-5]?\d"
)
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_REGISTRATION = re.compile(
    r"N[1-9]\d{0,4}[A-Z]{0,2}|(?:[A-Z][A-Z\d]?|\d[A-Z])-[A-Z]{3,4}|JA\d{2,3}[A-Z\d]{1,2}|HL\d{4}"
)
_MODEL = re.compile(AIRCRAFT_MODEL)
_FULL_ATA = re.compile(r"[2-8]\d-\d\d(?:-\d\d)?")
_NOUNS = {
    Kind.TEXT: "texts",
    Kind.IDENTIFIER: "names or numbers of that kind",
    Kind.CODE: "codes of that kind",
    Kind.TAIL: "tails",
    Kind.ATA: "ATA codes",
    Kind.DATE: "dates",
    Kind.TIMESTAMP: "dates",
    Kind.TIME: "times of day",
    Kind.HOURS: "hours",
    Kind.MINUTES: "minutes",
    Kind.COUNT: "counts of that size",
    Kind.FLAG: "yes or no",
    Kind.CHOICE: "words that it knows",
    Kind.OPEN_CHOICE: "words that it knows",
}


@dataclass(frozen=True)
class Evidence:
    """The `share` of a column's values that fit a reading; None if it has none.

    Values that are `telling` could hardly be any other column's. Those that are `weak` fit, and would fit much else.
    """

    share: float | None
    reason: str
    is_telling: bool = False
    is_weak: bool = False

    @property
    def contradicts(self) -> bool:
        return self.share is not None and self.share < 0.5

    @property
    def bears_out(self) -> bool:
        return self.share is not None and self.share >= 0.8


class Samples:
    """Some values of each of a table's columns, from all through it."""

    def __init__(self, table: TextTable) -> None:
        self._cells = table.cells
        self._values: dict[int, list[str]] = {}

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return self._cells.gather_every(max(1, self._cells.height // _SAMPLE_ROWS)).filter(pl.col("problem").is_null())

    def of(self, index: int) -> list[str]:
        if index not in self._values:
            values = _filled(self._rows[f"c{index}"])
            if len(values) < 10 and self._cells.height >= 2 * _SAMPLE_ROWS:  # a column that few rows fill
                column = self._cells[f"c{index}"]
                values = _filled(column.filter((column != "") & self._cells["problem"].is_null()).head(_SAMPLE_ROWS))
            self._values[index] = values
        return self._values[index]

    def are_alike(self, one: int, other: int) -> bool:
        return self._cells[f"c{one}"].equals(self._cells[f"c{other}"])

    def zigzags(self, index: int, tail_index: int) -> bool:
        """Whether a tail's figures go both up and down, as a running total's do not."""
        figures = defaultdict(list)
        for tail, cell in (
            self._cells.head(10 * _SAMPLE_ROWS).select(f"c{tail_index}", pl.col(f"c{index}").alias("value")).rows()
        ):
            if cell and (size := size_of(cell)) is not None:
                figures[tail].append(size)
        if (sizes := list(itertools.chain(*figures.values()))) and max(sizes) <= 24:  # no more than a day's flying
            return True
        steps = [later - earlier for of_tail in figures.values() for earlier, later in itertools.pairwise(of_tail)]
        is_small = bool(sizes) and max(sizes) <= 31 * 24
        return is_small and min(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) > 0.2 * len(steps)


def _filled(cells: pl.Series) -> list[str]:
    values = words.as_text(words.tidy(cells, Kind.FLAG)).drop_nulls().str.head(_LONGEST_VALUE)
    return [value for value in values if value != UNCALCULATED]


def size_of(number: str) -> float | None:
    """Roughly, and whatever its decimal mark."""
    digits = re.match(r"\W?(\d{1,3}(?:[.,' ]\d{3})+(?!\d)|\d{1,15})(?:[.,](\d+))?", number)
    return float(re.sub(r"\D", "", digits[1]) + f".{digits[2] or 0}") if digits else None


def evidence_on(values: Sequence[str], reading: Reading, own_words: Mapping[str, str]) -> Evidence:
    """`own_words` is the settings' mapping of this column's values."""
    mapped = {word.strip().lower(): value for word, value in own_words.items()}
    values = [value for value in (mapped.get(value.lower(), value) for value in values) if value]
    if not values:
        return Evidence(None, "it is empty")
    distinct = list(dict.fromkeys(values))
    fitting = [value for value in _fitting(distinct, reading) if not reading.like or re.search(reading.like, value)]
    if (sizes := [size for value in fitting if (size := size_of(value)) is not None]) and not (
        reading.usual[0] <= statistics.median(sizes) <= reading.usual[1]
    ):
        fitting = []
    noun, fits = _NOUNS.get(reading.kind, "numbers"), set(fitting)
    share = statistics.mean(value in fits for value in values)
    if share < 0.5:
        return Evidence(
            share, f"values such as {next(one for one in distinct if one not in fits)[:40]!r} are not {noun}"
        )
    is_whole = len(fitting) == len(distinct)
    return Evidence(
        share, f"its values are {noun}", is_whole and _are_telling(fitting, reading), _are_weak(fitting, reading)
    )


def _fitting(values: list[str], reading: Reading) -> list[str]:
    if reading.choices:
        meanings = choices.meanings_of(values, reading)
        return [value for value in values if meanings[value] is not None]
    if reading.kind is Kind.ATA:
        texts = [value for value in values if not _is_a_date(value) or _FULL_ATA.fullmatch(value)]
        return (
            pl.Series(texts, dtype=pl.String)
            .filter(ata.parse_ata(pl.Series(texts, dtype=pl.String)).is_not_null())
            .to_list()
        )
    if reading.kind is Kind.TIME and max(map(len, values)) < 3:  # 25 is a time only beside 905
        return []
    return list(filter(_TESTS.get(reading.kind, _is_a_figure), values))


def _is_a_date(value: str) -> bool:
    return shape_of(value) is Shape.DATE and not re.fullmatch(r"\d+\.\d+", value)


def _may_be_a_date(value: str) -> bool:
    is_parsed = dates.parse_day(value, "dmy") or dates.parse_day(value, "mdy") or dates.parse_month(value)
    return bool(is_parsed or _is_a_date(value) or _DAY_NUMBER.fullmatch(value))


def _is_a_figure(value: str) -> bool:
    return bool(_FIGURE.fullmatch(value)) and (value.isdigit() or not _is_a_date(value))


def _is_a_name(value: str) -> bool:
    is_a_day = _is_a_date(value) and not value.isdigit() and bool(re.search(r"(?:19|20)\d\d", value))
    return value.count(" ") <= 5 and not (is_a_day and (dates.parse_day(value, "dmy") or dates.parse_day(value, "mdy")))


_TESTS: dict[Kind, Callable[[str], object]] = {
    Kind.TEXT: bool,
    Kind.IDENTIFIER: _is_a_name,
    Kind.CODE: _is_a_name,
    Kind.TAIL: lambda value: len(value) <= 12 and _is_a_name(value) and not _MODEL.fullmatch(value),
    Kind.DATE: _may_be_a_date,
    Kind.TIMESTAMP: _may_be_a_date,
    Kind.TIME: lambda value: _CLOCK.fullmatch(value) or (_is_a_date(value) and ":" in value) or value.startswith("0."),
    Kind.COUNT: lambda value: _is_a_figure(value) and not _FRACTION.search(value),
}


def _are_telling(values: list[str], reading: Reading) -> bool:
    if reading.known_by:
        return all(re.fullmatch(reading.known_by, value) for value in values)
    if reading.kind is Kind.TAIL:
        return all(map(_REGISTRATION.fullmatch, values))
    if reading.kind is Kind.ATA:
        return all(map(_FULL_ATA.fullmatch, values))
    if reading.kind is Kind.CHOICE:
        return min(map(len, values)) > 3 and len(set(choices.meanings_of(values, reading).values())) > 1
    return False


def _are_weak(values: list[str], reading: Reading) -> bool:
    """One letter throughout; a time that may be there for its date; a date that may be any number."""
    if reading.kind in (Kind.CHOICE, Kind.OPEN_CHOICE):
        return len(values) == 1 and len(values[0]) == 1
    if reading.kind is Kind.TIME:
        return any(map(_is_a_date, values))
    return reading.kind is Kind.DATE and all(value.isdigit() and len(value) < 8 for value in values)
