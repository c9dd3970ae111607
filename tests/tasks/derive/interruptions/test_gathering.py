"""Each interruption is on record once, with its defect, and counts only if it is chargeable."""

import random
from datetime import date

import pytest

from schemas.settings import Metrics
from tasks.derive.interruptions.charging import is_technical
from tests.workbench import Workbench

LOG = """entry_id,tail,date,ata,discrepancy,part_number,flight,interruption,delay_minutes
L-1001,N1,2025-03-03,32,BRAKE HOT,BRK-1,,,
L-1002,N1,2025-03-05,21,PACK FAULT,ACM-1,,,
L-1003,N1,2025-03-05,21,CABIN TOO WARM,,,,
L-1004,N1,2025-03-07,36,BLEED FAULT,,,,
L-1005,N1,2025-03-09,29,HYD LEAK,,,delay,40
L-1006,N1,2025-03-11,27,SLATS SLOW,,,delay,50
L-1007,N1,2025-03-13,72,OIL PRESS LOW,,,diversion,
L-1008,N1,2025-03-15,49,APU NO START,,XS7,delay,25
"""
LISTED = """tail,date,flight,interruption,delay_minutes,delay_code,chargeable,ata,entry_id,engine_shutdown,description
N1,2025-03-03,XS1,delay,60,,,,l1001,,
N1,2025-03-20,XS1,delay,35,,,32,L-1001,,
N1,2025-03-05,XS2,delay,20,41,,21,,,CABIN TOO WARM
N1,2025-03-08,XS3,delay,20,41,,36,,,
N1,2025-03-10,XS4,delay,43,41,,29,L-1005,,
N1,2025-03-11,XS5,delay,50,41,no,27,L-1006,,
N1,2025-03-13,XS6,diversion,,41,,72,L-1007,,
N1,2025-03-13,,,,,,72,,yes,
N1,2025-03-15,0007,delay,25,,,,,,
N2,2025-04-01,XS1,delay,10,41,,,,,
N2,2025-04-01,XS1,delay,10,46,,,,,
N2,2025-04-02,XS1,delay,10,41,,,,,
N2,2025-04-02,XS1,delay,50,81,,,,,
N2,2025-04-03,XS1,delay,90,52,yes,,,,
N2,2025-04-04,XS1,aborted_takeoff,30,,,,,,
N2,2025-04-04,XS1,cancellation,,,,,,,
N2,2025-04-05,,delay,30,,,21,,,
N2,2025-04-05,,delay,70,,,32,,,
N2,2025-04-06,,delay,30,,,21,,,
N2,2025-04-06,,delay,30,,,32,,,
N2,2025-04-07,XS1,cancellation,,,,21,,,
N2,2025-04-07,XS2,cancellation,,,,21,,,
N2,2025-04-08,XS1,delay,15,,,,,,
"""


@pytest.fixture(scope="module")
def bench():
    return Workbench(logbook=LOG, interruptions=LISTED)


def on(bench, day, columns):
    return bench.rows(f"SELECT {columns} FROM core.flight_interruptions WHERE date = '2025-{day}' ORDER BY ALL")


@pytest.mark.parametrize(
    ("day", "entry"),
    [
        pytest.param("03-03", "L-1001", id="by its number, however it is written"),
        pytest.param("03-20", "L-1001", id="a defect that was carried"),
        pytest.param("03-05", "L-1003", id="by day and chapter, and then by its words"),
        pytest.param("03-08", "L-1004", id="the evening before"),
        pytest.param("03-15", "L-1008", id="by its flight"),
    ],
)
def test_an_interruption_is_joined_to_its_defect(bench, day, entry):
    assert on(bench, day, "entry_id") == [(entry,)]


def test_it_takes_its_defects_chapter_and_part(bench):
    assert on(bench, "03-03", "ata, part_number") == [("32", "BRK-1")]


def test_a_delay_that_both_feeds_have_a_day_apart_is_one_and_has_the_feeds_minutes(bench):
    assert on(bench, "03-09", "delay_minutes") + on(bench, "03-10", "delay_minutes") == [(43,)]


