"""Tails: registrations and fleet numbers."""

import polars as pl

from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.words import parse_identifiers

_US_TAIL = r"^([1-9](?:\d{0,4}|\d{0,3}[A-Z]|\d{0,2}[A-Z]{2}))$"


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
