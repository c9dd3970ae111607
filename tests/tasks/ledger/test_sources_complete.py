"""Several files' accounts of one record: they complete each other, the later corrects the earlier, and a flag deletes."""

import pytest

from tasks.runtime.context import Retraction

FLYING = "tail,date,flight_hours,cycles\nN1,2025-03-13,9,4\nN1,2025-03-14,{},4\n"
LOG = "tail,date,entry_id,ata,discrepancy"
ENTRIES = f"{LOG}\nN1,2025-03-13,TL7001,21,Pack\nN1,2025-03-14,TL7002,32,Brake\nN1,2025-03-15,TL7003,29,Pump\n"
DELAY = "tail,date,entry_id,ata,reported_by,interruption,delay_minutes\nN1,2025-03-14,TL7002,32,pilot,delay,60\n"
FINDING = "part_number,serial_number,removed_on,finding,action,confirmed\n"
TAILS = "SELECT entry_id, tail FROM core.logbook ORDER BY ALL"


@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
@pytest.mark.parametrize("says_none", [False, True])
def test_a_delay_adds_to_the_entry_that_it_names(project, name, says_none):
    entries = ENTRIES.replace("\n", ",none\n").replace(",none", ",interruption", 1) if says_none else ENTRIES
    project.put("log.csv", entries).put(name, DELAY).load()
    assert project.rows("SELECT discrepancy, delay_minutes FROM core.logbook WHERE interruption = 'delay'") == [
        ("Brake", 60)
    ]
    assert project.rows("SELECT sum(rows_loaded), sum(rows_duplicate) FROM audit.files") == [(4, 0)]
    assert project.warnings("conflicting_versions") == []


@pytest.mark.parametrize(("retracted", "left"), [("delays.csv", ("Brake", None)), ("log.csv", (None, 60))])
def test_retracting_one_account_leaves_the_other_as_it_came(project, retracted, left):
    project.put("log.csv", ENTRIES).load().put("delays.csv", DELAY).load().load(retraction=Retraction(retracted))
    assert project.rows("SELECT discrepancy, delay_minutes FROM core.logbook WHERE entry_id = 'TL7002'") == [left]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("trax.csv", "amos_2025-03-20.csv"),
        ("z_20250320T0600.csv", "a_2025-03-20_18-30.csv"),
        ("u 28Nov2025.csv", "u 02Dec2025.csv"),
        ("z_1742428800.csv", "a_1742515200000.csv"),
        ("dt=2025-03-20/part-0-9f3ac1de.csv", "dt=2025-03-21/part-0-1bc7e0aa.csv"),
        ("year=2025/month=3/day=20/z.csv", "20.4.2025/a.csv"),
    ],
)
def test_the_later_export_wins_however_its_name_carries_the_time(project, earlier, later):
    project.put(later, FLYING.format(9)).load().put(earlier, FLYING.format(20)).load()
    assert project.value("SELECT sum(flight_hours) FROM core.utilization") == 18


@pytest.mark.parametrize(("earlier", "later"), [("trax.csv", "amos.csv"), ("u_f00dcafe12.csv", "u_0badc0de34.csv")])
def test_where_no_name_or_record_tells_the_export_that_came_later_wins(project, earlier, later):
    project.put(earlier, FLYING.format(20)).load().put(later, FLYING.format(9)).load()
    assert project.value("SELECT sum(flight_hours) FROM core.utilization") == 18


def test_a_column_that_a_file_lacks_says_nothing_and_an_empty_cell_does(project):
    head = "pn,sn,installed_on,removed_on,removal_type,hours\n"
    project.put("c.csv", head + "P,1,2024-01-15,2025-03-13,S,900\nP,2,2024-01-15,2025-03-14,U,800\n").load()
    project.put("c.csv", "pn,sn,installed_on,hours\nP,1,2024-01-15,910\nP,2,2024-01-15,\n").load()
    assert project.rows(
        "SELECT day(removed_on), is_removed, removal_type, hours FROM core.component_records ORDER BY 1"
    ) == [
        (13, True, "scheduled", 910),
        (14, True, "unscheduled", None),
    ]
    assert "removed_on" in project.warnings("column_lost")[0][2]


def test_a_delta_moves_an_entry_to_another_tail_and_deletes_one_by_its_flag(project):
    project.put("log_0315.csv", ENTRIES).load()
    changes = f"{LOG},is_deleted\nN2,2025-03-13,TL7001,21,Pack,false\nN1,2025-03-14,TL7002,,,true\n"
    project.put("log_0316.csv", changes).load()
    assert project.rows(TAILS) == [("TL7001", "N2"), ("TL7003", "N1")]
    assert project.load(retraction=Retraction("log_0316.csv")).rows(TAILS) == [(f"TL700{n}", "N1") for n in (1, 2, 3)]


