"""The contracts between the stages of the stays catch our slips, and let the records' own through."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from schemas.table import ContractError
from tasks.derive.units import stay_ages
from tasks.facts.stay_history import load_stays
from tests.support import flying
from tests.workbench import Workbench

HEADER = "part_number,serial_number,tail,installed_on,removed_on,hours,hours_since_installation\n"
STAY = HEADER + "P,1,N1,2025-01-01,2025-03-01,590,\n"


def test_a_stage_that_mistypes_the_column_it_corrects_is_caught(monkeypatch):
    final_ages = stay_ages._with_final_ages
    monkeypatch.setattr(stay_ages, "_with_final_ages", lambda *given: final_ages(*given).with_columns(entry_huors=0.0))
    with pytest.raises(ContractError, match="AgedStays: entry_huors is not declared"):
        Workbench(components=STAY)


def test_a_history_refuses_stays_that_it_could_not_rewind():
    with Workbench(components=STAY).inputs() as inputs:
        history = load_stays(inputs)
    with pytest.raises(ContractError, match="aged_on is Datetime"):
        replace(history, stays=history.stays.cast({"aged_on": pl.Datetime}))


def test_records_that_contradict_each_other_still_become_stays():
    rows = [
        "P,1,N1,2025-01-01,2025-06-01,5,900000",  # longer on wing than it is old
        "P,1,N2,2025-02-01,,,",  # in two places at once, and never removed
        "P,1,,2025-03-01,2025-03-01,0,",
        "P,2,UNHEARD,,2025-12-01,,",
    ]
    bench = Workbench(components=HEADER + "\n".join(rows), utilization=flying(date(2025, 1, 1), date(2025, 6, 30)))
    assert bench.value("SELECT count(*) FROM core.components") == 4
    with bench.inputs() as inputs:
        assert load_stays(inputs).stays["serial_number"].sort().to_list() == ["1", "1", "2"]


def test_a_stay_that_lacks_its_removal_is_no_further_part_in_the_warning_on_late_entry(project):
    removals = "".join(f"P,{day},N1,,2025-06-{day},,\n" for day in range(10, 20))
    project.put("components.csv", HEADER + removals + "P,X,N1,2025-06-20,,,\nP,X,N2,2025-06-25,,,\n")
    project.put("utilization.csv", flying(date(2025, 1, 1), date(2025, 6, 30))).load()
    ((_, _, reason),) = project.warnings("late_entry_suspected")
    assert reason.startswith("removals of 1 part, such as P, ")
