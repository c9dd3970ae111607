"""What a search finds, and the forms in which a name is accepted."""

import csv
import html
import re
import unicodedata
from datetime import date

import duckdb
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onwing.explorer.directory import chapter_of
from onwing.explorer.search import search_page
from onwing.explorer.word_patterns import pattern_of, sql_finding
from tasks.report.rows import Order
from tasks.report.things import Thing
from tests.onwing.explorer.support import Explorer
from tests.support import as_csv, flying, playground, reference

LOGBOOK = "Logbook entries"
TEXTS = {
    "climb": "SMOKE DURING CLIMB",
    "broken line": "Smoke during\r\n   climb",
    "hard space": "during\u00a0climb",
    "apart": "During taxi. Climb was normal",
    "ice": "ICE on wing",
    "anti-ice": "Wing anti\u2013ice inop",
    "service": "Returned to serv\u00adice, device noticed",
    "precooler": "PRECOOLER LEAK",
    "pre-cooler": "Pre-cooler leaks",
    "pre cooler": "pre cooler leaking",
    "french": "Fumée près du cœur",
    "decomposed": "FUME\u0301E",
    "plain": "fumee",
    "german": "Außentür öffnet nicht",
    "polish": "Łożysko",
    "russian": "Течь МАСЛА",
    "chinese": "左发APU故障灯亮",
    "wide": "\uff21\uff30\uff35 off",
    "apostrophe": "Door won\u2019t close",
    "inches": 'Dent 2" x 3" found',
    "signs": "a.c (50%) [x] x_y c++ $5 ^up a|b \\d",
    "no signs": "abc 50 x xzy c 5 up a d",
    "range": "Rows 1-2",
    "twelve": "Row 12",
    "number": "Fitted 65-4321-7",
    "robbed": "Robbed for N105SA",
    "fan": "N1 high",
}
OF_AIRCRAFT = [
    ("new name", "N105SA", "2025-09-01", "32-10", "Strut flat", ""),
    ("old name", "N1", "2025-02-01", "32-40", "Strut dirty", "AB-77"),
    ("irish", "EI-NAF", "2025-02-01", "32", "Strut noisy", ""),
    ("first holder", "N55", "2024-06-01", "73", "Strut scored", ""),
    ("first, renamed", "N66", "2025-06-01", "25", "Strut bent", ""),
    ("second holder", "N55", "2025-06-01", "05", "Strut wet", ""),
]


@pytest.fixture(scope="module")
def explorer(tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("search"))
    entries = [(name, "N900", "2025-03-01", "21", text, "") for name, text in TEXTS.items()]
    header = ("entry_id", "tail", "date", "ata", "discrepancy", "part_number")
    project.put("log.csv", as_csv([header, *((f"E{n}", *row[1:]) for n, row in enumerate(entries + OF_AIRCRAFT))]))
    project.put(
        "roster.csv",
        "tail,model,serial_number,joined_on,retired_on\nN1,B737,123,,\nN105SA,B737,123,,\nEI-NAF,B737,7,,\n"
        "N55,B737,400,,2024-12-31\nN66,B737,400,2025-01-01,\nN55,B737,900,2025-01-01,\n",
    )
    project.put("early.csv", flying(date(2025, 6, 1), date(2025, 6, 30), ["N1"]))
    project.put("late.csv", flying(date(2025, 7, 1), date(2025, 9, 30), ["N105SA"]))
    project.put(
        "stays.csv", "pn,sn,tail,installed_on,removed_on,removal_reason\nAB-77,Z9,N1,2025-01-01,2025-03-01,Seized\n"
    )
    project.put("shop.csv", "part_number,serial_number,removed_on,finding\nAB-77,Z9,2025-03-01,Seized bearing\n")
    project.put("mel.csv", "tail,deferral_id,opened_on,category,ata,description\nN1,D1,2025-02-01,C,32,Seized fan\n")
    project.run()
    return Explorer(project)


def matches(explorer, asked, title):
    night = explorer.published.latest()
    (section,) = search_page(night.directory, asked, {})
    (table,) = [block for block in section.blocks if block.title == title]
    with night.reading() as db:
        return table.rows.page(db, Order(), 0, 10_000)


