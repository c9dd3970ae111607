"""What a row is: a unit on wing or in store, a defect or a task card, a flight or a cancelled one."""

import polars as pl
import pytest

from schemas.feeds.rulings import ruling_in
from tests.support import notes_on, read, refusal, values_of, xlsx

REMOVALS = "Part Number,Serial Number,Removal Date,Removal Type,TSI\n" + "".join(
    f"FAN-1,F{unit},2024-0{unit + 1}-15,Unscheduled,{200 + 100 * unit}\n" for unit in range(5)
)


def units(*statuses, header="Status"):
    rows = (f"FAN-1,G{unit},{status},{300 + unit}\n" for unit, status in enumerate(statuses))
    return f"Part Number,Serial Number,{header},TSI\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "statuses"),
    [
        ("Status", ["On Aircraft", "Stored", "In Repair"]),
        ("Current SN Status Description", ["On Aircraft", "In Store U/S", "In Outside Repair"]),
        ("Location", ["INSTALLED", "MAIN STORES", "VENDOR"]),
        ("Condition", ["Fitted", "Serviceable stock", "At vendor"]),
        ("Status", ["INST", "SV", "U/S"]),
        ("Aircraft", ["N101XX", "STORES", "SHOP"]),
        ("Location", ["N101XX", "MAIN STORE", "REPAIR VENDOR"]),
        ("Aircraft,Status", ["N101XX,Serviceable", ",Serviceable", ",Unserviceable"]),
        ("In stock", ["N", "Y", "Y"]),
        ("Aircraft,Warehouse,Bin", ["N101XX,,", ",MAIN,K4", ",MAIN,K7"]),
        ("Location", ["G-ABCD", "K4-12", "ATLHT"]),
        ("Status", ["Active", "In Repair", "Stock"]),
        ("Installed", ["Y", "N", "N"]),
        ("On wing?", ["TRUE", "FALSE", "FALSE"]),
    ],
)
def test_units_in_store_or_in_repair_are_not_on_wing(project, header, statuses):
    project.put("removals.csv", REMOVALS).put("units.csv", units(*statuses, header=header)).load()
    assert project.rows("SELECT serial_number FROM core.components WHERE NOT is_removed") == [("G0",)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Condition", ["Serviceable", "Overhauled"]), ("Aircraft,Position", ["N1,SHELF 2", "N2,SPARE CHANNEL"])],
)
def test_an_installed_units_condition_or_place_does_not_put_it_in_store(header, cells):
    assert values_of(units(*cells, header=header), "unit_status") == [(None,), (None,)]


def test_a_sheets_name_can_say_where_its_units_are():
    sheets = [[["P/N", "S/N", "TSO"], ["A", serial, 100]] for serial in ("S1", "S2", "S3")]
    workbook = xlsx(*sheets, titles=["Installed", "Stores", "In Repair"])
    assert values_of(workbook, "unit_status") == [(None,), ("in_store",), ("in_repair",)]


@pytest.mark.parametrize(
    ("header", "scheduled", "failed"),
    [
        ("Unscheduled", "", "X"),
        ("Planned", "Y", ""),
        ("Failure", "N", "Y"),
        ("Order Type", "Preventive", "Corrective"),
        ("Removal Reason", "Time expired", "Leak found at scheduled check"),
    ],
)
def test_a_scheduled_removal_is_no_failure_however_it_is_marked(project, header, scheduled, failed):
    content = f"P/N,S/N,Removed,TSI,{header}\nA,S1,2024-01-15,900,{scheduled}\nA,S2,2024-02-15,400,{failed}\n"
    assert project.put("r.csv", content).load().rows("SELECT serial_number FROM core.components WHERE is_failure") == [
        ("S2",)
    ]


def test_an_empty_cell_among_yes_and_no_is_no_answer():
    content = "P/N,S/N,Removed,Unscheduled\nA,S1,2024-01-15,Y\nA,S2,2024-02-15,N\nA,S3,2024-03-15,\n"
    assert values_of(content, "removal_type") == [("unscheduled",), ("scheduled",), (None,)]


def test_a_sheets_name_can_say_that_its_removals_were_scheduled():
    sheets = [[["P/N", "S/N", "Removed"], ["A", serial, "2024-01-15"]] for serial in ("S1", "S2")]
    workbook = xlsx(*sheets, titles=["Unscheduled removals", "Scheduled removals"])
    assert values_of(workbook, "removal_type") == [("unscheduled",), ("scheduled",)]


def test_a_sheet_of_other_hours_is_not_flying():
    sheet = [["Reg", "Month", "Hours"], ["G-ABCD", "2025-01", 90]]
    assert [table.status for table in read(xlsx(sheet, sheet, titles=["Actual", "APU"]))] == ["loaded", "refused"]


