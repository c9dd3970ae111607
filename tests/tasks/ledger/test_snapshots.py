"""What a later file of an export means for the records that it lacks."""

from datetime import date, timedelta

import pytest

from tasks.runtime.context import Acceptance, Retraction
from tests.support import as_csv, cli

SNAPSHOTS = '[[files]]\nmatch = "*"\nmode = "snapshot"\n'
STAYS = "part_number,serial_number,tail,installed_on,removed_on,removal_type,hours\n"
SERIALS = "SELECT list(serial_number ORDER BY serial_number) FROM core.components"


def removed(*serials):
    return STAYS + "".join(f"P,{serial},N1,2024-01-15,2025-03-13,U,900\n" for serial in serials)


def logbook(numbers, *more_rows):
    """An entry a day."""
    rows = [["N1", date(2025, 1, 13) + timedelta(number), 32, f"Fault {number}"] for number in numbers]
    return as_csv([["tail", "date", "ata", "discrepancy"], *rows, *more_rows])


def faults(project):
    return [int(text.split()[1]) for (text,) in project.rows("SELECT discrepancy FROM core.logbook ORDER BY date")]


def without(gone, count=20):
    return [number for number in range(count) if number not in gone]


@pytest.mark.slow
def test_a_snapshot_withdraws_what_it_lacks_traceably_and_reversibly(project):
    project.configure(SNAPSHOTS).put("c_0313.csv", removed("A1", "B")).load()
    result = cli("run", project.put("c_0314.csv", removed("A7", "B")).root)
    assert (result.exit_code, project.value(SERIALS).to_list()) == (0, ["A7", "B"])
    assert project.rows(
        "SELECT had.file, r.line, lacking.file FROM audit.records r JOIN audit.files had USING (file_id) "
        "JOIN audit.files lacking ON lacking.file_id = r.missing_from WHERE standing = 'withdrawn'"
    ) == [("c_0313.csv", 2, "c_0314.csv")]
    assert "withdrew 1 record" in project.warnings("withdrawn")[0][2]

    assert cli("retract", project.root, "c_0314.csv").exit_code == 0
    assert project.value(SERIALS).to_list() == ["A1", "B"]


@pytest.mark.slow
def test_a_record_comes_back_with_a_later_snapshot(project):
    project.configure(SNAPSHOTS)
    for numbers in (range(20), without({5}), range(20)):
        assert faults(project.put("log.csv", logbook(numbers)).load()) == list(numbers)


def test_a_removal_that_is_taken_back_is_no_failure(project):
    project.configure(SNAPSHOTS).put("c_0313.csv", removed("A", "Z"))
    project.put("c_0314.csv", removed("A") + "P,Z,N1,2024-01-15,,,905\n").load()
    assert project.rows("SELECT serial_number, is_removed FROM core.components ORDER BY 1") == [
        ("A", True),
        ("Z", False),
    ]


def test_a_rolling_window_withdraws_only_within_its_span(project):
    project.configure(SNAPSHOTS).put("log_0201.csv", logbook(range(20)))
    project.put("log_0211.csv", logbook(without({*range(10), 15}, 30))).load()
    assert (faults(project), project.warnings("snapshot_narrowed")) == (without({15}, 30), [])


@pytest.mark.parametrize("gone", [0, 19])
def test_a_record_deleted_at_an_end_of_the_span_stays_with_a_warning(project, gone):
    project.configure(SNAPSHOTS).put("log_0201.csv", logbook(range(20)))
    project.put("log_0202.csv", logbook(without({gone}))).load()
    assert faults(project) == list(range(20))
    assert [file for file, _, _ in project.warnings("snapshot_narrowed")] == ["log_0202.csv"]


@pytest.mark.parametrize(
    "numbers",
    [range(12), [], range(0, 20, 3)],
    ids=["stops early", "header only", "most rows gone"],
)
def test_a_snapshot_that_looks_cut_short_withdraws_nothing(project, numbers):
    project.configure(SNAPSHOTS).put("log_0201.csv", logbook(range(20))).put("log_0202.csv", logbook(numbers)).load()
    assert faults(project) == list(range(20))
    assert [file for file, _, _ in project.warnings("snapshot_cut_short")] == ["log_0202.csv"]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["accept", "setting"])
def test_a_real_purge_can_be_let_through(project, way):
    kept = [0, 3, 6, 9, 19]
    project.configure(SNAPSHOTS).put("log_0201.csv", logbook(range(20))).put("log_0202.csv", logbook(kept)).load()
    assert "onwing accept log_0202.csv" in project.warnings("snapshot_cut_short")[0][2]
    if way == "accept":
        project.load(acceptance=Acceptance("log_0202.csv"))
    else:
        project.configure(SNAPSHOTS + "max_withdrawn_share = 1").load()
    assert faults(project) == kept
    assert faults(project.configure(SNAPSHOTS).put("log_0203.csv", logbook([*kept, 20])).load()) == [*kept, 20]


def test_a_record_whose_row_is_quarantined_is_not_withdrawn(project):
    project.configure(SNAPSHOTS).put("log_0201.csv", logbook(range(20)))
    project.put("log_0202.csv", logbook(without({5}), ["N1", "2025-01-18", "", "Fault 5"])).load()
    assert faults(project) == list(range(20))


