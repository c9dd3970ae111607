"""Cells that name one of a few values, such as yes or no."""

import polars as pl

from schemas.table import Kind, Reading
from tasks.ingest.cells.words import parse_identifiers, token


def parse_choices(text: pl.Series, reading: Reading) -> pl.Series:
    """The canonical value; NULL for an unknown word, and "" for one that means empty."""
    meanings = {
        token(word): value for value, synonyms in reading.choices.items() for word in (value, *synonyms) if word
    }
    text = parse_identifiers(text)
    is_open = reading.kind is Kind.OPEN_CHOICE
    choice_of = {
        word: meanings.get(token(word), word.lower() if is_open else None) for word in text.drop_nulls().unique()
    }
    return text.replace_strict(choice_of, default=None, return_dtype=pl.String)
