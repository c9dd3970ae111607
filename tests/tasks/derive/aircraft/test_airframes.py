"""Which aircraft is which: new registrations, fleet names, and tails that leave the SDRs."""

from datetime import date, timedelta

import pytest

from tests.support import as_csv, flying, sdr_rows
from tests.workbench import Workbench


def reports(tail, days, **more):
    """The tail flies 8 hours a day."""
    return [
        {
            "tail": tail,
            "difficulty_date": date(2021, 1, 1) + timedelta(day),
            "submitted_at": "",
            "airframe_hours": 30_000 + 8 * day,
        }
        | more
        for day in days
    ]


def test_a_new_registration_is_the_same_aircraft(project):
    project.put(
        "roster.csv",
        "tail,model,msn,joined_on,hours_at_join\nN1,M,0042,2025-01-01,5000\nN9,M,42,2025-03-01,\n"
        "N2,M,77,2025-01-01,0\nN3,M,77,2025-01-01,0\nN4,OTHER,42,2025-01-01,0\n",
    )
    project.put("old.csv", flying(date(2025, 1, 1), date(2025, 2, 28), ("N1", "N2", "N3", "N4")))
    project.put("new.csv", flying(date(2025, 3, 1), date(2025, 4, 30), ("N9", "N2", "N3", "N4")))
    project.put("log.csv", "tail,date,ata\nN1,2025-02-25,32\nN9,2025-03-02,32\nN9,2025-03-09,32\n")
    project.put("stays.csv", "pn,sn,tail,installed_on,removed_on,removal_type\nP,1,N1,2025-01-31,2025-04-01,U\n").load(
        analyses=["watch"]
    )
    assert project.rows("SELECT tail, latest_tail FROM core.registrations") == [("N1", "N9")]
    assert project.rows("SELECT tail, hours FROM core.components") == [("N9", 600)]
    assert [project.value(f"SELECT hours FROM age_on('{tail}', '2025-04-30')") for tail in ("N1", "N9")] == [6200, 6200]
    assert project.rows("SELECT tail, defects FROM results.repeat_defects") == [("N9", 3)]


def test_sdrs_show_a_new_registration_but_not_a_sale():
    same = [
        *reports("1AB", range(0, 300, 30), aircraft_serial_number=5),
        *reports("2AB", range(330, 700, 30), aircraft_serial_number=5),
    ]
    sold = [
        *reports("3AB", range(0, 300, 30), aircraft_serial_number=6),
        *reports("4AB", range(330, 700, 30), aircraft_serial_number=6, operator="BUYER"),
    ]
    bench = Workbench(sdr=as_csv(sdr_rows(*same, *sold)))
    assert bench.rows("SELECT tail, latest_tail FROM core.registrations") == [("N1AB", "N2AB")]


@pytest.mark.parametrize(
    ("code", "names", "fleets"),
    [
        ("737823", ("737-8ZZ", "B737-800PAX"), {"ZZ 737-800": 3}),
        ("737823", ("B738", "Boeing 737-800"), {"ZZ 737-800": 3}),
        ("737823", ("NG", "NG"), {"ZZ NG": 3}),
        ("737823", ("DOMESTIC", "ETOPS"), {"ZZ DOMESTIC": 1, "ZZ ETOPS": 1, "TEST 737-800": 1}),
        ("A320214", ("A320-214", "A320-232"), {"ZZ A320-214": 1, "ZZ A320-232": 1, "TEST A320-200": 1}),
    ],
)
def test_a_roster_does_not_split_an_sdr_fleet_unawares(project, code, names, fleets):
    project.put(
        "sdr.csv", as_csv(sdr_rows(*[report for tail in "123" for report in reports(f"{tail}AB", (0, 90), model=code)]))
    )
    project.put("roster.csv", f"tail,carrier,model\nN1AB,ZZ,{names[0]}\nN2AB,ZZ,{names[1]}\n").load()
    assert dict(project.rows("SELECT operator || ' ' || model, count(*) FROM core.fleet GROUP BY 1")) == fleets
    ((_, line, reason),) = project.warnings("roster_splits_fleet")
    assert line == 2
    assert ("analysed apart" in reason) == (len(fleets) > 1)


@pytest.mark.parametrize(("others", "joined_on"), [(2, "2024-01-01"), (9, "")])
def test_a_second_hand_aircraft_does_not_bring_its_old_fleet_along(others, joined_on):
    fleet = [report for tail in range(others + 1) for report in reports(f"{tail + 1}AB", (0, 90))]
    roster = f"tail,carrier,model,joined_on\nN1AB,ZZ,NG,{joined_on}\n"
    bench = Workbench(sdr=as_csv(sdr_rows(*fleet)), aircraft=roster)
    assert bench.rows("SELECT operator, count(*) FROM core.fleet GROUP BY 1 ORDER BY 1") == [
        ("TEST", others),
        ("ZZ", 1),
    ]


def test_a_frequent_reporter_that_falls_silent_has_left_and_a_rare_one_has_not():
    frequent = [
        *reports("1AB", range(0, 1400, 20)),
        *reports("2AB", range(5, 1000, 20)),
        *reports("3AB", range(700, 1400, 20)),
    ]
    only_in_checks = [
        report
        for tail in "45"
        for report in reports(f"{tail}AB", [*range(300, 330, 3), *range(950, 980, 3)], model="A320214")
    ]
    bench = Workbench(sdr=as_csv(sdr_rows(*frequent, *only_in_checks)))
    days = "first_day - DATE '2021-01-01', last_day - DATE '2021-01-01'"
    assert bench.rows(f"SELECT {days}, is_retired FROM core.fleet ORDER BY tail") == [
        (0, 1380, False),
        (0, pytest.approx(1020, abs=35), True),
        (pytest.approx(660, abs=40), 1380, False),
        (0, 1380, False),
        (0, 1380, False),
    ]
