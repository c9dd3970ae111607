"""Formats whose records name their own fields: Parquet and JSON Lines."""

import io
import json

import polars as pl

from tasks.ingest import limits
from tasks.ingest.formats.text_table import STORED_NUMBER, Row, TextTable, cell_names, frame_of, number_text
from tasks.runtime.errors import RefusedError


def read_parquet(data: bytes) -> TextTable:
    """A row's line is its place in the file, from 1."""
    import pyarrow.parquet as pq  # slow to import, and most nights have no Parquet file

    about = pq.read_metadata(io.BytesIO(data))
    limits.check_columns(about.num_columns)
    limits.check_cells(about.num_columns * about.num_rows)
    if sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups)) > limits.MAX_UNPACKED_BYTES:
        raise RefusedError(f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes; split it")
    frame = pl.read_parquet(io.BytesIO(data))
    cells = [_as_text(series).alias(name) for series, name in zip(frame, cell_names(frame.width), strict=True)]
    line = pl.int_range(1, frame.height + 1, eager=True).alias("line")
    return TextTable(
        frame.columns, pl.DataFrame([line, pl.Series("problem", [None] * frame.height, pl.String), *cells])
    )


def _as_text(series: pl.Series) -> pl.Series:
    if series.dtype == pl.Duration:
        series = series.dt.total_seconds() / 3600
    if series.dtype.is_float() or series.dtype.is_decimal():
        text = series.cast(pl.String).str.replace(r"\.0+$", "")
        return (STORED_NUMBER + text).zip_with(text.str.contains(".", literal=True).fill_null(False), text)
    if series.dtype.is_nested():
        return pl.Series([None if value is None else str(value) for value in series.to_list()], dtype=pl.String)
    return series.cast(pl.String)


def is_json(text: str) -> bool:
    start = text[:1000].lstrip()
    return start.startswith("{") or (start.startswith("[") and start[1:].lstrip().startswith("{"))


def read_json_lines(text: str) -> TextTable:
    places: dict[str, int] = {}
    rows = []
    for line, source in enumerate(text.split("\n"), 1):
        if not source.strip():
            continue
        try:
            record = json.loads(source)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            rows.append(Row(line, [source], "it is not one whole JSON object; mend the line"))
            continue
        for name in record:
            places.setdefault(name, len(places))
        limits.check_columns(len(places))
        rows.append(Row(line, [_json_text(record.get(name)) for name in places]))
    if not places:
        raise RefusedError("it looks like JSON but has no object on a line of its own; save it as JSON Lines")
    # Only a broken last line shows a cut here: a whole object cannot have lost its end.
    may_be_cut = rows[-1].problem is not None and not text.endswith("\n")
    return TextTable([_well_formed(name) for name in places], frame_of(rows, len(places)), may_be_cut=may_be_cut)


def _json_text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, float):
        return number_text(value)
    return _well_formed(value) if isinstance(value, str) else json.dumps(value)


def _well_formed(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()
