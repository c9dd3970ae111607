"""The monthly report as a workbook: the cover, and a sheet for each section. Figures are numbers, and are not rounded."""

import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from tasks.deliver.monthly.document import (
    Block,
    Charts,
    Comment,
    Document,
    Entry,
    Heading,
    Line,
    Month,
    Table,
    printable,
)
from tasks.deliver.monthly.writers.drawing import COLOURS
from tasks.deliver.workbook import new_workbook, write_cell
from tasks.runtime.wording import joined

_NAVY = "#14304a"
_NARROWEST, _WIDEST = 12, 48
_SENTENCE_COLUMNS = 7
_CHART_ROWS = 15


def write_xlsx(document: Document, path: Path) -> None:
    state = " (provisional)" if document.is_provisional else ""
    with new_workbook(path) as book:
        cover = _Sheet(book, "Cover", document.title, document.subtitle + state)
        cover.sentences([f"{term}: {words}" for term, words in document.facts] + list(map(" ".join, document.notices)))
        cover.blocks([document.records])
        for section in document.sections:
            name, title = f"{section.number} {section.name.capitalize()}", f"{section.number}. {section.title}"
            _Sheet(book, name, title, f"{document.subtitle}{state}. {document.fleets}").blocks(section.blocks)


def _number_format(decimals: int) -> str:
    return joined(".", "#,##0", "0" * decimals)


def _notes_on(line: Line, titles: Sequence[str]) -> str:
    """Such as "(a) Hours; Cycles"."""
    marked: dict[str, list[str]] = {}
    for entry, title in zip(line.entries, titles, strict=True):
        for letter in filter(None, entry.marks.split(",")):
            marked.setdefault(letter, []).append(title)
    return " ".join(f"({letter}) {'; '.join(names)}" for letter, names in marked.items())


class _Sheet:
    """Writes blocks one under another."""

    def __init__(self, book: Workbook, name: str, title: str, subtitle: str) -> None:
        self.book, self.page, self.row = book, book.add_worksheet(name), 0
        self.widths: dict[int, int] = {}
        self.formats: dict[tuple[tuple[str, object], ...], Format] = {}
        self.page.hide_gridlines(2)
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)
        self._line(title, bold=True, font_size=15, font_color=_NAVY)
        self._line(subtitle)

    def blocks(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            self.row += 1
            self._line(block.title, bold=True, font_size=12, font_color=_NAVY)
            if isinstance(block, Table):
                self._table(block)
            elif isinstance(block, Charts):
                self._charts(block)
            else:
                self.sentences(block.paragraphs if isinstance(block, Comment) else block.sentences)
        for place in range(max([_SENTENCE_COLUMNS, *self.widths]) + 1):
            self.page.set_column(place, place, min(max(self.widths.get(place, 0) + 2, _NARROWEST), _WIDEST))

    def sentences(self, sentences: Sequence[str], **style: object) -> None:
        """Each across several columns. Excel does not fit a merged row's height to its text."""
        wrapped = self._format(text_wrap=True, valign="top", **style)
        for sentence in filter(None, sentences):
            lines = sum(len(line) // (_NARROWEST * (_SENTENCE_COLUMNS + 1)) + 1 for line in sentence.split("\n"))
            self.page.set_row(self.row, min(15 * lines, 409))
            self.page.merge_range(self.row, 0, self.row, _SENTENCE_COLUMNS, "", wrapped)
            write_cell(self.page, self.row, 0, printable(sentence), wrapped)
            self.row += 1

    def _line(self, words: str, **style: object) -> None:
        write_cell(self.page, self.row, 0, printable(words), self._format(**style))
        self.row += 1

    def _format(self, **style: object) -> Format:
        if (key := tuple(style.items())) not in self.formats:
            self.formats[key] = self.book.add_format(style)
        return self.formats[key]

    def _table(self, table: Table) -> None:
        """A band is a column, so that the rows can be sorted. A number can bear no mark, so those follow the row."""
        first = [Heading(table.band_title)] if table.band_title else []
        last = [Heading("Notes")] if table.footnotes else []
        titles = [joined(": ", heading.group, heading.title) for heading in table.headings]
        for place, heading in enumerate([*first, *table.headings, *last]):
            align = "right" if heading.is_number else "left"
            style = self._format(bold=True, text_wrap=True, bg_color="#e8eef4", bottom=1, align=align)
            write_cell(self.page, self.row, place, joined(": ", heading.group, heading.title), style)
        self.row += 1
        for line in table.lines:
            band = [Entry(line.band)] if first else []
            notes = [Entry(_notes_on(line, titles))] if last else []
            for place, entry in enumerate([*band, *line.entries, *notes]):
                self._entry(place, entry, is_total=line.is_total)
            self.row += 1
        footnotes = [f"({letter}) {words}" for letter, words in table.footnotes.items()]
        self.sentences([*footnotes, table.caption], italic=True)

    def _entry(self, place: int, entry: Entry, *, is_total: bool) -> None:
        value = entry.value
        if value in (None, "") or (isinstance(value, float) and not math.isfinite(value)):
            return
        style: dict[str, object] = {"valign": "top", "bold": is_total or entry.is_adverse}
        if entry.is_adverse:
            style["font_color"] = "#a5300f"
        if isinstance(value, str):
            value, style["text_wrap"] = entry.text, True
        elif isinstance(value, date):
            style |= {"num_format": "mmm yyyy" if isinstance(value, Month) else "yyyy-mm-dd", "align": "left"}
        else:
            style["num_format"] = _number_format(entry.decimals)
        write_cell(self.page, self.row, place, value, self._format(**style))
        self.widths[place] = max(self.widths.get(place, 0), len(entry.text))

    def _charts(self, charts: Charts) -> None:
        """Each panel's figures, and beside them Excel's own chart of those cells."""
        for panel in charts.panels:
            headings = [Heading("Date"), *(Heading(name, is_number=True) for name in panel.names)]
            self._line(panel.title, bold=True)
            top, lines = self.row, (panel.monthly, panel.rolling, panel.limit)
            rows = zip(map(Month.of, panel.months), *lines, strict=True)
            self._table(Table("", headings, [Line([Entry(one, charts.decimals) for one in row]) for row in rows]))
            chart = self.book.add_chart({"type": "line"})
            for place, (values, colour) in enumerate(zip(lines, COLOURS, strict=True), 1):
                if any(value is not None for value in values):
                    chart.add_series(
                        {
                            "name": [self.page.name, top, place],
                            "categories": [self.page.name, top + 1, 0, self.row - 1, 0],
                            "values": [self.page.name, top + 1, place, self.row - 1, place],
                            "line": {"color": colour, "width": 1.5},
                        }
                    )
            chart.set_x_axis({"num_format": "mmm yy"})
            chart.set_legend({"position": "bottom"})
            self.page.insert_chart(top, len(headings) + 1, chart)
            self.row = max(self.row, top + _CHART_ROWS) + 1
