"""Tells formats apart by content, and unpacks a file into its tables."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import polars as pl

from tasks.ingest import limits
from tasks.ingest.formats.delimited import read_delimited
from tasks.ingest.formats.escapes import without_escaped_returns
from tasks.ingest.formats.faa_text import decode_faa_export, is_faa_export
from tasks.ingest.formats.html_table import is_html, read_html
from tasks.ingest.formats.named_fields import is_json, read_json_lines, read_parquet
from tasks.ingest.formats.sections import SAMPLE_ROWS, HeaderJudge, sample_of, tables_in
from tasks.ingest.formats.shapes import fits_under, usual_shapes
from tasks.ingest.formats.strays import check_is_no_document, check_is_no_prose
from tasks.ingest.formats.text_table import Note, Row, TextTable, frame_of, own_cells_of
from tasks.ingest.formats.xml_records import read_xml_records
from tasks.ingest.formats.xml_tree import is_xml, parse_xml
from tasks.runtime.encoding import decode
from tasks.runtime.errors import NoFeedError, RefusedError

_OPENING_CHARACTERS = 100_000
_OLE = bytes.fromhex("d0cf11e0")
_XML_WORKBOOK = "{urn:schemas-microsoft-com:office:spreadsheet}Workbook"
_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}
_UNFINISHED = (".part", ".partial", ".crdownload", ".filepart", ".tmp")


@dataclass(frozen=True)
class FilePart:
    """One table of a file. `name` is its sheet, archive member or first line, and empty for a plain file."""

    name: str
    content: TextTable | RefusedError


def is_ignored(name: str) -> bool:
    """Hidden files and folders, Excel's lock files, and downloads in progress."""
    pieces = PurePosixPath(name.lower()).parts
    return any(piece.startswith((".", "~$")) or piece in _SYSTEM_FILES for piece in pieces) or name.endswith(
        _UNFINISHED
    )