def entries_with(explorer, asked):
    names = [*TEXTS, *(row[0] for row in OF_AIRCRAFT)]
    return {names[int(row["entry_id"][1:])] for row in matches(explorer, asked, LOGBOOK)}


@pytest.mark.parametrize("marks", ['""', "“”", "„“", "«»", "''", "\u2018\u2019", "「」"])
def test_a_phrase_in_any_quote_marks_is_found_however_it_is_spaced(explorer, marks):
    assert entries_with(explorer, f"{marks[0]}during  climb{marks[1]}") == {"climb", "broken line", "hard space"}


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ("climb during", {"climb", "broken line", "hard space", "apart"}),
        ('"smoke during', {"climb", "broken line"}),
        ('smoke during"', {"climb", "broken line"}),
        ("smoke, climb.", {"climb", "broken line"}),
        ("ice", {"ice", "anti-ice"}),
        ("anti-ice", {"anti-ice"}),
        ("service", {"service"}),
        ("leak", {"precooler"}),
        ("leak*", {"precooler", "pre-cooler", "pre cooler"}),
        ('"leak"', {"precooler"}),
        ('"cooler leak"', {"pre-cooler", "pre cooler"}),
        ('"row 1"', set()),
        ('"wing an"', set()),
        ('"wing an*"', {"anti-ice"}),
        ("precooler", {"precooler", "pre-cooler"}),
        ("pre-cooler", {"precooler", "pre-cooler", "pre cooler"}),
        ("fumee", {"french", "decomposed", "plain"}),
        ("FUMÉE", {"french", "decomposed", "plain"}),
        ("fume", set()),
        ("coeur", {"french"}),
        ("AUSSENTUR", {"german"}),
        ("lozysko", {"polish"}),
        ("течь масла", {"russian"}),
        ("масл", set()),
        ("故障", {"chinese"}),
        ("apu", {"chinese", "wide"}),
        ("won't", {"apostrophe"}),
        ("2” 3”", {"inches"}),
        ("12", {"twelve"}),
        ("1-2", {"range"}),
        ("65-4321-7", {"number"}),
        ("65-432", set()),
        ("65-432*", {"number"}),
    ],
)
def test_words_match_whole_however_they_are_written(explorer, asked, expected):
    assert entries_with(explorer, asked) == expected


@pytest.mark.parametrize("asked", ["a.c", "(50%)", "%", "[x]", "x_y", "_", "c++", "$5", "^up", "a|b", "\\d"])
def test_signs_stand_for_themselves(explorer, asked):
    assert entries_with(explorer, asked) == {"signs"}


@pytest.mark.parametrize("asked", [".*", "*", "a.*c", "s%e", "\\w+"])
def test_no_pattern_can_be_typed(explorer, asked):
    assert entries_with(explorer, asked) == set()


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ("strut N105SA", {"new name", "old name"}),
        ("strut 105sa", {"new name", "old name"}),
        ("strut n1", {"new name", "old name"}),
        ("105SA", {"new name", "old name", "robbed"}),
        ("strut EI NAF", {"irish"}),
        ("strut ei\u2013naf", {"irish"}),
        ("strut N66", {"first holder", "first, renamed"}),
        ("strut N55", {"first holder", "second holder"}),
        ("strut ab77", {"old name"}),
        ("strut ATA 32", {"new name", "old name", "irish"}),
        ("32 strut", {"new name", "old name", "irish"}),
        ("strut ata chapter 5", {"second holder"}),
        ("strut 32-10-00", {"new name", "irish"}),
        ("strut 3240", {"old name", "irish"}),
        ('strut "3240"', set()),
        ("strut 737", set()),
    ],
)
def test_a_term_may_be_what_an_entry_is_of(explorer, asked, expected):
    assert entries_with(explorer, asked) == expected


@pytest.mark.parametrize(
    ("title", "asked"),
    [
        ("Installations and removals", "105SA z9 ab-77"),
        ("Shop findings", "Z9 AB77"),
        ("Deferrals", "N105SA ATA 32"),
    ],
)
def test_so_it_may_in_the_other_feeds(explorer, title, asked):
    assert len(matches(explorer, f"seized {asked}", title)) == 1
    assert not matches(explorer, f"seized {asked} EI-NAF", title)


