"""Fleets whose records start late, stop early or have holes, all in one night."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.support import Near, cli, playground

FIRST, LAST, LATE = date(2024, 1, 1), date(2025, 12, 31), date(2025, 3, 1)
DAYS = pl.date_range(FIRST, LAST, eager=True)
DAY = pl.col("date")
SUMMER = DAY.is_between(date(2025, 6, 1), date(2025, 8, 31))
ONE_TAIL = pl.col("tail").str.ends_with("0")
FOR_EVER = pl.lit(True)
# For each fleet: the days on which it flies, on which its flying is listed, and on which its logbook is kept.
FLEETS = {
    "WHOLE": (FOR_EVER, FOR_EVER, FOR_EVER),
    "LATE": (FOR_EVER, FOR_EVER, (DAY >= LATE) | (ONE_TAIL & (DAY.dt.day() == 7))),
    "STOPPED": (FOR_EVER, FOR_EVER, DAY < LATE),
    "HOLED": (FOR_EVER, FOR_EVER, ~SUMMER),
    "PARKED": (~SUMMER, ~SUMMER, FOR_EVER),
    "UNFLOWN": (FOR_EVER, DAY < LATE, FOR_EVER),
    "BRIDGED": (FOR_EVER, ~SUMMER, FOR_EVER),
    "ODD": (FOR_EVER, ~ONE_TAIL | (DAY < LATE), ~pl.col("tail").str.ends_with("1")),
    "COLUMN": (FOR_EVER, FOR_EVER, FOR_EVER),
}


def write_fleets(project, names):
    """Five tails a fleet fly 8 hours and 4 cycles a day, with an entry a day. One departure in twenty is delayed."""
    random, flying, logbook, roster = np.random.default_rng(1), [], [], []
    for name in names:
        flies, is_listed, is_logged = FLEETS[name]
        tails = pl.DataFrame({"tail": [f"{name}{number}" for number in range(5)]})
        days = tails.join(DAYS.to_frame("date"), how="cross").filter(flies)
        entries = days[np.repeat(np.arange(days.height), random.poisson(1, days.height))].filter(is_logged)
        is_delayed = pl.lit(random.random(entries.height) < 0.2)
        is_kept = (DAY >= LATE) | (name != "COLUMN")
        logbook.append(
            entries.with_columns(
                ata=32,
                entry_id=pl.int_range(10_000, 10_000 + pl.len()),
                flight=pl.int_range(pl.len()),
                reported_by=pl.lit("pilot"),
                interruption=pl.when(is_delayed & is_kept).then(pl.lit("delay")),
            )
        )
        flying.append(days.filter(is_listed).with_columns(flight_hours=8, cycles=4))
        roster.append(tails.with_columns(model=pl.lit(name)))
    return (
        project.put("flying.csv", pl.concat(flying))
        .put("log.csv", pl.concat(logbook))
        .put("roster.csv", pl.concat(roster))
    )


@pytest.fixture(scope="module")
def fleets(tmp_path_factory):
    project = write_fleets(playground(tmp_path_factory.mktemp("fleets")), FLEETS)
    project.run()
    return project


def covered(project, model, feed="logbook", column=None):
    return project.rows(f"""
        SELECT first_day, last_day FROM core.fleet_coverage
        WHERE model = '{model}' AND feed = '{feed}' AND coalesce(column_name, '') = '{column or ""}' ORDER BY 1
    """)


def about(*spans, days=3):
    return [tuple(Near(day, days) for day in span) for span in spans]


def test_each_fleet_has_its_own_coverage(fleets):
    assert covered(fleets, "WHOLE") == covered(fleets, "PARKED") == covered(fleets, "COLUMN") == [(FIRST, LAST)]
    assert covered(fleets, "LATE") == about((LATE, LAST))
    assert covered(fleets, "STOPPED") == covered(fleets, "UNFLOWN", "utilization") == about((FIRST, LATE))
    assert covered(fleets, "HOLED") == about((FIRST, date(2025, 5, 31)), (date(2025, 9, 1), LAST))
    assert covered(fleets, "COLUMN", column="interruption") == about((LATE, LAST), days=5)
    assert covered(fleets, "COLUMN", column="deferred") == []
    assert fleets.rows("SELECT tail, feed FROM core.tail_gaps ORDER BY 1") == [
        ("ODD0", "utilization"),
        ("ODD1", "logbook"),
    ]


def test_every_rate_is_the_true_one_and_nothing_is_raised(fleets):
    rates = fleets.frame("""
        SELECT model, 1000 * sum(reports) / sum(flight_hours) AS reports, min(reports_per_1000_hours) FILTER (NOT is_partial) AS least,
            max(reports_per_1000_hours) FILTER (NOT is_partial) AS most, sum(delays) / sum(departures_watched) AS delayed,
            max(dispatch_reliability) FILTER (departures_watched > 200) AS best
        FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 GROUP BY ALL
    """)
    assert rates["reports"].to_list() == pytest.approx([125] * len(FLEETS), rel=0.07)
    assert rates["least"].min() > 85
    assert rates["most"].max() < 165
    assert rates["best"].max() < 99
    assert rates["delayed"].to_list() == pytest.approx([0.05] * len(FLEETS), rel=0.15)
    risks = fleets.frame("SELECT failure_rate FROM results.operational_risk")["failure_rate"]
    assert risks.to_list() == pytest.approx([0.125] * len(FLEETS), rel=0.07)
    assert fleets.value("SELECT count(*) FROM results.rate_checks WHERE is_alert") == 0


def test_months_without_records_have_no_figures(fleets):
    months = "FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 AND model ="
    assert fleets.value(f"SELECT min(month) {months} 'LATE' AND NOT is_partial") == LATE
    assert fleets.value(f"SELECT max(month) {months} 'UNFLOWN'") < LATE
    assert fleets.value(f"SELECT count(*) {months} 'HOLED' AND month = '2025-07-01'") == 0
    assert fleets.rows(f"SELECT DISTINCT delays, dispatch_reliability {months} 'COLUMN' AND year(month) = 2024") == [
        (None, None)
    ]
    july = "SELECT model, flight_hours, is_estimated FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1"
    assert fleets.rows(f"{july} AND month = '2025-07-01' AND model IN ('BRIDGED', 'PARKED') ORDER BY 1") == [
        ("BRIDGED", pytest.approx(5 * 8 * 31), True),
        ("PARKED", 0, False),
    ]


def test_what_was_inferred_is_said_and_shown(fleets):
    said = " ".join(
        reason for kind in ("fleet", "column", "tail") for _, _, reason in fleets.warnings(f"{kind}_not_covered")
    )
    assert {name for name in FLEETS if name in said} == FLEETS.keys() - {"WHOLE", "PARKED"}
    assert "When records were kept" in (fleets.root / "report.html").read_text()


@pytest.mark.slow
def test_a_setting_corrects_it(project):
    write_fleets(project, ["LATE", "HOLED"]).configure("""
        [[coverage]]
        feed = "logbook"
        model = "late"
        first_day = 2025-05-01
        gaps = [[2025-07-01, 2025-07-31]]
        [[coverage]]
        feed = "logbook"
        model = "HOLED"
        gaps = []
        [[coverage]]
        feed = "logbook"
        column = "interruption"
        last_day = 2025-05-31
        [[coverage]]
        feed = "sdr"
        model = "A380"
        gaps = []
    """).load()
    assert covered(project, "LATE") == [(date(2025, 5, 1), date(2025, 6, 30)), (date(2025, 8, 1), LAST)]
    assert covered(project, "LATE", column="interruption") == [(date(2025, 5, 1), date(2025, 5, 31))]
    assert covered(project, "HOLED") == [(FIRST, LAST)]
    assert project.warnings("fleet_not_covered") == []
    assert "A380" in project.warnings("setting_matches_nothing")[0][2]


@pytest.mark.parametrize(
    ("rule", "fix"),
    [
        ('feed = "logbook"', "give first_day, last_day or gaps"),
        ('feed = "sdr"\ncolumn = "deferred"\ngaps = []', "leave out column"),
        ('feed = "sdr"\ngaps = [[2025-02-01, 2025-01-01]]', "earlier day first"),
    ],
)
def test_a_senseless_setting_is_refused(project, rule, fix):
    result = cli("run", project.configure(f"[[coverage]]\n{rule}").root)
    assert result.exit_code == 2
    assert fix in " ".join(result.output.split())
