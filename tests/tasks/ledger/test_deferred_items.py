"""A deferred item is one record through all its states, whichever files tell of them."""

from datetime import date

import pytest

from tests.support import playground

_HEADER = "Deferral No,Reg,MEL Ref,Category,Date Raised,Due Date,Date Cleared,Extended,Description\n"
_STATES = {
    "open": "M1001,EI-AAA,36-11-01,C,2025-11-03,2025-11-13,,N,BLEED FAULT\n",
    "extended": "M1001,EI-AAA,36-11-01,C,2025-11-03,2025-11-23,,Y,BLEED FAULT\n",
    "closed": "M1001,EI-AAA,36-11-01,C,2025-11-03,2025-11-23,2025-11-20,Y,BLEED FAULT - VALVE REPLACED\n",
}
_ITEMS = "SELECT due_on, extended, closed_on FROM core.deferrals"
_CLOSED = [(date(2025, 11, 23), True, date(2025, 11, 20))]


@pytest.fixture
def project(tmp_path):
    return playground(tmp_path)


def _unnumbered(text):
    return "".join(line.partition(",")[2] for line in text.splitlines(keepends=True))


@pytest.mark.parametrize("form", [str, _unnumbered])
def test_an_items_states_are_one_record_in_any_order(project, form):
    for state in ("closed", "open", "extended"):
        project.put(f"{state}.csv", form(_HEADER + _STATES[state])).load()
        assert project.rows(_ITEMS) == _CLOSED
    assert project.warnings("conflicting_versions") == []


def test_a_line_for_each_state_is_one_record(project):
    assert project.put("mel.csv", _HEADER + "".join(_STATES.values())).load().rows(_ITEMS) == _CLOSED


def test_two_items_of_one_day_and_mel_item_stay_two(project):
    header = "Reg,MEL Ref,Date Raised,Date Cleared,Description\n"
    project.put("mel_2025-11-03.csv", header + "N1,25-20-01,2025-11-03,,SEAT 1\nN1,25-20-01,2025-11-03,,SEAT 14\n")
    project.put("mel_2025-11-05.csv", header + "N1,25-20-01,2025-11-03,2025-11-05,SEAT 14\n").load()
    assert project.rows("SELECT description, is_closed FROM core.deferrals ORDER BY 1") == [
        ("SEAT 1", False),
        ("SEAT 14", True),
    ]


def test_a_later_file_corrects_the_day_of_a_numbered_item(project):
    project.put("mel_2025-11-04.csv", _HEADER + _STATES["open"]).load()
    project.put("mel_2025-11-21.csv", _HEADER + _STATES["closed"].replace("11-03", "11-02")).load()
    assert project.rows("SELECT opened_on, is_closed FROM core.deferrals") == [(date(2025, 11, 2), True)]


def _open_list(*numbers):
    return _HEADER + "".join(f"M100{n},EI-AAA,2{n}-11-01,C,2025-11-0{n},2025-11-1{n},,N,FAULT {n}\n" for n in numbers)


_ENDS = "SELECT deferral_id, closed_on::VARCHAR, closed_by FROM results.deferred_items ORDER BY 1"


def test_an_item_that_leaves_a_list_of_open_ones_is_closed(project):
    for day, numbers in ((5, (1, 2, 3)), (6, (1, 3, 6)), (8, (6,))):
        project.put(f"open_2025-11-0{day}.csv", _open_list(*numbers))
    project.load(date(2025, 11, 8), ["deferrals"])
    assert project.rows(_ENDS) == [
        ("M1001", "2025-11-08", "list"),
        ("M1002", "2025-11-06", "list"),
        ("M1003", "2025-11-08", "list"),
        ("M1006", None, None),
    ]
    project.put("open_2025-11-09.csv", _open_list()).load(date(2025, 11, 9), ["deferrals"])
    assert project.rows(_ENDS)[-1] == ("M1006", "2025-11-09", "list")


def test_a_history_of_closed_items_completes_a_list_of_open_ones(project):
    project.put("open_2025-11-05.csv", _open_list(1, 2, 3)).put("open_2025-11-08.csv", _open_list(2, 3))
    project.put("cleared.csv", _open_list(1).replace(",,N", ",2025-11-06,N")).load(date(2025, 11, 8), ["deferrals"])
    assert project.rows(_ENDS) == [("M1001", "2025-11-06", "register"), ("M1002", None, None), ("M1003", None, None)]


def test_an_item_that_a_delta_leaves_out_stays_open(project):
    project.put("mel_2025-11-02.csv", _open_list(1, 2)).put("mel_2025-11-03.csv", _open_list(3))
    project.load(date(2025, 11, 3), ["deferrals"])
    assert project.value("SELECT count(*) FROM results.deferred_items WHERE is_open") == 3


def test_an_overdue_item_is_advised_on_and_is_no_defect(project):
    summary = project.put("mel.csv", _HEADER + _STATES["open"]).run(date(2025, 11, 15))
    assert [advice.action for advice in summary.to_do] == ["Clear deferral M1001 on EI-AAA, or record its extension"]
    assert project.value("SELECT count(*) FROM core.logbook") == 0