def test_a_flag_deletes_what_a_first_load_under_another_name_had(project):
    project.put("history.csv", ENTRIES).put("changes_0316.csv", f"{LOG},void\nN1,2025-03-14,TL7002,32,Brake,Y\n").load()
    assert project.value("SELECT count(*) FROM core.logbook") == 2
    assert project.rows("SELECT line FROM audit.records WHERE standing = 'deleted'") == [(2,)]


@pytest.mark.parametrize(
    ("changes", "hours"),
    [("9,Y 3,N", 12), ("3,N 9,Y", 12), ("9,Y 9,N", 18), ("3,N 3,Y", 9), ("4,N 3,N 3,Y", 9)],
    ids=["reissued", "reissued first", "put back", "changed, then deleted", "changed twice, then deleted"],
)
def test_a_file_that_voids_a_record_and_has_it_again(project, changes, hours):
    rows = "".join(f"N1,2025-03-14,4,{change}\n" for change in changes.split())
    project.configure('[ingest]\nutilization_period = "day"').put("u_0315.csv", FLYING.format(9))
    project.put("u_0316.csv", "tail,date,cycles,flight_hours,void\n" + rows).load()
    assert project.value("SELECT sum(flight_hours) FROM core.utilization") == hours


def test_a_delta_moves_a_flight_to_the_tail_that_flew_it(project):
    leg = "tail,date,flight,flight_hours,cycles\n{},2025-03-13,XS101,2.5,1\n"
    project.put("u_0314.csv", leg.format("N1")).load().put("u_0315.csv", leg.format("N2")).load()
    assert project.rows("SELECT tail FROM core.utilization") == [("N2",)]


def test_a_delta_moves_an_entry_with_a_delay_to_another_day(project):
    entry = f"{LOG},delay_minutes\nN1,2025-03-{{}},TL7001,21,Pack,25\n"
    project.put("log_0320.csv", entry.format(13)).put("log_0321.csv", entry.format(16)).load()
    assert project.rows("SELECT day(date) FROM core.logbook") == [(16,)]


def test_two_systems_findings_for_a_removal_are_one(project):
    project.put("a.csv", f"{FINDING}P,1,2025-01-15,Crack,Weld,yes\nP,1,2025-01-15,Leak,Reseal,yes\n")
    project.put("b.csv", f"{FINDING}P,1,2025-01-15,CRACK.,WELD,yes\nP,1,2025-01-15,LEAK.,RESEAL,yes\n").load()
    assert project.value("SELECT count(*) FROM core.shop_findings") == 2


def test_a_work_order_for_several_tails_corrects_none_of_them(project):
    order = "{},2025-03-13,WO5000,25,Inspect seats\n"
    project.put("log_0313.csv", f"{LOG}\n{order.format('N1')}{order.format('N2')}").load()
    assert len(project.put("log_0314.csv", f"{LOG}\n{order.format('N3')}").load().rows(TAILS)) == 3


def test_a_delta_corrects_the_tail_of_a_stay(project):
    stay = "pn,sn,tail,installed_on,hours\nP,1,{},2024-01-15,900\n"
    project.put("c_0313.csv", stay.format("N1")).load().put("c_0314.csv", stay.format("N2")).load()
    assert project.rows("SELECT tail, problem FROM core.components") == [("N2", None)]


@pytest.mark.parametrize("first", ["No fault found,Tested,no", "Cracked case,Replace case,yes"])
def test_a_delta_amends_a_finding(project, first):
    project.put("shop_0313.csv", f"{FINDING}P,1,2025-01-15,{first}\n").load()
    project.put("shop_0314.csv", f"{FINDING}P,1,2025-01-15,Worn bearing,Replace bearing,yes\n").load()
    assert project.rows("SELECT finding FROM core.shop_findings") == [("Worn bearing",)]


def test_a_shop_that_lists_several_findings_for_a_removal_may_add_one(project):
    project.put("shop_0313.csv", f"{FINDING}P,1,2025-01-15,Crack,Weld,yes\nP,1,2025-01-15,Leak,Reseal,yes\n").load()
    project.put("shop_0314.csv", f"{FINDING}P,1,2025-01-15,Wear,Replace,yes\n").load()
    assert project.value("SELECT count(*) FROM core.shop_findings") == 3
