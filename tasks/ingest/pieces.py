"""Cuts a very large SDR file into pieces that fit in memory, each read as if it were a file of its own."""

import codecs
import csv
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.settings import ReadOptions
from tasks.ingest.reader import Outcome, ReadTable, read_tables

# About a year of the FAA's reports, so that each piece has evidence enough of its own date order.
PIECE_BYTES = 32 * 2**20
_MOST_LINES_TO_A_CUT = 1000


def read_in_pieces(data: bytes, options: ReadOptions, name: str = "") -> Iterator[tuple[int, ReadTable | Outcome]]:
    """Each table's number in the file, with the table or its next piece."""
    feeds, header = list(FEEDS.values()), data[: data.find(b"\n", 0, 100_000) + 1]
    if len(data) <= 2 * PIECE_BYTES or not _is_one_table_of_sdrs(data, header, options):
        yield from enumerate(read_tables(data, feeds, options, name))
        return
    start, lines_before = len(header), 0
    while start < len(data):
        end = _cut(data, start + PIECE_BYTES, header) if len(data) - start > 1.5 * PIECE_BYTES else len(data)
        for piece in read_tables(header + data[start:end], feeds, options, name):
            yield 0, _moved(piece, lines_before)
        lines_before += data.count(b"\n", start, end)
        if data.find(b"\r", start, end) >= 0:
            lines_before += data.count(b"\r", start, end) - data.count(b"\r\n", start, end)
            lines_before -= data.count(b"\r\r\n", start, end)
        start = end


def _is_one_table_of_sdrs(data: bytes, header: bytes, options: ReadOptions) -> bool:
    """Only SDRs come this large, and other feeds' rows depend on their neighbours. Each piece gets the first header."""
    if b"\0" in header or header.lstrip().startswith(b"{"):
        return False
    probe = read_tables(header, list(FEEDS.values()), options)[0]
    if not isinstance(probe, ReadTable) or probe.recognition.feed.name != "sdr":
        return False
    key_header = probe.recognition.places["control_number"].header.encode()
    line = header.removeprefix(codecs.BOM_UTF8).rstrip()
    return data.count(key_header) == 1 or data.count(key_header) == data.count(line)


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


def _moved(piece: ReadTable | Outcome, lines: int) -> ReadTable | Outcome:
    if isinstance(piece, Outcome):
        return replace(piece, message=f"counting from line {lines + 1:,}, {piece.message}") if lines else piece
    notes = tuple(replace(note, line=note.line and note.line + lines) for note in piece.text.notes)
    return replace(
        piece, text=replace(piece.text, cells=piece.text.cells.with_columns(pl.col("line") + lines), notes=notes)
    )
