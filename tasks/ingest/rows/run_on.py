"""Joins a text that runs on in the rows below, whose other cells are empty or merged with those above."""

import polars as pl

from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.formats.text_table import Note, TextTable, cell_names
from tasks.ingest.rows.carried_down import GROUPING, is_grouped_by
from tasks.runtime.wording import counted

_REMARKS = ("description", "removal_reason")


def with_run_on_texts_joined(
    cells: pl.DataFrame, table: TextTable, recognition: Recognition
) -> tuple[pl.DataFrame, list[Note]]:
    """Such a row is no record of its own."""
    prose = (*recognition.feed.completion.narratives, *_REMARKS)
    texts = [f"c{place.index}" for name, place in recognition.places.items() if name in prose]
    if not texts or cells.height < 2 or _lists_by_group(cells, table, recognition, texts):
        return cells, []
    lower = _rows_of_text_alone(cells, table, texts)
    if lower.is_empty():
        return cells, []
    is_lower = pl.col("row").is_in(lower["row"].implode())
    marked = cells.with_columns(head=pl.when(~is_lower).then("row").forward_fill(), is_lower=is_lower)
    heads = marked.filter("is_lower")["head"].drop_nulls().unique()
    heads = marked.filter(pl.col("row").is_in(heads.implode()), pl.col("problem").is_null())["row"]
    is_joined = pl.col("head").is_in(heads.implode()).fill_null(False)
    pieces = marked.filter(is_joined)
    if pieces.is_empty():
        return cells, []
    # A merged text stands in each of its rows.
    whole = pieces.group_by(row="head").agg(
        pl.col(texts).str.strip_chars().replace("", None).drop_nulls().unique(maintain_order=True).str.join(" ")
    )
    lines = pieces.filter("is_lower")["line"]
    kept = marked.filter(~(is_joined & pl.col("is_lower"))).select(cells.columns).update(whole, on="row")
    reason = f"{counted(len(lines), 'row')} with only text went on from the row above, and were joined to it"
    return kept, [Note("text_runs_on", reason, lines[0])]


def _lists_by_group(cells: pl.DataFrame, table: TextTable, recognition: Recognition, texts: list[str]) -> bool:
    """Whether it has nothing but groups and texts, as a tail's defects of a day. Then each text is a record."""
    others = {name: f"c{place.index}" for name, place in recognition.places.items() if f"c{place.index}" not in texts}
    if others.keys() - set(GROUPING):
        return False
    return bool(table.own_cells) or any(is_grouped_by(cells[column]) for column in others.values())


def _rows_of_text_alone(cells: pl.DataFrame, table: TextTable, texts: list[str]) -> pl.DataFrame:
    others = [name for name in cell_names(len(table.header)) if name not in texts]
    blank = cells
    for name in others:  # one column at a time, since the first leaves few rows
        blank = blank.filter(pl.col(name).str.strip_chars().fill_null("") == "")
    merged = cells.filter(pl.col("line").is_in(list(table.own_cells))).select("row", "line", *texts)
    only_text = [row for row, line, *own in merged.iter_rows() if set(table.own_cells[line]) <= set(own)]
    return pl.concat([blank.select("row"), pl.DataFrame({"row": only_text}, schema={"row": cells.schema["row"]})])
