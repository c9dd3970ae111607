"""Tails: registrations and fleet numbers."""

import re

import polars as pl

from tasks.ingest.cells.conventions import ON_THE_ROSTER, Conventions
from tasks.ingest.cells.words import parse_identifiers

_US_TAIL = r"^([1-9](?:\d{0,4}|\d{0,3}[A-Z]|\d{0,2}[A-Z]{2}))$"
_HYPHENS = "[-\\s\u2010-\u2014]"


def without_hyphens(tail: str) -> str:
    return re.sub(_HYPHENS, "", tail.upper())


def parse_tails(
    text: pl.Series, conventions: Conventions, *, are_registrations: bool | None, is_the_roster: bool
) -> pl.Series:
    """Without hyphens, and with the N that US registrations are often written without.

    Such a value may as well be a fleet number. It is one if the roster lists the column's values as they stand.
    Otherwise digits alone get their N only beside tails such as 801SY, or where the project knows that registration.
    """
    bare = parse_identifiers(text).str.to_uppercase().str.replace_all(_HYPHENS, "")
    if are_registrations is False:
        return bare
    with_n = bare.str.replace(_US_TAIL, "N${1}")
    if are_registrations:
        return with_n
    distinct = bare.drop_nulls().unique().sort()
    lacking_n = distinct.filter(distinct.str.contains(_US_TAIL)).to_list()
    listed = [] if is_the_roster else [tail for tail in lacking_n if conventions.knows(ON_THE_ROSTER, tail)]
    if not listed and not all(map(str.isdigit, lacking_n)):
        conventions.show("tails lack their N", "yes")
        return with_n
    if not lacking_n or (not listed and conventions.ask("tails lack their N")):
        return with_n
    fleet_numbers = [tail for tail in lacking_n if tail in listed or not conventions.knows("tail", f"N{tail}")]
    return bare.zip_with(bare.is_in(fleet_numbers).fill_null(False), with_n)
