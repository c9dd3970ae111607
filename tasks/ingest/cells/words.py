"""Cells that are not numbers or dates: empty markers, texts and identifiers."""

import unicodedata
from collections.abc import Mapping

import polars as pl

from schemas.table import Kind
from tasks.ingest.formats.text_table import STORED_NUMBER

_EMPTY = r"(?i)^(?:|#?n/a|n\.a\.|null|\\N|[-\u{2013}\u{2014}]+)$"
# In free text NA may be a region and "none" a finding; in a choice, "none" may be a value.
_ALSO_EMPTY = {Kind.TEXT: "", Kind.CHOICE: "na|nan", Kind.FLAG: "na|nan", Kind.CODE: "nan"}
# Spaces of every width, control characters, marks of writing direction, and the byte-order mark.
_UNSEEN_RANGES = (
    (0x00, 0x20), (0x7F, 0x7F), (0x85, 0x85), (0xA0, 0xA0), (0xAD, 0xAD), (0x1680, 0x1680), (0x2000, 0x200F),
    (0x2028, 0x202F), (0x205F, 0x2069), (0x3000, 0x3000), (0xFEFF, 0xFEFF),
)  # fmt: skip
_UNSEEN = "".join(chr(code) for first, last in _UNSEEN_RANGES for code in range(first, last + 1))
_ONE_UNSEEN = "[" + "".join(rf"\u{{{first:x}}}-\u{{{last:x}}}" for first, last in _UNSEEN_RANGES) + "]"
# What a formula leaves when it fails, or a column too narrow to print.
SPREADSHEET_ERROR = r"^(?:#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!?|BEZUG!|WERT!|VALEUR!)|#{3,})$"


def token(text: str) -> str:
    """Text without case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def tidy(text: pl.Series, kind: Kind) -> pl.Series:
    """Trimmed, and NULL where the cell says that it is empty."""
    if text.null_count() == len(text):
        return text
    text = trimmed(text)
    also = _ALSO_EMPTY.get(kind, "na|nan|nat|none")
    return without(text, text.str.contains(f"{_EMPTY}|^(?:{also})$"))


def trimmed(text: pl.Series) -> pl.Series:
    # Most columns need nothing done, and a large one is then not copied.
    if text.str.contains(f"^{_ONE_UNSEEN}").any() or text.str.contains(f"{_ONE_UNSEEN}$").any():
        return text.str.strip_chars(_UNSEEN)
    return text


def without(text: pl.Series, is_dropped: pl.Series) -> pl.Series:
    """With NULL in those cells."""
    return text.set(is_dropped.fill_null(False), None) if is_dropped.any() else text


def as_text(text: pl.Series) -> pl.Series:
    return text.str.strip_prefix(STORED_NUMBER) if text.str.starts_with(STORED_NUMBER).any() else text


def parse_identifiers(text: pl.Series) -> pl.Series:
    """Undoes what tools do to identifiers: pandas' `.0`, and the `="..."` that keeps zeros in Excel."""
    text = as_text(text)
    damaged = r'^(?:(\d+)\.0|="(.+)"|\x27(\d+))$'
    return text.str.replace(damaged, "${1}${2}${3}") if text.str.contains(damaged).any() else text


def apply_value_mapping(text: pl.Series, mapping: Mapping[str, str]) -> pl.Series:
    """The user's own `[values]` table, which ignores case."""
    wanted = {word.strip().lower(): value or None for word, value in mapping.items()}
    if not wanted:
        return text
    return trimmed(as_text(text)).str.to_lowercase().replace_strict(wanted, default=text, return_dtype=pl.String)
