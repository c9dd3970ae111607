"""What a column's values say for and against each reading of it."""

import math
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from schemas.feeds.feed import AIRCRAFT_MODEL, REGISTRATION
from schemas.table import IS_YES, Kind, Reading
from tasks.ingest.cells import ata, choices, dates
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.words import token
from tasks.ingest.columns.samples import size_of
from tasks.ingest.formats.shapes import Shape, shape_of

_FIGURE = re.compile(r"(?:[A-Z]{0,3} ?[$€£¥]? ?)[+-]?(?:\d[\d.,:'\s]*|[.,]\d+)(?:[Ee][+-]?\d+| ?h ?\d\d)?[^\d]{0,14}")
_FRACTION = re.compile(r"[.,](?!0+$)\d\d?$|:")
_WHOLE_WORD = re.compile(r"[^\W\d]{4}|[^\W\d]{2}\W[^\W\d]{2}")
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_REGISTRATION = re.compile(REGISTRATION)
_MODEL = re.compile(AIRCRAFT_MODEL)
_FULL_ATA = re.compile(r"[2-8]\d-\d\d(?:-\d\d)?")
_NOUNS = {
    Kind.TEXT: "texts",
    Kind.IDENTIFIER: "identifiers",
    Kind.CODE: "codes",
    Kind.TAIL: "tails",
    Kind.ATA: "ATA codes",
    Kind.DATE: "dates",
    Kind.TIMESTAMP: "dates",
    Kind.TIME: "times of day",
    Kind.HOURS: "hours",
    Kind.MINUTES: "minutes",
    Kind.COUNT: "such counts",
    Kind.FLAG: "yes or no",
    Kind.CHOICE: "words that it knows",
    Kind.OPEN_CHOICE: "words that it knows",
}


@dataclass(frozen=True)
class Evidence:
    """The `share` of a column's values that fit a reading; None if it has none.

    Values that are `telling` could hardly be any other column's. Those that are `weak` fit, and would fit much else.
    `has_whole_words` holds if some that fit are more than short codes. Names that count 1, 2, 3 only number the rows.
    """

    share: float | None
    reason: str
    is_telling: bool = False
    is_weak: bool = False
    has_whole_words: bool = False
    is_a_count: bool = False

    @property
    def contradicts(self) -> bool:
        return self.share is not None and self.share < 0.5

    @property
    def bears_out(self) -> bool:
        return self.share is not None and self.share >= 0.8


def evidence_on(values: Sequence[str], reading: Reading, own_words: Mapping[str, str]) -> Evidence:
    """`own_words` is the settings' mapping of this column's values."""
    if mapped := {word.strip().lower(): value for word, value in own_words.items()}:
        values = [value for value in (mapped.get(value.lower(), value) for value in values) if value]
    if not values:
        return Evidence(None, "it is empty")
    distinct = list(dict.fromkeys(values))
    fitting = [value for value in _fitting(distinct, reading) if not reading.like or re.search(reading.like, value)]
    least, most = reading.usual
    sizes = [size for value in fitting if (size := size_of(value)) is not None] if math.isfinite(most) else []
    if sizes and not least <= statistics.median(sizes) <= most:
        fitting = []
    noun, fits = _NOUNS.get(reading.kind, "numbers"), set(fitting)
    share = sum(value in fits for value in values) / len(values)
    has_whole_words = any(map(_WHOLE_WORD.search, fitting))
    if share < 0.5:
        misfit = next(value for value in distinct if value not in fits)
        return Evidence(share, f"values such as {misfit[:40]!r} are not {noun}", has_whole_words=has_whole_words)
    is_telling = len(fitting) == len(distinct) and _are_telling(fitting, reading)
    is_a_count = reading.kind is Kind.IDENTIFIER and all(re.fullmatch(r"\d{1,6}", value) for value in values)
    is_a_count = is_a_count and values[0] == "1" and sorted(map(int, values)) == list(map(int, values))
    return Evidence(
        share, f"its values are {noun}", is_telling, _are_weak(fitting, reading), has_whole_words, is_a_count
    )


def _fitting(values: list[str], reading: Reading) -> list[str]:
    if reading.choices:
        meanings = choices.meanings_of(values, reading)
        return [value for value in values if meanings[value] is not None]
    if reading.kind is Kind.ATA:
        return list(_ata_codes_among(tuple(values)))
    if reading.kind is Kind.TIME:
        texts = pl.Series(values, dtype=pl.String)
        # 25 is a time only beside 905.
        return texts.filter(dates.parse_times(texts, is_hhmm=max(map(len, values)) > 2).is_not_null()).to_list()
    return list(filter(_TESTS.get(reading.kind, _is_a_figure), values))


@lru_cache(maxsize=64)  # several feeds ask about one column
def _ata_codes_among(values: tuple[str, ...]) -> tuple[str, ...]:
    texts = pl.Series(
        [value for value in values if not _is_a_date(value) or _FULL_ATA.fullmatch(value)], dtype=pl.String
    )
    chapters, _ = ata.parse_ata(texts, Conventions())
    return tuple(texts.filter(chapters.is_not_null()))


def _is_a_date(value: str) -> bool:
    return shape_of(value) is Shape.DATE and not re.fullmatch(r"\d+\.\d+", value)


@lru_cache(maxsize=8192)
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
    Kind.COUNT: lambda value: _is_a_figure(value) and not _FRACTION.search(value),
}


def _are_telling(values: list[str], reading: Reading) -> bool:
    if reading.known_by:
        return all(re.fullmatch(reading.known_by, value) for value in values)
    if reading.kind is Kind.TAIL:
        return all(map(_REGISTRATION.fullmatch, values))
    if reading.kind is Kind.ATA:
        return all(map(_FULL_ATA.fullmatch, values))
    if reading.choices and not reading.otherwise:
        are_its_own = all(_WHOLE_WORD.search(value) and token(value) not in IS_YES for value in values)
        return are_its_own and len(set(choices.meanings_of(values, reading).values()) - {""}) > 1
    return False


def _are_weak(values: list[str], reading: Reading) -> bool:
    """One letter throughout; a time that may be there for its date; a date that may be any number."""
    if reading.kind in (Kind.CHOICE, Kind.OPEN_CHOICE):
        return len(values) == 1 and len(values[0]) == 1
    if reading.kind is Kind.TIME:
        return any(map(_is_a_date, values))
    return reading.kind is Kind.DATE and all(value.isdigit() and len(value) < 8 for value in values)
