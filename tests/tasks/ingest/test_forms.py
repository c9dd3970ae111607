"""Files as people really save them give the same records as a clean one."""

import gzip
import io
import json
import zipfile
from datetime import date, timedelta

import polars as pl
import pytest
import xlwt
from polars.testing import assert_frame_equal

from tests.support import as_csv, read, rows_of, xlsx

HEADER = ["part_number", "serial_number", "description", "ata", "tail", "removed_on", "removal_type", "hours", "cycles"]
RECORDS = [
    ["0042-1", "00123", 'Valve, 90° \u2013 "aft"', "32", "N801SY", date(2025, 7, 25), "unscheduled", 35427.6, 12345],
    ["0042-1", "00124", "Pompe à eau; left", "05", "N17", date(2025, 7, 7), "scheduled", 1234.5, 800],
    ["0042-1", "07", None, "32", "GABCD", date(2024, 3, 4), "unscheduled", 41.0, None],
]


def table(header=HEADER, empty="", **styles):
    def cell(name, value):
        return empty if value is None else styles.get(name, str)(value)

    return [header, *[[cell(name, value) for name, value in zip(HEADER, record, strict=True)] for record in RECORDS]]


def dated(pattern):
    return as_csv(table(removed_on=lambda day: day.strftime(pattern)))


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Removals")
    for line, row in enumerate(rows):
        for place, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="D-MMM-YY" if isinstance(value, date) else "General")
            sheet.write(line, place, value, style)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parquet():
    pl.DataFrame(RECORDS, schema=HEADER, orient="row").write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def typed_into_excel():
    rows = [[*row[:1], int(row[1]), *row[2:7], timedelta(hours=row[7]), row[8]] for row in RECORDS]
    return xlsx([HEADER, *rows], formats=[("B2", "00000"), ("B3", "00000"), ("B4", "00")])


CLEAN = as_csv(table())
FORMS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "crlf made twice, as by Python on Windows": CLEAN.replace("\n", "\r\r\n"),
    "a DOS end-of-file mark": CLEAN + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line endings": CLEAN.replace("\n", "\r\n", 2),
    "no final newline": CLEAN.rstrip(),
    "semicolons": as_csv(table(), delimiter=";"),
    "tabs": as_csv(table(), delimiter="\t"),
    "pipes": as_csv(table(), delimiter="|"),
    "all quoted": as_csv(table(), quoting=1),
    "sep line": "sep=;\n" + as_csv(table(), delimiter=";"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "thousands": as_csv(table(hours="{:,}".format, cycles="{:,}".format)),
    "decimal commas": as_csv(table(hours=european, cycles=european), delimiter=";"),
    "spaced thousands": as_csv(table(hours=lambda value: european(value).replace(".", "\u202f")), delimiter=";"),
    "hours and minutes": as_csv(table(hours=lambda value: f"{int(value)}:{round(value % 1 * 60):02}")),
    "minutes by header": as_csv(table([*HEADER[:7], "Hours (min)", "cycles"], hours=lambda value: round(value * 60))),
    "pandas floats": as_csv(table(cycles=float, ata=float)),
    "headers": as_csv(
        table(
            ["P/N", " Serial No. ", "DESCRIPTION", "ATA Chapter", "A/C", "Removed-On", "TTY", "TSR [FH]", "Cycles (FC)"]
        )
    ),
    "column order": as_csv([row[::-1] for row in table()]),
    "unknown column": as_csv([[*row, "station"] for row in table()]),
    "titles, blanks and totals": as_csv(
        [
            ["Removals, July"],
            [],
            ["Printed", "by us"],
            *table()[:2],
            [""] * 9,
            *table()[2:],
            [],
            ["Total", *[""] * 6, "36703.1", ""],
        ]
    ),
    "two exports joined": as_csv(table()[:2] + table()[:1] + table()[2:]),
    "us dates": dated("%m/%d/%Y"),
    "european dates": dated("%d.%m.%Y"),
    "two-digit years": dated("%d/%m/%y"),
    "month names": dated("%d-%b-%y"),
    "long dates": dated("%A, %B %d, %Y"),
    "compact dates": dated("%Y%m%d"),
    "dates with times": dated("%Y-%m-%dT23:30:00-05:00"),
    "excel serials": as_csv(table(removed_on=lambda day: (day - date(1899, 12, 30)).days)),
    "tails without N": as_csv(table(tail=lambda tail: tail.removeprefix("N").lower())),
    "tails with hyphens": as_csv(table(tail=lambda tail: f"{tail[0]}-{tail[1:]}")),
    "ata in four digits": as_csv(table(ata=lambda ata: int(ata + "10"))),
    "ata with sections": as_csv(table(ata=lambda ata: ata + "-10-00")),
    "synonyms": as_csv(table(removal_type={"unscheduled": "U", "scheduled": " Sched "}.get)),
    "n/a": as_csv(table(empty="N/A")),
    "dashes": as_csv(table(empty="-")),
    "protected zeros": as_csv(table(serial_number='="{}"'.format)),
    "xlsx": xlsx([["Removals"], [], HEADER, *RECORDS]),
    "xlsx with formats": typed_into_excel(),
    "xlsx in several sheets": xlsx([["Read me first"]], [HEADER, RECORDS[0]], [], [HEADER, *RECORDS[1:]]),
    "xls": xls([HEADER, *RECORDS]),
    "parquet": parquet(),
    "json lines": "".join(json.dumps(dict(zip(HEADER, row, strict=True)), default=str) + "\n" for row in RECORDS),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"a/removals.csv": CLEAN, "readme.txt": "Our removals.", "__MACOSX/._removals.csv": "\0"}),
    "gzip of zip of xlsx": gzip.compress(zipped(book=xlsx([HEADER, *RECORDS]))),
}


def test_the_clean_file_reads_as_written():
    assert rows_of(CLEAN).select(HEADER).rows() == [tuple(record) for record in RECORDS]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_rows(form):
    outcomes = read(FORMS[form])
    assert [outcome.message for outcome in outcomes if outcome.status == "refused"] == []
    loaded = [outcome.validated for outcome in outcomes if outcome.status == "loaded"]
    assert sum(result.rows_read for result in loaded) == len(RECORDS)
    assert_frame_equal(
        pl.concat(result.rows for result in loaded).drop("line"), rows_of(CLEAN).drop("line"), check_exact=True
    )


@pytest.mark.slow
def test_every_form_in_one_inbox_is_the_same_three_core_rows(project):
    for index, content in enumerate(FORMS.values()):
        project.put(f"{index}.txt", content)
    for ignored in ("~$book.xlsx", ".hidden.csv", ".git/config", "Thumbs.db", "big.csv.part"):
        project.put(ignored, b"\0\1")
    summary = project.run()
    assert (summary.exit_code, summary.rows_loaded, summary.rows_duplicate) == (0, 3, 3 * len(FORMS) - 3)
    assert project.value("SELECT count(DISTINCT version) FROM audit.records") == 3
    assert sorted(project.rows(f"SELECT {', '.join(HEADER)} FROM core.components"), key=str) == sorted(
        map(tuple, RECORDS), key=str
    )
    assert "station" in project.warnings("unknown_columns")[0][2]


def test_a_stored_number_is_never_read_as_thousands():
    assert rows_of(xlsx([["pn", "sn", "hours"], ["A", "1", 1.234]]))["hours"].to_list() == [1.234]
