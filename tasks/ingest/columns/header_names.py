"""Which of a feed's columns a header names, however it is spelt."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.header_units import split_off_unit, without_brackets
from tasks.ingest.cells.words import token

_ABBREVIATIONS = {
    "dt": "date", "dte": "date", "no": "number", "nr": "number", "num": "number", "nbr": "number", "flt": "flight",
    "hrs": "hours", "cyc": "cycles", "desc": "description", "rmvl": "removal", "inst": "install", "acft": "aircraft",
    "rem": "removal", "rmv": "removal", "rmvd": "removed", "instl": "install",
}  # fmt: skip
_LONGEST_HEADER = 200
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


class Strength(IntEnum):
    """Of two headers that could be one column, the stronger claim wins."""

    LAST_RESORT = 0
    SPELT_OUT = 1
    ALIAS = 2
    OWN_NAME = 3
    MAPPED = 4


@dataclass(frozen=True)
class Claim:
    """`column` is empty for a header that the settings map to nothing."""

    column: str
    strength: Strength


def words_in(header: str) -> list[str]:
    """In lower case, with common abbreviations spelt out: `REMOVAL_DT` is removal and date."""
    words = [word.lower() for word in _WORD.findall(without_brackets(header))]
    return [_ABBREVIATIONS.get(word, word) for word in words]


@lru_cache(maxsize=4096)
def _spellings(header: str) -> tuple[str, str, str, str]:
    return token(header), token(without_brackets(header)), "".join(words_in(header)), token(split_off_unit(header)[0])


class HeaderNames:
    """The headers that one feed knows, and those that the settings add."""

    def __init__(self, feed: Feed, options: ReadOptions) -> None:
        readings = feed.readings
        self._durations = {name for name, reading in readings.items() if reading.kind in (Kind.HOURS, Kind.MINUTES)}
        self._claims: dict[str, Claim] = {}
        for name, reading in readings.items():
            for alias in reading.aliases:
                strength = Strength.LAST_RESORT if alias in reading.last_resorts else Strength.ALIAS
                self._claims[token(alias)] = Claim(name, strength)
        self._claims |= {token(name): Claim(name, Strength.OWN_NAME) for name in readings}
        for header, name in options.columns.get(feed.name, {}).items():
            self._claims[token(header)] = Claim(name, Strength.MAPPED)

    def claim(self, header: str) -> Claim | None:
        if not 0 < len(header) < _LONGEST_HEADER:
            return None
        whole, bare, spelt_out, without_unit = _spellings(header)
        if claim := self._claims.get(whole) or self._claims.get(bare):
            return claim
        claim = self._claims.get(spelt_out)
        if claim is None:
            claim = self._claims.get(without_unit)
            if claim is None or claim.column not in self._durations:
                return None
        return Claim(claim.column, min(claim.strength, Strength.SPELT_OUT))
