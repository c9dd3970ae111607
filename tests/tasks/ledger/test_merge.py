"""The merge rule, retraction, and what stays traceable."""

import json
from itertools import permutations

import pytest

from tests.support import assert_same_tables, cli, playground

HEAD = "part_number,serial_number,installed_on,removed_on,removal_type,hours\n"
JANUARY = HEAD + "P,1,2024-01-01,,,100\nP,2,2024-01-01,2025-01-15,U,200\n"
JUNE = HEAD + "P,1,2024-01-01,2025-06-01,U,900\nP,2,2024-01-01,2025-01-15,U,210\nP,3,2025-06-01,,,5\n"
HOURS = "SELECT serial_number, hours FROM core.components ORDER BY ALL"


@pytest.mark.slow
def test_the_order_of_arrival_does_not_matter(tmp_path):
    files = {"z-january.csv": JANUARY, "a-june.csv": JUNE}
    together = playground(tmp_path / "together")
    for name, content in files.items():
        together.put(name, content)
    together.run()
    assert together.rows(HOURS) == [("1", 900), ("2", 210), ("3", 5)]
    assert "a-june.csv" in together.warnings("conflicting_versions")[0][2]
    for index, order in enumerate(permutations(files)):
        nightly = playground(tmp_path / str(index))
        for name in order:
            nightly.put(name, files[name]).run()
        assert_same_tables(nightly.tables("core", "results"), together.tables("core", "results"))


@pytest.mark.slow
def test_a_changed_file_updates_by_key_and_keeps_the_old_version(project):
    project.put("a.csv", JUNE).load()
    project.put("z-copy.csv", JUNE).load()
    summary = project.put("a.csv", JUNE.replace("900", "800").replace("P,3,2025-06-01,,,5\n", "")).run()
    assert (summary.rows_read, summary.rows_loaded, summary.rows_duplicate) == (2, 1, 1)
    assert project.rows(HOURS) == [("1", 800), ("2", 210), ("3", 5)]
    old = project.frame(
        "SELECT file, revision, line, record FROM audit.replaced JOIN audit.records USING (feed, record_key, version) "
        "JOIN audit.files USING (file_id) ORDER BY file"
    ).row(0)
    assert (old[:3], json.loads(old[3])["hours"]) == (("a.csv", 1, 2), 900)

    project.put("a.csv", JUNE).load()
    assert project.rows(HOURS)[0] == ("1", 900)


@pytest.mark.slow
def test_unchanged_moved_and_removed_files_change_nothing(project):
    project.put("a.csv", JUNE + "P,4,never,,,1\n").load()
    before = project.tables("core")
    assert project.run().files_read == 0
    (project.root / "inbox/a.csv").rename(project.root / "inbox/b.csv")
    assert project.run().rows_loaded == 0
    (project.root / "inbox/b.csv").unlink()
    project.load()
    assert_same_tables(project.tables("core"), before)
    assert project.value("SELECT count(*) FROM audit.quarantine") == 1


def test_a_correction_outranks_later_data(project):
    project.put("june.csv", JUNE).put("corrections/fix.csv", HEAD + "P,2,2024-01-01,2025-01-15,U,222\n").load()
    assert project.rows(HOURS)[1] == ("2", 222)


@pytest.mark.slow
def test_retraction_restores_what_the_file_replaced_and_can_be_undone(project):
    project.put("january.csv", JANUARY).load()
    before = project.tables("core")
    project.put("june.csv", JUNE).load()
    after = project.tables("core")
    assert cli("retract", project.root, project.root / "inbox/june.csv").exit_code == 0
    project.put("renamed.csv", JUNE).load()
    assert_same_tables(project.tables("core"), before)
    (project.root / "inbox/renamed.csv").unlink()
    assert cli("retract", project.root, "june.csv", "--undo").exit_code == 0
    assert_same_tables(project.tables("core"), after)

    result = cli("retract", project.root, "jnue.csv")
    assert (result.exit_code, "june.csv" in result.output) == (2, True)


@pytest.mark.slow
def test_one_revision_can_be_retracted(project):
    project.configure('[[files]]\nmatch = "*"\nmode = "delta"').put("a.csv", JUNE).load()
    project.put("a.csv", JUNE.replace("P,3", "P,33")).load()
    assert [serial for serial, _ in project.rows(HOURS)] == ["1", "2", "3", "33"]
    cli("retract", project.root, "a.csv", "--revision", 1)
    assert [serial for serial, _ in project.rows(HOURS)] == ["1", "2", "33"]


@pytest.mark.slow
def test_new_settings_read_a_file_again_and_drop_the_misreading(project):
    project.put("a.csv", HEAD + "P,1,03/04/2025,,,1\n")
    assert project.run().exit_code == 3
    for order, month in (("mdy", 3), ("dmy", 4), ("mdy", 3)):
        assert project.configure(f'[[files]]\nmatch = "*.CSV"\ndate_order = "{order}"').run().exit_code == 0
        assert project.rows("SELECT month(installed_on) FROM core.components") == [(month,)]


@pytest.mark.slow
def test_mending_a_file_closes_its_quarantine(project):
    project.put("a.csv", JUNE + "P,4,never,,,1\n").load()
    summary = project.put("a.csv", JUNE + "P,4,2025-01-01,,,1\n").run()
    assert (summary.rows_loaded, summary.quarantined) == (1, [])
    assert project.rows("SELECT line, is_open FROM audit.quarantine") == [(5, False)]


def test_two_rows_with_one_key_are_not_merged_silently(project):
    project.put("a.csv", JUNE + "P,1,2024-01-01,2025-06-01,U,901\n").load()
    assert [(line, said[:6]) for _, line, said in project.warnings("conflicting_versions")] == [(2, "line 5")]
