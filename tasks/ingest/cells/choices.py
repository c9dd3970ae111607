"""Cells that name one of a few values, such as yes or no."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise

import polars as pl

from schemas.table import Kind, Reading
from tasks.ingest.cells.words import parse_identifiers, token

_DENIALS = {"no", "not", "non", "un", "never", "ex", "awaiting", "to"}
_SHORTEST_AMONG_OTHERS, _LONGEST_PHRASE = 4, 6


def parse_choices(text: pl.Series, reading: Reading) -> pl.Series:
    """The canonical value; NULL for an unknown word, and "" for one that means empty."""
    text = parse_identifiers(text)
    meanings = meanings_of(text.drop_nulls().unique().to_list(), reading)
    if reading.kind is Kind.OPEN_CHOICE:
        meanings = {word: word.lower() if meaning is None else meaning for word, meaning in meanings.items()}
    return text.replace_strict(meanings, default=None, return_dtype=pl.String)


def meanings_of(cells: Collection[str], reading: Reading) -> dict[str, str | None]:
    """For each of a column's distinct cells."""
    known = {token(word): value for value, synonyms in reading.choices.items() for word in (value, *synonyms) if word}
    # PostgreSQL writes t and f. Among other letters F may as well mean failed.
    if reading.kind is Kind.FLAG and (set(cells) == {"f"} or set(map(token, cells)) == {"t", "f"}):
        known["f"] = "no"

    def meaning_of(cell: str) -> str | None:
        if (meaning := known.get(token(cell.removesuffix(".0").removesuffix(".00")))) is not None:
            return meaning
        if reading.otherwise and re.search(reading.otherwise[0], cell):
            return reading.otherwise[1]
        return _meaning_of_phrase(cell, known) if reading.kind is Kind.CHOICE else None

    return {cell: meaning_of(cell) for cell in cells}


def _meaning_of_phrase(cell: str, known: Mapping[str, str]) -> str | None:
    """That of its known words, as in `In Outside Repair`, if they agree and none is denied."""
    words = re.findall(r"[^\W_]+", cell.casefold())
    if len(words) > _LONGEST_PHRASE or _DENIALS & set(words):
        return None
    runs = [*words, *map("".join, pairwise(words))]
    meanings = {known[run] for run in runs if len(run) >= _SHORTEST_AMONG_OTHERS and run in known}
    return meanings.pop() if len(meanings) == 1 else None
