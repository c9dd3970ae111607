"""What spreadsheets and report writers do to a table as they save it."""

import io
from datetime import date
from xml.sax.saxutils import escape

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.ingest.formats.excel import xlsx_sheets
from tests.support import as_csv, read, refusal, values_of, xlsx

HEADER = ["Part Number", "Serial Number", "Hours"]
# Excel's days 59 and 60 are 1,416 to 1,464 hours.
HOURS = [9.5, 24, 30.25, 1420, 1450, 1500, 12000.5]
UNITS = [["P", f"S{number}", hours] for number, hours in enumerate(HOURS)]


def hours_in(content):
    return [hours for (hours,) in values_of(content, "hours")]


def written(cells):
    """A workbook with shared strings, escaped as Excel does it."""
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(cells):
            for column, text in enumerate(row):
                sheet.write_string(line, column, text)
    return stream.getvalue()


def xml_workbook(*rows, styles=""):
    namespace = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook xmlns="{namespace}" xmlns:ss="{namespace}">'
        f'<Styles>{styles}</Styles><Worksheet ss:Name="Units"><Table>{"".join(rows)}</Table></Worksheet></Workbook>'
    )


def cell(value, kind=None, attributes=""):
    kind = kind or ("String" if isinstance(value, str) else "Number")
    return f'<Cell {attributes}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'


def row(*cells, attributes=""):
    return f"<Row {attributes}>{''.join(one if str(one).startswith('<') else cell(one) for one in cells)}</Row>"


@pytest.mark.parametrize(
    ("line", "mark"),
    [("sep=~", "~"), ("SEP=^", "^"), ('"sep=;"', ";"), ("sep=\\t", "\t"), ("sep=\x1f", "\x1f"), ("sep=;", ",")],
)
def test_a_first_line_names_the_delimiter(line, mark):
    content = f"{line}\r\n" + as_csv([HEADER, *UNITS], delimiter=mark)
    assert values_of(content, "line", "hours") == list(enumerate(HOURS, 3))


def test_a_delimiter_that_cannot_be_used_is_named():
    assert "line 1 names '§'" in refusal("sep=§\na§b\n")


@pytest.mark.parametrize("unseen", ["\x1f", "\x02", "\x7f", "\u200e", "\u202a", "\u200b \x1f", "\xa0"])
def test_unseen_characters_at_the_edges_are_dropped(unseen):
    rows = [["tail", "date", "flight_hours"], ["N1", "2025-03-13", "2.5"]]
    content = as_csv([[f"{unseen}{text}{unseen}" for text in cells] for cells in rows])
    assert values_of(content, "tail", "date", "flight_hours") == [("N1", date(2025, 3, 13), 2.5)]


@pytest.mark.parametrize("shown_as", ["h:mm", "hh:mm:ss", "[$-409]h:mm AM/PM;@", 'h"h"mm', "[h]:mm"])
def test_hours_over_a_day_in_cells_shown_as_a_time(shown_as):
    rows = [HEADER, *([part, serial, hours / 24] for part, serial, hours in UNITS)]
    assert hours_in(xlsx(rows, formats=[(f"C{line}", shown_as) for line in range(2, 9)])) == HOURS
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("Units"), xlwt.easyxf(num_format_str=shown_as)
    for line, cells in enumerate(rows):
        for column, value in enumerate(cells):
            sheet.write(line, column, value, style)
    book.save(stream := io.BytesIO())
    assert hours_in(stream.getvalue()) == HOURS


def test_a_moment_shown_as_a_time_keeps_its_day():
    book = xlsx([["tail", "date", "ata"], ["N1", 45364.375, 32]], formats=[("B2", "h:mm")])
    assert values_of(book, "date", "time_of_day") == [(date(2024, 3, 13), "09:00")]


def test_escapes_in_a_workbook_are_their_characters():
    book = written([["tail", "date", "discrepancy\r"], ["N1\r", "2025-03-13", "WORN\r\nPIN _x000D_"]])
    assert values_of(book, "tail", "discrepancy") == [("N1", "WORN\r\nPIN _x000D_")]


def test_an_escaped_return_in_a_csv_is_dropped():
    content = 'tail,date,discrepancy\nN1_x000D_,2025-03-13,"WORN_x000D_\nPIN"\n'
    assert values_of(content, "tail", "discrepancy") == [("N1", "WORN\nPIN")]


@settings(max_examples=25)
@given(
    st.lists(
        st.sampled_from(["\r", "\x1f", "_x000D_ ", "_x005F_ ", "x005F_", "A", "é", "<", "\U0001f600"]), min_size=1
    ).map("".join)
)
def test_any_text_comes_back_from_a_workbook(text):
    ((_, rows),) = xlsx_sheets(written([[text]]))
    assert next(rows).cells == [text]


def test_an_xml_workbook():
    assert hours_in(xml_workbook(row(*HEADER), *(row(*unit) for unit in UNITS))) == HOURS


def test_durations_in_an_xml_workbook():
    moments = ["1899-12-31T09:30", "1900-01-01T00:00", "1900-01-01T06:15", "1900-02-28T04:00", "1900-02-29T10:00",
               "1900-03-02T12:00", "1901-05-14T00:30"]  # fmt: skip
    rows = [
        row("P", f"S{number}", cell(f"{moment}:00.000", "DateTime", 'ss:StyleID="t"'))
        for number, moment in enumerate(moments)
    ]
    styles = '<Style ss:ID="t"><NumberFormat ss:Format="Short Time"/></Style>'
    assert hours_in(xml_workbook(row(*HEADER), *rows, styles=styles)) == HOURS


def test_gaps_merges_comments_and_rich_text_in_an_xml_workbook():
    rich = '<Cell><Comment><Data>ask Jo</Data></Comment><ss:Data ss:Type="String">TYRE <B>CUT</B> DEEP</ss:Data></Cell>'
    day = cell("2025-03-13T00:00:00.000", "DateTime", 'ss:Index="2"')
    book = xml_workbook(
        row("tail", "date", "ata", "discrepancy"),
        row(cell("N1", attributes='ss:MergeDown="1"'), day, 32, rich, attributes='ss:Index="4"'),
        row(day, cell("LIGHT OUT", attributes='ss:Index="4"')),
    )
    assert values_of(book, "line", "tail", "date", "ata", "discrepancy") == [
        (4, "N1", date(2025, 3, 13), "32", "TYRE CUT DEEP"),
        (5, "N1", date(2025, 3, 13), None, "LIGHT OUT"),
    ]


def test_an_xml_workbook_with_a_formula_but_no_result_is_refused():
    assert "without its result" in refusal(xml_workbook(row(*HEADER), row("P", "S", '<Cell ss:Formula="=1+1"/>')))


def test_an_index_far_out_is_refused():
    (outcome,) = read(xml_workbook(row(*HEADER), row(cell("P", attributes='ss:Index="999999999999"'))))
    assert "over the limit" in outcome.message