def test_a_snapshot_does_not_withdraw_what_another_source_has(project):
    project.configure(SNAPSHOTS).put("line.csv", logbook([5])).put("log_0201.csv", logbook(range(20)))
    project.put("log_0202.csv", logbook(without({5, 7}))).load()
    assert faults(project) == without({7})


@pytest.mark.slow
def test_a_plain_snapshot_withdraws_by_default_until_its_warnings_advice_is_taken(project):
    project.put("c.csv", removed("A1", "B", "C")).load().put("c.csv", removed("A7", "B", "C")).load()
    assert project.value(SERIALS).to_list() == ["A7", "B", "C"]
    ((_, _, advice),) = project.warnings("withdrawn")
    project.configure(advice[advice.index("[[files]]") :]).load()
    assert project.value(SERIALS).to_list() == ["A1", "A7", "B", "C"]


@pytest.mark.slow
def test_a_record_stays_withdrawn_when_one_of_the_revisions_that_had_it_is_retracted(project):
    for content in (removed("A1", "B", "D"), removed("A1", "B", "C", "D"), removed("B", "C", "D")):
        project.put("c.csv", content).load()
    assert project.load(retraction=Retraction("c.csv", 2)).value(SERIALS).to_list() == ["B", "C", "D"]


def test_corrections_to_most_of_a_few_days_are_no_snapshot(project):
    head = "tail,date,entry_id,ata,discrepancy\n"
    project.put("log_0315.csv", head + "".join(f"N1,2025-03-1{day},L100{day},21,Pack\n" for day in (3, 4, 5)))
    project.put("log_0316.csv", head + "N1,2025-03-13,L1003,21,Pack 1\nN1,2025-03-15,L1005,21,Pack 2\n").load()
    assert project.value("SELECT count(*) FROM core.logbook") == 3


def test_a_window_that_is_cut_by_the_day_of_keying_in_withdraws_nothing(project):
    """Entry 8 was keyed in late, so the second window has it, and not its neighbour."""
    project.put("log_0201.csv", logbook(without({8}, 30))).put("log_0211.csv", logbook([8, *range(10, 40)])).load()
    assert faults(project) == list(range(40))


def test_an_open_item_that_stretches_a_rolling_window_costs_no_history(project):
    for night in range(4):
        project.put(
            f"log_050{night + 1}.csv",
            logbook([0, *without({30} if night == 3 else {}, 60 + 3 * night)[1 + 3 * night :]]),
        )
    assert faults(project.load()) == without({30}, 69)


@pytest.mark.parametrize(("then", "tails"), [(None, ["N1", "N2"]), ("N7", ["N1", "N7"])], ids=["left", "renamed"])
def test_an_aircraft_that_an_export_drops_keeps_its_history(project, then, tails):
    def other(tail):
        own = [[tail, date(2025, 2, day), 21, f"Pack {day}"] for day in range(13, 20) if tail]
        return [*own, ["N1", date(2025, 3, 1), 21, "Fan"]]

    project.put("log_0501.csv", logbook(range(80), *other("N2"))).put("log_0502.csv", logbook(range(80), *other(then)))
    assert project.load().value("SELECT list(DISTINCT tail ORDER BY tail) FROM core.logbook").to_list() == tails


def test_a_list_of_open_defects_loses_none_that_it_has_closed(project):
    for night in range(1, 6):
        project.put(f"open_2025-03-1{night}.csv", logbook([0, *range(3 * night, 3 * night + 12), 40]))
    assert faults(project.load()) == [0, *range(3, 27), 40]


def test_an_export_that_was_filtered_by_mistake_withdraws_nothing(project):
    project.put("log_0501.csv", logbook(range(80))).put("log_0502.csv", logbook(without(range(5, 75, 5), 80))).load()
    assert faults(project) == list(range(80))
    assert [file for file, _, _ in project.warnings("snapshot_cut_short")] == ["log_0502.csv"]


def test_an_aircraft_that_has_flown_stays_when_its_roster_drops_it_and_a_mistyped_one_goes(project):
    roster = "tail,model\nN1,737\nN2,737\nN3,737\n"
    project.put("log.csv", logbook([1])).put("fleet.csv", roster + "N4,737\nN9,737\n").load()
    project.put("fleet.csv", roster.replace("N1,", "N4,")).load()
    assert project.rows("SELECT tail FROM core.aircraft ORDER BY 1") == [("N1",), ("N2",), ("N3",), ("N4",)]
    assert "retired_on" in project.warnings("left_behind")[0][2]


@pytest.mark.slow
def test_a_delta_is_never_told_that_it_lacks_yesterday(project):
    for numbers in ([0, 1], [1, 2], [3], [2, 4]):
        project.put("log.csv", logbook(numbers)).load()
        assert project.rows("SELECT kind FROM audit.warnings WHERE is_open") == []
    assert faults(project) == [0, 1, 2, 3, 4]


def test_files_with_unlike_names_can_be_declared_one_source(project):
    project.configure(SNAPSHOTS + 'source = "amos"').put("old export.csv", logbook(range(20)))
    project.put("export 2025-03-01.csv", logbook(without({5}, 22))).load()
    assert faults(project) == without({5}, 22)
