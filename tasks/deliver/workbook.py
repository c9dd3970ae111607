"""The result tables as an Excel workbook. Every cell is written by type, so no text becomes a formula or a link."""

import math
from datetime import date
from pathlib import Path

import xlsxwriter

from schemas.table import description_of
from tasks.catalogue import RESULTS
from tasks.warehouse.database import Connection, row_counts

EXCEL_ROWS = 1_048_574  # a sheet's limit, less the header and a closing note


def write_workbook(db: Connection, path: Path, most_rows: int) -> None:
    with (
        path.open("wb") as stream,
        xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}) as book,
    ):
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        contents = book.add_worksheet("contents")
        contents.write_row(0, 0, ["table", "rows", "rows here", "what it holds"], bold)
        contents.set_column(0, 2, 22)
        for place, (table, total) in enumerate(row_counts(db, RESULTS).items(), 1):
            name = table.__table__.removeprefix("results.")
            contents.write_row(place, 0, [name, total, min(total, most_rows), description_of(table)])
            if not total:
                continue
            rows = db.execute(
                f"SELECT * EXCLUDE (run_id, as_of, status), status, as_of, run_id FROM {table.__table__} LIMIT {most_rows}"
            )
            sheet, names = book.add_worksheet(name), [column[0] for column in rows.description or []]
            sheet.set_column(0, len(names), 16)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(total, most_rows), len(names) - 1)
            sheet.write_row(0, 0, names, bold)
            for line, row in enumerate(rows.fetchall(), 1):
                for column, value in enumerate(row):
                    if value is not None:
                        _write(sheet, line, column, value, day)
            if total > most_rows:
                sheet.write_string(
                    most_rows + 1, 0, f"Only {most_rows:,} of {total:,} rows; `onwing export` writes all.", bold
                )


def _write(sheet: xlsxwriter.worksheet.Worksheet, line: int, column: int, value: object, day: object) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(line, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(line, column, value)
    elif isinstance(value, date):
        sheet.write_datetime(line, column, value, day)
    else:
        text = str(value)
        # XlsxWriter takes text between these tags for ready-made XML.
        sheet.write_string(line, column, text + " " * (text.startswith("<r>") and text.endswith("</r>")))