def test_a_shutdown_and_its_diversion_are_one(bench):
    assert on(bench, "03-13", "interruption, engine_shutdown") == [("diversion", True)]


@pytest.mark.parametrize(
    ("day", "counted"),
    [
        pytest.param("03-11", [], id="the feed says that the logbook's delay is not chargeable"),
        pytest.param("04-01", ["delays"], id="two technical codes add up"),
        pytest.param("04-02", [], id="only the technical share counts"),
        pytest.param("04-03", ["delays"], id="the flag goes before the code"),
        pytest.param("04-04", ["cancellations"], id="a departure counts once"),
        pytest.param("04-05", ["delays", "delays"], id="two delays with no flight numbers"),
        pytest.param("04-06", ["delays"], id="a row for each of its defects"),
        pytest.param("04-07", ["cancellations", "cancellations"], id="two flights"),
        pytest.param("04-08", [], id="15 minutes are not over 15"),
    ],
)
def test_what_counts_against_dispatch_reliability(bench, day, counted):
    assert [series for (series,) in on(bench, day, "counts_as") if series] == counted


def test_a_rejected_take_off_stays_on_record_beside_its_cancellation(bench):
    assert on(bench, "04-04", "interruption") == [("aborted_takeoff",), ("cancellation",)]


def test_the_order_of_the_rows_changes_nothing(bench):
    header, *rows = LISTED.splitlines()
    random.Random(3).shuffle(rows)
    shuffled = Workbench(logbook=LOG, interruptions="\n".join([header, *rows]))
    query = "SELECT * EXCLUDE (record_key) FROM core.flight_interruptions ORDER BY ALL"
    assert shuffled.rows(query) == bench.rows(query)


def test_the_logbooks_own_columns_say_what_is_chargeable():
    log = "tail,date,ata,delay_minutes,delay_code,station\nN1,2025-03-03,32,45,41,DUB\nN1,2025-03-04,53,45,52,LHR\n"
    assert Workbench(logbook=log).rows("SELECT station, counts_as FROM core.flight_interruptions ORDER BY date") == [
        ("DUB", "delays"),
        ("LHR", None),
    ]


def test_the_threshold_is_a_setting():
    bench = Workbench(
        "[metrics]\ndelay_threshold_minutes = 3", interruptions="tail,date,delay_minutes\nN1,2025-03-03,5\n"
    )
    assert bench.rows("SELECT date, counts_as FROM core.flight_interruptions") == [(date(2025, 3, 3), "delays")]


@pytest.mark.parametrize(
    ("expected", "codes"),
    [
        (True, ["41", "47", "46A", "4101", "41 - Aircraft defects", "TD", "tn", "MX", "Technical"]),
        (False, ["48", "51", "52", "93", "09", "81B", "RA", "WO", "DF", "TV", "ATC", "Crew late"]),
        (None, ["Z9X", "BLUE"]),
    ],
)
def test_delay_codes_by_iatas_list(expected, codes):
    assert {code: is_technical(code, Metrics().technical_delay_codes) for code in codes} == dict.fromkeys(
        codes, expected
    )


def test_an_operators_own_codes_replace_iatas():
    assert [is_technical(code, ["Z9", "51"]) for code in ("z9x", "51", "41")] == [True, True, False]


def test_a_row_with_several_codes_keeps_its_technical_minutes():
    listed = "Reg,Date,Delay Code 1,Delay Time 1,Delay Code 2,Delay Time 2\n"
    listed += "N1,2025-03-13,93,20,41,30\nN1,2025-03-14,41,10,46,10\nN1,2025-03-15,93,20,81,30\nN1,2025-03-16,41,12,,\n"
    assert Workbench(interruptions=listed).rows(
        "SELECT delay_code, delay_minutes, is_chargeable FROM core.flight_interruptions ORDER BY date"
    ) == [("41", 30, True), ("41", 20, True), ("93", 50, False), ("41", 12, True)]
