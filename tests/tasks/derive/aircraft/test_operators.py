"""Flying, events and losses go to the operator of the day."""

from datetime import date, timedelta

import polars as pl
import pytest

from tasks.facts.operators import in_fleet_of_the_day, operator_periods, with_fleet_of_the_day
from tests.support import as_csv, flying, sdr_rows
from tests.workbench import Workbench

START = date(2022, 1, 1)


def reports(tail, designators, *, days_apart=30, hours_a_day=8, **more):
    """A report for each letter, from mid-January 2022, under the designator that it begins."""
    return [
        {
            "tail": tail,
            "operator": letter * 4,
            "difficulty_date": START + timedelta(14 + days_apart * place),
            "submitted_at": "",
            "airframe_hours": 30_000 + hours_a_day * days_apart * place,
            "stage_of_operation_code": "CR",
        }
        | more
        for place, letter in enumerate(designators)
    ]


def bench_of(*groups, **more):
    return Workbench(sdr=as_csv(sdr_rows(*[report for group in groups for report in group])), **more)


@pytest.fixture(scope="module")
def sale():
    """N2AB passes to BBBB between its reports of 2023-06-09 and 2023-07-09, and lands unscheduled only before."""
    sold = reports("2AB", "A" * 18 + "B" * 6)
    sold[:18] = [report | {"precautionary_procedure_a": "A"} for report in sold[:18]]
    bench = bench_of(reports("1AB", "A" * 10 + "R" + "A" * 13), sold, as_of=date(2023, 12, 31))
    return bench.analyse("sdr_trends", "exposure", "watch", "aging", "risk")


def test_flying_and_events_go_to_the_operator_of_the_day(sale):
    totals = (
        "SELECT operator, min(month), sum(events), sum(events_with_exposure), sum(flight_hours) FROM results.sdr_rates"
    )
    days, sold_for = 23 * 30 + 1, (START + timedelta(14 + 23 * 30) - date(2023, 6, 30)).days
    assert sale.rows(f"{totals} GROUP BY 1 ORDER BY 1") == [
        ("AAAA", START, 42, 42, pytest.approx(8 * (2 * days - sold_for))),
        ("BBBB", date(2023, 7, 1), 6, 6, pytest.approx(8 * sold_for)),
    ]


def test_the_buyer_has_none_of_the_sellers_losses(sale):
    assert sale.rows(
        "SELECT operator, coalesce(recorded_loss_last_year, 0) > 0 FROM results.fleet_risk ORDER BY 1"
    ) == [
        ("AAAA", True),
        ("BBBB", False),
    ]


def test_aging_counts_a_sold_aircrafts_events_with_the_seller_and_ranks_it_there_no_more(sale):
    landings = "FROM results.aging_models WHERE event = 'unscheduled_landing' AND method = 'power_law' ORDER BY 1"
    assert sale.rows(f"SELECT operator, events {landings}") == [("AAAA", 18), ("BBBB", 0)]
    assert sale.rows("SELECT DISTINCT tail FROM results.tail_frailty WHERE operator = 'AAAA'") == [("N1AB",)]


def test_the_fleet_of_the_day_is_the_same_in_frames_and_in_sql(sale):
    days = "(VALUES ('N2AB', DATE '2000-01-01'), ('N2AB', '2023-06-30'), ('N2AB', '2023-07-01'), ('N2AB', NULL), ('N9', '2023-07-01'))"
    rows = f"(FROM {days} days(tail, date))"
    with sale.inputs() as inputs:
        in_frames = with_fleet_of_the_day(inputs.frame(f"FROM {rows}"), operator_periods(inputs))
    assert in_frames["operator"].to_list() == ["AAAA", "AAAA", "BBBB", "BBBB", None]
    assert sale.frame(f"FROM {in_fleet_of_the_day(rows)} ORDER BY tail, date").equals(in_frames)