def read_parts(data: bytes, file_name: str, judge: HeaderJudge, encoding: str | None) -> Iterator[FilePart]:
    """Never raises for bad content: what cannot be read comes back as a refusal."""
    return _Unpacker(file_name, judge, encoding).parts(data, "", 0)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Format libraries raise almost anything on damaged input."""
    try:
        yield
    except (RefusedError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        detail = str(error).partition("\n")[0][:120]
        raise RefusedError(f"it is a cut-off, damaged or encrypted {kind} ({detail}); export it again") from error


class _Unpacker:
    def __init__(self, file_name: str, judge: HeaderJudge, encoding: str | None) -> None:
        self._encoding = encoding
        self._file_name = file_name
        self._judge = judge
        self._bytes_left = limits.MAX_UNPACKED_BYTES
        self._parts_left = limits.MAX_PARTS

    def parts(self, data: bytes, name: str, depth: int) -> Iterator[FilePart]:
        try:
            if depth > limits.MAX_ARCHIVE_DEPTH:
                raise RefusedError(f"archives nest deeper than the limit of {limits.MAX_ARCHIVE_DEPTH}; unpack it")
            check_is_no_document(data, name or self._file_name)
            if data.startswith(b"\x1f\x8b"):
                yield from self.parts(self._gunzip(data), name, depth + 1)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._zip(data, name, depth)
            elif data.startswith(_OLE):
                from tasks.ingest.formats.excel import xls_sheets  # slow to import, and most nights have no workbook

                yield from self._sheets(xls_sheets(data), name)
            elif data.startswith(b"PAR1"):
                with _reading("Parquet file"):
                    table = read_parquet(data)
                yield FilePart(name, table)
            else:
                yield from self._decoded(data, name)
        except RefusedError as refusal:
            yield FilePart(name, refusal)

    def _decoded(self, data: bytes, name: str) -> Iterator[FilePart]:
        is_mixed = self._encoding is None and is_faa_export(data)
        text, assumed_at = decode_faa_export(data) if is_mixed else decode(data, self._encoding)
        opening = text[:_OPENING_CHARACTERS]
        if is_xml(opening) and not is_html(opening):
            parts = list(self._xml(text, name))
        else:
            parts = list(_named(name, self._text(text, name or self._file_name)))
        if assumed_at and parts and isinstance(first := parts[0].content, TextTable):
            reason = (
                "not UTF-8, so read as Western European (cp1252); if letters look wrong, set encoding in onwing.toml"
            )
            parts[0] = FilePart(
                parts[0].name, replace(first, notes=(Note("encoding", reason, assumed_at), *first.notes))
            )
        return iter(parts)

    def _xml(self, text: str, name: str) -> Iterator[FilePart]:
        root = parse_xml(text)
        if root.tag == _XML_WORKBOOK:
            from tasks.ingest.formats.excel_2003_xml import xml_sheets

            yield from self._sheets(xml_sheets(root), name)
            return
        tables = read_xml_records(root, self._judge)
        self._spend(0, len(tables))
        for tag, table in tables.items():
            yield FilePart(_inside(name, tag) if len(tables) > 1 else name, table)

    def _text(self, text: str, name: str) -> list[TextTable]:
        opening = text[:_OPENING_CHARACTERS]
        if not text or text.isspace():
            raise NoFeedError("it is empty; export it again, or take it out of the inbox")
        if is_html(opening):
            return read_html(text, self._judge)
        if is_json(opening):
            return [read_json_lines(text)]
        tables = read_delimited(without_escaped_returns(text).encode(errors="replace"), self._judge)
        if not self._judge.is_header(tables[0].header):
            check_is_no_prose(opening, name)
        return tables

    def _gunzip(self, data: bytes) -> bytes:
        with _reading("gzip file"), gzip.open(io.BytesIO(data)) as stream:
            # Its stated size is only the last member's, modulo 4 GB: measure it before holding it in memory.
            while block := stream.read(2**24):
                self._spend(len(block), 0)
            return gzip.decompress(data)

    def _zip(self, data: bytes, name: str, depth: int) -> Iterator[FilePart]:
        with _reading("zip or xlsx file"):
            archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile stops at a member's stated size, so the statement can be trusted.
        self._spend(sum(member.file_size for member in archive.infolist()), 0)
        if "xl/workbook.xml" in archive.namelist():
            from tasks.ingest.formats.excel import xlsx_sheets

            yield from self._sheets(xlsx_sheets(data), name)
            return
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            raise RefusedError("it is an office document but not an xlsx workbook; save it as xlsx or CSV")
        members = [
            member for member in archive.infolist() if not (member.filename[-1:] == "/" or is_ignored(member.filename))
        ]
        if not members:
            raise RefusedError("it is an empty archive; pack it again, or take it out of the inbox")
        self._spend(0, len(members))
        for member in sorted(members, key=lambda member: member.filename):
            with _reading("zip file"):
                content = archive.read(member)
            yield from self.parts(content, _inside(name, member.filename), depth + 1)

    def _sheets(self, book: Iterator[tuple[str, Iterator[Row]]], name: str) -> Iterator[FilePart]:
        with _reading("workbook"):
            sheets = list(book)
        self._spend(0, len(sheets))
        previous: TextTable | None = None
        for title, rows in sheets:
            try:
                with _reading("workbook"):
                    read = list(rows)
                    tables = self._tables_of_sheet(read, previous)
            except RefusedError as refusal:
                yield FilePart(_inside(name, title), refusal)
                continue
            if self._judge.is_header(tables[-1].header):
                previous = tables[-1]
            own_cells = own_cells_of(read)
            tables = [replace(table, is_from_workbook=True, own_cells=own_cells) for table in tables]
            yield from _named(_inside(name, title), tables)

    def _tables_of_sheet(self, rows: list[Row], previous: TextTable | None) -> list[TextTable]:
        """A sheet without a header continues the one before, if its rows look like that one's."""
        tables = tables_in(rows, self._judge)
        if previous is None or self._judge.is_header(tables[0].header):
            return tables
        filled = [row for row in rows if any(row.cells)]
        usual = usual_shapes(sample_of(previous), len(previous.header))
        sample = filled[:SAMPLE_ROWS]
        if sum(fits_under(row.cells, usual) for row in sample) <= len(sample) / 2:
            return tables
        note = Note("header_carried_over", "this sheet has no header, and was read under that of the sheet before")
        return [TextTable(previous.header, frame_of(filled, len(previous.header)), (note,))]

    def _spend(self, size: int, parts: int) -> None:
        self._bytes_left -= size
        self._parts_left -= parts
        if self._bytes_left < 0:
            raise RefusedError(f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes; split it")
        if self._parts_left < 0:
            raise RefusedError(f"it has more than the limit of {limits.MAX_PARTS:,} sheets and members; split it")


def _inside(outer: str, inner: str) -> str:
    return f"{outer}/{inner}" if outer else inner


def _named(name: str, tables: list[TextTable]) -> Iterator[FilePart]:
    """Tables under later headers are named by their line."""
    yield FilePart(name, tables[0])
    for table in tables[1:]:
        yield FilePart(_inside(name, f"from line {table.header_line}"), table)
