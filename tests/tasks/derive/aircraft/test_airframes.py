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


def test_sdrs_show_a_new_registration_with_or_without_a_sale():
    same = [
        *reports("1AB", range(0, 300, 30), aircraft_serial_number=5),
        *reports("2AB", range(330, 700, 30), aircraft_serial_number=5),
    ]
    sold = [
        *reports("3AB", range(0, 300, 30), aircraft_serial_number=6),
        *reports("4AB", range(330, 700, 30), aircraft_serial_number=6, operator="BUYER"),
    ]
    bench = Workbench(sdr=as_csv(sdr_rows(*same, *sold)))
    assert bench.rows("SELECT tail, latest_tail FROM core.registrations") == [("N1AB", "N2AB"), ("N3AB", "N4AB")]
    assert bench.rows("SELECT operator, last_day FROM core.operator_periods WHERE tail = 'N4AB'") == [
        ("TEST", date(2021, 10, 31)),
        ("BUYER", None),
    ]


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


def bench_of(*groups, **more):
    return Workbench(sdr=as_csv(sdr_rows(*[report for group in groups for report in group])), **more)


def of_a_new_aircraft(tail, days, **more):
    """It was new on day 700, and flies 10 hours a day."""
    return [
        report | {"airframe_hours": 10 * (day - 700)}
        for day, report in zip(days, reports(tail, days, **more), strict=True)
    ]


OLD = reports("1AB", range(0, 600, 30), aircraft_serial_number=30001, model="7373H4")
NEW = of_a_new_aircraft("1AB", range(800, 1400, 30), aircraft_serial_number=30002, model="7378")


def test_a_reissued_registration_is_two_aircraft():
    bench = bench_of(OLD, NEW, reports("2AB", range(0, 1400, 30))).analyse("exposure", "sdr_trends")
    assert bench.rows("SELECT tail, model, is_retired FROM core.fleet WHERE tail LIKE 'N1%'") == [
        ("N1AB", "737-8", False),
        ("N1AB-30001", "737-300", True),
    ]
    assert bench.value("SELECT count(*) FROM core.sdr WHERE is_odometer_slip") == 0
    paces = (
        "SELECT sum(flight_hours) / sum(days) FROM results.exposure WHERE tail LIKE 'N1%' GROUP BY tail ORDER BY tail"
    )
    assert bench.rows(paces) == [(pytest.approx(10, rel=0.01),), (pytest.approx(8),)]
    counts = "SELECT model, sum(events), sum(events_with_exposure) FROM results.sdr_rates GROUP BY 1 ORDER BY 1"
    assert bench.rows(counts)[:2] == [("737-300", 20, 20), ("737-8", 20, 20)]
    ages = [bench.value(f"SELECT hours FROM age_on('N1AB', DATE '2021-01-01' + {day})") for day in (45, 845)]
    assert ages == [30_360, 1450]


def test_an_aircraft_that_gave_up_its_registration_goes_on_under_its_next():
    bench = bench_of(OLD, NEW, reports("9AB", range(630, 1400, 30), aircraft_serial_number=30001, model="7373H4"))
    assert bench.rows("SELECT tail, latest_tail FROM core.reissues") == [("N1AB", "N9AB")]
    assert bench.rows("SELECT tail, first_day = '2021-01-01' FROM core.fleet") == [("N1AB", False), ("N9AB", True)]


def test_mistyped_serials_do_not_hide_a_reissue():
    of_a_sister = [
        *of_a_new_aircraft("1AB", [710], aircraft_serial_number=5),
        *reports("2AB", [0], aircraft_serial_number=5),
    ]
    copied = of_a_new_aircraft("1AB", [1000], aircraft_serial_number=30001, model="7378")
    assert bench_of(OLD, NEW, of_a_sister, copied).rows("SELECT serial_number FROM core.reissues") == [("30001",)]


def test_a_registration_is_not_reissued_before_it_was():
    assert bench_of(OLD, NEW, as_of=date(2022, 8, 1)).rows("SELECT tail, model FROM core.fleet") == [
        ("N1AB", "737-300")
    ]


def test_a_mistyped_serial_splits_no_aircraft():
    def then(tail, days, serial, **more):
        own = reports(tail, range(0, 600, 30), aircraft_serial_number=f"3{tail[0]}456")
        return own + reports(tail, days, aircraft_serial_number=serial, **more)

    bench = bench_of(
        then("1AB", [600], "31465"),
        then("2AB", range(600, 900, 30), "77777"),  # copied ever after, while the odometer runs on
        then("3AB", [600], "33457", airframe_hours=3480),
        then("4AB", [600], "32456", airframe_hours=9000),  # a sister's report
        then("5AB", [315, 316], "88888", airframe_hours=9000),
        then("6AB", range(600, 900, 30), "UNKNOWN"),
    )
    assert bench.rows("SELECT tail FROM core.fleet") == [(f"N{number}AB",) for number in range(1, 7)]


def test_a_misspelt_tail_is_no_aircraft_of_its_own():
    bench = bench_of(
        reports("824AB", range(0, 600, 30), aircraft_serial_number=5),
        reports("824", [610], aircraft_serial_number=5),
        reports("825AB", [100], aircraft_serial_number=5, airframe_hours=9000),  # a sister, with the wrong serial
    )
    assert bench.rows("SELECT tail FROM core.fleet") == [("N824AB",), ("N825AB",)]


def test_a_roster_shows_a_reissue(project):
    project.put(
        "roster.csv",
        "tail,model,msn,delivered_on,retired_on,hours_at_join\nN1,OLD,42,2025-01-01,2025-02-15,0\n"
        "N1,NEW,43,2025-03-01,,0\nN2,OLD,44,2025-01-01,,0\n",
    )
    project.put("old.csv", flying(date(2025, 1, 1), date(2025, 2, 15), ("N1", "N2")))
    project.put("new.csv", flying(date(2025, 3, 1), date(2025, 4, 30), ("N1", "N2")))
    stays = "pn,sn,tail,installed_on,removed_on,removal_type\nP,1,N1,2025-01-31,2025-02-10,U\nP,2,N1,2025-03-31,2025-04-20,U\n"
    project.put("stays.csv", stays).load()
    assert project.rows("SELECT tail, model, is_retired FROM core.fleet") == [
        ("N1", "NEW", False),
        ("N1-42", "OLD", True),
        ("N2", "OLD", False),
    ]
    assert project.rows("SELECT tail, hours FROM core.components ORDER BY serial_number") == [
        ("N1-42", 100),
        ("N1", 200),
    ]
    assert project.value("SELECT hours FROM age_on('N1', '2025-04-30')") == 610
    assert project.warnings("outside_service") == []


def test_reports_from_before_the_rosters_aircraft_was_built_are_anothers():
    bench = bench_of(OLD, NEW[:1], aircraft="tail,model,msn,delivered_on\nN1AB,MAX,30002,2022-12-02\n")
    assert bench.rows("SELECT tail, last_day FROM core.reissues") == [("N1AB", date(2022, 12, 1))]
