"""CSV and its kin, read so that every line is accounted for.

Stock readers pad short rows, and let two stray quotes swallow the rows between them. So only lines that are plainly
whole rows go to Polars' reader; the few others are examined one by one.
"""

import csv
import re
from dataclasses import dataclass

import polars as pl

from tasks.ingest import limits
from tasks.ingest.formats.sections import (
    TOP_ROWS,
    HeadedSection,
    Header,
    HeaderJudge,
    as_header,
    sections_among,
    with_rows_above,
)
from tasks.ingest.formats.text_table import Row, TextTable, cell_names, frame_of
from tasks.runtime.errors import RefusedError

_DELIMITERS = ",;\t|"
# Excel's own way to name the delimiter, on the first line.
_SEP_LINE = re.compile(r'"?sep=(\\t|.)"?[,;\t ]*', re.IGNORECASE)
_QUOTED = r'"(?:[^"]|"")*"'
_MAX_HEADER_CHARACTERS = 100_000
_MOST_HEADER_LINES = 8
_MOST_CANDIDATES = 20_000
_LINES_A_BLOCK = 120_000


def read_delimited(text: bytes, judge: HeaderJudge) -> list[TextTable]:
    """A table for each header in the text, which is in UTF-8."""
    # Polars would take a text that starts with these letters for a compressed one.
    has_guard = text.startswith((b"x^", b"x\x01"))
    lines = pl.read_lines(b"-\n" + text if has_guard else text).to_series().slice(has_guard)
    delimiters = _DELIMITERS
    if len(lines) and (declared := _declared_delimiter(lines[0])):
        lines, delimiters = lines.scatter(0, ""), declared + _DELIMITERS.replace(declared, "")
    without_digits = (~lines.str.contains(r"[0-9]")).arg_true()
    delimiter, likeliest = _likeliest_header(lines, without_digits, delimiters, judge)
    candidates = _candidates(lines, without_digits, delimiter, likeliest)
    if not candidates:
        raise RefusedError("it has no header; put one at the top")
    sections = sections_among(candidates, judge)
    may_be_cut = not text.endswith(b"\n")
    tables = [
        _table(lines, delimiter, section, may_be_cut=may_be_cut and section is sections[-1]) for section in sections
    ]
    above = [_row_from(lines, index, delimiter) for index in range(sections[0].header.first_line - 1)]
    return [with_rows_above(tables[0], [Row(row.first_line, row.cells) for row in above if row]), *tables[1:]]


def _declared_delimiter(line: str) -> str | None:
    if not (match := _SEP_LINE.fullmatch(line)):
        return None
    mark = "\t" if match[1] == r"\t" else match[1]
    if not mark.isascii() or mark.isalnum() or mark == '"':
        raise RefusedError(f"line 1 names {mark!r} as its delimiter; export it with commas, semicolons, tabs or pipes")
    return mark


def _row_from(lines: pl.Series, index: int, delimiter: str) -> Header | None:
    """The row that starts at a line, read as a header. Its quoted cells may run over several lines."""
    text = (line[:_MAX_HEADER_CHARACTERS] + "\n" for line in lines.slice(index, _MOST_HEADER_LINES))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    try:
        row = as_header(Row(index + 1, next(reader)), index + reader.line_num)
    except csv.Error:
        return None
    return row if any(row.cells) else None


def _likeliest_header(
    lines: pl.Series, without_digits: pl.Series, delimiters: str, judge: HeaderJudge
) -> tuple[str, list[str]]:
    """The delimiter under which some early line names the most columns, and that line's cells."""
    early = sorted({*range(min(TOP_ROWS, len(lines))), *without_digits.head(limits.HEADER_SEARCH_ROWS)})
    best, best_rank = (delimiters[0], [""]), (-1, 0, 0)
    for index in early:
        for delimiter in [mark for mark in delimiters if mark in lines[index]] or delimiters[:1]:
            if row := _row_from(lines, index, delimiter):
                rank = (judge.score(row.cells), -index, len(row.cells))
                if rank > best_rank:
                    best, best_rank = (delimiter, row.cells), rank
    return best


def _candidates(lines: pl.Series, without_digits: pl.Series, delimiter: str, likeliest: list[str]) -> list[Header]:
    """The rows that may be headers. Records have digits, so a header further down stands out by having none."""
    indexes = {*range(min(TOP_ROWS, len(lines)))}
    indexes |= set(without_digits.filter(lines.gather(without_digits).str.contains(delimiter, literal=True)))
    if any(character.isdigit() for cell in likeliest for character in cell):
        indexes |= set(lines.str.contains(max(likeliest, key=len), literal=True).arg_true())
    rows = (_row_from(lines, index, delimiter) for index in sorted(indexes)[:_MOST_CANDIDATES])
    return [row for row in rows if row]


def _table(lines: pl.Series, delimiter: str, section: HeadedSection, *, may_be_cut: bool) -> TextTable:
    header = section.header
    start, end = header.last_line, int(min(section.end - 1, len(lines)))
    limits.check_columns(len(header.cells))
    limits.check_cells(len(header.cells) * (end - start))
    lines = lines.slice(start, end - start)
    if section.repeats:
        lines = lines.clone().scatter(sorted(line - 1 - start for line in section.repeated_lines), "")
    body = _Body(lines, delimiter, len(header.cells))
    cells = body.read().with_columns(pl.col("line") + start)
    return TextTable(header.cells, cells, section.notes, may_be_cut, header.first_line)


@dataclass(frozen=True)
class _Body:
    lines: pl.Series
    delimiter: str
    width: int

    def read(self) -> pl.DataFrame:
        """Every row, with lines counted from the first of `lines`."""
        is_plain = self.plain_lines()
        odd_rows, resume = [], 0
        consumed: list[int] = []
        others = (~is_plain).arg_true()
        for index in others.filter(self.lines.gather(others).str.strip_chars() != ""):
            if index >= resume:
                row, resume = self.row_at(index)
                odd_rows.append(row)
                consumed.extend(range(index + 1, resume))
        if consumed:
            is_plain = is_plain.scatter(consumed, False)
        cells = pl.concat([self.read_plain(is_plain), frame_of(odd_rows, self.width)])
        return cells.sort("line") if odd_rows else cells

    def plain_lines(self) -> pl.Series:
        mark = f"\\x{ord(self.delimiter):02x}"
        cell = f'(?:{_QUOTED}|[^"{mark}]*)'
        return self.lines.str.contains(f"^{cell}(?:{mark}{cell}){{{self.width - 1}}}$") & (self.lines != "")

    def read_plain(self, is_plain: pl.Series) -> pl.DataFrame:
        if not is_plain.any():
            return frame_of([], self.width)
        # The blank first row keeps Polars from stripping a byte-order mark or sniffing compression in real data.
        blank_row = '""' + self.delimiter * (self.width - 1) + "\n"
        schema = dict.fromkeys(cell_names(self.width), pl.String)
        blocks = self.lines.filter(is_plain).to_frame().iter_slices(_LINES_A_BLOCK)
        texts = (blank_row + block.write_csv(include_header=False, quote_style="never") for block in blocks)
        cells = pl.concat(
            pl.read_csv(text.encode(), has_header=False, separator=self.delimiter, schema=schema).slice(1)
            for text in texts
        )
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
