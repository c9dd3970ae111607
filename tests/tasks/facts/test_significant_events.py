"""Which records tell of a significant event, and which of them tell of the same one."""

import polars as pl
import pytest

from schemas.engine_counts import engines_of_type
from tasks.facts.significant_events.words import HINT, read_events
from tests.support import as_csv, sdr_rows
from tests.workbench import Workbench

TOLD = {
    "ENG 2 SHUT DOWN IN FLIGHT": (True, None),
    "IFSD #1, diverted KEF": (True, "diversion"),
    "No.1 engine was shut down during climb. Air turn-back": (True, "turn_back"),
    "crew shut the left engine down at FL350": (True, None),
    "ENG1 FLAMEOUT IN CRUISE": (True, None),
    "In-flight shutdown of no. 2 engine; APU auto shutdown": (True, None),
    "SMOKE IN CABIN, A/C DIVERTED TO SNN": (False, "diversion"),
    "GEAR WOULD NOT RETRACT, RETURNED TO FIELD": (False, "turn_back"),
    "RTO AT 80 KTS DUE CONFIG WARNING": (False, "aborted_takeoff"),
    "take-off was rejected, eng 1 shut down on stand": (False, "aborted_takeoff"),
    "T/O ABORTED": (False, "aborted_takeoff"),
}
NO_EVENTS = (
    "APU AUTO SHUTDOWN",
    "APU SHUT DOWN IN FLIGHT",
    "IN FLIGHT APU SHUTDOWN",
    "ENG 1 BLEED SHUT DOWN IN CRUISE",
    "ENG 2 ABORTED START",
    "DIVERTER VALVE STUCK",
    "HOT AIR DIVERTED TO THE AFT CABIN",
    "AUTOBRAKE RTO MODE INOP",
    "DISARM LIGHT COMES ON WHEN RTO IS SELECTED",
    "AUTOBRAKE WILL NOT ARM IN RTO",
    "OIL FILTER LIGHT ON IN CRUISE, WENT OUT AFTER ENGINE SHUTDOWN",
    "ENG 2 SLOW TO SHUT DOWN",
    "ENG 2 VIBRATION IN CLIMB, ENGINE NOT SHUT DOWN. NO DIVERSION",
    "ETOPS DIVERSION TIME LIMITED TO 120 MIN",
    "CABIN AIR RETURN GRILLE LOOSE",
    "PACK 1 TURNED BACK ON",
    "RETURNED TO GATE",
    "IFE SHUT DOWN IN FLIGHT",
    "CARTON IN THE AFT HOLD",
)


def told_by(words):
    read = read_events(pl.DataFrame({"description": [words], "is_airborne": False}))
    return read.select("told_shutdown", "told_interruption").row(0)


@pytest.mark.parametrize("words", TOLD)
def test_words_that_tell_of_an_event(words):
    assert pl.Series([words]).str.contains(HINT).item()
    assert told_by(words) == TOLD[words]


@pytest.mark.parametrize("words", NO_EVENTS)
def test_words_that_tell_of_none(words):
    assert told_by(words) == (False, None)


@pytest.mark.parametrize(
    ("model", "engines"),
    [
        ("A330-243", 2),
        ("B738", 2),
        ("Boeing 747-8F", 4),
        ("A340-313", 4),
        ("MD-11F", 3),
        ("SAAB 340B", 2),
        ("C208", None),
    ],
)
def test_engines_by_aircraft_type(model, engines):
    assert engines_of_type(model) == engines


def report(tail, day, codes, stage="CR", **more):
    slots = {f"precautionary_procedure_{slot}": code for slot, code in zip("abcd", codes, strict=False)}
    return (
        {"tail": tail, "difficulty_date": f"5/{day}/2025", "stage_of_operation_code": stage, "jasc_code": "7200"}
        | slots
        | more
    )


