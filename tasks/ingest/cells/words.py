"""Cells that are not numbers or dates: empty markers, identifiers, tails, ATA codes and choices."""

from collections.abc import Mapping

import polars as pl

from schemas.table import Kind, Reading
from tasks.ingest.formats.text_table import STORED_NUMBER
from tasks.ingest.header import token

_EMPTY = r"(?i)^(?:|#?n/a|n\.a\.|null|\\N|[-\u{2013}\u{2014}]+)$"
# In free text NA may be a region and "none" a finding; in a choice, "none" may be a value.
_ALSO_EMPTY = {Kind.TEXT: "", Kind.CHOICE: "na|nan", Kind.FLAG: "na|nan", Kind.CODE: "nan"}
_US_TAIL = r"^([1-9](?:\d{0,4}|\d{0,3}[A-Z]|\d{0,2}[A-Z]{2}))$"
_ATA = r"(?-u)^(?:ATA)?\s*(?:(\d\d?)(?:[-./ ]\d\d?){0,3}|(\d\d?)(?:\d\d){1,2})(?:\s+[-:]?\s*[A-Z](?u:.*))?$"


def tidy(text: pl.Series, kind: Kind) -> pl.Series:
    """Trimmed, and NULL where the cell says that it is empty."""
    if text.null_count() == len(text):
        return text
    text = text.str.strip_chars()
    if text.str.contains("[\u200b\ufeff]").any():
        text = text.str.strip_chars("\u200b\ufeff")
    also = _ALSO_EMPTY.get(kind, "na|nan|nat|none")
    return text.set(text.str.contains(f"{_EMPTY}|^(?:{also})$").fill_null(False), None)


def as_text(text: pl.Series) -> pl.Series:
    return text.str.strip_prefix(STORED_NUMBER)


def parse_identifiers(text: pl.Series) -> pl.Series:
    """Undoes what tools do to identifiers: pandas' `.0`, and the `="..."` that keeps zeros in Excel."""
    text = as_text(text)
    damaged = r'^(?:(\d+)\.0|="(.+)"|\x27(\d+))$'
    return text.str.replace(damaged, "${1}${2}${3}") if text.str.contains(damaged).any() else text


def parse_tails(text: pl.Series) -> pl.Series:
    bare = parse_identifiers(text).str.to_uppercase().str.replace_all(r"[-\s\u{2010}-\u{2014}]", "")
    return bare.str.replace(_US_TAIL, "N${1}")


def parse_ata(text: pl.Series) -> pl.Series:
    code = parse_identifiers(text).str.normalize("NFKC").str.to_uppercase()
    return code.str.extract(_ATA, 1).fill_null(code.str.extract(_ATA, 2)).str.zfill(2)


def parse_choices(text: pl.Series, reading: Reading) -> pl.Series:
    """The canonical value; NULL for an unknown word, and "" for one that means empty."""
    meanings = {
        token(word): value for value, synonyms in reading.choices.items() for word in (value, *synonyms) if word
    }
    text = parse_identifiers(text)
    is_open = reading.kind is Kind.OPEN_CHOICE
    found = {word: meanings.get(token(word), word.lower() if is_open else None) for word in text.drop_nulls().unique()}
    return text.replace_strict(found, default=None, return_dtype=pl.String)


def apply_value_mapping(text: pl.Series, mapping: Mapping[str, str]) -> pl.Series:
    """The user's own `[values]` table, which ignores case."""
    wanted = {word.strip().lower(): value or None for word, value in mapping.items()}
    if not wanted:
        return text
    return (
        as_text(text).str.strip_chars().str.to_lowercase().replace_strict(wanted, default=text, return_dtype=pl.String)
    )
