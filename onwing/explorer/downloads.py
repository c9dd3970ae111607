"""A table's rows as a CSV file."""

from collections.abc import Iterator

import polars as pl

from onwing.explorer.published import PublishedNight
from schemas.spreadsheet_text import FORMULA_START
from tasks.report.blocks import Grid
from tasks.report.rows import Order


def as_csv(night: PublishedNight, grid: Grid, order: Order) -> Iterator[bytes]:
    """All its rows and fields, unrounded, a batch at a time. The byte order mark tells Excel that it is UTF-8."""
    with night.reading() as db:
        for place, batch in enumerate(grid.rows.batches(db, order)):
            inert = batch.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'${0}"))
            yield inert.write_csv(include_header=place == 0, include_bom=place == 0).encode()
