"""A table's rows as a file: CSV for programs, and a workbook for Excel, which would alter serials in a CSV."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from starlette.responses import PlainTextResponse, Response, StreamingResponse

from onwing.explorer.published import PublishedNight
from schemas.spreadsheet_text import FORMULA_START
from tasks.deliver.workbook import new_workbook, write_cell
from tasks.report.blocks import Grid
from tasks.report.rows import Order

FORMATS = {"csv": "CSV", "xlsx": "Excel"}
# A workbook is made whole before it is sent, and so many rows take about half a minute.
MOST_WORKBOOK_ROWS = 200_000
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_NAME = 150


def download(night: PublishedNight, grid: Grid, order: Order, ending: str, about: Sequence[str]) -> Response:
    """The file is named for its table, for what that is `about`, and for the night."""
    pieces = (re.sub(r"[^A-Za-z0-9]+", "-", piece).strip("-") for piece in (grid.title.lower(), *about))
    name = f"{'_'.join(filter(None, pieces))[:_LONGEST_NAME]}_as-of-{night.masthead.as_of}.{ending}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if ending == "csv":
        return StreamingResponse(as_csv(night, grid, order), headers=headers, media_type="text/csv")
    with night.reading() as db:
        if (rows := grid.rows.count(db)) > MOST_WORKBOOK_ROWS:
            limit = f"That is {rows:,} rows, and a workbook may have {MOST_WORKBOOK_ROWS:,}."
            return PlainTextResponse(f"{limit} Narrow the table with the filters, or take the CSV.", 400)
    return Response(_as_workbook(night, grid, order), headers=headers, media_type=_WORKBOOK)


def as_csv(night: PublishedNight, grid: Grid, order: Order) -> Iterator[bytes]:
    """All its rows and fields, unrounded, a batch at a time. The byte order mark tells Excel that it is UTF-8."""
    with night.reading() as db:
        for place, batch in enumerate(grid.rows.batches(db, order)):
            inert = batch.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'${0}"))
            yield inert.write_csv(include_header=place == 0, include_bom=place == 0).encode()


def _as_workbook(night: PublishedNight, grid: Grid, order: Order) -> bytes:
    with night.reading() as db, TemporaryDirectory(prefix="onwing-") as folder:
        rows, path = pl.concat(grid.rows.batches(db, order)), Path(folder, "table.xlsx")
        with new_workbook(path) as book:
            sheet = book.add_worksheet("rows")
            sheet.set_column(0, rows.width - 1, 16)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, rows.height, rows.width - 1)
            sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True}))
            for line, row in enumerate(rows.iter_rows(), 1):
                for place, value in enumerate(row):
                    if value is not None:
                        write_cell(sheet, line, place, value)
        return path.read_bytes()
