"""History that comes again under another name or with its dates turned round. The records are simulated."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from tasks.runtime.context import Acceptance

_CHANCE = random.Random(5)
_DAYS = [date(2025, 1, 1) + timedelta(number) for number in range(330)]
_TAILS = ("N1", "N2", "N3")
FLYING = pl.DataFrame(
    {"tail": tail, "date": day, "flight_hours": round(_CHANCE.uniform(5, 12), 1), "cycles": _CHANCE.randint(1, 4)}
    for day in _DAYS[:60]
    for tail in _TAILS
)
LOG = pl.DataFrame(
    {"tail": _CHANCE.choice(_TAILS), "date": day, "discrepancy": f"Seat {number} is loose"}
    for number, day in enumerate(_DAYS)
)
TASKS = pl.DataFrame(
    {"task": task, "tail": tail, "date": day, "finding": _CHANCE.random() < 0.3}
    for day in _DAYS[::14]
    for tail in _TAILS
    for task in ("32-100", "32-200")
)
STAYS = pl.DataFrame(
    {"pn": "P-1", "sn": f"S40{number}", "tail": "N1", "position": "1", "installed_on": on, "removed_on": off}
    for number, (on, off) in enumerate(zip(_DAYS[::30], _DAYS[30::30], strict=False))
)
ENGINES = STAYS.select("removed_on", esn="sn", model=pl.lit("CFM56"), cycles=9000 + pl.int_range(pl.len()), hours=20000)
_DAY = pl.col("date")
TURNED_ROUND = (
    pl.when(_DAY.dt.day() <= 12).then(pl.date(2025, _DAY.dt.day().clip(1, 12), _DAY.dt.month())).otherwise(_DAY)
)
REREGISTERED = pl.col("tail").replace({"N2": "N92"})


def held(project):
    return project.frame("SELECT message FROM audit.files WHERE status = 'held'")["message"].to_list()


@pytest.mark.parametrize(
    ("table", "rows", "changes"),
    [
        ("utilization", FLYING, {"tail": REREGISTERED}),
        ("logbook", LOG, {"tail": REREGISTERED}),
        ("logbook", LOG, {"date": TURNED_ROUND}),
        ("task_results", TASKS, {"task": pl.col("task") + "-01"}),
        ("component_records", STAYS, {"pn": pl.lit("400123")}),
        ("shop_visits", ENGINES, {"esn": "E-88" + pl.col("esn")}),
    ],
)
def test_a_second_system_that_would_double_history_is_held(project, table, rows, changes):
    project.put("old.csv", rows).load().put("new.csv", rows.with_columns(**changes)).load()
    assert project.value(f"SELECT count(*) FROM core.{table}") == rows.height
    assert "and so double it" in held(project)[0]


def test_a_held_name_can_be_accepted(project):
    project.put("old.csv", FLYING).load().put("new.csv", FLYING.with_columns(tail=REREGISTERED)).load()
    project.load(acceptance=Acceptance("new.csv"))
    assert project.value("SELECT count(DISTINCT tail) FROM core.utilization") == 4


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        (FLYING, "tail"),
        (FLYING.filter(pl.col("tail") != "N3").with_columns(flight_hours=8.0), "tail"),
        (LOG.with_columns(discrepancy=pl.lit("Daily check done")), "tail"),
        (TASKS, "task"),
        (TASKS.with_columns(finding=False), "task"),
        (pl.concat(STAYS.with_columns(pn=pl.lit(part), sn=pl.lit("NSN")) for part in ("WHEEL", "TYRE")), "pn"),
    ],
)
def test_a_file_for_each_tail_task_or_part_loads(project, rows, name):
    for (value,), own in rows.group_by(name):
        project.put(f"{value}/export.csv", own)
    assert held(project.load()) == []


def test_a_file_whose_hours_and_cycles_changed_places_is_held(project):
    exchanged = FLYING.with_columns(flight_hours="cycles", cycles=pl.col("flight_hours").round())
    project.put("flying.csv", FLYING).load().put("flying.csv", exchanged).load()
    assert project.value("SELECT sum(cycles) FROM core.utilization") == FLYING["cycles"].sum()
    assert "give flight_hours the values that cycles had" in held(project)[0]


def test_a_correction_of_all_hours_loads(project):
    corrected = FLYING.with_columns(pl.col("flight_hours") - 0.5)
    project.put("flying.csv", FLYING).load().put("flying.csv", corrected).load()
    assert project.value("SELECT sum(flight_hours) FROM core.utilization") == pytest.approx(
        corrected["flight_hours"].sum()
    )


@pytest.mark.parametrize(("last_day", "stands"), [("2025-03-01", True), ("2025-03-20", False)])
def test_a_later_pass_corrects_a_finding_unless_it_may_be_the_retest(project, last_day, stands):
    head = "task,tail,date,finding\n"
    project.put("done_2025-03-21.csv", f"{head}T1,N1,2025-03-01,fail\nT2,N1,{last_day},pass\n").load()
    project.put("done_2025-03-22.csv", f"{head}T1,N1,2025-03-01,pass\n").load()
    assert project.value("SELECT finding FROM core.task_results WHERE task = 'T1'") is stands
