"""A list of interruptions is told from a logbook, and its rows stay one record each from export to export."""

import pytest

from tests.support import playground, read, refusal, values_of


def feed_of(content):
    (outcome,) = read(content)
    assert outcome.status == "loaded", outcome.message
    return outcome.recognition.feed.name


def table(header, *tails_of_rows):
    return header + "".join(f"\nEI-AAA,2026-03-{13 + day},{rest}" for day, rest in enumerate(tails_of_rows))


@pytest.mark.parametrize(
    ("content", "feed"),
    [
        (table("tail,date,ata,interruption,delay_minutes", "32,delay,60"), "interruptions"),
        (table("Reg,Date,ATA,Defect,Action,Delay", *["32,BRAKE HOT,BRAKE CHANGED,60"] * 6), "interruptions"),
        (table("tail,date,ata,discrepancy,delay_minutes,delay_code", *["32,BRAKE HOT,60,41"] * 6), "interruptions"),
        (table("tail,date,ata,discrepancy,delay_minutes", *["32,BRAKE HOT,60"] * 6), "logbook"),
        (table("Reg,Date,Delay Code", *["41"] * 6), "interruptions"),
        (table("Reg,Event Date,ESN,Event", "41003,IFSD"), "interruptions"),
        (table("tail,date,ata,interruption,delay_minutes", "32,delay,60", *["21,,"] * 5), "logbook"),
        (table("tail,date,ata,interruption,delay_minutes", "32,delay,60", *["21,none,0"] * 5), "logbook"),
        (table("tail,date,ata,discrepancy,delay_minutes", "32,BRAKE HOT,60"), "logbook"),
        (table("tail,date,ata,reported_by,delay_minutes", *["32,pilot,60"] * 6), "logbook"),
    ],
)
def test_a_list_of_interruptions_is_told_from_a_logbook(content, feed):
    assert feed_of(content) == feed


@pytest.mark.parametrize(
    "header",
    [
        "Reg,Flt Date,Flt No,Dep Stn,Delay Code,Delay Time,Log Ref,Chargeable",
        "A/C,Date,Flight,Station,IATA Code,Delay (min),Tech Log Ref,Controllable",
        "AC_REG,EVENT_DATE,FLIGHT_NO,ORIGIN,DLY_CODE,DLY_MINS,DEFECT_NO,CHARGEABLE_FLAG",
        "Registration,Departure Date,Flight Number,From,Reason Code,Duration,Log Page,Technical",
    ],
)
def test_headers_of_delay_lists(header):
    content = table(header, *["NV101,DUB,41,00:45,100123,Y"] * 6)
    columns = ("flight", "station", "delay_code", "delay_minutes", "entry_id", "chargeable")
    assert set(values_of(content, *columns)) == {("NV101", "DUB", "41", 45, "100123", True)}


def test_a_column_headed_delay_code_may_hold_the_kind():
    assert values_of(table("Reg,Date,ATA,Delay Code", "32,CNX", "21,ATB"), "interruption") == [
        ("cancellation",),
        ("turn_back",),
    ]


HEADER = "tail,date,flight,interruption,delay_minutes,delay_code\n"
STORED = "SELECT flight, interruption, delay_minutes, delay_code FROM core.interruptions ORDER BY ALL"


def test_a_later_export_codes_a_delay_again_and_adds_another_flight(tmp_path):
    project = playground(tmp_path).put("delays_2025-03-04.csv", HEADER + "N1,2025-03-03,XS1,delay,40,41\n").load()
    project.put(
        "delays_2025-03-05.csv", HEADER + "N1,2025-03-03,XS1,delay,45,52\nN1,2025-03-03,XS2,delay,40,41\n"
    ).load()
    assert project.rows(STORED) == [("XS1", "delay", 45, "52"), ("XS2", "delay", 40, "41")]


def test_a_logbooks_night_of_one_delayed_flight_is_still_the_logbooks(tmp_path):
    header = "tail,date,ata,delay_minutes\n"
    project = playground(tmp_path).put("log_2025-03-04.csv", header + "N1,2025-03-03,32,\nN1,2025-03-03,21,\n").load()
    project.put("log_2025-03-05.csv", header + "N1,2025-03-04,36,45\n").load()
    assert project.value("SELECT count(*) FROM core.logbook") == 3


def test_a_cancellation_among_unknown_words_does_not_pass_for_a_delay():
    content = table("Reg,Date,Delay Code,Event", *["41,Retraso"] * 6, "41,CNX")
    assert "'Event' has kinds of interruption, such as 'CNX'" in refusal(content)
    rule = {"match": "*", "columns": {"Event": "interruption"}, "values": {"interruption": {"Retraso": "delay"}}}
    assert values_of(content, "interruption", files=[rule])[-2:] == [("delay",), ("cancellation",)]
