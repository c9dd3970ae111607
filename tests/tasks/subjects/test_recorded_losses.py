"""Losses as logbooks and SDRs record them, whichever optional columns they have."""

import re
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest

from tests.support import as_csv, sdr_rows
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

FIRST_DAY, DAYS, TAILS = date(2023, 1, 1), 1096, 4
PRICES = {"cancellation": 25_720, "diversion": 55_000, "turn_back": 15_000, "aborted_takeoff": 5_300}


def delay_price(minutes):
    costs = {0: 0, 5: 95, 15: 594, 30: 2162, 45: 4603, 60: 7869, 90: 16_754, 120: 28_641, 300: 71_602}
    return np.interp(minutes, list(costs), list(costs.values()))


def events(seed, count=3000, graver=True, later_share=0.06):
    """Entries of departures of their own, each with its true `loss`."""
    random = np.random.default_rng(seed)
    day = random.integers(0, DAYS, count)
    is_delayed = random.random(count) < np.where(day >= DAYS - 365, later_share, 0.06)
    minutes = np.where(is_delayed, np.ceil(random.lognormal(3.3, 0.7, count)), 0)
    others = random.choice([*PRICES, "none"], count, p=[0.004, 0.001, 0.002, 0.002, 0.991]) if graver else "none"
    kind = np.where(is_delayed, "delay", others)
    return pl.DataFrame(
        {
            "tail": random.integers(0, TAILS, count),
            "date": [FIRST_DAY + timedelta(int(days)) for days in day],
            "ata": random.choice([21, 25, 27, 32], count, p=[0.2, 0.6, 0.02, 0.18]),
            "entry_id": [f"E{index:05}" for index in range(count)],
            "flight": np.arange(count),
            "interruption": kind,
            "delay_minutes": pl.Series(minutes).cast(pl.Int64).replace(0, None),
            "deferred": random.choice(["yes", "no"], count),
            "restriction": random.choice(["yes", "no"], count, p=[0.15, 0.85]),
            "flight_phase": random.choice(["before_takeoff", "cruise"], count),
            "loss": delay_price(minutes) + [PRICES.get(name, 0) for name in kind],
        }
    )


def written_twice(entries):
    again = entries.filter(pl.col("loss") > 0).with_columns(pl.col("entry_id") + "B", ata=pl.lit(25, pl.Int64))
    return pl.concat([entries, again])


def records_of(logbooks):
    """Each logbook is that of a fleet of its own, under that model."""
    tails = pl.DataFrame(
        [(f"N{100 + place}A{tail}", model) for place, model in enumerate(logbooks) for tail in range(TAILS)],
        ["tail", "model"],
        orient="row",
    )
    months = pl.date_range(FIRST_DAY, date(2025, 12, 1), "1mo", eager=True).dt.month_end().to_frame("date")
    flying = tails.select("tail").join(months, how="cross").with_columns(flight_hours=9.0 * pl.col("date").dt.day())
    named = [
        rows.drop("loss").with_columns(tail=pl.format(f"N{100 + place}A{{}}", "tail"))
        for place, rows in enumerate(logbooks.values())
    ]
    return {"aircraft": tails, "utilization": flying, "logbook": pl.concat(named, how="diagonal")}


def priced(logbooks, settings=""):
    return Workbench(settings, **records_of(logbooks)).analyse("risk")


def by_fleet(results):
    return results.frame("FROM results.fleet_risk").rows_by_key("model", named=True, unique=True)


def yearly(entries):
    return entries["loss"].sum() / (DAYS / 365.25)


def test_the_same_events_cost_the_same_under_every_choice_of_columns():
    true = events(1)
    optional = ("flight", "interruption", "delay_minutes", "deferred", "restriction", "flight_phase")
    logbooks = {
        "WITHOUT " + " ".join(name for name, is_kept in zip(optional, kept, strict=True) if not is_kept): (
            written_twice(true).drop(name for name, is_kept in zip(optional, kept, strict=True) if not is_kept)
        )
        for kept in product([True, False], repeat=len(optional))
        if kept[1] or kept[2]
    }
    fleets = by_fleet(priced(logbooks))
    assert [row["cost_per_fleet_year"] for row in fleets.values()] == [pytest.approx(yearly(true), rel=0.05)] * 48
    whole, last_year = fleets["WITHOUT"], true.filter(pl.col("date").dt.year() == 2025)["loss"].sum()
    assert (whole["cost_per_fleet_year"], whole["recorded_loss_last_year"]) == pytest.approx((yearly(true), last_year))
    assert whole["assumed_share"] == 0
    assert whole["last_year_differs"] is False
    delays = yearly(true.filter(interruption="delay")) / yearly(true)
    shares = [fleets[f"WITHOUT {name}"]["assumed_share"] for name in ("delay_minutes", "interruption")]
    assert shares == pytest.approx([delays, 1 - delays], abs=0.02)


def test_minutes_alone_are_priced_as_delays_and_said_to_be(project):
    true = events(2, graver=False)
    project.put_feeds(records_of({"M": true.drop("interruption", "deferred")})).run()
    fleets = by_fleet(project)
    assert [fleets["M"][name] for name in ("cost_per_fleet_year", "assumed_share", "is_delays_only")] == [
        pytest.approx(yearly(true)),
        0,
        True,
    ]
    report = (project.root / "report.html").read_text()
    assert "It counts delays only" in report
    # The costliest mode is both advice and a finding, and has the same rough figures in each.
    advice, finding = (set(re.findall(rf"{word} ([\d,]+ EUR a year \(.*?\))", report)) for word in ("About", ": about"))
    assert len(finding) == 1
    assert finding <= advice


