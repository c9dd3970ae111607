"""Completes the rows of tasks and their results with what only their headers say."""

import re

import polars as pl

from schemas.feeds.task_list import ANY_UNIT, FIGURE
from schemas.table import IS_YES, Kind
from tasks.ingest.cells import numbers, words
from tasks.ingest.cells.header_units import in_brackets
from tasks.ingest.columns.terms import words_of
from tasks.ingest.completion.origin import Origin

_WORDS_FOR_A_LIMIT = {"cmr", "ali", "awl", "certification"}
_WORDS_FOR_NO = [word for word, is_yes in IS_YES.items() if not is_yes]


def complete_task_results(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    places = origin.recognition.places
    headers = [places[name].header for name in ("hours_since_last", "cycles_since_last") if name in places]
    is_named_an_interval = any("interval" in words_of(header) for header in headers)
    return rows.with_columns(may_be_nominal=True) if is_named_an_interval else rows


def complete_task_catalogue(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    places = origin.recognition.places
    if origin.has("interval") and (unit := _unit_in(places["interval"].header)):
        rows = rows.with_columns(pl.col("interval").str.replace(f"^({FIGURE})$", f"${{1}} {unit}"))
    if origin.has("cmr_limit"):
        header = places["cmr_limit"].header
        # Brackets that name no known unit are kept too: the figure is then in no unit that can be trusted.
        of_header = pl.lit(_unit_in(header) or next(iter(in_brackets(header)), None), pl.String)
        of_cell = pl.lit(numbers.unit_in(origin.typed.text["cmr_limit"]))
        rows = rows.with_columns(
            cmr_unit=pl.when(pl.col("cmr_limit") > 0).then(pl.coalesce(of_cell, "cmr_unit", of_header))
        )
    return rows.with_columns(unread_cmr_column=_unread_limits(origin))


def _unit_in(header: str) -> str | None:
    spelt_out = " ".join(words_of(header))
    units = re.findall(rf"\b(?:{ANY_UNIT})\b", spelt_out)
    return units[0] if len(units) == 1 else None


def _unread_limits(origin: Origin) -> pl.Expr:
    """For each row, the first header that speaks of a limit, is not loaded, and has something under it."""
    marked = []
    for header, cells in origin.unloaded_by_header():
        if _WORDS_FOR_A_LIMIT & set(words_of(header)) and not origin.recognition.is_set_aside(header):
            text = words.as_text(words.tidy(cells, Kind.FLAG)).str.to_lowercase()
            marked.append(pl.when(pl.lit(~text.is_in(_WORDS_FOR_NO))).then(pl.lit(header)))
    return pl.coalesce(*marked, pl.lit(None, pl.String))