def test_a_unit_of_unknown_whereabouts_is_not_taken_as_on_wing():
    (outcome,) = read(units("On Aircraft", "On Aircraft", "Stored", "Limbo"))
    assert "unit_status 'Limbo' is not one of on_wing" in outcome.validated.quarantine["reason"].item()


def test_a_unit_leaves_the_wing_when_a_later_list_has_it_in_store(project):
    project.put("removals.csv", REMOVALS).put("units.csv", units(*["On Aircraft"] * 10)).load()
    project.put("units.csv", units(*["On Aircraft"] * 9, "Stored")).load()
    assert project.value("SELECT count(*) FROM core.components WHERE NOT is_removed") == 9


@pytest.mark.parametrize("status", ["Scrapped", "Removed", "Off wing"])
def test_a_status_adds_no_failure_to_the_removals_on_record(project, status):
    project.put("removals.csv", REMOVALS).put("units.csv", units("On Aircraft", status)).load()
    assert project.rows("SELECT is_failure, count(*) FROM core.components GROUP BY 1 ORDER BY 1") == [
        (False, 1),
        (True, 5),
    ]


@pytest.mark.parametrize("status", ["Stored", "Removed"])
def test_a_status_takes_no_removal_away(project, status):
    project.put("removals.csv", "P/N,S/N,Tail,Installed,Removed\nA,S1,N1,2023-01-15,2024-01-15\n")
    project.put("units.csv", f"P/N,S/N,Tail,Installed,Status\nA,S1,N1,2023-01-15,{status}\nA,S2,N1,2024-01-15,Fitted\n")
    assert project.load().rows("SELECT serial_number FROM core.components WHERE is_failure") == [("S1",)]


def test_a_status_ends_a_stay_where_no_removals_are_on_record(project):
    project.put("units.csv", units("Installed", "Removed")).load()
    assert project.rows("SELECT is_removed FROM core.components ORDER BY serial_number") == [(False,), (True,)]


def test_a_status_says_nothing_of_a_finished_stay():
    content = "P/N,S/N,Removed,Status,TSI\nA,S1,2024-01-15,In Repair,100\nA,S2,2024-01-16,On Aircraft,200\n"
    assert values_of(content, "is_removed", "unit_status") == [(True, None), (True, None)]


@pytest.mark.parametrize(
    "options",
    [{}, {"columns": {"logbook": {"Cancelled": "interruption", "Diverted": "interruption"}}}],
)
def test_yes_no_columns_each_name_a_kind_of_interruption(options):
    content = (
        "Reg,Date,ATA,Delay,Cancelled,Diverted\nEI-AAA,2026-11-03,36,45,N,N\nEI-AAA,2026-11-13,32,,Y,N\n"
        "EI-AAA,2026-11-20,29,,N,Y\nEI-AAA,2026-11-21,29,,N,N\n"
    )
    assert values_of(content, "interruption", **options) == [("delay",), ("cancellation",), ("diversion",), ("none",)]


def test_an_event_code_can_mean_a_shutdown():
    content = "Date,Reg,ATA,Event,ESN,ETOPS Sector\n2026-11-19,EI-AAA,72,IFSD,41003,Y\n"
    assert values_of(content, "engine_shutdown", "engine_serial", "etops") == [(True, "41003", True)]


def test_one_event_can_be_a_shutdown_and_a_diversion():
    content = "Date,Reg,ATA,Event\n2026-11-19,EI-AAA,72,IFSD + DIV\n"
    assert values_of(content, "engine_shutdown", "interruption") == [(True, "diversion")]


def test_a_logbook_without_numbers_keeps_the_defects_that_are_not_chargeable():
    assert values_of("Reg,Date,ATA,Chargeable\nN1,2025-03-13,32,N\n", "ata") == [("32",)]


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("Type", ["PIREP", "Task Card", "MAREP"]),
        ("Entry type", ["Defect", "Routine", "Non-routine"]),
        ("WO Type", ["NRC", "Job Card", "PIREP"]),
    ],
)
def test_task_cards_are_not_defects(header, kinds):
    content = f"Reg,Date,Description,{header}\n" + "".join(
        f"N1,2025-03-13,Entry {number} text,{kind}\n" for number, kind in enumerate(kinds)
    )
    assert values_of(content, "discrepancy") == [("Entry 0 text",), ("Entry 2 text",)]
    assert notes_on(content)["not_a_record"] == "passed over 1 routine task"


