"""Cells that are not numbers or dates: empty markers, identifiers, tails, ATA codes and choices."""

import unicodedata
from collections.abc import Mapping

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.table import Kind, Reading
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.formats.text_table import STORED_NUMBER

_EMPTY = r"(?i)^(?:|#?n/a|n\.a\.|null|\\N|[-\u{2013}\u{2014}]+)$"
# In free text NA may be a region and "none" a finding; in a choice, "none" may be a value.
_ALSO_EMPTY = {Kind.TEXT: "", Kind.CHOICE: "na|nan", Kind.FLAG: "na|nan", Kind.CODE: "nan"}
_US_TAIL = r"^([1-9](?:\d{0,4}|\d{0,3}[A-Z]|\d{0,2}[A-Z]{2}))$"
_ATA_NAME = r"(?:\s*[-:]?\s*[A-Z]{2}(?u:.*)|\s+[-:]?\s*[A-Z](?u:.*))?"
_ATA = rf"(?-u)^(?:ATA)?[-\s]*(?:(\d\d?)(?:[-./ ]\d{{1,3}}[A-Z]?){{0,5}}|(\d{{3,6}})){_ATA_NAME}$"
_UNSEEN = "\u200b\ufeff"  # a space without width, and a byte-order mark
# What a formula leaves when it fails, or a column too narrow to print.
SPREADSHEET_ERROR = r"^(?:#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!?|BEZUG!|WERT!|VALEUR!)|#{3,})$"


def token(text: str) -> str:
    """Text without case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def tidy(text: pl.Series, kind: Kind) -> pl.Series:
    """Trimmed, and NULL where the cell says that it is empty."""
    if text.null_count() == len(text):
        return text
    # Most columns need nothing done, and a large one is then not copied.
    if text.str.contains(rf"^[\s{_UNSEEN}]").any() or text.str.contains(rf"[\s{_UNSEEN}]$").any():
        text = text.str.strip_chars().str.strip_chars(_UNSEEN)
    also = _ALSO_EMPTY.get(kind, "na|nan|nat|none")
    return without(text, text.str.contains(f"{_EMPTY}|^(?:{also})$"))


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


def parse_tails(text: pl.Series, conventions: Conventions, *, are_registrations: bool | None) -> pl.Series:
    """Without hyphens, and with the N that US registrations are often written without.

    Digits alone may as well be a fleet number. Unless the column is known to hold one or the other, they get their N
    only beside tails such as 801SY, or where the project already knows that registration.
    """
    bare = parse_identifiers(text).str.to_uppercase().str.replace_all(r"[-\s\u{2010}-\u{2014}]", "")
    if are_registrations is False:
        return bare
    with_n = bare.str.replace(_US_TAIL, "N${1}")
    if are_registrations:
        return with_n
    distinct = bare.drop_nulls().unique().sort()
    lacking_n = distinct.filter(distinct.str.contains(_US_TAIL))
    numbers = lacking_n.filter(lacking_n.str.contains(r"^\d+$"))
    if len(numbers) < len(lacking_n):
        conventions.show("tails lack their N", "yes")
        return with_n
    if numbers.is_empty() or conventions.ask("tails lack their N"):
        return with_n
    fleet_numbers = [number for number in numbers if not conventions.ask(registration_question(number))]
    return bare.zip_with(bare.is_in(fleet_numbers).fill_null(False), with_n)


def registration_question(number: str) -> str:
    return f"N{number} is a known tail"


def parse_ata(text: pl.Series) -> pl.Series:
    code = parse_identifiers(text).str.normalize("NFKC").str.to_uppercase()
    parts = pl.DataFrame({"chapter": code.str.extract(_ATA, 1), "digits": code.str.extract(_ATA, 2)})
    digits = pl.col("digits")
    # An odd number of digits has lost a leading zero, if that gives a chapter: 510 is 05-10, but 324 is 32-4.
    with_zero = "0" + digits.str.head(1)
    has_lost_zero = (digits.str.len_chars() % 2 == 1) & with_zero.is_in(list(ATA_CHAPTERS))
    from_digits = pl.when(has_lost_zero).then(with_zero).otherwise(digits.str.head(2))
    return parts.select(pl.coalesce(pl.col("chapter").str.zfill(2), from_digits)).to_series()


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


def apply_value_mapping(text: pl.Series, mapping: Mapping[str, str]) -> pl.Series:
    """The user's own `[values]` table, which ignores case."""
    wanted = {word.strip().lower(): value or None for word, value in mapping.items()}
    if not wanted:
        return text
    return (
        as_text(text).str.strip_chars().str.to_lowercase().replace_strict(wanted, default=text, return_dtype=pl.String)
    )