@pytest.fixture(scope="module")
def bench():
    """A tail for each way of telling."""
    reports = [
        report("1", 14, "AE"),
        report("1", 14, "A", jasc_code="7900"),
        report("6", 3, "C", "TO"),
        report("6", 9, "E", "TX", jasc_code="4900"),
        report("6", 20, "A"),
        report("6", 21, "A"),
        report("999ZZ", 5, "AE", operator="ELSE"),
    ]
    return Workbench(
        aircraft=as_csv([("tail", "model", "operator"), *[(f"N{n}", "737-800", "TEST") for n in range(1, 9)]]),
        utilization="tail,date,flight,flight_hours,status,etops\n"
        "N1,2025-05-13,101,2,Diverted,Y\nN1,2025-05-13,102,2,Flown,N\nN7,2025-05-02,107,1,Air return,N",
        interruptions="tail,date,flight,interruption,delay_code,chargeable,description\n"
        "N1,2025-05-13,TS101,DIV,41,Y,OIL LOSS\n"
        "N1,2025-05-14,TS103,CNX,41,Y,AOG AFTER DIVERSION\n"
        "N2,2025-05-13,TS201,RTO,41,Y,\nN2,2025-05-13,TS202,RTO,41,Y,\nN2,2025-05-13,TS202,ATB,41,Y,\n"
        "N3,2025-05-13,TS301,DIV,72,N,WEATHER",
        logbook="entry_id,tail,date,ata,discrepancy\n"
        "L1001,N4,2025-05-13,72,ENG 2 SHUT DOWN IN FLIGHT\n"
        "L1002,N4,2025-05-17,72,BORESCOPE AFTER IFSD\n"
        "L1003,N5,2025-05-13,49,APU AUTO SHUTDOWN",
        shop_visits="engine_serial,model,tail,hours,cycles,removed_on,planned,Removal Reason\n"
        "7001,CFM56-7B,N1,9000,4000,2025-05-24,no,IFSD\n"
        "7002,CFM56-7B,N8,9000,4000,2025-05-06,no,In-flight shutdown\n"
        "7003,CFM56-7B,N5,9000,4000,2025-05-06,no,HPT DISTRESS",
        sdr=as_csv(sdr_rows(*reports)),
    ).analyse("significant_events")


def events_of(bench, tail, columns="day(date), kind"):
    return bench.rows(f"SELECT {columns} FROM results.significant_events WHERE tail = '{tail}' ORDER BY ALL")


def test_five_feeds_halves_make_one_event(bench):
    columns = "day(date), kind, interruption, flight, etops, engine_serial, known_from, feeds"
    assert events_of(bench, "N1", columns) == [
        (
            13,
            "engine_shutdown",
            "diversion",
            "TS101",
            True,
            "7001",
            "column",
            "interruptions, sdr, shop_visits, utilization",
        )
    ]


def test_several_events_of_a_day_stay_apart(bench):
    expected = [("TS201", "aborted_takeoff"), ("TS202", "aborted_takeoff"), ("TS202", "turn_back")]
    assert events_of(bench, "N2", "flight, kind") == expected


def test_a_diversion_that_is_not_chargeable_is_listed(bench):
    assert events_of(bench, "N3", "kind, is_chargeable") == [("diversion", False)]


def test_words_alone_give_an_event_and_its_sequel_gives_no_other(bench):
    assert events_of(bench, "N4", "day(date), kind, known_from") == [(13, "engine_shutdown", "words")]


def test_an_apu_and_a_worn_engine_are_no_events(bench):
    assert events_of(bench, "N5") == []


def test_sdr_codes(bench):
    assert events_of(bench, "N6") == [(3, "aborted_takeoff"), (20, "unscheduled_landing"), (21, "unscheduled_landing")]


def test_a_flights_status_and_a_removals_reason_stand_alone(bench):
    assert events_of(bench, "N7") + events_of(bench, "N8") == [(2, "turn_back"), (6, "engine_shutdown")]


def test_a_row_that_stands_under_two_dates_is_one_event():
    rows = "tail,date,interruption,entry_id\nN1,2025-05-04,IFSD,5003\nN1,2025-05-14,IFSD,5003\nN1,2025-05-20,IFSD,5004"
    assert len(events_of(Workbench(interruptions=rows).analyse("significant_events"), "N1")) == 2


def test_another_operators_event_is_not_listed(bench):
    assert events_of(bench, "N999ZZ") == []
