"""What counts as one in-service event, where the logbook and the SDRs both tell of it."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tasks.facts import events
from tests.support import as_csv, sdr_rows
from tests.workbench import Workbench

AS_OF = date(2025, 6, 30)
ROSTER = "tail,model,msn,joined_on,retired_on\nN1,M,1,,\nN7,M,42,2020-01-01,2025-05-01\nN8,M,42,2025-05-01,\n"
LOGBOOK = """entry_id,tail,date,ata,interruption,flight_phase,delay_minutes
1001,N1,2025-01-10,29,diversion,,
1002,N1,2025-01-10,24,turn_back,,
1003,N1,2025-01-10,25,,,
1004,N1,2025-02-10,32,,,
1005,N1,2025-03-09,21,delay,,40
1006,N1,2025-03-20,21,,,
1007,N1,2025-04-10,53,,maintenance,
1008,N7,2025-04-30,36,,,
1009,N1,2025-06-10,27,,,
1010,N1,2025-07-01,34,diversion,,
"""


def report(number, day, chapter, *, tail="N1", landing=False, **more):
    return {
        "control_number": number,
        "tail": tail,
        "difficulty_date": day,
        "submitted_at": "2025-06-30",
        "jasc_code": f"{chapter}10",
        "stage_of_operation_code": "CL",
        "precautionary_procedure_a": "A" if landing else "K",
    } | more


REPORTS = [
    report("OTHERCHAPTER", "2025-01-11", 32, landing=True),
    report("ONLYITSDEFECT", "2025-02-10", 32, landing=True),
    report("NEXTDAY", "2025-03-10", 21),
    report("TWODAYSON", "2025-03-22", 21),
    report("BESIDEAFINDING", "2025-04-10", 53),
    report("OLDTAIL", "2025-01-05", 53, tail="N7", stage_of_operation_code="IN"),
    report("NEWTAIL", "2025-05-01", 36, tail="N8"),
    report("BOTHTAILS1", "2025-05-03", 72, tail="N7", landing=True),
    report("BOTHTAILS2", "2025-05-03", 79, tail="N8", landing=True),
    report("ONEDAY1", "2025-05-20", 28, landing=True),
    report("ONEDAY2", "2025-05-20", 73, landing=True),
    report("MISDATED", "2025-06-01", 27),
    report("MISDATEDS", "2025-06-10", 27),
    report("LASTDAY", AS_OF, 34, landing=True),
    report("NOSTAGE", "2025-06-20", 33, stage_of_operation_code="UK"),
    report("NOTAIL", "2025-06-20", 33, stage_of_operation_code="UK", tail=""),
]


@pytest.fixture(scope="module")
def inputs():
    bench = Workbench(as_of=AS_OF, aircraft=ROSTER, logbook=LOGBOOK, sdr=as_csv(sdr_rows(*REPORTS)))
    assert bench.rows("SELECT tail, latest_tail FROM core.registrations") == [("N7", "N8")]
    with bench.inputs() as inputs:
        yield inputs


@pytest.fixture(scope="module")
def counted_as(inputs):
    """For each record that is an event: whether it counts as a defect, and as a landing."""
    rows = events.in_service_events(inputs).select("record_key", "is_defect", "is_landing").rows()
    return {key.rpartition("|")[2]: (is_defect, is_landing) for key, is_defect, is_landing in rows}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        pytest.param("1001", (True, True), id="a day's first entry stands for its landing"),
        pytest.param("1002", (True, False), id="a second entry on that landing is only a defect"),
        pytest.param("OTHERCHAPTER", None, id="a logged landing is one event under any chapter"),
        pytest.param("ONLYITSDEFECT", (False, True), id="an SDR adds the landing that its entry leaves out"),
        pytest.param("NEXTDAY", None, id="a day apart is the same defect"),
        pytest.param("TWODAYSON", (True, False), id="two days apart is another"),
        pytest.param("1007", None, id="a finding is no event"),
        pytest.param("BESIDEAFINDING", (True, False), id="a finding hides no SDR"),
        pytest.param("NEWTAIL", None, id="an entry under the old registration is the same defect"),
        pytest.param("BOTHTAILS1", (True, True), id="two registrations land once"),
        pytest.param("BOTHTAILS2", (True, False), id="the other registration keeps its defect"),
        pytest.param("ONEDAY1", (True, True), id="the first of a day's SDRs leads"),
        pytest.param("ONEDAY2", None, id="the second is folded into it"),
        pytest.param("MISDATED", None, id="a supplement takes its original along"),
        pytest.param("MISDATEDS", None, id="a supplement is matched on its own day"),
        pytest.param("LASTDAY", (True, True), id="an entry after the as-of date hides no SDR"),
        pytest.param("1010", None, id="an entry after the as-of date is held"),
    ],
)
def test_what_a_record_counts_as(counted_as, record, expected):
    assert counted_as.get(record) == expected


def test_the_counted_events_are_the_listed_ones(inputs):
    counted = events.event_days(inputs).cast({"tail": pl.String, "ata": pl.String})
    assert counted.height == 15
    assert_frame_equal(counted, events.in_service_events(inputs).select(counted.columns), check_row_order=False)


@pytest.mark.parametrize(
    ("series", "count"), [("defects", 14), ("unscheduled_landings", 5), ("delays", 1), ("cancellations", 0)]
)
def test_the_records_behind_a_series_are_those_that_it_counts(inputs, series, count):
    counted = events.watched_series(inputs, series)[0].cast({"tail": pl.String, "ata": pl.String})
    listed = events.records_of_series(inputs, series, since=None).select(counted.columns)
    assert counted.height == count
    assert_frame_equal(counted, listed, check_row_order=False)


def test_a_condition_does_not_change_which_entry_stands_for_a_landing(inputs):
    assert events.in_service_events(inputs, "ata = '24'")["is_landing"].to_list() == [False]


def test_events_of_unknown_stage_are_those_of_known_tails(inputs):
    assert events.events_of_unknown_stage(inputs).rows() == [("N1", date(2025, 6, 20), "33")]
