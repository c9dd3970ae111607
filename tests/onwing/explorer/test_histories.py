"""Units under several numbers, things in two places, and aircraft that have left. The records are worked by hand."""

from datetime import date, timedelta

import polars as pl
import pytest

from tests.onwing.explorer.support import Explorer
from tests.support import as_csv, flying, playground, sdr_rows
from tests.tasks.subjects.test_narratives import CHRONIC, background, entries_of
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

NEW_YEAR, END, JUNE = date(2025, 1, 1), date(2025, 12, 31), date(2025, 6, 30)
ROSTER = """tail,operator,model,serial_number,delivered_on,joined_on,retired_on
N1AA,AA,A320,101,2010-01-01,2024-01-01,
N2AA,AA,A320,102,2010-01-01,2024-01-01,
N3AA,AA,A320,103,2010-01-01,2024-01-01,
N10GO,AA,A320,110,2010-01-01,2024-01-01,2025-06-30
N11GO,AA,A320,111,2010-01-01,2024-01-01,2024-11-30
N12GO,AA,A320,112,2010-01-01,2024-01-01,2025-12-28
N13GO,AA,A320,113,2010-01-01,2024-01-01,2025-06-30
N13GO,AA,A320,7913,2025-08-01,2025-09-01,
N20IN,AA,A320,120,2010-01-01,2024-01-01,2026-06-30
N21IN,AA,A320,121,2010-01-01,2024-01-01,
N22IN,AA,A320,122,2010-01-01,2024-01-01,2025-03-31
N22IN,AA,A320,122,2010-01-01,2025-09-01,
N23IN,AA,A320,123,2010-01-01,2024-01-01,2025-06-30
N23IN,BB,A320,123,2010-01-01,2025-07-01,
"""
FLYING = [
    (NEW_YEAR, END, ("N1AA", "N2AA", "N3AA", "N20IN", "N23IN")),
    (NEW_YEAR, JUNE, ("N10GO", "N13GO", "N21IN")),
    (NEW_YEAR, date(2025, 12, 28), ("N12GO",)),
    (NEW_YEAR, date(2025, 3, 31), ("N22IN",)),
    (date(2025, 9, 1), END, ("N13GO", "N22IN")),
]
# The day that each left: in the usual way; before the flying on record; in the last few days.
GONE = {"N10GO": "2025-06-30", "N11GO": "2024-11-30", "N12GO": "2025-12-28"}
STAYING = ("N20IN", "N21IN", "N22IN", "N23IN")
STAYS = [
    ("part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "removal_type"),
    # Renumbered on wing, and then in the shop.
    ("310-7", "0042", "N1AA", "L", "2025-01-05", "2025-02-01", "unscheduled"),
    ("310-7", "0042", "N2AA", "L", "2025-03-01", "2025-04-01", "scheduled"),
    ("310-8", "0042", "N2AA", "L", "2025-04-01", "2025-06-01", "unscheduled"),
    ("310-9", "0042", "N3AA", "L", "2025-08-01", "", ""),
    *(
        stay
        for n in range(10)
        for stay in (
            ("310-7", f"R{n}", "N1AA", f"P{n}", "2025-01-05", "2025-04-01", "scheduled"),
            ("310-8", f"R{n}", "N1AA", f"P{n}", "2025-04-01", "", ""),
        )
    ),
    # Two units with one serial: in that series, and under interchangeable numbers.
    ("310-7", "TWO", "N2AA", "R", "2025-01-05", "", ""),
    ("310-8", "TWO", "N3AA", "R", "2025-02-05", "", ""),
    ("ACME", "7", "N1AA", "L", "2025-01-05", "", ""),
    ("BOLT", "7", "N2AA", "L", "2025-01-05", "", ""),
    # Open twice. The books set the first stay aside; they end one whose position has been filled since.
    ("FAN", "TWICE", "N1AA", "L", "2025-01-05", "", ""),
    ("FAN", "TWICE", "N2AA", "L", "2025-05-05", "", ""),
    *(("FAN", f"F{n}", "N3AA", f"P{n}", "2025-01-05", "", "") for n in range(6)),
    ("FAN", "ENDED", "N1AA", "R", "2025-02-05", "", ""),
    ("FAN", "ENDED", "N3AA", "R", "2025-03-05", "", ""),
    ("FAN", "NEXT", "N3AA", "R", "2025-07-05", "", ""),
    *(("PUMP", f"U-{tail}", tail, "L", "2024-06-01", "", "") for tail in (*GONE, *STAYING, "N13GO")),
    # Each keeps coming off. One has been renumbered since, and the other has left.
    *(
        (part, serial, "N1AA", serial, f"2025-0{month}-01", f"2025-0{month}-10", "unscheduled")
        for part, serial in (("310-7", "ROGUE"), ("VALVE", "ROGUE-GO"))
        for month in (2, 3, 4)
    ),
    ("310-8", "ROGUE", "N2AA", "ROGUE", "2025-06-01", "", ""),
    ("VALVE", "ROGUE-GO", "N10GO", "L", "2025-06-01", "", ""),
    ("PUMP", "SAVED", "N10GO", "R", "2025-01-05", "", ""),
    ("PUMP", "SAVED", "N1AA", "R", "2025-08-05", "", ""),
    *(
        ("PUMP", f"OFF{n}", "N2AA", f"P{n}", "2025-01-05", date(2025, 3, 1) + timedelta(25 * n), "unscheduled")
        for n in range(12)
    ),
]
RUNS = [
    ("engine_serial", "model", "tail", "run_started_on", "removed_on", "hours", "cycles", "cycle_limit"),
    *((f"E-{tail}", "CF", tail, "2024-06-01", "", 4000, 1990, 2000) for tail in (*GONE, *STAYING, "N13GO")),
    ("E-SPENT", "CF", "N11GO", "2024-06-01", "", 4000, 2010, 2000),
    ("E-MOVED", "CF", "N10GO", "2025-01-05", "", 1760, 704, 2000),
    ("E-MOVED", "CF", "N1AA", "2025-08-05", "", 1480, 592, 2000),
    ("E-TWICE", "CF", "N2AA", "2025-01-05", "", 3600, 1440, 2000),
    ("E-TWICE", "CF", "N3AA", "2025-05-05", "", 2400, 960, 2000),
    ("E-SAME-DAY", "CF", "N1AA", "2025-02-05", "", 3290, 1316, 2000),
    ("E-SAME-DAY", "CF", "N3AA", "2025-02-05", "", 3290, 1316, 2000),
    ("E-SHOP", "CF", "N2AA", "2025-01-05", "2025-12-01", 3300, 1320, 2000),
]
FINDINGS = """part_number,serial_number,removed_on,finding,confirmed
310-7,42,2025-02-01,Cracked housing,yes
310-8,0042,2025-06-01,No fault found,no
BOLT,7,2024-06-01,Worn seal,yes
"""
REPORT = {"tail": "1AA", "part_number": "310-8", "part_serial_number": "042", "discrepancy": "PUMP SEIZED."}
LOGBOOK = [
    ("tail", "date", "ata", "discrepancy"),
    *((tail, date(2025, 12, day), "21", "Pack trips off") for tail in ("N12GO", "N20IN") for day in (20, 23, 26)),
    *(("N1AA", NEW_YEAR + timedelta(days), 22 + days % 12, f"Defect {days}") for days in range(0, 365, 7)),
]
DEFERRALS = """tail,opened_on,due_on,closed_on,category
N1AA,2025-01-10,2025-01-20,2025-01-15,C
N1AA,2025-12-10,2025-12-20,2025-12-15,C
N12GO,2025-12-01,2025-12-11,,C
N20IN,2025-12-01,2025-12-11,,C
"""
SETTINGS = """
[alerts]
method = "classic"
[parts.ACME]
interchangeable_with = ["BOLT"]
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("histories")).configure(SETTINGS)
    for number, stretch in enumerate(FLYING):
        project.put(f"flying-{number}.csv", flying(*stretch))
    tables = {"components": STAYS, "shop_visits": RUNS, "logbook": LOGBOOK, "sdr": sdr_rows(REPORT)}
    project.put_feeds({feed: as_csv(rows) for feed, rows in tables.items()})
    project.put_feeds({"aircraft": ROSTER, "shop_findings": FINDINGS, "deferrals": DEFERRALS}).run(END)
    return project


@pytest.fixture(scope="module")
def explorer(fleet):
    return Explorer(fleet)


def column(page, table, heading):
    return [row[heading] for row in page.tables[table].rows]


def listed(explorer, part):
    units = explorer.download(explorer.page(f"/parts/{part}").tables["Units"].links["CSV"])
    return {(unit["part_number"], unit["serial_number"]): unit for unit in units}


@pytest.mark.parametrize(("part", "serial"), [("310-7", "0042"), ("310-8", "0042"), ("310-9", "0042"), ("310-7", "42")])
def test_a_renumbered_unit_is_whole_under_each_of_its_names(explorer, part, serial):
    page = explorer.page(f"/parts/{part}", serial=serial)
    assert page.says("gone under 310-7 from 2025-01-05, then 310-8 from 2025-04-01, then 310-9 from 2025-08-01")
    assert sorted(column(page, "Installations and removals", "Part")) == ["310-7", "310-7", "310-8", "310-9"]
    assert column(page, "Shop findings", "Removed") == ["2025-06-01", "2025-02-01"]
    assert page.says("Unscheduled removals 2 1 with no fault found")
    assert page.says("PUMP SEIZED.")


def test_an_alert_under_its_old_number_shows_under_its_new_one(explorer):
    assert explorer.page("/parts/310-8", serial="ROGUE").says("Take unit 310-7 ROGUE out of the pool")


def test_the_latest_stay_comes_first(explorer):
    page = explorer.page("/parts/310-7", serial="0042")
    days = ["2025-08-01", "2025-04-01", "2025-03-01", "2025-01-05"]
    assert column(page, "Installations and removals", "Installed") == days


def test_the_old_numbers_list_follows_its_units_to_where_they_are(explorer):
    unit = listed(explorer, "310-7")["310-9", "0042"]
    assert (unit["stays"], unit["failures"], unit["tail"]) == ("4", "2", "N3AA")


@pytest.mark.parametrize(("part", "serial", "other"), [("310-7", "TWO", "310-8"), ("ACME", "7", "BOLT")])
def test_units_that_merely_share_a_serial_stay_apart(explorer, part, serial, other):
    page = explorer.page(f"/parts/{part}", serial=serial)
    assert column(page, "Installations and removals", "Part") == [part]
    assert "Shop findings" not in page.tables
    assert not page.says("open on two tails")
    assert column(explorer.page(page.link(f"{other} {serial}")), "Installations and removals", "Part") == [other]


@pytest.mark.parametrize(("serial", "tails"), [("TWICE", "N1AA, N2AA"), ("ENDED", "N1AA, N3AA")])
def test_a_unit_that_is_open_on_two_tails_is_flagged(explorer, serial, tails):
    assert explorer.page("/parts/FAN", serial=serial).says("It is open on two tails at once.")
    assert listed(explorer, "FAN")["FAN", serial]["open_on_tails"] == tails


def test_the_flag_outlasts_the_books_repairs_and_leads_the_list(explorer, fleet):
    repairs = "SELECT problem, left_by FROM core.components WHERE serial_number = 'ENDED' ORDER BY installed_on"
    assert fleet.rows(repairs) == [("removal_missing", None), (None, "unrecorded")]
    now_on = column(explorer.page("/parts/FAN"), "Units", "Now on")
    assert [place.startswith("open on two tails") for place in now_on] == [True] * 2 + [False] * 7


@pytest.mark.parametrize(
    ("engine", "runs"),
    [
        ("E-TWICE", "on N3AA from 2025-05-05 and on N2AA from 2025-01-05"),
        ("E-SAME-DAY", "on N1AA from 2025-02-05 and on N3AA from 2025-02-05"),
    ],
)
def test_an_engine_that_is_open_on_two_tails_is_flagged(explorer, engine, runs):
    assert explorer.page(f"/engines/{engine}").says(f"It is open on two tails at once. No record ends its run {runs}.")


@pytest.mark.parametrize(("tail", "day"), GONE.items())
def test_an_aircraft_that_has_left_says_so_and_so_does_what_was_on_it(explorer, tail, day):
    page = explorer.page(f"/tails/{tail}")
    assert page.says(f"It left the fleet on {day}.")
    assert f"U-{tail}" in column(page, "On it when it left", "Unit")
    assert f"E-{tail} CF" in column(page, "Engines on it when it left", "Engine")
    assert not {"Installed, and its risk", "Engines"} & set(page.tables)
    for own in (explorer.page(f"/engines/E-{tail}"), explorer.page("/parts/PUMP", serial=f"U-{tail}")):
        assert own.says(f"It was on {tail} when that left the fleet on {day}.")
        assert set(own.tables) <= {"Engine runs", "Installations and removals"}
    assert listed(explorer, "PUMP")["PUMP", f"U-{tail}"]["aircraft_left_on"] == day


def test_the_records_tables_do_not_call_it_on_wing(explorer):
    gone, staying = (explorer.page(f"/tails/{tail}") for tail in ("N11GO", "N20IN"))
    for table, heading in (("Installations and removals", "Removed"), ("Engine runs", "To")):
        assert set(column(gone, table, heading)) == {"not removed its aircraft left on 2024-11-30"}
        assert column(staying, table, heading) == ["on wing"]


@pytest.mark.parametrize("table", ["engine_risk", "unit_risk"])
def test_only_aircraft_in_the_fleet_have_forecasts(fleet, table):
    tails = set(fleet.frame(f"SELECT tail FROM results.{table}")["tail"])
    assert tails - {"N1AA", "N2AA", "N3AA"} == set(STAYING)


def test_an_aircraft_that_left_after_the_records_end_has_no_forecast():
    runs = [run for run in RUNS if run[0] != "E-SAME-DAY"]  # which only the ledger settles
    records = {"components": as_csv(STAYS), "shop_visits": as_csv(runs), "utilization": flying(*FLYING[0])}
    roster = "tail,model,retired_on\nN20IN,A320,2026-06-30\nN23IN,A320,2026-08-01\n"
    bench = Workbench(as_of=date(2026, 7, 31), aircraft=roster, **records).analyse("engines", "removals")
    for table in ("engine_risk", "unit_risk"):
        assert set(bench.frame(f"SELECT tail FROM results.{table}")["tail"]) & {"N20IN", "N23IN"} == {"N23IN"}


def test_a_chronic_fault_ends_when_its_aircraft_leaves():
    logbook = pl.concat([background(), entries_of("N101", CHRONIC)])
    roster = pl.DataFrame({"tail": logbook["tail"].unique().sort(), "model": "A320"})
    roster = roster.with_columns(retired_on=pl.when(tail="N101").then(date(2025, 12, 30)))
    bench = Workbench(logbook=logbook, aircraft=roster).analyse("narratives")
    faults = "SELECT last_date, is_current FROM results.chronic_defects WHERE tail = 'N101'"
    assert bench.rows(faults) == [(date(2025, 12, 29), False)]


def test_no_alert_or_advice_takes_an_aircraft_that_has_left_for_flying(fleet):
    advice = " ".join(fleet.frame("SELECT action FROM results.to_do")["action"])
    assert "GO" not in advice
    assert fleet.rows("SELECT serial_number FROM results.rogue_units WHERE is_current ORDER BY 1") == [
        ("ROGUE",),
        ("ROGUE-GO",),
    ]
    assert fleet.warnings("past_cycle_limit") == []
    assert fleet.rows("SELECT subject FROM results.alerts WHERE kind = 'repeat_defect'") == [("N20IN",)]
    assert fleet.rows("SELECT tail FROM results.deferred_items WHERE is_overdue") == [("N20IN",)]
    assert fleet.value("SELECT units_on_wing FROM results.part_exposure WHERE part_number = 'PUMP'") == len(STAYING) + 1


def test_what_has_moved_off_an_aircraft_that_left_is_in_service(explorer):
    left = explorer.page("/tails/N10GO")
    assert "SAVED" in column(left, "On it when it left", "Unit")
    assert "E-MOVED CF" in column(left, "Engines on it when it left", "Engine")
    engine, unit = explorer.page("/engines/E-MOVED"), explorer.page("/parts/PUMP", serial="SAVED")
    assert column(engine, "This run", "Tail") == column(unit, "On wing", "Tail") == ["N1AA"]
    assert not any(page.says(words) for page in (engine, unit) for words in ("left the fleet", "two tails"))


@pytest.mark.parametrize(
    ("tail", "said"),
    [
        ("N20IN", "It is to leave the fleet on 2026-06-30."),
        ("N21IN", "It has no flying on record since 2025-06-30."),
        ("N22IN", "Installed, and its risk"),
        ("N23IN", "It counts for AA before 2025-07-01, and then for BB."),
    ],
)
def test_an_aircraft_that_is_leaving_parked_back_or_handed_over_is_in_the_fleet(explorer, tail, said):
    page = explorer.page(f"/tails/{tail}")
    assert page.says(said)
    assert not page.says("left the fleet")
    assert {"Installed, and its risk", "Engines"} <= set(page.tables)


def test_only_the_earlier_aircraft_of_a_reissued_registration_has_left(explorer):
    assert not explorer.page("/tails/N13GO").says("left the fleet")
    for address in ("/tails/N13GO-113", "/engines/E-N13GO"):
        assert explorer.page(address).says("left the fleet on 2025-06-30.")
