"""What warnings, bad rows and files that did not load do to the books, and so to results."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF, as_csv, flying, playground, renewed, weibull_life, xlsx
from tests.workbench import Workbench

DAYS = [date(2025, 1, 1) + timedelta(day) for day in range(365)]
OPEN = "SELECT scope, doubt FROM core.books WHERE outcome = 'unexplained' AND \"check\" = '{}' ORDER BY scope"
ROSTER = "tail,operator,model\nN1,XX,A320\nN2,XX,B737\n"


@pytest.fixture
def project(tmp_path):
    return playground(tmp_path)


def logbook(days=DAYS, tails=("N1", "N2"), **columns):
    """An entry a day on each tail. Each further column is a function of the tail and the day."""
    columns = {"ata": lambda tail, day: "21", "discrepancy": lambda tail, day: f"Pack trips {day}"} | columns
    rows = [(tail, day, *(cell(tail, day) for cell in columns.values())) for day in days for tail in tails]
    return as_csv([("tail", "date", *columns), *rows])


def airline(project):
    return project.put("fleet.csv", ROSTER).put("flying.csv", flying(DAYS[0], DAYS[-1], ("N1", "N2")))


def two_parts():
    random = np.random.default_rng(1)
    life = weibull_life(1, 9000)
    return pl.concat(renewed(part, life, random, positions=20, days=2500) for part in ("PUMP", "VALVE"))


def with_bad_types(stays, every):
    is_bad = (
        (pl.col("part_number") == "PUMP") & pl.col("removal_type").is_not_null() & (pl.int_range(pl.len()) % every == 0)
    )
    return stays.with_columns(removal_type=pl.when(is_bad).then(pl.lit("QQ")).otherwise("removal_type"))


def test_quarantined_removals_cost_only_their_own_part_its_ok(project):
    stays = with_bad_types(two_parts(), every=5)
    project.put("stays.csv", stays).load(analyses=["part_rates"])
    types = stays.filter(part_number="PUMP")["removal_type"].drop_nulls()
    ((scope, doubt),) = project.rows(OPEN.format("events_counted"))
    assert scope.startswith("PUMP")
    assert doubt == pytest.approx((types == "QQ").mean(), abs=0.03)
    statuses = "SELECT part_number, list(DISTINCT status) FROM results.part_reliability GROUP BY 1"
    statuses = dict(project.rows(statuses))
    assert "unreconciled" in statuses["PUMP"]
    assert "unreconciled" not in statuses["VALVE"]


def test_a_few_bad_rows_are_entered_and_balance_whatever_their_share(project):
    rows = [("P", f"S{number}", "2020-01-01", "2021-01-15", "QQ" if number < 2 else "U", 900) for number in range(12)]
    header = ("part_number", "serial_number", "installed_on", "removed_on", "removal_type", "hours")
    project.put("stays.csv", as_csv([header, *rows])).load()
    entry = project.one("FROM core.books WHERE explanation LIKE '2 of 12 components records did not load%'")
    assert entry["outcome"] == "balanced"
    assert entry["doubt"] > 0


def test_bad_rows_that_gather_in_a_fleet_and_a_month_are_entered_there(project):
    def minutes(tail, day):
        return "soon" if tail == "N2" and day.month == 6 and day.day <= 15 else ""

    airline(project).put("log.csv", logbook(delay_minutes=minutes)).load()
    assert project.rows(OPEN.format("events_counted")) == [("XX B737, from 2025-06-01 to 2025-06-30", 0.5)]


def test_a_snapshots_bad_rows_are_not_missing_where_their_records_stay(project):
    airline(project).put("log.csv", logbook(delay_minutes=lambda tail, day: "")).load()
    project.put("log.csv", logbook(delay_minutes=lambda tail, day: "soon" if day.month == 6 else "")).load()
    assert project.value("SELECT count(*) FROM audit.quarantine WHERE is_open") == 60
    assert project.rows(OPEN.format("events_counted")) == []


def test_unknown_chapters_touch_only_figures_by_chapter(project):
    airline(project).put("log.csv", logbook(ata=lambda tail, day: "ZL" if day.day % 3 == 0 else "21")).load()
    touched = "SELECT DISTINCT touches FROM core.books WHERE outcome = 'unexplained' AND \"check\" = 'file_understood'"
    assert project.rows(touched) == [("chapters",)]


def status(tail, day):
    return "Z9" if day.toordinal() % 4 == 0 else "Z1"


def test_a_status_that_is_not_understood_is_an_imbalance_in_its_own_files_fleet(project):
    airline(project).put("a.csv", logbook(tails=["N1"], Status=status)).put("b.csv", logbook(tails=["N2"]))
    project.load(analyses=["metrics"])
    assert project.rows(OPEN.format("file_understood")) == [("XX A320", pytest.approx(0.25, abs=0.01))]
    assert project.rows("SELECT DISTINCT model FROM results.fleet_metrics WHERE status = 'unreconciled'") == [("A320",)]


@pytest.mark.parametrize("setting", ['where = { "Status" = ["Z1"] }', 'columns = { "Status" = "" }'])
def test_either_setting_that_the_books_name_settles_it(project, setting):
    airline(project).put("log.csv", logbook(Status=status)).load()
    assert setting in project.value("SELECT min(explanation) FROM core.books WHERE \"check\" = 'file_understood'")
    project.configure(f"[[files]]\nmatch = 'log.csv'\n{setting}").load()
    assert project.rows(OPEN.format("file_understood")) == []


def test_the_same_doubt_in_each_delta_covers_all_their_days(project):
    airline(project)
    for month in range(1, 13):
        project.put(f"log_2025-{month:02}.csv", logbook([day for day in DAYS if day.month == month], Status=status))
    assert [scope for scope, _ in project.load().rows(OPEN.format("file_understood"))] == ["XX A320", "XX B737"]


@pytest.mark.parametrize(("hours", "fleets"), [("10.2", []), ("14", ["XX A320"])])
def test_two_systems_are_in_doubt_only_where_they_differ_by_a_tenth(project, hours, fleets):
    other = flying(DAYS[0], DAYS[-1]).replace(",10,", f",{hours},")
    airline(project).put("other_system.csv", other).load()
    assert project.warnings("conflicting_versions")
    assert [scope for scope, _ in project.rows(OPEN.format("event_once"))] == fleets


def test_a_refused_delta_leaves_its_days_in_doubt(project):
    airline(project)
    for start in range(0, 70, 7):
        text = logbook(DAYS[start : start + 7])
        project.put(f"log_{DAYS[start]}.csv", text.replace("2025-", "x") if start == 28 else text)
    assert project.load().rows(OPEN.format("events_counted")) == [(f"logbook, from {DAYS[28]} to {DAYS[34]}", 1.0)]


def test_a_refused_latest_file_only_ends_the_records_sooner(project):
    airline(project).put("log_2025-06-30.csv", logbook(DAYS[:181]))
    project.put("log_2025-12-31.csv", logbook(DAYS[181:]).replace("2025-", "x")).load()
    assert project.value("SELECT count(*) FROM audit.files WHERE status = 'refused'") == 1
    assert project.rows("SELECT * FROM core.books WHERE explanation LIKE '%was refused%'") == []


def test_a_refused_export_of_its_own_counts_by_its_rows(project):
    airline(project).put("log.csv", logbook()).put("cabin.csv", logbook(tails=["N1"]).replace("2025-", "x")).load()
    assert project.rows(OPEN.format("events_counted")) == [("logbook", pytest.approx(1 / 3, abs=0.001))]


def test_a_stored_warning_of_an_unknown_kind_is_passed_over(project, monkeypatch):
    airline(project).put("log.csv", logbook(Status=status)).load()
    monkeypatch.setattr("tasks.derive.books.warned.WARNING_KINDS", {})
    assert project.load().rows(OPEN.format("file_understood")) == []


@pytest.mark.parametrize(("stated", "outcome"), [(1500, "balanced"), (3000, "repaired")])
def test_a_tasks_stated_times_are_entered_against_its_gaps(stated, outcome):
    rows = [
        ("T1", f"N{tail}", AS_OF - timedelta(150 * back), "no", 20_000 - 1500 * back, stated)
        for tail in (1, 2)
        for back in range(6)
    ]
    header = ("task", "tail", "date", "finding", "airframe_hours", "hours_since_last")
    bench = Workbench(task_results=as_csv([header, *rows]))
    assert bench.rows("SELECT task, outcome, doubt FROM core.books WHERE feed = 'task_results'") == [("T1", outcome, 0)]


def test_a_refused_list_of_something_else_leaves_nothing_missing(project):
    bulletins = logbook(discrepancy=lambda tail, day: f"SB 21-{day:%j}")
    airline(project).put("log.csv", logbook()).put("embodied.csv", bulletins).load()
    assert project.rows("SELECT file FROM audit.files WHERE status = 'refused'") == [("embodied.csv",)]
    assert project.rows(OPEN.format("events_counted")) == []


def test_a_refused_sheet_leaves_no_hole_among_the_others(project):
    entries = [line.split(",") for line in logbook(DAYS[:100], ["N1"]).splitlines()]
    contracts = [["Company", "Aircraft count", "End of contract"], *[["XX", "12", "2024-01-15"]] * 3]
    airline(project).put("log.csv", logbook(DAYS[100:], ["N2"]))
    project.put("book.xlsx", xlsx(entries, contracts, titles=["Log", "Airlines"])).load()
    assert project.rows("SELECT part FROM audit.files WHERE status = 'refused'") == [("Airlines",)]
    assert project.rows(OPEN.format("events_counted")) == []


@pytest.mark.parametrize(("answers", "in_doubt"), [(["no", "no", "yes", ""], [("CFM56", 0.3333)]), ([""], [])])
def test_visits_taken_as_unplanned_are_in_doubt_beside_others_that_say(project, answers, in_doubt):
    header = ("engine_serial", "model", "hours", "cycles", "removed_on", "planned")
    runs = [
        (700 + run, "CFM56", 9000 + 313 * run, 4000 + 170 * run, DAYS[9 * run], answers[run % len(answers)])
        for run in range(40)
    ]
    project.put("runs.csv", as_csv([header, *runs])).load()
    assert (
        project.rows("SELECT family, doubt FROM core.books WHERE explanation LIKE '%count as unplanned%'") == in_doubt
    )
