"""Sets aside the lines of a table that are not records, and notices a table that was cut off."""

import polars as pl

from tasks.errors import RefusedError
from tasks.ingest import limits
from tasks.ingest.formats.text_table import Note, TextTable, cell_names
from tasks.ingest.header import Recognition

_TOTAL = r"(?i)^\W*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt)(?:\s*[:,;\t|(].*|\s+\d.*|\W*)$"


def records_of(table: TextTable, found: Recognition) -> tuple[pl.DataFrame, list[Note]]:
    """The rows that claim to be records."""
    names = cell_names(len(table.header))
    _check_lengths(table.cells, names)
    # Most rows start with a filled cell, which spares a look at all the others.
    sparse = table.cells.filter(pl.col("c0").str.strip_chars(" \t,;|").fill_null("") == "")
    blank = sparse.filter(pl.all_horizontal(pl.col(names).str.strip_chars(" \t\xa0,;|").fill_null("") == ""))["line"]
    cells = table.cells.filter(~pl.col("line").is_in(blank.implode())) if len(blank) else table.cells

    some = list(found.sources.values())[:3]
    headers = cells.filter(pl.col(f"c{source.index}").str.strip_chars("\ufeff ") == source.header for source in some)
    totals = _totals(cells, names, found)
    notes = [Note("not_a_record", "skipped a repeat of the header", line) for line in headers["line"]]
    notes += [Note("not_a_record", "skipped a totals row", line) for line in totals]
    if notes:
        cells = cells.filter(~pl.col("line").is_in([note.line for note in notes]))

    if table.may_be_cut and not cells.is_empty() and cells["line"][-1] == table.cells["line"][-1]:
        line = cells["line"][-1]
        if cells["problem"][-1] and "quote the cell" not in cells["problem"][-1]:
            raise RefusedError(f"it is cut off in the middle of line {line}; copy or export it again")
        notes.append(Note("no_final_newline", "the last line has no line ending; check that it is whole", line))
    return cells, notes


def _check_lengths(cells: pl.DataFrame, names: list[str]) -> None:
    for name in names:
        long = cells.select("line", name).filter(pl.col(name).str.len_bytes() > limits.MAX_CELL_CHARACTERS)
        for line, text in long.iter_rows():
            limits.check_cell_length(len(text), line)


def _totals(cells: pl.DataFrame, names: list[str], found: Recognition) -> list[int]:
    """Rows labelled as totals that lack something every record has, so a part named TOTAL is still a record."""
    needed = [pl.col(f"c{found.sources[name].index}").str.strip_chars().fill_null("") for name in found.feed.required]
    lacking = cells.filter(pl.any_horizontal(pl.col("problem").is_not_null(), *[cell == "" for cell in needed]))
    last = cells.tail(1)
    labelled = pl.any_horizontal(pl.col(names).str.contains(_TOTAL))
    lines = set(lacking.filter(labelled)["line"])
    if len(needed) < 2:
        lines |= set(last.filter(labelled)["line"])
    return sorted(lines)
