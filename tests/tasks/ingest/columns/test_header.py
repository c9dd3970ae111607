"""Which feed a header belongs to, and what is said when that is in doubt."""

import tomllib
from datetime import date

import pytest

from tests.support import notes_on, read, refusal, rows_of, values_of

DAY = date(2025, 3, 13)


def feed_of(content):
    (outcome,) = read(content)
    assert outcome.status == "loaded", outcome.message
    return outcome.recognition.feed.name


def pasted(message):
    """The TOML at the end of a message, as options for reading."""
    return tomllib.loads(message[message.index("\n[") :])


def test_dt_headers_and_tailnum():
    content = "PN,SN,tailnum,INSTALL_DT,REMOVAL_DT\nP,1,N1,2024-01-15,2025-03-13\n"
    assert values_of(content, "tail", "installed_on", "removed_on") == [("N1", date(2024, 1, 15), DAY)]


def test_components_without_a_date_or_an_age_are_refused_with_a_mapping_that_works():
    content = "part_number,serial_number,Unit installed OPQ,Unit removed OPQ\nP,1,2024-01-15,2025-03-13\n"
    assert values_of(content, "installed_on", "removed_on", **pasted(refusal(content))) == [(date(2024, 1, 15), DAY)]


def test_removals_under_an_unknown_heading_do_not_load_as_units_on_wing():
    content = "PN,SN,Install Date,{}\nP,1,2024-01-15,2025-03-13\n"
    assert values_of(content.format("REM_DT"), "removed_on") == [(DAY,)]
    doubtful = content.format("Pool removal date")
    assert values_of(doubtful, "removed_on", **pasted(refusal(doubtful))) == [(DAY,)]
    assert values_of(doubtful, "removed_on", columns={"components": {"Pool removal date": ""}}) == [(None,)]
    assert values_of(content.format("Planned removal date"), "removed_on") == [(None,)]


def test_no_mapping_is_proposed_on_one_common_word():
    said = notes_on("tail,date,Block Time,Flight Time\nN1,2025-04-13,2:10,1:45\n")["unknown_columns"]
    assert "time_of_day" not in said


def test_work_orders_are_no_roster():
    rows = "".join(f"ZZ-AAA,{number},{kind},25-10,14.05.2024,text\n" for number, kind in enumerate("MSMS"))
    content = "AC,WO,type,ATA,issue date,WO text\n" + rows
    assert feed_of(content) == "logbook"


def test_two_headers_out_of_fourteen_make_no_feed():
    header = ["tail", "model", *(f"field {letter}" for letter in "abcdefghijkl")]
    assert "too few to take it for aircraft" in refusal(",".join(header) + "\nN1,A320" + ",x" * 12 + "\n")


def test_a_logbook_with_the_aircrafts_totals_is_a_logbook():
    assert feed_of("Reg,Date,ATA,Defect,TAH,TAC\nN1,2025-03-13,32,Brake,35000,12000\n") == "logbook"


def test_the_date_of_a_removal_list_is_the_removal():
    content = "Reg,Date,ATA,P/N,S/N,Description,Reason,TSI\nN1,2025-03-13,32,P,1,Brake,Leak,100\n"
    assert rows_of(content).select("removed_on", "is_removed", "hours_since_installation").rows() == [(DAY, True, 100)]


def test_a_change_list_takes_one_unit_off_and_puts_one_on(project):
    header = "Reg,Date,ATA,P/N Off,S/N Off,P/N On,S/N On,Reason\n"
    project.put("changes.csv", header + "N1,2025-03-13,32,P,1,P,2,Leak\nN1,2025-06-20,32,P,2,P,3,Worn\n").load()
    june = date(2025, 6, 20)
    assert project.rows("SELECT serial_number, installed_on, removed_on FROM core.components ORDER BY ALL") == [
        ("1", None, DAY),
        ("2", DAY, june),
        ("3", june, None),
    ]


@pytest.mark.parametrize("indent", ["", " " * 17])
def test_the_printable_report_is_named_as_such(indent):
    page = f"{indent}Service Difficulty Report\n\n1. Submitter Information\n(a) Unique Control #: TEST1\n"
    said = refusal(page + "(b) Difficulty Date: 01/02/2025\n(c) Registration #: 101TS\n")
    assert "printable layout" in said
    assert "fetch-sdr" in said
