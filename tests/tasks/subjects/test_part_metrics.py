"""Removals and MTBUR by fleet, part and month, against simulated flying and the other tables of rates."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2

from tests.support import AS_OF, as_csv, renewed, sdr_rows, weibull_life
from tests.tasks.derive.aircraft.test_operators import reports
from tests.tasks.derive.pools.simulated_pool import Operator, Part, exported, plan_of, removals, simulated
from tests.workbench import Workbench

FIRST_DAY, TAILS = date(2022, 1, 1), [f"N{100 + tail}AA" for tail in range(12)]
DAYS = pl.date_range(FIRST_DAY, AS_OF, eager=True)
# Flying has a season, so hours spread evenly over a stay would be wrong.
HOURS = np.round(9 + 4 * np.cos(np.arange(len(DAYS)) / 58) + np.arange(len(TAILS))[:, None] / 4, 1)
FLOWN = pl.concat(
    pl.DataFrame({"tail": tail, "date": DAYS, "flight_hours": hours}) for tail, hours in zip(TAILS, HOURS, strict=True)
)
ROSTER = pl.DataFrame({"tail": TAILS, "operator": "OWL", "model": ["A"] * 7 + ["B"] * 5})
MEAN_LIFE, HARD_TIME = 2500, 4000


def stays_of(part, random):
    rows = []
    for tail, flown in zip(TAILS, HOURS.cumsum(axis=1), strict=True):
        for position in ("1", "2"):
            on = 0
            while on < len(DAYS):
                life = random.exponential(MEAN_LIFE)
                off = max(int(flown.searchsorted(flown[on] + min(life, HARD_TIME))), on + 1)
                end = (DAYS[off], "U" if life < HARD_TIME else "S") if off < len(DAYS) else (None, None)
                rows.append((part, f"S{len(rows)}", tail, position, DAYS[on], *end))
                on = off
    names = ["part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "removal_type"]
    return pl.DataFrame(rows, names, orient="row").with_columns(description=pl.lit("PUMP"), ata=29)


STAYS = pl.concat(stays_of(f"P{part}", np.random.default_rng(part)) for part in range(20))


def analysed(**records):
    return Workbench(**records).analyse("part_rates", "operator_rates", "part_metrics")


@cache
def tidy():
    return analysed(components=STAYS, utilization=FLOWN, aircraft=ROSTER)


def last_year(bench, where="true"):
    return bench.frame(f"FROM results.part_metrics WHERE window_months = 12 AND month = '2025-12-01' AND {where}")


@pytest.mark.parametrize("window", [1, 3, 12])
def test_every_window_has_its_true_hours_and_removals(window):
    rows = tidy().frame(f"FROM results.part_metrics WHERE part_number = 'P0' AND window_months = {window}")
    assert rows.height == 2 * 25
    spans = rows.with_columns(
        first=pl.col("month").dt.offset_by(f"{1 - window}mo"), last=pl.col("month").dt.month_end()
    )
    for row in spans.iter_rows(named=True):
        of_fleet = pl.col("tail").is_in(ROSTER.filter(model=row["model"])["tail"].implode())
        flown = FLOWN.filter(of_fleet, pl.col("date").is_between(row["first"], row["last"]))
        off = STAYS.filter(of_fleet, pl.col("removed_on").is_between(row["first"], row["last"]), part_number="P0")
        assert row["unit_hours"] == pytest.approx(2 * flown["flight_hours"].sum(), abs=0.01)
        assert row["unscheduled_removals"] == off.filter(removal_type="U").height
        assert row["scheduled_removals"] == off.filter(removal_type="S").height


def test_a_row_says_what_the_part_is():
    described = last_year(tidy()).select("description", "ata", "quantity_per_aircraft", "is_partial", "status")
    assert described.unique().rows() == [("PUMP", "29", 2, False, "ok")]


@pytest.mark.parametrize("table", ["part_reliability", "operator_reliability"])
def test_twelve_months_agree_with_the_last_year(table):
    sums = "sum(unscheduled_removals), sum(scheduled_removals) FROM results"
    by_month = f"SELECT sum(unit_hours), {sums}.part_metrics WHERE window_months = 12 AND month = '2025-12-01'"
    by_year = f"SELECT sum(unit_time), {sums}.{table} WHERE window_years = 1 AND clock = 'hours'"
    assert tidy().rows(by_month)[0] == pytest.approx(tidy().rows(by_year)[0])


def test_the_bounds_are_exact_and_cover_the_truth():
    rows = tidy().frame("FROM results.part_metrics WHERE window_months = 1")
    seen, quiet = rows.filter(status="ok"), rows.filter(status="no_removals")
    hours, count = seen["unit_hours"].to_numpy(), seen["unscheduled_removals"].to_numpy()
    assert seen["mtbur_lower"].to_numpy() == pytest.approx(2 * hours / chi2.ppf(0.975, 2 * count + 2))
    assert seen["removals_per_1000_unit_hours_lower"].to_numpy() == pytest.approx(
        500 * chi2.ppf(0.025, 2 * count) / hours
    )
    assert quiet["mtbur_lower"].to_numpy() == pytest.approx(2 * quiet["unit_hours"].to_numpy() / chi2.ppf(0.95, 2))
    assert quiet.select("mtbur", "mtbur_upper", "removals_per_1000_unit_hours").unique().rows() == [(None, None, 0)]
    assert ((rows["mtbur_lower"] < MEAN_LIFE) & (rows["mtbur_upper"].fill_null(np.inf) > MEAN_LIFE)).mean() >= 0.95


def test_an_aircraft_that_changes_hands_flies_for_each_operator_in_turn():
    """By its reports, N2AB flies 8 hours a day, and changes hands in the middle of a stay."""
    sdrs = as_csv(sdr_rows(*reports("2AB", "A" * 42 + "B" * 7), *reports("1AB", "A" * 49)))
    changes = [date(2023, 1, 1), date(2025, 5, 1), date(2025, 8, 1), date(2025, 12, 1)]
    stays = pl.DataFrame({"installed_on": changes, "removed_on": [*changes[1:], None]}).with_columns(
        part_number=pl.lit("P"), serial_number=pl.format("S{}", pl.row_index()), tail=pl.lit("N2AB")
    )
    bench = analysed(components=stays, sdr=sdrs)
    day = bench.value("SELECT max(first_day) FROM core.operator_periods")
    months = bench.rows("""
        SELECT operator, sum(unit_hours), sum(unscheduled_removals) FROM results.part_metrics
        WHERE window_months = 1 AND month BETWEEN '2025-01-01' AND '2025-11-01' GROUP BY ALL ORDER BY ALL
    """)
    before, after = (day - date(2025, 1, 1)).days, (date(2025, 12, 1) - day).days
    assert months == [("AAAA", pytest.approx(8 * before), 1), ("BBBB", pytest.approx(8 * after), 1)]


def test_months_before_the_removals_were_kept_do_not_read_as_quiet_ones():
    stays = STAYS.filter((pl.col("removed_on") >= date(2025, 3, 1)).fill_null(True))
    bench = analysed(components=stays, utilization=FLOWN, aircraft=ROSTER)
    assert bench.value("SELECT min(month) FROM results.part_metrics") >= date(2025, 2, 1)
    assert last_year(bench)["is_partial"].all()
    assert last_year(bench)["unit_hours"].sum() / last_year(bench)["unscheduled_removals"].sum() == pytest.approx(
        MEAN_LIFE, rel=0.08
    )


def test_a_gap_in_the_removals_takes_its_hours_out_and_is_no_scheduled_removal():
    lost = pl.col("removed_on").is_between(date(2025, 4, 1), date(2025, 6, 30)).fill_null(False)
    stays = STAYS.filter(~lost)
    bench = analysed(components=stays, utilization=FLOWN, aircraft=ROSTER)
    assert (
        bench.value("SELECT count(*) FROM results.part_metrics WHERE window_months = 1 AND month = '2025-05-01'") == 0
    )
    assert last_year(bench)["is_partial"].all()
    whole = bench.one("""
        SELECT sum(unit_time) AS hours, sum(scheduled_removals) AS scheduled FROM results.part_reliability
        WHERE window_years = 1 AND clock = 'hours'
    """)
    assert last_year(bench)["unit_hours"].sum() == pytest.approx(whole["hours"], rel=0.001)
    assert whole["scheduled"] <= stays.filter(pl.col("removed_on").dt.year() == 2025, removal_type="S").height


def test_a_list_of_removals_alone_gives_counts_and_no_rate():
    stays = renewed("P", weibull_life(1, 2000), np.random.default_rng(1), hard_time=3000).drop_nulls("removed_on")
    (row,) = last_year(analysed(components=stays.drop("tail"))).to_dicts()
    in_2025 = stays.filter(pl.col("removed_on").dt.year() == 2025, removal_type="unscheduled")
    assert row["unscheduled_removals"] == in_2025.height
    assert (row["status"], row["unit_hours"], row["mtbur_lower"]) == ("needs_survivors", None, None)


def test_stays_with_no_age_have_their_estimated_hours():
    stays = renewed("P", weibull_life(1, 2000), np.random.default_rng(1))
    blanked = stays.with_columns(pl.when(pl.row_index() % 4 > 0).then("hours"))
    (row,) = last_year(analysed(components=blanked.drop("tail"))).to_dicts()
    assert row["unit_hours"] == pytest.approx(60 * 9 * 365, rel=0.01)
    assert (row["removals_without_hours"], row["status"]) == (0, "ok")


def test_positions_are_counted_where_the_units_that_never_moved_are_not_listed():
    stays = STAYS.filter(pl.col("part_number") == "P0", pl.col("removed_on").is_not_null()).drop("installed_on")
    settings = "[parts.P0]\nquantity_per_aircraft = 2"
    bench = analysed(settings=settings, components=stays, utilization=FLOWN, aircraft=ROSTER)
    assert bench.rows("SELECT DISTINCT time_basis FROM results.part_reliability") == [("positions",)]
    (row,) = last_year(bench, "model = 'B'").to_dicts()
    assert row["unit_hours"] == pytest.approx(2 * HOURS[7:, -365:].sum(), rel=0.03)
    assert row["status"] == "ok"


def test_a_pool_with_no_tails_goes_by_its_operators_plans():
    operators = (Operator("OWL", 12, 400), Operator("JAY", 8, 150))
    stays = simulated(operators, [Part("SEAT", 1.0, 15_000, 30)])
    rows = last_year(analysed(components=exported(stays), fleet_plan=plan_of(operators))).to_dicts()
    assert [row["operator"] for row in rows] == ["JAY", "OWL"]
    for row in rows:
        own = stays.filter(operator=row["operator"])
        assert row["unscheduled_removals"] == removals(own, AS_OF - timedelta(days=365))
        assert row["unit_hours"] == pytest.approx(own["last_year"].sum(), rel=0.04)
