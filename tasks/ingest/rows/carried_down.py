"""Fills the cells that stand for the one above: ditto marks, and the blanks of a table grouped by its first columns."""

import polars as pl

from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.formats.text_table import Note
from tasks.runtime.wording import counted

_DITTO_MARKS = [
    '"',
    '""',
    "''",
    '-"-',
    "\u3003",
    "\u201d",
    "\u201c",
    "\u2033",
    "ditto",
    "Ditto",
    "DITTO",
    "do.",
    "dto.",
]
# What reports group their rows by.
GROUPING = ("tail", "part_number", "task", "date")


def with_values_carried_down(cells: pl.DataFrame, recognition: Recognition) -> tuple[pl.DataFrame, list[Note]]:
    notes = []
    for name, place in recognition.places.items():
        column = f"c{place.index}"
        is_carried = pl.col(column).is_in(_DITTO_MARKS).fill_null(False)
        if name in GROUPING and name in recognition.feed.required and is_grouped_by(cells[column]):
            is_carried |= pl.col(column).str.strip_chars().fill_null("") == ""
        is_carried &= pl.int_range(pl.len()) > 0
        if (lines := cells.select("line", column).filter(is_carried)["line"]).is_empty():
            continue
        cells = cells.with_columns(pl.when(~is_carried).then(pl.col(column).fill_null("")).forward_fill().alias(column))
        reason = f"{name} is blank or a ditto mark in {counted(len(lines), 'row')}, and was taken from the row above"
        notes.append(Note("carried_down", reason, lines[0]))
    return cells, notes


def is_grouped_by(column: pl.Series) -> bool:
    """Whether each value heads a block of blanks. A column with a few cells left out repeats its values instead."""
    if column.null_count() + (column == "").sum() < 2:
        return False
    values = column.str.strip_chars().fill_null("")
    filled = values.filter(values != "")
    blank_share = 1 - len(filled) / len(values)
    if values[0] == "" or ((values == values.shift()) & (values != "")).any():
        return False
    return blank_share >= 0.6 or (blank_share >= 0.4 and filled.n_unique() == len(filled))