def test_a_logbook_that_shows_no_interruption_costs_nothing_and_a_silent_one_is_all_assumption():
    quiet = events(3, 600).with_columns(interruption=pl.lit("none"), delay_minutes=None)
    fleets = by_fleet(priced({"M": quiet}))
    assert (fleets["M"]["cost_per_fleet_year"], fleets["M"]["recorded_loss_last_year"]) == (0, 0)
    assert fleets["M"]["cost_per_fleet_year_upper"] > 0
    fleets = by_fleet(priced({"M": quiet.select("tail", "date", "ata", "entry_id", "loss")}))
    by_hand = 0.003 * 5300 + 0.004 * 15_000 + 0.002 * 55_000 + 0.001 * 1335
    by_hand += 0.99 * (0.4 * (0.98 * 2162 + 0.02 * 25_720) + 0.15 * 890)
    assert fleets["M"]["cost_per_fleet_year"] == pytest.approx(by_hand * 600 / (DAYS / 365.25))
    assert (fleets["M"]["assumed_share"], fleets["M"]["recorded_loss_last_year"]) == (1, None)


def test_a_column_that_came_late_speaks_for_the_years_before_and_a_bad_year_is_noticed(project):
    true, is_late = events(4, 6000), pl.col("date").dt.year() == 2025
    logbooks = {
        "LATE": true.with_columns(pl.when(is_late).then(pl.col("interruption", "delay_minutes"))),
        "WORSE": events(5, 6000, graver=False, later_share=0.15),
    }
    project.put_feeds(records_of(logbooks)).run()
    fleets = by_fleet(project)
    assert fleets["LATE"]["cost_per_fleet_year"] == pytest.approx(true.filter(is_late)["loss"].sum(), rel=0.05)
    assert fleets["LATE"]["assumed_share"] == pytest.approx(2 / 3, abs=0.03)
    assert fleets["WORSE"]["last_year_differs"]
    assert "That is more than luck" in (project.root / "report.html").read_text()


def test_departures_worked_by_hand():
    rows = [
        ("A1", "delay", 30, "cruise"),  # and then cancelled
        ("A1", "cancellation", None, "cruise"),
        ("A2", "none", 15, "cruise"),
        (None, "delay", 15, "cruise"),  # the mechanic's entry for A2
        (None, "delay", None, "cruise"),
        (None, "delay", 5, "maintenance"),  # late out of the hangar
    ]
    day = pl.DataFrame(rows, ["flight", "interruption", "delay_minutes", "flight_phase"], orient="row").with_columns(
        tail=0, date=date(2025, 6, 1), ata=29, entry_id=pl.format("X{}", pl.int_range(pl.len())), deferred=pl.lit("yes")
    )
    quiet = events(6, 600).select("tail", "date", "ata", "entry_id", "loss", interruption=pl.lit("none"))
    bench = priced({"M": pl.concat([quiet, day], how="diagonal_relaxed")})
    assert by_fleet(bench)["M"]["recorded_loss_last_year"] == 25_720 + 594 + 95
    costly = "FROM results.risk_scenarios WHERE failure_mode = 'ATA 29' AND cost > 0 AND probability > 0"
    assert bench.rows(f"SELECT DISTINCT is_deferrable, consequence LIKE 'ground_delay%' {costly}") == [(True, True)]


def test_bounds_cover_the_true_loss_of_small_fleets_and_of_their_rare_systems():
    bench = priced({f"S{seed}": events(seed, 900) for seed in range(100, 300)}, "[risk]\nuncertainty_factor = 1")
    fleets = by_fleet(bench)
    true = yearly(events(0, 900_000)) / 1000
    systems = bench.frame("FROM results.operational_risk")
    groups = [(pl.DataFrame(list(fleets.values())), 1.0)]
    groups += [(systems.filter(failure_mode=f"ATA {ata}"), share) for ata, share in ((25, 0.6), (32, 0.18), (27, 0.02))]
    for rows, share in groups:
        covers = pl.lit(true * share).is_between("cost_per_fleet_year_lower", "cost_per_fleet_year_upper")
        assert rows.select(covers.mean()).item() >= 0.9
    assert np.mean([row["last_year_differs"] for row in fleets.values()]) <= 0.03


@pytest.mark.parametrize(
    ("stage", "words", "settings", "diversions", "is_assumed"),
    [
        ("AP", "FLAPS STUCK. LANDED AT THE DESTINATION.", "", 0, True),
        ("LD", "THE FLIGHT WAS NOT DIVERTED.", "", 0, True),
        ("AP", "FLAPS STUCK. AIRCRAFT DIVERTED TO A LONGER RUNWAY.", "", 1, False),
        ("AP", "FLAPS STUCK.", "[risk]\nsdr_landing_on_approach = 'diversion'", 1, True),
        ("CR", "SMOKE.", "", 1, True),
    ],
)
def test_an_unscheduled_landing_is_a_diversion_only_for_a_reason(stage, words, settings, diversions, is_assumed):
    reports = [
        {"precautionary_procedure_a": "A", "stage_of_operation_code": stage, "discrepancy": words, "jasc_code": "2750"}
        | {
            "difficulty_date": f"{month}/13/2025",
            "submitted_at": f"{month}/14/2025",
            "airframe_hours": 30_000 + 250 * month,
        }
        for month in range(1, 7)
    ]
    bench = Workbench(settings, sdr=as_csv(sdr_rows(*reports))).analyse("risk")
    assert bench.value("SELECT probability FROM results.risk_scenarios WHERE scenario = 17") == diversions
    assert bench.value("SELECT assumed_share FROM results.operational_risk") == is_assumed
