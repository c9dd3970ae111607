"""What the audit explains, what it holds, and what it lets in without a word. The records are simulated."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from tasks.runtime.context import Acceptance, Dismissal
from tests.support import assert_same_tables, cli, xlsx

FIRST_DAY = date(2025, 1, 13)


def _simulated():
    chance, log, legs, stays = random.Random(3), [], [], []
    for tail in ("N1", "N2"):
        for day in (FIRST_DAY + timedelta(number) for number in range(120)):
            legs += [(tail, day, f"XS10{leg}", round(chance.uniform(1, 4), 1), 1) for leg in (1, 2)]
            if chance.random() < 0.3:
                fault = f"{chance.choice(['Pump', 'Valve', 'Light'])} {chance.choice(['leaks', 'inop'])} at {len(log)}"
                log.append(
                    (
                        tail,
                        day,
                        f"TL{7000 + len(log)}",
                        chance.choice(["21", "29", "32"]),
                        fault,
                        chance.choice([0, 45]),
                    )
                )
        for position in "12":
            days = [FIRST_DAY + timedelta(number) for number in (0, *sorted(chance.sample(range(5, 120, 5), 5)))]
            for on, off in zip(days, [*days[1:], None], strict=True):
                stays.append(("P", f"S{len(stays)}", tail, position, on, off, off and "unscheduled"))
    return (
        pl.DataFrame(log, ["tail", "date", "entry_id", "ata", "discrepancy", "delay_minutes"], orient="row"),
        pl.DataFrame(legs, ["tail", "date", "flight", "flight_hours", "cycles"], orient="row"),
        pl.DataFrame(
            stays, ["pn", "sn", "tail", "position", "installed_on", "removed_on", "removal_type"], orient="row"
        ),
    )


LOG, LEGS, STAYS = _simulated()
TABLES = {"logbook": LOG, "utilization": LEGS, "components": STAYS}
NEW_ENTRY = pl.format("WO{}", 500_000 + pl.int_range(pl.len()))
NEW_SERIAL = pl.format("U-{}", 900 + pl.int_range(pl.len()))
NEW_FLIGHT = pl.col("flight").str.replace("XS10", "ABC55")
TEXT = pl.col("discrepancy")


def count(project, feed):
    return project.value(f"SELECT count(*) FROM core.{feed}")


def held(project):
    return project.rows("SELECT file, message FROM audit.files WHERE status = 'held'")


def as_it_was(day):
    is_off = pl.col("removed_on") <= day
    return STAYS.filter(pl.col("installed_on") <= day).with_columns(
        pl.when(is_off).then(pl.col("removed_on", "removal_type"))
    )


@pytest.mark.parametrize("name", ["old.csv", "new/system.csv"])
@pytest.mark.parametrize(
    ("feed", "changes"),
    [
        ("logbook", {"entry_id": NEW_ENTRY}),
        ("logbook", {"entry_id": pl.format("TL{}", 7500 + pl.int_range(pl.len()))}),
        ("logbook", {"entry_id": NEW_ENTRY, "discrepancy": "MIGRATED: " + TEXT.str.to_uppercase()}),
        (
            "logbook",
            {"entry_id": NEW_ENTRY, "date": pl.col("date") + pl.duration(days=pl.int_range(pl.len()) % 5 // 4)},
        ),
        ("utilization", {"flight": pl.col("flight").str.replace("XS", "0")}),
        ("logbook", {"entry_id": NEW_ENTRY, "discrepancy": TEXT.str.head(8)}),
        ("utilization", {"flight": NEW_FLIGHT}),
        ("components", {"sn": pl.col("sn").str.replace("S", "s-")}),
        ("components", {"sn": NEW_SERIAL}),
    ],
)
def test_history_under_other_numbers_counts_once(project, name, feed, changes):
    project.put("old.csv", TABLES[feed]).load().put(name, TABLES[feed].with_columns(**changes)).load()
    assert (count(project, feed), held(project)) == (TABLES[feed].height, [])


@pytest.mark.parametrize("name", ["old.csv", "new.csv"])
def test_history_that_comes_again_without_its_numbers_keeps_them(project, name):
    project.put("old.csv", LOG).load().put(name, LOG.drop("entry_id")).load()
    assert project.rows("SELECT count(*), count(entry_id) FROM core.logbook") == [(LOG.height, LOG.height)]


def test_the_same_fault_again_the_next_day_or_that_day_is_no_renumbering(project):
    def faults(day):
        return "".join(f"N{tail},2025-03-{day},TL7{day}{tail},21,Pack\n" for tail in range(1, 7))

    head = "tail,date,entry_id,ata,discrepancy\n"
    project.put("log.csv", head + faults(13)).load().put("log.csv", head + faults(13) + faults(14)).load()
    project.put("log.csv", f"{head}N1,2025-03-14,TL8000,21,Pack\n").load()
    assert (count(project, "logbook"), held(project)) == (13, [])


@pytest.mark.parametrize("shift", ["05:01", "07:00"])
def test_the_same_flights_by_another_clock_count_once(project, shift):
    first_legs = LEGS.filter(flight="XS101")
    project.put("utc.csv", first_legs.with_columns(takeoff=pl.lit("05:00"))).load()
    project.put("local.csv", first_legs.with_columns(takeoff=pl.lit(shift))).load()
    assert count(project, "utilization") == first_legs.height


def test_two_systems_that_send_each_day_side_by_side_count_once(project):
    project.put("old/legs_2025-05-09.csv", LEGS.filter(pl.col("date") <= date(2025, 5, 9))).load()
    for day in (date(2025, 5, number) for number in (10, 11, 12)):
        flown = LEGS.filter(date=day)
        project.put(f"old/legs_{day}.csv", flown).put(
            f"new/ops_{day}.csv", flown.with_columns(flight=NEW_FLIGHT)
        ).load()
    assert (count(project, "utilization"), held(project)) == (LEGS.height, [])


def test_a_list_of_removals_without_serials_completes_the_stays(project):
    removals = STAYS.drop_nulls().select("pn", "tail", "removed_on", hours=900)
    project.put("stays.csv", STAYS).put("removals.csv", removals).load()
    assert project.rows("SELECT count(*), sum(hours) FROM core.component_records") == [(24, 18_000)]


def test_two_systems_in_a_first_load_count_once_unless_the_second_is_accepted(project):
    project.put("a.csv", LOG).put("b.csv", LOG.with_columns(entry_id=NEW_ENTRY)).load()
    assert count(project, "logbook") == LOG.height
    assert "onwing accept b.csv" in project.warnings("renumbered")[0][2]
    assert count(project.load(acceptance=Acceptance("b.csv")), "logbook") == 2 * LOG.height


def test_a_renumbered_export_is_still_a_snapshot(project):
    renumbered = LOG.with_columns(entry_id=NEW_ENTRY)
    for rows in (LOG, renumbered, renumbered.filter(pl.int_range(pl.len()) != 20)):
        project.put("log.csv", rows).load()
    assert count(project, "logbook") == LOG.height - 1


@pytest.mark.parametrize(
    ("feed", "name", "rows", "said"),
    [
        ("logbook", "old.csv", pl.concat([LOG, LOG.with_columns(entry_id=NEW_ENTRY)]), "double"),
        (
            "utilization",
            "new.csv",
            LEGS.with_columns(flight=NEW_FLIGHT, flight_hours=pl.col("flight_hours") + 0.3),
            "double",
        ),
        ("components", "new.csv", STAYS.with_columns(sn=NEW_SERIAL).drop("position"), "double"),
        ("components", "old.csv", STAYS.with_columns(removed_on=None), "blank removed_on in 20 records"),
        ("logbook", "old.csv", LOG.with_columns(delay_minutes=0), "blank delay_minutes"),
        (
            "components",
            "old.csv",
            STAYS.with_columns(pl.col("removal_type").replace("unscheduled", "S")),
            "none of the 20",
        ),
        ("utilization", "old.csv", LEGS.join(pl.DataFrame({"crew": ["A", "B"]}), how="cross"), "double"),
        (
            "components",
            "new.csv",
            STAYS.drop_nulls().with_columns(sn=NEW_SERIAL).drop("position", "installed_on"),
            "double",
        ),
        ("components", "old.csv", as_it_was(FIRST_DAY + timedelta(90)), "old export"),
    ],
    ids=[
        "twice in one file",
        "block hours",
        "no positions",
        "emptied",
        "zeroed",
        "levelled",
        "a join",
        "removals alone",
        "last month's",
    ],
)
def test_a_file_that_would_double_blank_or_undo_history_is_held(project, feed, name, rows, said):
    before = project.put("old.csv", TABLES[feed]).load().tables("core")
    ((file, message),) = held(project.put(name, rows).load())
    assert file == name
    assert said in message
    assert_same_tables(project.tables("core"), before)


def test_a_last_cell_that_was_cut_replaces_no_good_one(project):
    flying = "tail,date,flight_hours,cycles\n" + "".join(f"N1,2025-03-{day},9,12\n" for day in range(13, 22))
    project.put("u.csv", flying).load().put("u.csv", flying[: flying.index("N1,2025-03-21") - 2]).load()
    assert project.rows("SELECT DISTINCT cycles FROM core.utilization") == [(12,)]


@pytest.mark.slow
def test_a_held_file_makes_the_night_partial_until_it_is_accepted(project):
    old = as_it_was(FIRST_DAY + timedelta(90))
    project.put("parts.csv", old).load().put("parts.csv", STAYS).load()
    result = cli("run", project.put("parts.csv", old).put("log.csv", LOG).root)
    assert result.exit_code == 3
    assert "byte for byte revision 1" in result.output
    assert "onwing accept parts.csv" in result.output
    assert count(project, "logbook") == LOG.height
    assert project.value("SELECT count(removed_on) FROM core.components") == 20
    assert project.status()["exit_code"] == 3

    assert cli("accept", project.root, "parts.csv").exit_code == 0
    on_wing = set(project.frame("FROM core.component_records WHERE NOT is_removed")["serial_number"])
    assert on_wing >= set(old.filter(pl.col("removed_on").is_null())["sn"])
    ((read, loaded, duplicate),) = project.rows(
        "SELECT rows_read, rows_loaded, rows_duplicate FROM audit.files WHERE revision = 3"
    )
    assert read == old.height == loaded + duplicate
    assert cli("accept", project.root, "parts.csv").exit_code == 2


def test_a_workbook_is_held_whole(project):
    def book(*frames):
        return xlsx(*([frame.columns, *map(list, frame.rows())] for frame in frames))

    project.put("all.xlsx", book(LOG.head(20), STAYS)).load()
    project.put("all.xlsx", book(LOG, STAYS.with_columns(removed_on=None))).load()
    assert (count(project, "logbook"), len(held(project))) == (20, 2)


def test_a_held_file_that_is_overwritten_is_remembered_until_it_is_dismissed_or_a_snapshot_follows(project):
    project.put("c.csv", STAYS).load().put("c.csv", STAYS.with_columns(removed_on=None)).load()
    project.put("c.csv", STAYS.head(0)).load()
    assert len(project.warnings("never_loaded")) == 1
    assert project.load(dismissal=Dismissal("c.csv")).warnings("never_loaded") == []
    assert len(project.load(dismissal=Dismissal("c.csv", undo=True)).warnings("never_loaded")) == 1
    assert project.put("c.csv", STAYS.reverse()).load().warnings("never_loaded") == []


IS_LATE = pl.int_range(pl.len()) % 4 == 1
CABIN = LOG.with_columns(entry_id=NEW_ENTRY, discrepancy=pl.format("Seat {} does not recline", pl.int_range(pl.len())))
SHUTTLE = LEGS.with_columns(flight_hours=pl.col("flight_hours").first().over("tail", "date"))


@pytest.mark.parametrize(
    ("feed", "first", "name", "second"),
    [
        ("logbook", LOG.filter(~IS_LATE), "old.csv", LOG.filter(IS_LATE)),
        ("utilization", SHUTTLE.filter(~IS_LATE), "late.csv", SHUTTLE.filter(IS_LATE)),
        ("logbook", LOG, "2024.csv", LOG.with_columns(date=pl.col("date") - timedelta(365), entry_id=NEW_ENTRY)),
        ("logbook", LOG, "cabin.csv", CABIN),
        (
            "logbook",
            LOG.with_columns(discrepancy="LH " + TEXT),
            "b.csv",
            LOG.with_columns(entry_id=NEW_ENTRY, discrepancy="RH " + TEXT),
        ),
        (
            "components",
            STAYS,
            "right.csv",
            STAYS.with_columns(sn=pl.col("sn") + "00", position=pl.col("position") + "R"),
        ),
        ("components", STAYS.drop("position"), "valves.csv", STAYS.drop("position").with_columns(pn=pl.lit("Q"))),
    ],
    ids=[
        "late entries",
        "late return legs",
        "an older year",
        "a cabin log",
        "the other side",
        "other positions",
        "another part",
    ],
)
def test_other_records_for_the_same_days_load_with_no_fuss(project, feed, first, name, second):
    project.put("old.csv", first).load().put(name, second).load()
    assert (count(project, feed), held(project)) == (first.height + second.height, [])


def test_a_few_removals_can_be_taken_back_by_a_delta(project):
    reopened = STAYS.drop_nulls("removed_on").head(3).with_columns(removed_on=None, removal_type=None)
    project.put("c_0601.csv", STAYS).load().put("c_0602.csv", reopened).load()
    assert (project.value("SELECT count(removed_on) FROM core.component_records"), held(project)) == (17, [])


@pytest.mark.slow
def test_the_night_says_which_file_restated_which_settled_months(project):
    project.put("legs_0513.csv", LEGS.slice(2)).run(date(2025, 5, 13))
    today = LEGS.tail(1).with_columns(date=date(2025, 5, 13))
    corrected = LEGS.filter(date=date(2025, 3, 1)).with_columns(flight_hours=5.0)
    summary = project.put("legs_0514.csv", pl.concat([LEGS.head(2), corrected, today])).run(date(2025, 5, 14))
    assert [(one.where, one.message) for one in summary.restated] == [
        ("legs_0514.csv", "restated utilization for 2025-01, 2025-03: 2 added, 4 changed")
    ]
    assert "restated utilization" in (project.root / "report.html").read_text()
    assert project.run(date(2025, 5, 15)).restated == []


@pytest.mark.parametrize(
    ("feed", "headers"),
    [
        ("components", {"removed_on": "EVT2_DT", "removal_type": "EVT2_CD"}),
        ("components", {"installed_on": "EVT1_DT", "removed_on": "EVT2_DT"}),
        ("logbook", {"entry_id": "FLD1", "delay_minutes": "FLD2"}),
        ("utilization", {"tail": "EQUIPMENT"}),
    ],
)
def test_a_renamed_column_is_followed_by_its_values(project, feed, headers):
    whole = TABLES[feed]
    renamed = whole.rename(headers).select(reversed(whole.rename(headers).columns))
    project.put("x_0601.csv", whole.head(-3)).load().put("x_0602.csv", renamed.head(-1)).load()
    followed = project.put("x_0603.csv", renamed.tail(1)).load().tables("core")
    assert len(project.warnings("column_renamed")) == 1
    (project.root / "warehouse.duckdb").unlink()
    assert_same_tables(project.load().tables("core"), followed)  # all in one night
    for name in ("x_0602.csv", "x_0603.csv"):
        (project.root / "inbox" / name).unlink()
    (project.root / "warehouse.duckdb").unlink()
    assert_same_tables(project.put("x_0601.csv", whole).load().tables("core"), followed)


@pytest.mark.parametrize(("factor", "known"), [(1, LEGS.height), (500, 400)], ids=["the same values", "running totals"])
def test_a_deltas_new_header_is_followed_only_if_its_values_are_of_the_kind(project, factor, known):
    later = LEGS.slice(400).with_columns(pl.col("cycles") * factor).rename({"cycles": "CTR2"})
    project.put("u_0601.csv", LEGS.head(400)).load().put("u_0602.csv", later).load()
    assert project.value("SELECT count(cycles) FROM core.utilization") == known


def test_the_settings_can_leave_a_followed_column_out(project):
    project.put("u_0601.csv", LEGS.head(400)).put("u_0602.csv", LEGS.slice(400).rename({"cycles": "CTR2"})).load()
    ((_, _, advice),) = project.warnings("column_renamed")
    assert (
        project.configure(advice[advice.index("[[files]]") :])
        .load()
        .value("SELECT count(cycles) FROM core.utilization")
        == 400
    )
