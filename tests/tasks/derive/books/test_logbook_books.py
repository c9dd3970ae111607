"""One fleet's logbook, damaged in one way at a time, against the same logbook undamaged."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF
from tests.workbench import Workbench

TAILS = [f"G-TS{letter}A" for letter in "ABCDEFGHJKMN"]
DAYS = pl.DataFrame({"tail": TAILS}).join(
    pl.date_range(date(2023, 1, 1), AS_OF, eager=True).to_frame("date"), how="cross"
)
FLYING = DAYS.group_by("tail", pl.col("date").dt.month_end()).agg(flight_hours=10 * pl.len(), cycles=5 * pl.len())
ROSTER = pl.DataFrame({"tail": TAILS, "model": "A320"})
SYSTEMS = {21: "pack", 24: "generator", 27: "spoiler", 29: "pump", 32: "brake", 34: "radar", 36: "bleed", 49: "apu"}
DAY, MINUTES, WORDS = pl.col("date"), pl.col("delay_minutes"), pl.col("discrepancy")
EVERYWHERE, SOME_TAILS, LATELY = pl.lit(True), pl.col("tail").is_in(TAILS[2:6]), date(2025, 5, 12) <= DAY
SUMMER = DAY.is_between(date(2025, 5, 12), date(2025, 9, 20))
HALF = pl.col("coin") < 0.5


def logbook(daily=0.5, seed=1):
    """Numbered in order of date. `daily` may be an expression."""
    random = np.random.default_rng(seed)
    counts = random.poisson(DAYS.with_columns(daily=daily)["daily"].to_numpy())
    entries = DAYS[np.repeat(np.arange(DAYS.height), counts)].sort("date", maintain_order=True)
    size = entries.height
    is_late = pl.lit(pl.Series(random.random(size) < 0.25))
    entries = entries.with_columns(
        entry_id=(pl.int_range(size) + 100_000).cast(pl.String),
        ata=random.choice(list(SYSTEMS), size),
        reported_by=random.choice(["pilot", "maintenance"], size),
        interruption=pl.when(is_late).then(pl.lit("delay")).otherwise(pl.lit("none")),
        delay_minutes=pl.when(is_late).then(pl.Series(random.lognormal(3.4, 0.8, size).round() + 1)),
        coin=random.random(size),
    )
    symptom = pl.Series(random.integers(0, 25, size))
    return entries.with_columns(discrepancy=pl.format("{} fault {}", pl.col("ata").replace_strict(SYSTEMS), symptom))


LOG = logbook()


def night(entries):
    return Workbench(aircraft=ROSTER, utilization=FLYING, logbook=entries.drop("coin")).analyse("metrics")


def changed(where, **values):
    return LOG.with_columns(pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items())


def again(where, **values):
    numbers = pl.format("E{}", pl.int_range(pl.len()))
    return pl.concat([LOG, LOG.filter(where).with_columns(entry_id=numbers, **values)])


def last_year(bench, ata="all"):
    return bench.one(f"""
        SELECT reports_per_1000_hours AS rate, pilot_reports_per_1000_hours AS by_pilots, 100 - dispatch_reliability AS delayed,
            (status = 'ok')::INT AS is_ok
        FROM results.fleet_metrics WHERE ata = '{ata}' AND window_months = 12 AND month = '2025-12-01'
    """)


def troubles(bench):
    return bench.rows(
        """SELECT DISTINCT "check", outcome FROM core.books WHERE outcome <> 'balanced' AND feed = 'logbook'"""
    )


@pytest.fixture(scope="module")
def tidy():
    return night(LOG)


def test_a_tidy_fleet_balances_on_each_identity(tidy):
    outcomes = dict(tidy.rows("""SELECT "check", outcome FROM core.books WHERE feed = 'logbook'"""))
    assert outcomes == dict.fromkeys(("event_once", "events_counted", "steady_column"), "balanced")


def with_heavy_checks():
    """Each tail has a fortnight of findings, many of them alike, which no list of checks explains."""
    findings = [
        (
            tail,
            date(2024, 11, 1) + timedelta(10 * place + day),
            51 + number % 6,
            f"corrosion in zone {number % 6}-{day}",
        )
        for place, tail in enumerate(TAILS)
        for day in range(14)
        for number in range(15)
    ]
    rows = pl.DataFrame(findings, schema=["tail", "date", "ata", "discrepancy"], orient="row")
    entries = pl.concat([LOG, rows.with_columns(reported_by=pl.lit("maintenance"))], how="diagonal").sort("date")
    return entries.with_columns(entry_id=pl.int_range(pl.len()) + 100_000)


REAL_CHANGES = {
    "a rise": lambda: logbook(pl.when(LATELY).then(1.2).otherwise(0.5)),
    "a fall": lambda: logbook(pl.when(LATELY).then(0.2).otherwise(0.5)),
    "quiet tails": lambda: logbook(pl.when(SOME_TAILS).then(0.1).otherwise(0.5)),
    "growing reporting": lambda: logbook(0.1 + (DAY - DAY.min()).dt.total_days() / 400),
    "very long numbers": lambda: LOG.with_columns(entry_id="9" * 300 + pl.col("entry_id")),
    "heavy checks": with_heavy_checks,
    "numbers shared with tasks": lambda: changed(
        LATELY, entry_id=(pl.col("entry_id").cast(pl.Int64) * 2).cast(pl.String)
    ),
    "blanks for none": lambda: changed(LATELY & (pl.col("interruption") == "none"), interruption=None),
    "another airline's tail": lambda: pl.concat([LOG, LOG.filter(tail=TAILS[0]).with_columns(tail=pl.lit("D-AXYZ"))]),
}


@pytest.mark.parametrize("change", REAL_CHANGES)
def test_a_real_change_is_no_imbalance(change):
    assert troubles(night(REAL_CHANGES[change]())) == []


def test_entries_that_are_dated_by_the_month_are_no_repeats():
    entries = logbook(1.0).with_columns(DAY.dt.month_start())
    assert night(entries).value("SELECT count(*) FROM core.repeated_entries") == 0


REPEATS = {
    "recased": lambda: again(EVERYWHERE, discrepancy=WORDS.str.to_uppercase() + "."),
    "reworded on some tails": lambda: again(SOME_TAILS, discrepancy="see " + WORDS),
    "a day off for a summer": lambda: again(SUMMER, date=DAY + timedelta(1)),
    "the delays, a day earlier": lambda: again(MINUTES > 0, date=DAY - timedelta(1)),
    "half of the rows": lambda: again(HALF & LATELY),
    "half, reworded": lambda: again(HALF, discrepancy="see " + WORDS),
    "without their delays": lambda: again(LATELY, interruption=None, delay_minutes=None, ata=None),
}


@pytest.mark.parametrize("damage", REPEATS)
def test_an_event_that_is_on_record_twice_counts_once(tidy, damage):
    bench = night(REPEATS[damage]())
    assert troubles(bench) == [("event_once", "repaired")]
    assert last_year(bench) == pytest.approx(last_year(tidy), rel=0.03)


def test_repeats_stay_on_record_and_are_no_events(tidy):
    bench = night(again(EVERYWHERE)).analyse("watch")
    assert bench.value("SELECT count(*) FROM core.logbook") == 2 * LOG.height
    repeats = "SELECT tail, ata, first_date, defects FROM results.repeat_defects ORDER BY ALL"
    assert bench.rows(repeats) == tidy.analyse("watch").rows(repeats)


LEFT_OUT = {
    "a silent summer": (
        lambda: LOG.filter(~(SOME_TAILS & SUMMER)).with_columns(entry_id=pl.int_range(pl.len()) + 10_000),
        "events_counted",
    ),
    "numbered by tail, and thinned": (
        lambda: (
            LOG.sort("tail", "date").with_columns(entry_id=pl.int_range(pl.len()) + 10_000).filter(~(SOME_TAILS & HALF))
        ),
        "events_counted",
    ),
    "misspelt throughout": (lambda: changed(SOME_TAILS, tail=pl.col("tail") + "X"), "events_counted"),
    "no reporter": (lambda: changed(SOME_TAILS & HALF, reported_by=None), "steady_column"),
    "no interruptions": (lambda: changed(SOME_TAILS, interruption=pl.lit("none"), delay_minutes=None), "steady_column"),
    "column dropped": (lambda: changed(SUMMER, interruption=None, delay_minutes=None), "steady_column"),
}


@pytest.mark.parametrize("damage", LEFT_OUT)
def test_the_other_tails_and_days_stand_for_those_that_lack_something(tidy, damage):
    entries, check = LEFT_OUT[damage]
    bench = night(entries())
    assert troubles(bench) == [(check, "repaired")]
    assert last_year(bench) == pytest.approx(last_year(tidy), rel=0.07)


@pytest.mark.parametrize(
    ("where", "factor"), [(EVERYWHERE, 1 / 60), (SOME_TAILS, 60), (SUMMER, 1 / 60), (HALF, 1 / 60)]
)
def test_delays_in_another_unit_are_read_as_minutes(tidy, where, factor):
    bench = night(changed(where, delay_minutes=(MINUTES * factor).round(4)))
    assert troubles(bench) == [("steady_column", "repaired")]
    assert last_year(bench) == pytest.approx(last_year(tidy), rel=0.01)


UNEXPLAINED = {
    "thinned": lambda: LOG.filter(~(LATELY & HALF)),
    "misdated": lambda: changed(DAY.dt.year() == 2024, date=DAY + timedelta(365)),
    "misspelt now and then": lambda: changed(LATELY & HALF, tail=pl.col("tail").str.replace("S", "5")),
    "delays in no known unit": lambda: changed(LATELY, delay_minutes=MINUTES * 24),
}


@pytest.mark.parametrize("damage", UNEXPLAINED)
def test_what_cannot_be_repaired_takes_the_ok_of_its_months_alone(damage):
    bench = night(UNEXPLAINED[damage]())
    assert not last_year(bench)["is_ok"]
    assert bench.rows("SELECT DISTINCT status FROM results.fleet_metrics WHERE month < '2023-12-01'") == [("ok",)]


@pytest.mark.parametrize("ata", [pl.when(HALF).then("ata"), pl.col("ata").replace({32: 21, 21: 32})])
def test_blank_or_swapped_chapters_leave_the_total_its_ok(ata):
    bench = night(changed(LATELY, ata=ata))
    assert (last_year(bench)["is_ok"], last_year(bench, "32")["is_ok"]) == (1, 0)


@pytest.mark.parametrize(("is_flipped", "outcome"), [(pl.lit(False), "balanced"), (LATELY, "unexplained")])
def test_confirmed_is_held_against_the_words_of_the_findings(is_flipped, outcome):
    findings = LOG.gather_every(10).select(
        part_number=pl.format("P{}", "ata"),
        serial_number="entry_id",
        removed_on="date",
        finding=pl.when(HALF).then(pl.lit("seal cracked")).otherwise(pl.lit("no fault found")),
        confirmed=is_flipped != HALF,
    )
    assert (
        Workbench(shop_findings=findings).value("SELECT outcome FROM core.books WHERE feed = 'shop_findings'")
        == outcome
    )


def test_numbers_that_begin_again_each_month_skip_nothing():
    months = pl.date_range(date(2024, 1, 1), AS_OF, "1mo", eager=True)
    log = pl.DataFrame(
        {
            "tail": TAILS[0],
            "date": month + timedelta(day * (3 if month.year == 2025 else 10)),
            "ata": 32,
            "entry_id": f"{month:%y%m}{day}",
        }
        for month in months
        for day in range(10 if month.year == 2025 else 3)
    )
    bench = Workbench(aircraft=ROSTER.head(1), utilization=FLYING.filter(tail=TAILS[0]), logbook=log)
    assert bench.rows("SELECT explanation FROM core.books WHERE outcome = 'unexplained'") == []
