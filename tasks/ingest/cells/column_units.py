"""Settles the unit of a column of numbers: by the settings, its header, the source's earlier headers, or its fractions."""

import polars as pl

from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.header_units import Unit, in_brackets, unit_named, unit_of, unknown_unit_in
from tasks.ingest.columns.recognition import Place, Strength
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

_FRACTIONS_ENOUGH = 20
_CHOICES = '"hours", "minutes", "seconds", "tenths", "hh.mm" or "hhmm"'


def unit_of_column(
    name: str, kind: Kind, place: Place, text: pl.Series, options: ReadOptions, conventions: Conventions
) -> tuple[Unit | None, list[Note]]:
    """None is the kind's own unit. Refuses a header whose unit is wrong or not understood."""
    if kind is Kind.COUNT:
        _check_is_a_count(place.header)
    if kind not in (Kind.HOURS, Kind.MINUTES):
        return None, []
    # A unit set for `hours` holds for hours since installation too.
    if setting := options.units.get(name) or options.units.get(name.removesuffix("_since_installation")):
        return Unit(setting), []
    unit, notes = _by_the_headers(name, kind, place, conventions)
    if kind is Kind.HOURS and unit in (None, Unit.HOURS) and _has_minutes_after_the_point(name, text, conventions):
        reason = (
            f"no fraction of {name} in this export is above .59, so they were read as minutes; if they are hundredths, "
            f'set units = {{ {name} = "hours" }} in a [[files]] rule'
        )
        return Unit.HOURS_POINT_MINUTES, [*notes, Note("unit", reason)]
    return unit, notes


def _by_the_headers(name: str, kind: Kind, place: Place, conventions: Conventions) -> tuple[Unit | None, list[Note]]:
    stated = unit_of(place.header)
    if stated in (Unit.CYCLES, Unit.OTHER):
        wrong = next(iter(in_brackets(place.header)), stated.value)
        raise RefusedError(f"its column {place.header!r} is in {wrong!r}; convert it to {kind.value}")
    notes = []
    if unknown := unknown_unit_in(place.header):
        doubt = f"its column {place.header!r} says {unknown!r}, which is not a unit that is known"
        fix = f"set units = {{ {name} = ... }} to {_CHOICES} in a [[files]] rule in onwing.toml"
        if place.strength is not Strength.MAPPED:
            raise RefusedError(f"{doubt}; {fix}")
        reason = f"{doubt}, and was read as {stated or kind.value}; to settle it, {fix}"
        notes.append(Note("unit_assumed", reason))

    question = f"unit of {name}"
    if in_brackets(place.header) or (stated and stated.value != kind.value):
        conventions.show(question, stated or kind.value)
    if stated or in_brackets(place.header):
        return stated, notes
    inherited = conventions.ask(question)
    if inherited in (None, kind.value):
        return None, notes
    reason = f"{place.header!r} names no unit, and was read in {inherited}, as in the export's other files"
    return Unit(inherited), [Note("convention", reason)]


def _has_minutes_after_the_point(name: str, text: pl.Series, conventions: Conventions) -> bool:
    """So many different hundredths stay below .60 in under one column of 100,000. With fewer, the export decides."""
    fractions = text.str.extract(r"[.,](\d+)$").drop_nulls().unique().str.pad_end(2, "0").unique()
    if fractions.is_empty() or not fractions.str.contains(r"^[0-5]\d$").all():
        return False
    question = f"{name} has minutes after its point"
    if len(fractions) < _FRACTIONS_ENOUGH:
        return conventions.ask(question) is not None
    conventions.show(question, "yes")
    return True


def _check_is_a_count(header: str) -> None:
    for text in in_brackets(header):
        if unit_named(text) not in (None, Unit.CYCLES):
            raise RefusedError(f"its column {header!r} is in {text!r}; convert it to a plain count")
