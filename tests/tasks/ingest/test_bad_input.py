"""Bad rows are quarantined by line, bad files are refused with the fix, and no row goes uncounted."""

import gzip
import json
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.ingest import limits
from tests.support import as_csv, read, refusal, rows_of
from tests.tasks.ingest.test_forms import CLEAN, FORMS, zipped

HEAD = "part_number,serial_number,description,removed_on,hours\n"
GOOD = "".join(f"P,{serial},pump,2025-01-20,10.5\n" for serial in range(100, 104))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("P,1,pump,2025-02-30,1", "removed_on '2025-02-30' is not a date"),
        ("P,1,pump,2025-02-01,-5", "hours -5.0 is below 0"),
        ("P,1,pump,2025-02-01,inf", "hours 'inf' is not a number"),
        ("P,1,pump,2025-02-01,1e999", "hours '1e999' is not a number"),
        ("P,1,pump,2025-02-01,12:75", "hours '12:75' is not a number"),
        ("P,,pump,2025-02-01,1", "serial_number is empty"),
        ("P,1.23457E+11,pump,2025-02-01,1", "rounded by a spreadsheet"),
        ("P,1,pump,2025-02-01", "4 cells where the header has 5"),
        ("P,1,pump,2025-02-01,1,234.5", "6 cells where the header has 5"),
        ('P,1,"pump,2025-02-01,1', "quote opens and never closes"),
        ("# a remark", "1 cells where the header has 5"),
    ],
)
def test_a_bad_row_is_quarantined_and_the_rest_load(row, reason):
    (outcome,) = read(HEAD + "P,99,pump,2025-01-20,1\n" + row + "\n" + GOOD)
    ((line, said, as_read),) = outcome.validated.quarantine.rows()
    assert (line, outcome.validated.rows["line"].to_list()) == (3, [2, 4, 5, 6, 7])
    assert reason in said
    assert as_read == row or ",".join(value or "" for value in json.loads(as_read).values()) == row


def test_two_stray_quotes_do_not_swallow_the_rows_between():
    (outcome,) = read(HEAD + 'P,1,"pipe,2025-02-01,1\n' + GOOD + 'P,2,pipe 12",2025-02-01,1\n')
    assert outcome.validated.quarantine["line"].to_list() == [2]
    assert outcome.validated.rows["description"].to_list() == ["pump"] * 4 + ['pipe 12"']


def test_a_cell_of_several_lines_keeps_later_line_numbers_true():
    rows = rows_of(HEAD + 'P,1,"first\n\nthird, ""quoted""",2025-02-01,1\n' + GOOD)
    assert rows.select("line", "description").rows()[:2] == [(2, 'first\n\nthird, "quoted"'), (5, "pump")]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"\r\n  \n", "empty"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "binary"),
        (b"DUMP 2\n\0\0\x01\x10\0\x03", "binary"),
        (b"part_number,serial_number,removed_on\nA,1,2024-01-01\nA,2\0,2024-01-02\n", "line 3 holds NUL"),
        (HEAD + GOOD + "P,1,pu", "cut off in the middle of line 6"),
        (HEAD + GOOD + 'P,1,"pu', "cut off in the middle of line 6"),
        (FORMS["xlsx"][:-200], "cut-off"),
        (FORMS["xls"][:700], "cut-off"),
        (FORMS["parquet"][:-20], "cut-off"),
        (FORMS["gzip"][:-12], "cut-off"),
        (FORMS["json lines"][:-12], "cut off"),
        (FORMS["utf-16"][:-1], "cut off"),
        ("<table><tr><th>pn</th><th>sn</th></tr><tr><td>A</td><td>1</td></tr>", "cut off"),
        ("<html><body>Service unavailable</body></html>", "no table"),
        (
            "tail,date,deferred,reported_by\nN1,2025-01-01,no,pilot\n",
            "nearest is logbook, which lacks ata or discrepancy",
        ),
        ("pn,sn,removed_on,symptom,action\nA,1,2025-01-01,x,y\n", "nearest is shop_findings, which lacks finding"),
        ("name,colour\nkite,red\n", "matches no feed"),
        ("pn,sn,tsr,time since repair\nA,1,2,3\n", "could both be hours"),
        ("pn,sn,hours (days)\nA,1,2\n", "is in 'days'"),
        (
            HEAD + "P,1,x,03/04/2025,1\n",
            "'03/04/2025' on line 2 reads two ways, and no other value settles it. Set date_order",
        ),
        (HEAD + "P,1,x,25-07-03,1\nP,2,x,25-07-19,1\n", "date_order"),
        (HEAD + "P,1,x,13/04/2025,1\nP,2,x,04/13/2025,1\n", "mixes date orders"),
        (HEAD + 'P,1,x,2025-01-01,"1,234"\n', "Set decimal_mark"),
        (HEAD + 'P,1,x,2025-01-01,"1,5"\nP,2,x,2025-01-01,2.5\n', "mixes decimal marks"),
        (HEAD + "P,1,x,never,1\nP,2,x,never,1\nP,3,x,2025-01-01,1\n", "2 of its 3 rows are bad"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",  # archives hold the time they were made
)
def test_a_bad_file_is_refused_with_the_cause(content, said):
    assert said in refusal(content)


