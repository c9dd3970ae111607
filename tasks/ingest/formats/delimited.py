"""CSV and its kin, read so that every line is accounted for.

Stock readers pad short rows, and let two stray quotes swallow the rows between them. So only lines that are plainly
whole rows go to Polars' reader; the few others are examined one by one.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from tasks.errors import RefusedError
from tasks.ingest import limits
from tasks.ingest.formats.text_table import HeaderScore, Row, TextTable, cell_names, frame_of

_DELIMITERS = ",;\t|"
_QUOTED = r'"(?:[^"]|"")*"'
_MAX_HEADER_CHARACTERS = 100_000


def read_delimited(text: str, score: HeaderScore) -> TextTable:
    lines = pl.Series([text.removesuffix("\n")]).str.split("\n").explode()
    delimiter, header, start = _find_header(lines, score)
    limits.check_columns(len(header))
    limits.check_cells(len(header) * len(lines))
    body = _Body(lines, delimiter, len(header))
    is_plain = body.plain_lines().scatter(range(start), False)

    odd_rows, resume = [], start
    consumed: list[int] = []
    for index in (~is_plain & (lines.str.strip_chars() != "")).arg_true():
        if index >= resume:
            row, resume = body.row_at(index)
            odd_rows.append(row)
            consumed.extend(range(index + 1, resume))
    if consumed:
        is_plain = is_plain.scatter(consumed, False)

    cells = pl.concat([body.read_plain(is_plain), frame_of(odd_rows, len(header))])
    return TextTable(header, cells.sort("line") if odd_rows else cells, may_be_cut=not text.endswith("\n"))


def _find_header(lines: pl.Series, score: HeaderScore) -> tuple[str, list[str], int]:
    """The delimiter, the header, and the index of the first line after it."""
    top = [line[:_MAX_HEADER_CHARACTERS] + "\n" for line in lines.head(limits.HEADER_SEARCH_ROWS)]

    def candidates() -> Iterator[tuple[str, list[str], int]]:
        for index in range(len(top)):
            for delimiter in _DELIMITERS:
                reader = csv.reader(top[index : index + 8], delimiter=delimiter, skipinitialspace=True)
                try:
                    cells = [cell.strip() for cell in next(reader)]
                except csv.Error:
                    continue
                if any(cells):
                    yield delimiter, cells, index + reader.line_num

    best = max(candidates(), key=lambda found: (score(found[1]), -found[2], len(found[1])), default=None)
    if best is None:
        raise RefusedError(f"it has no header in its first {limits.HEADER_SEARCH_ROWS} lines; put one at the top")
    return best


@dataclass(frozen=True)
class _Body:
    lines: pl.Series
    delimiter: str
    width: int

    def plain_lines(self) -> pl.Series:
        mark = f"\\x{ord(self.delimiter):02x}"
        cell = f'(?:{_QUOTED}|[^"{mark}]*)'
        return self.lines.str.contains(f"^{cell}(?:{mark}{cell}){{{self.width - 1}}}$") & (self.lines != "")

    def read_plain(self, is_plain: pl.Series) -> pl.DataFrame:
        if not is_plain.any():
            return frame_of([], self.width)
        # The blank first row keeps Polars from stripping a byte-order mark or sniffing compression in real data.
        source = io.BytesIO(b'""' + self.delimiter.encode() * (self.width - 1) + b"\n")
        source.seek(0, io.SEEK_END)
        self.lines.filter(is_plain).to_frame().write_csv(source, include_header=False, quote_style="never")
        source.seek(0)
        schema = dict.fromkeys(cell_names(self.width), pl.String)
        cells = pl.read_csv(source, has_header=False, separator=self.delimiter, schema=schema).slice(1)
        line = (is_plain.arg_true().cast(pl.Int64) + 1).alias("line")
        return cells.select(line, pl.lit(None, pl.String).alias("problem"), pl.all())

    def row_at(self, index: int) -> tuple[Row, int]:
        """The row that starts at a line, and the index of the line after it."""
        text: str = self.lines[index]
        cells, end = self._split(text), index + 1
        if cells is None:
            cells, end = self._continue(index)
        if cells is None:
            return Row(index + 1, [text], "a quote opens and never closes; close it, or remove it"), index + 1
        if len(cells) < self.width or any(cell.strip() for cell in cells[self.width :]):
            fix = (
                "add the missing cells" if len(cells) < self.width else f"quote the cell that holds {self.delimiter!r}"
            )
            whole = "\n".join(self.lines[index:end])
            return Row(index + 1, [whole], f"it has {len(cells)} cells where the header has {self.width}; {fix}"), end
        return Row(index + 1, cells), end

    def _continue(self, index: int) -> tuple[list[str] | None, int]:
        """Follows an open quote over line breaks, unless that would swallow what look like rows of their own."""
        text: str = self.lines[index]
        first_is_whole = text.count(self.delimiter) >= self.width - 1
        for end in range(index + 1, min(index + limits.MAX_LINES_PER_ROW, len(self.lines))):
            line: str = self.lines[end]
            if first_is_whole and self.width > 1 and line.count(self.delimiter) >= self.width - 1:
                break
            text += "\n" + line
            if '"' in line and (cells := self._split(text)) is not None:
                return (cells, end + 1) if len(cells) >= self.width else (None, index + 1)
        return None, index + 1

    def _split(self, text: str) -> list[str] | None:
        """The cells of a row, or None inside an open quote. A quote in mid-cell, as in `12" pipe`, is text."""
        mark = re.escape(self.delimiter)
        pattern = re.compile(rf' *"((?:[^"]++|"")*+)" *(?={mark}|\Z)|(?! *"(?:[^"]++|"")*+\Z)([^{mark}]*)')
        cells, position = [], 0
        while position <= len(text):
            match = pattern.match(text, position)
            if match is None:
                return None
            if match[1] is None and "\n" in match[2]:
                return []
            cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
            position = match.end() + 1
        return cells
