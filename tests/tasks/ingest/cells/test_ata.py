"""ATA codes are read by column, and an unknown one costs only the chapter."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.codes import ATA_CHAPTERS
from tasks.ingest.cells.ata import parse_ata, sections_of
from tasks.ingest.cells.conventions import Conventions
from tests.support import as_csv, notes_on, read, values_of


def logbook(codes):
    rows = [["N1", "2025-03-13", code, f"DEFECT {number}"] for number, code in enumerate(codes)]
    return as_csv([["tail", "date", "ata", "discrepancy"], *rows])


def chapters_of(codes, conventions=None):
    return parse_ata(pl.Series(codes, dtype=pl.String), conventions or Conventions())[0].to_list()


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (
            "324 291 521 561 732 783 793 801",
            [(chapter, None) for chapter in ("32", "29", "52", "56", "73", "78", "79", "80")],
        ),
        ("3240 510 720", [("32", "40"), ("05", "10"), ("07", "20")]),
        ("3240.0 510.0", [("32", "40"), ("05", "10")]),
        ("32-40 510", [("32", "40"), ("05", "10")]),
        ("324100 52100", [("32", "41"), ("05", "21")]),
        ("32410 52100", [("32", None), ("52", None)]),
        ("324100 324 732", [("32", "41"), ("32", None), ("73", None)]),
        ("32 5 910", [("32", None), ("05", None), ("09", "10")]),
    ],
)
def test_the_column_says_whether_a_zero_was_lost(codes, expected):
    assert values_of(logbook(codes.split()), "ata", "ata_section") == expected
    assert notes_on(logbook(codes.split())) == {}


def test_one_long_code_does_not_move_engines_to_chapter_07():
    content = logbook(["324", "291", "341", "732", "3240"])
    assert values_of(content, "ata")[3] == ("73",)
    assert "'732'" in notes_on(content)["ata_form_assumed"]


def test_codes_that_nothing_settles_are_whole_with_a_warning():
    assert values_of(logbook(["732", "521"]), "ata") == [("73",), ("52",)]
    assert "could be chapter 07" in notes_on(logbook(["732", "521"]))["ata_form_assumed"]


@pytest.mark.parametrize(("earlier", "chapter"), [("3240", "05"), ("324", "52")])
def test_a_short_file_follows_its_export(earlier, chapter):
    chapters_of([earlier], first := Conventions())
    chapters, notes = parse_ata(pl.Series(["521"]), Conventions(first.shown))
    assert chapters.to_list() == [chapter]
    assert notes == []


@pytest.mark.parametrize(
    "code", ["31-X", "31-XX-XX", "31X", "31-2X", "31xx", "31-", "31_20", "31\u201320", "Ch. 31", "31-??"]
)
def test_a_blurred_section_keeps_its_chapter(code):
    assert chapters_of([code]) == ["31"]


@pytest.mark.parametrize("code", ["ZL", "3X", "2025-10-25", "20251025", "#REF!", "1E+11", "TBD"])
def test_an_unknown_code_leaves_the_chapter_empty(code):
    assert values_of(logbook([code, "32"]), "ata", "ata_section") == [(None, None), ("32", None)]


def test_unknown_codes_get_one_warning():
    (outcome,) = read(logbook(["32", "ZL", "ZL", "MISC"]))
    (note,) = outcome.validated.notes
    assert note.line == 3
    assert "3 rows ('ZL', 'MISC')" in note.reason
    assert "[values.logbook.ata]" in note.reason


def test_a_removal_survives_its_unknown_code():
    assert values_of("part_number,serial_number,ata,hours\nP,1,ZL,5\n", "serial_number", "ata") == [("1", None)]


def test_an_entry_with_only_an_unknown_code_is_quarantined_for_it():
    (outcome,) = read("tail,date,ata,discrepancy\nN1,2025-03-13,ZL,\nN1,2025-03-13,ZL,CLAMP\n")
    assert "'ZL' is not an ATA code" in outcome.validated.quarantine["reason"].item()


def test_an_action_is_not_widened_to_every_chapter():
    (outcome,) = read("action_id,date,description,ata\nA1,2025-03-13,A320,ZL\nA2,2025-03-13,A320,32\n")
    assert "'ZL' is not an ATA code" in outcome.validated.quarantine["reason"].item()


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(list(ATA_CHAPTERS)), st.integers(10, 99))), st.sampled_from(["", "00"]))
def test_codes_stored_as_numbers_come_back(codes, subject):
    codes = [("32", 40), *codes]
    text = pl.Series([str(int(f"{chapter}{section}{subject}")) for chapter, section in codes])
    chapters, _ = parse_ata(text, Conventions())
    assert list(zip(chapters, sections_of(text, chapters).cast(int), strict=True)) == codes


@settings(max_examples=40)
@given(st.lists(st.text("0123456789-./ XA\u0663\xe9", max_size=8) | st.none()))
def test_any_text_gives_two_digits_or_nothing(codes):
    assert all(
        chapter is None or (len(chapter) == 2 and chapter.isascii() and chapter.isdigit())
        for chapter in chapters_of(codes)
    )
