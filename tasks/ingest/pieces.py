"""Cuts a very large SDR file into pieces that fit in memory, each read as if it were a file of its own."""

import codecs
import csv
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.settings import ReadOptions
from tasks.ingest.reader import Background, ReadTable, TableOutcome, read_bytes, read_tables

# About a year of the FAA's reports, so that each piece has evidence enough of its own date order.
PIECE_BYTES = 32 * 2**20
_MOST_LINES_TO_A_CUT = 1000
_LONGEST_HEADER = 100_000


@dataclass(frozen=True)
class Stretch:
    """The bytes from `start` to `end`. They are read under the file's `header`, and follow so many `lines_before`."""

    header: bytes
    start: int
    end: int
    lines_before: int


def is_worth_cutting(path: Path, options: ReadOptions) -> bool:
    """Only SDRs come this large, and other feeds' rows depend on their neighbours."""
    if not path.is_file() or path.stat().st_size <= 2 * PIECE_BYTES:
        return False
    return _key_header(_first_line(read_bytes(path, 0, _LONGEST_HEADER)), options) is not None


def stretches_of(data: bytes, options: ReadOptions) -> list[Stretch]:
    """Empty, unless the file is one table of SDRs. Its header may be repeated."""
    header = _first_line(data)
    key_header = _key_header(header, options)
    if key_header is None:
        return []
    headers = data.count(key_header)
    if headers > 1 and headers != data.count(header.removeprefix(codecs.BOM_UTF8).rstrip()):
        return []
    stretches, start, lines_before = [], len(header), 0
    while start < len(data):
        end = _cut(data, start + PIECE_BYTES, header) if len(data) - start > 1.5 * PIECE_BYTES else len(data)
        stretches.append(Stretch(header, start, end, lines_before))
        lines_before += data.count(b"\n", start, end)
        if data.find(b"\r", start, end) >= 0:
            lines_before += data.count(b"\r", start, end) - data.count(b"\r\n", start, end)
            lines_before -= data.count(b"\r\r\n", start, end)
        start = end
    return stretches


def read_stretch(
    data: bytes, stretch: Stretch, options: ReadOptions, name: str, background: Background
) -> list[ReadTable | TableOutcome]:
    """`data` are the stretch's own bytes. Lines are counted as in the whole file."""
    tables = read_tables(stretch.header + data, list(FEEDS.values()), options, name, background)
    return [_moved(table, stretch.lines_before) for table in tables]


def _first_line(data: bytes) -> bytes:
    return data[: data.find(b"\n", 0, _LONGEST_HEADER) + 1]


def _key_header(header: bytes, options: ReadOptions) -> bytes | None:
    """What the control number is headed, if this is a header of SDRs."""
    if b"\0" in header or header.lstrip().startswith(b"{"):
        return None
    probe = read_tables(header, list(FEEDS.values()), options)[0]
    if not isinstance(probe, ReadTable) or probe.recognition.feed.name != "sdr":
        return None
    return probe.recognition.places["control_number"].header.encode()


def _cut(data: bytes, near: int, header: bytes) -> int:
    """The end of a line that is a whole row by itself, and so not part of a cell of several lines."""
    delimiter = chr(max(b",;\t|", key=header.count))

    def width(line: bytes) -> int:
        try:
            return len(next(csv.reader([line.decode("latin-1").rstrip("\r\n")], delimiter=delimiter, strict=True), []))
        except csv.Error:
            return -1

    start = data.find(b"\n", near) + 1
    for _ in range(_MOST_LINES_TO_A_CUT):
        end = data.find(b"\n", start) + 1
        if not start or not end:
            break
        if width(data[start:end]) == width(header):
            return end
        start = end
    return len(data)


def _moved(piece: ReadTable | TableOutcome, lines: int) -> ReadTable | TableOutcome:
    if isinstance(piece, TableOutcome):
        return replace(piece, message=f"counting from line {lines + 1:,}, {piece.message}") if lines else piece
    notes = tuple(replace(note, line=note.line and note.line + lines) for note in piece.text.notes)
    return replace(
        piece, text=replace(piece.text, cells=piece.text.cells.with_columns(pl.col("line") + lines), notes=notes)
    )