def test_only_a_designator_that_keeps_the_aircraft_is_its_operator():
    histories = {
        "1": ("AAAARAAA", "A"),
        "2": ("AAAAAAAR", "A"),
        "3": ("RAAAAAAA", "A"),
        "4": ("AAWWAAAA", "A"),  # a month's wet lease
        "5": ("AAAALLLLLAAA", "ALA"),
        "6": ("AAAABRBB", "AB"),
        "7": ("AAAAAAAB", "AB"),  # as its sister went
        "8": ("AAABBBCCC", "ABC"),
    }
    in_a_check = reports("9AB", "AAAARRRR", days_apart=7, hours_a_day=0)
    in_a_check[0]["airframe_hours"] -= 50
    bench = bench_of(in_a_check, *(reports(f"{tail}AB", designators) for tail, (designators, _) in histories.items()))
    operators = "SELECT tail[2], string_agg(operator[1], '' ORDER BY last_day) FROM core.operator_periods GROUP BY 1"
    assert dict(bench.rows(operators)) == {tail: right for tail, (_, right) in histories.items()} | {"9": "A"}


def test_a_repair_station_that_has_the_last_two_reports_has_bought_nothing():
    bench = bench_of(reports("1AB", "AARAARAARAAA"), reports("2AB", "AAAAAAAAAARR"), reports("3AB", "AAAAAAAAAAAR"))
    assert bench.rows("SELECT DISTINCT operator FROM core.operator_periods") == [("AAAA",)]


def test_a_sale_is_not_known_before_it_happens():
    bench = bench_of(reports("1AB", "AAAABBBB"), as_of=date(2022, 4, 30))
    assert bench.rows("SELECT operator, last_day FROM core.operator_periods") == [("AAAA", None)]


def test_the_roster_dates_a_purchase_and_a_sale_and_names_the_fleet():
    roster = "tail,carrier,model,joined_on,retired_on\nN1AB,ZZ,NG,2022-05-10,\nN2AB,ZZ,NG,,2022-04-20\nN3AB,ZZ,NG,,\n"
    histories = reports("1AB", "AAAAZZZZ"), reports("2AB", "ZZZZBBBB"), reports("3AB", "ZZZZZZZZ")
    periods = "SELECT tail, operator, model, last_day FROM core.operator_periods ORDER BY tail, last_day"
    assert bench_of(*histories, aircraft=roster).rows(periods) == [
        ("N1AB", "AAAA", "737-800", date(2022, 5, 9)),
        ("N1AB", "ZZ", "NG", None),
        ("N2AB", "ZZ", "NG", date(2022, 4, 20)),
        ("N2AB", "BBBB", "737-800", None),
        ("N3AB", "ZZ", "NG", None),
    ]


def test_a_roster_that_lists_a_tail_under_two_operators_splits_its_flying_and_logbook(project):
    project.put(
        "roster.csv",
        "tail,operator,model,joined_on,retired_on\nN1,AA,M,,2025-02-28\nN1,BB,M,2025-03-01,\nN2,BB,M,2025-01-01,\n",
    )
    project.put("flying.csv", flying(date(2025, 1, 1), date(2025, 4, 30), ("N1", "N2")))
    days = pl.date_range(date(2025, 1, 1), date(2025, 4, 30), eager=True)
    project.put("log.csv", "tail,date,ata\n" + "".join(f"{tail},{day},32\n" for day in days for tail in ("N1", "N2")))
    project.load(analyses=["metrics"])
    months = (
        "FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 AND status = 'ok' GROUP BY 1 ORDER BY 1"
    )
    assert project.rows(f"SELECT operator, sum(flight_hours), sum(reports) {months}") == [
        ("AA", 590, 59),
        ("BB", 1810, 181),
    ]
    assert project.rows("SELECT operator, is_retired FROM core.fleet") == [("BB", False), ("BB", False)]
    assert project.rows("SELECT explanation FROM core.books WHERE outcome <> 'balanced'") == []


def test_yearly_lists_show_a_change_of_hands_and_a_new_name_is_none(project):
    lists = {"N1": ("AA", "AA", "BB"), "N2": ("AA", "AA", "AA"), "N3": ("CC", "CC Ltd", "CC Ltd")}
    rows = [(tail, name, "M", 2022 + year) for tail, names in lists.items() for year, name in enumerate(names)]
    project.put("roster.csv", as_csv([("tail", "operator", "model", "year"), *rows])).load()
    assert project.rows("SELECT tail, operator, first_day FROM core.operator_periods") == [
        ("N1", "AA", None),
        ("N1", "BB", date(2024, 1, 1)),
        ("N2", "AA", None),
        ("N3", "CC Ltd", None),
    ]
