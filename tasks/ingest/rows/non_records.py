"""Sets aside the lines of a table that are not records, and notices a table that was cut off."""

import polars as pl

from schemas.table import Kind
from tasks.ingest import limits
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.formats.text_table import Note, TextTable, cell_names
from tasks.runtime.errors import RefusedError

_TOTAL_WORDS = r"(?:(?:grand |sub-?|fleet )?totals?|sum|summe|gesamt|totaal|totale)"
TOTAL = rf"(?i)^\W*{_TOTAL_WORDS}(?:\s*[:,;\t|(].*|\s+\d.*|\W*)$"
# No tail and no date reads like these, whatever else the row has.
_SUMMARY_LABEL = (
    rf"(?i)(?:^|\W){_TOTAL_WORDS}(?:\W|$)|^\W*(?:all(?: aircraft| tails| a/c)?|fleet|average|avg|mean|overall)\W*$"
)
_PAGE_NUMBER = r"(?i)^\W*page \d+(?: ?(?:of|/) ?\d+)?\W*$"


def records_of(table: TextTable, recognition: Recognition) -> tuple[pl.DataFrame, list[Note]]:
    """The rows that claim to be records, each with a number of its own in `row`."""
    names = cell_names(len(table.header))
    _check_lengths(table.cells, names)
    # Most rows start with a filled cell, which spares a look at all the others.
    cells = table.cells.with_row_index("row")
    sparse = cells.filter(pl.col("c0").str.strip_chars(" \t,;|").fill_null("") == "")
    blank = sparse.filter(pl.all_horizontal(pl.col(names).str.strip_chars(" \t\xa0,;|").fill_null("") == ""))
    cells = without_rows(cells, blank)
    totals = _totals(cells, names, recognition)
    notes = [Note("not_a_record", "skipped a totals row", line) for line in totals["line"].unique().sort()]
    cells = without_rows(cells, totals)
    pages = cells.filter(pl.col("c0").str.contains(_PAGE_NUMBER))
    pages = pages.filter(pl.sum_horizontal(pl.col(names).str.len_bytes() > 0) == 1)
    notes += [Note("not_a_record", "skipped a page number", line) for line in pages["line"]]
    cells = without_rows(cells, pages)

    if table.may_be_cut and not cells.is_empty() and cells["line"][-1] == table.cells["line"][-1]:
        line = cells["line"][-1]
        if cells["problem"][-1] and "quote the cell" not in cells["problem"][-1]:
            raise RefusedError(f"it is cut off in the middle of line {line}; copy or export it again")
        notes.append(Note("no_final_newline", "the last line has no line ending; check that it is whole", line))
    return cells, notes


def without_rows(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Both have the `row` that `records_of` gives."""
    return cells.filter(~pl.col("row").is_in(rows["row"].implode())) if rows.height else cells


def _check_lengths(cells: pl.DataFrame, names: list[str]) -> None:
    for name in names:
        long = cells.select("line", name).filter(cells[name].str.len_bytes() > limits.MAX_CELL_CHARACTERS)
        for line, text in long.iter_rows():
            limits.check_cell_length(len(text), line)


def _totals(cells: pl.DataFrame, names: list[str], recognition: Recognition) -> pl.DataFrame:
    """Rows labelled as totals in their tail or date, or elsewhere if they lack something that every record has.

    So a part named TOTAL is still a record.
    """
    needed = [
        pl.col(f"c{recognition.places[name].index}").str.strip_chars().fill_null("")
        for name in recognition.feed.required
        if name in recognition.places
    ]
    lacking = cells.filter(pl.any_horizontal(pl.col("problem").is_not_null(), *[cell == "" for cell in needed]))
    is_labelled = pl.any_horizontal(pl.col(names).str.contains(TOTAL))
    totals = [lacking.filter(is_labelled)]
    if len(needed) < 2:
        totals.append(cells.tail(1).filter(is_labelled))
    elif _ends_in_a_total(cells, recognition):
        totals.append(cells.tail(1))
    for name, place in recognition.places.items():
        if name in recognition.feed.required and recognition.feed.readings[name].kind in (Kind.TAIL, Kind.DATE):
            values = cells[f"c{place.index}"].unique()
            labels = values.filter(values.str.contains(_SUMMARY_LABEL)).implode()
            totals.append(cells.filter(pl.col(f"c{place.index}").is_in(labels), pl.col("problem").is_null()))
    return pl.concat(totals)


def _ends_in_a_total(cells: pl.DataFrame, recognition: Recognition) -> bool:
    """Whether the last row starts with the label, and leaves a column empty that every row above it fills."""
    if cells.height < 2 or not cells["c0"].tail(1).str.contains(TOTAL).item():
        return False
    loaded = pl.col({f"c{place.index}" for place in recognition.places.values()})
    is_empty = cells.select(loaded.str.strip_chars().fill_null("") == "")
    return any(column[-1] and column.sum() == 1 for column in is_empty)