@pytest.mark.parametrize(
    ("header", "flown", "cancelled"),
    [("Cancelled", "0.00", "1.00"), ("Status", "Arrived", "CNX"), ("Cancellation Code", "", "B")],
)
def test_cancelled_flights_are_not_flying(header, flown, cancelled):
    content = f"Reg,Date,Flight,Flight hours,{header}\nN1,2025-03-13,11,1.5,{flown}\nN1,2025-03-13,12,,{cancelled}\n"
    assert values_of(content, "flight", "cycles") == [("11", 1)]


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("Origin", ["Task Card", "Routine", "Pilot"]),
        ("Repair Category", ["Planned", "Unscheduled", "Planned"]),
        ("Defect Type", ["S", "M", "C"]),
        ("Category", ["Inspection", "Hydraulic", "Avionics"]),
        ("Del", ["Y", "N", "Y"]),
    ],
)
def test_no_defect_is_dropped_on_a_guess(header, kinds):
    content = f"Reg,Date,ATA,{header}\n" + "".join(
        f"N1,2025-03-13,3{number},{kind}\n" for number, kind in enumerate(kinds)
    )
    assert values_of(content, "ata", "is_deleted") == [("30", None), ("31", None), ("32", None)]


def test_an_orders_status_is_no_ruling():
    content = "P/N,S/N,Removed,Finding,Order Status\nA,S1,2024-01-15,No fault found,Confirmed\nA,S2,2024-01-16,Seal worn,Open\n"
    assert values_of(content, "confirmed") == [(False,), (True,)]


def test_a_cancelled_flight_with_its_planned_hours_is_not_flying():
    content = "Reg,Date,Flight,Flight hours,Status\nN1,2025-03-13,11,1.5,Arrived\nN1,2025-03-13,12,1.5,Cancelled\n"
    (outcome,) = read(content)
    assert outcome.validated.rows["flight"].to_list() == ["11"]
    assert "cancelled, yet has flight hours" in outcome.validated.quarantine["reason"].item()


@pytest.mark.parametrize(
    ("finding", "ruling"),
    [
        ("NO FAULT FOUND", False),
        ("Leak reported, could not duplicate", False),
        ("Unit tested OK, no signs of corrosion", False),
        ("Seal leaking, replaced, tested OK", True),
        ("BOARD FAILED", True),
        ("Leak check passed", False),
        ("Unable to confirm leak", False),
        ("Inspected for damage - none", False),
        ("Customer reports leaking; unit passed ATP", False),
        ("NFF on bench; failed at vibration test", None),
        ("Awaiting teardown", None),
        ("See report 114", None),
    ],
)
def test_the_words_of_a_finding_give_the_ruling(finding, ruling):
    assert pl.select(ruling_in(pl.lit(finding))).item() is ruling


def test_a_ruling_in_words_reaches_the_stay(project):
    findings = "P/N,S/N,Date Sent,Shop Findings\nFAN-1,F0,2024-01-18,NO FAULT FOUND\nFAN-1,F1,2024-02-18,SEAL LEAKING\n"
    project.put("removals.csv", REMOVALS).put("orders.csv", findings).load()
    rulings = project.rows("SELECT confirmed FROM core.components ORDER BY serial_number LIMIT 3")
    assert rulings == [(False,), (True,), (None,)]


def test_a_column_of_rulings_outranks_the_words():
    content = "P/N,S/N,Removed,Finding,Confirmed\nA,S1,2024-01-15,Seal worn,N\n"
    assert values_of(content, "confirmed") == [(False,)]


def test_an_unknown_reporter_is_no_reason_to_lose_a_defect():
    content = "tail,date,ata,reported_by\nN1,2025-03-13,32,pilot\nN1,2025-03-14,33,cleaner\n"
    assert values_of(content, "reported_by") == [("pilot",), (None,)]
    assert "reported_by was left empty in 1 row" in notes_on(content)["unreadable_values"]


def test_postgresql_booleans():
    content = "tail,date,ata,deferred,engine_shutdown\nN1,2026-11-01,21,t,f\nN1,2026-11-03,32,f,f\n"
    assert values_of(content, "deferred", "engine_shutdown") == [(True, False), (False, False)]


def test_f_among_other_letters_is_not_taken_for_false():
    content = "task,tail,date,finding\nT1,N1,2025-03-13,P\nT1,N1,2025-04-13,F\n"
    assert "is not one of yes, no" in refusal(content)


@pytest.mark.parametrize("roster", ["aircraft.csv", "z_aircraft.csv"])
def test_a_nose_number_on_the_roster_gets_no_n(project, roster):
    project.put("flying.csv", "AC,date,flight_hours\n3AA,2025-01-13,8\n701,2025-01-13,8\n")
    project.put(roster, "nose_number,model\n3AA,737-800\n701,A320\n").load()
    assert project.rows("SELECT tail, model FROM core.fleet ORDER BY 1") == [("3AA", "737-800"), ("701", "A320")]
