"""Engine lists with no column for the day of removal."""

import pytest

from tests.support import notes_on, read, refusal, values_of


def engines(header, *rows):
    """Each row is an engine's serial, and its further cells."""
    lines = [f"CFM56,{7000 + 10 * place},{4000 + place},{row}" for place, row in enumerate(rows)]
    return "\n".join([f"Engine Type,TSLSV,CSLSV,ESN{header}", *lines, ""])


FIVE_TO_A_TAIL = [f"{serial},N1" for serial in range(1, 6)]


@pytest.mark.parametrize(
    ("table", "removed"),
    [
        (engines(",A/C,LLP Cycles Remaining", "1,EI-AAA,6000", "2,EI-AAA,", "3,,500"), [0, 0, 0]),
        (engines(",Cycles to go", "1,6000", "2,-4"), [0, 0]),
        (engines(",Tail,LLP limit", "1,N1,9000", "2,N1,9000"), [0, 0]),
        (engines(",Tail,Disc life remaining", "1,N1,9000"), [0]),
        (engines(",Tail,Cycles left,Last shop visit date", "1,N1,90,2020-01-01"), [0]),
        (engines(",Tail,Status", "1,N1,Installed", "2,,SPARE", "3,N1,In shop", "4,N1,on-wing"), [0, 0, 1, 0]),
        (engines(",On wing?", "1,Y", "2,N"), [0, 1]),
        (engines(",Off wing", "1,Y", "2,N"), [1, 0]),
        (engines(",Planned,State", "1,no,On wing", "2,no,Removed"), [0, 1]),
        (engines(",Tail,Planned,Cycles left", "1,N1,no,", "2,N1,,40", "3,N1,,"), [1, 0, 1]),
        (engines(",Tail,Planned,Cycles left", "1,,no,900", "2,N1,,40"), [1, 0]),
        (engines(",Tail,Run no,Cycles left", "1,N1,1,900", "1,N1,2,40"), [1, 0]),
        (engines("", "1", "2"), [1, 1]),
        (engines(",LLP limit", "1,9000"), [1]),
        (engines(",Tail,Planned", "1,N1,no", "2,N1,yes", "3,N2,"), [1, 1, 1]),
        (engines(",Tail,Planned,Cycles left", "1,N1,no,900", "2,N1,yes,10"), [1, 1]),
        (engines(",Tail,Removed due to", "1,N1,Bird"), [1]),
        (engines(",Tail", "1,N1", "1,N2"), [1, 1]),
        (engines(",Tail", *FIVE_TO_A_TAIL), [1] * 5),
    ],
)
def test_engines_on_wing_are_told_from_finished_runs(table, removed):
    assert [is_removed for (is_removed,) in values_of(table, "is_removed")] == removed


@pytest.mark.parametrize(
    "table",
    [
        engines(",Tail", "1,N1", "2,N1"),
        engines(",Tail,Status", "1,N1,Installed", "2,N1,Quarantine"),
        engines(",Tail,Cycles left,Shop visit date", "1,N1,900,2025-01-01"),
        engines(",Tail,Cycles left", "1,N1,900", "1,N1,40"),
        engines(",Tail,Cycles left", *(f"{row},900" for row in FIVE_TO_A_TAIL)),
        engines(",Tail,Planned,Cycles left", "1,N1,x,900", "2,N1,,40"),
        engines(",Planned,Record status", "1,no,Active", "2,yes,Active"),
    ],
)
def test_a_list_that_could_be_either_needs_the_setting(table):
    assert 'engine_runs = "on_wing" or "removed"' in refusal(table)
    assert set(values_of(table, "is_removed", engine_runs="removed")) == {(True,)}


def test_bad_rows_are_quarantined_and_decide_nothing():
    (outcome,) = read(engines(",Tail,Cycles left", "1,N1,40", "2,N1,50", "3,N2,60", "1.2E+11,N2,70", ",N3,80"))
    assert outcome.validated.rows["is_removed"].to_list() == [False] * 3


def test_the_setting_puts_engines_on_wing():
    assert values_of(engines(",Tail", "1,N1"), "is_removed", engine_runs="on_wing") == [(False,)]


def test_a_reading_that_rests_on_signs_is_told():
    assert "taken_as_on_wing" in notes_on(engines(",Tail,Cycles left", "1,N1,40"))
    assert "taken_as_removed" in notes_on(engines(",Tail,Planned,Cycles left", "1,N1,no,40"))


def test_a_list_once_read_as_removals_leaves_no_failures_behind(project):
    header = "esn,model,tail,hours,cycles,cycles_remaining\n"
    project.configure("[[files]]\nmatch = 'status.csv'\nengine_runs = 'removed'")
    for flown in (0, 5):
        project.put("status.csv", f"{header}1,M,N1,{7000 + 2 * flown},{4000 + flown},{600 - flown}\n").load()
    project.configure("").load()
    assert project.rows("SELECT cycles, is_removed FROM core.engine_runs") == [(4005, False)]


def test_a_removal_without_a_tick_under_unscheduled_was_planned():
    content = (
        "engine_serial,model,hours,cycles,removed_on,Unscheduled\n"
        "1,CFM56,900,400,2024-01-15,X\n2,CFM56,950,410,2024-02-15,\n3,CFM56,300,100,,\n"
    )
    assert values_of(content, "planned") == [(False,), (True,), (None,)]