def test_settings_settle_what_the_file_cannot():
    doubtful = HEAD + 'P,1,x,03/04/05,"1,234"\n'
    for order, mark, expected in [
        ("dmy", ",", (date(2005, 4, 3), 1.234)),
        ("mdy", ".", (date(2005, 3, 4), 1234)),
        ("ymd", ".", (date(2003, 4, 5), 1234)),
    ]:
        assert rows_of(doubtful, date_order=order, decimal_mark=mark).select("removed_on", "hours").row(0) == expected


def test_a_setting_that_the_file_contradicts_is_not_obeyed_blindly():
    assert "only valid as" in refusal(HEAD + "P,1,x,03/04/2025,1\nP,2,x,03/14/2025,1\n", date_order="dmy")


def test_a_neighbouring_column_settles_the_order_and_says_so():
    (outcome,) = read("pn,sn,installed_on,removed_on\nA,1,25/01/2024,03/04/2025\n")
    assert outcome.validated.rows["removed_on"].item() == date(2025, 4, 3)
    assert [note.kind for note in outcome.validated.notes] == ["convention"]


def test_the_bad_share_is_settable():
    assert "max_bad_share = 0.1" in refusal(HEAD + GOOD + "P,1,x,never,1\n", max_bad_share=0.1)


def test_mappings_bring_in_an_operators_own_words():
    rows = rows_of(
        "Teil,Nr,Art,tsr,csr\nA,1,Ausfall,5,2\n",
        columns={"components": {"Teil": "part_number", "nr": "serial_number", "Art": "removal_type", "tsr": ""}},
        values={"components": {"removal_type": {"AUSFALL": "unscheduled"}}},
    )
    assert rows.select("part_number", "removal_type", "hours").row(0) == ("A", "unscheduled", None)


def test_limits(monkeypatch):
    assert "columns, over the limit" in refusal("pn,sn" + ",x" * limits.MAX_COLUMNS + "\n")
    assert "line 2 has a cell of" in refusal(f"pn,hours,sn\nA,1,{'9' * (limits.MAX_CELL_CHARACTERS + 1)}\n")
    assert "nest deeper" in refusal(gzip.compress(gzip.compress(gzip.compress(FORMS["gzip"]))))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    for packed in (gzip.compress(b" " * 10_001), zipped(a=" " * 6_000, b=" " * 6_000)):
        assert "unpacks to more than" in refusal(packed)


CELLS = st.one_of(
    st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), max_size=8),
    st.sampled_from(["1", "2.5", "-1", "2025-01-20", "N/A", '"', "a\nb", "9" * 30, "٣", "1:30", "31/31/31"]),
)


@settings(max_examples=120)
@given(st.lists(st.lists(CELLS, min_size=4, max_size=4), max_size=6))
@pytest.mark.slow
def test_every_written_row_is_loaded_or_quarantined(rows):
    (outcome,) = read(HEAD + as_csv([["P", *row] for row in rows]), max_bad_share=1, decimal_mark=".", date_order="ymd")
    result = outcome.validated
    if outcome.status == "refused":
        assert "only valid as" in outcome.message
        return
    starts, line = [], 2
    for row in rows:
        starts.append(line)
        line += 1 + "".join(row).count("\n")
    skipped = [note for note in result.notes if note.kind == "not_a_record"]
    counted = [*result.rows["line"], *result.quarantine["line"], *[note.line for note in skipped]]
    assert set(starts) <= set(counted)
    assert len(set(counted)) == len(counted)


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 9)), max_size=4),
)
@pytest.mark.slow
def test_damage_never_raises(form, edits):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    for where, inserted, removed in edits:
        at = int(where * len(data))
        data = data[:at] + inserted + data[at + removed :]
    outcomes = read(data)
    assert outcomes
    assert all(outcome.validated if outcome.status == "loaded" else outcome.message for outcome in outcomes)


@pytest.mark.slow
def test_a_night_loads_the_good_files_and_names_the_others(project):
    project.put("good.csv", CLEAN + "P,1,x,32,N1,never,U,1,1\n").put("empty.csv", "").put(
        "sub/photo.png", b"\x89PNG\0\0"
    )
    for _ in range(2):
        summary = project.run()
        assert (summary.exit_code, [found.where for found in summary.refused]) == (3, ["empty.csv", "sub/photo.png"])
    assert project.rows("SELECT file, line FROM audit.quarantine") == [("good.csv", 5)]
    counts = "SELECT rows_read, rows_loaded, rows_duplicate, rows_quarantined FROM audit.files WHERE status = 'loaded'"
    assert project.rows(counts) == [(4, 3, 0, 1)]


def test_an_assumed_code_page_is_reported_and_settable():
    data = (HEAD + "P,1,\u041d\u0430\u0441\u043e\u0441,2025-01-20,1\n").encode("cp1251")
    assert [(note.kind, note.line) for note in read(data)[0].validated.notes] == [("encoding", 2)]
    assert rows_of(data, encoding="cp1251")["description"].item() == "\u041d\u0430\u0441\u043e\u0441"


def test_a_long_column_of_few_values_names_the_same_lines():
    rows = [
        f"P,{serial},pump,{'never' if serial == 2500 else '20/01/2025'},{'' if serial % 2 else 'N/A'}\n"
        for serial in range(3000)
    ]
    (outcome,) = read(HEAD + "".join(rows))
    assert outcome.validated.quarantine["line"].to_list() == [2502]
    assert outcome.validated.rows.select("removed_on", "hours").unique().rows() == [(date(2025, 1, 20), None)]