def test_the_page_says_what_else_a_term_was_taken_for(explorer):
    page = explorer.page("/search", q="strut 105sa 3210")
    assert page.says("(105SA also as N105SA, N1; 3210 also as ATA 32-10)")


@pytest.fixture(scope="module")
def db():
    with duckdb.connect() as connection:
        yield connection


@settings(max_examples=60)
@given(st.text(st.characters(categories=["L", "N"]), min_size=1, max_size=6))
def test_any_word_finds_itself_in_both_engines(db, word):
    text = unicodedata.normalize("NFC", f"see {word} here")
    assert pl.Series([text]).str.contains(pattern_of([word])).item()
    assert db.execute(f"SELECT {sql_finding(['text'], [word])} FROM (SELECT ? AS text)", [text]).fetchall() == [(True,)]


@pytest.mark.parametrize(
    ("address", "name"),
    [
        *[(f"/tails/{typed}", "N105SA") for typed in ("n105sa", "105SA", "N-105 SA ", '="105sa"')],
        *[(f"/tails/{typed}", "EI-NAF") for typed in ("EI-NAF", "ei\u2013naf")],
        *[(f"/systems/{typed}", "ATA 32") for typed in ("32-10-00", "ATA 32", "3210", "32.0", "Ch. 32 Landing gear")],
        ("/systems/5", "ATA 05"),
    ],
)
def test_an_address_takes_every_form_that_a_file_may_have(explorer, address, name):
    kind, typed = address[1:].split("/")
    known, _ = explorer.published.latest().directory.find(Thing(kind, typed))
    assert known.name == name


def test_such_an_address_leads_to_the_page(explorer):
    assert explorer.page("/systems/32-10-00").says("Landing gear")
    assert explorer.page("/tails/105sa").says("Tail N105SA")


@pytest.mark.parametrize(("typed", "chapter"), [("JASC 4900", "49"), (" 5-10", "05"), ("3X", None), ("", None)])
def test_a_chapter_is_read_though_no_record_has_it(typed, chapter):
    assert chapter_of(typed) == chapter


def test_a_word_and_a_tail_on_the_demo_against_its_file(demo):
    with (demo.root / "inbox" / "logbook.csv").open(newline="") as file:
        said = {
            row["entry_id"]: f"{row['discrepancy']} {row['corrective_action']}"
            for row in csv.DictReader(file)
            if row["tail"] == "N100SA"
        }
    expected = {entry for entry, text in said.items() if "PRECOOLER" in text.replace("-", "")}
    assert len(expected) >= 4
    assert {row["entry_id"] for row in matches(Explorer(demo), "precooler N100SA", LOGBOOK)} == expected


def raw_narratives():
    """The words of each report, by its control number. The FAA's .xls files are HTML."""
    reports = []
    for path in sorted(reference("sdr").iterdir()):
        with path.open(newline="", encoding="utf-8", errors="replace") as file:
            if path.suffix == ".csv":
                header, *rows = csv.reader(file)
            else:
                lines = re.findall(r"(?s)<tr.*?</tr>", file.read())
                header, *rows = [[*map(html.unescape, re.findall(r"(?s)<t[hd]\b.*?>(.*?)</t", one))] for one in lines]
        reports += [dict(zip(header, row, strict=True)) for row in rows]
    return {one["OperatorControlNumber"].strip(): re.findall(r"\w+", one["Discrepancy"].upper()) for one in reports}


def test_the_real_sdrs_against_a_count_in_their_files(real_sdrs):
    explorer, narratives = Explorer(real_sdrs), raw_narratives()
    for asked, words, count in [("“during climb”", " DURING CLIMB", 40), ("ice", " ICE ", 15)]:
        expected = {number for number, own in narratives.items() if words in f" {' '.join(own)} "}
        assert len(expected) == count
        assert {row["control_number"] for row in matches(explorer, asked, "SDRs")} == expected
