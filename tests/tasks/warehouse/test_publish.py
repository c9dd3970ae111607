"""The published file: its layout, its format version, and who may touch it when."""

import subprocess
import sys

import duckdb
import polars as pl
import pytest

import onwing
from schemas.dictionary import data_dictionary
from tasks.catalogue import RESULTS, TABLES
from tasks.runtime.project import Project
from tasks.warehouse import layout
from tests.support import ALTIMETER, ROOT, assert_same_tables, cli

CONSUMER = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=True)
for _ in sys.stdin:
    print(db.execute("SELECT count(*) FROM core.components").fetchone()[0], flush=True)
"""


def alter(project, sql):
    with duckdb.connect(project.root / "warehouse.duckdb") as db:
        db.execute(sql)


@pytest.mark.slow
def test_a_consumer_keeps_its_night_while_the_next_is_published(project):
    project.put("a.csv", ALTIMETER).load()
    command = [sys.executable, "-c", CONSUMER, project.root / "warehouse.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as consumer:

        def ask():
            consumer.stdin.write("\n")
            return int(consumer.stdout.readline())

        assert ask() == 40
        project.put("b.csv", "pn,sn,hours\nB,1,5\n").run()
        assert (ask(), project.value("SELECT count(*) FROM core.components")) == (40, 41)


def test_a_second_writer_is_turned_away(project):
    with Project.at(project.root).writer_lock():
        result = cli("run", project.root)
    assert (result.exit_code, "Another onwing run is already writing" in result.output) == (1, True)


def test_every_column_is_commented_and_old_clients_can_open_the_file(demo):
    listed = "FROM duckdb_columns() WHERE database_name = 'warehouse' AND NOT internal"
    assert demo.value(f"SELECT count(*) {listed} AND coalesce(comment, '') = ''") == 0
    assert demo.rows(f"SELECT DISTINCT schema_name {listed} ORDER BY 1") == [("audit",), ("core",), ("results",)]
    assert int.from_bytes((demo.root / "warehouse.duckdb").read_bytes()[12:20], "little") == 64  # DuckDB 1.0's storage


def test_the_parquet_copy_equals_the_results(demo):
    for table in RESULTS:
        copy = pl.read_parquet(demo.root / "parquet" / f"{table.__table__.split('.')[1]}.parquet")
        assert copy.equals(demo.frame(f"SELECT * FROM {table.__table__}"))


@pytest.mark.slow
def test_what_users_add_survives_a_night(project):
    project.run()
    alter(project, "CREATE TABLE main.notes AS SELECT 'mine' AS note")
    (project.root / "parquet/notes.txt").write_text("mine")
    project.run()
    assert project.value("SELECT note FROM main.notes") == (project.root / "parquet/notes.txt").read_text()


@pytest.mark.slow
def test_a_second_night_gives_the_same_tables_beside_a_users_generated_column(project):
    project.put("a.csv", ALTIMETER).run()
    before = project.tables("core", "results")
    alter(project, "CREATE TABLE main.sums (a INT, b INT AS (a + 1)); INSERT INTO main.sums VALUES (1)")
    project.run()
    assert_same_tables(project.tables("core", "results"), before)
    assert project.rows("FROM main.sums") == [(1, 2)]


@pytest.mark.slow
def test_an_older_format_is_migrated_and_gains_new_columns(project, monkeypatch):
    project.put("a.csv", ALTIMETER).load()
    alter(project, "ALTER TABLE core.aircraft DROP COLUMN region; DROP TABLE results.life_fits")
    later = layout.FORMAT_VERSION + 1
    monkeypatch.setitem(
        layout.MIGRATIONS, later - 1, lambda db: db.execute("UPDATE core.component_records SET ata = '34'")
    )
    monkeypatch.setattr(layout, "FORMAT_VERSION", later)
    project.run()
    assert project.value("SELECT format_version FROM audit.format") == later
    assert project.rows("SELECT ata, count(*) FROM core.components GROUP BY ALL") == [("34", 40)]
    assert project.value("SELECT count(region) FROM core.aircraft") == 0


@pytest.mark.parametrize("fault", ["newer", "damaged"])
def test_a_warehouse_that_cannot_be_used_is_named_and_left_alone(project, fault):
    project.load()
    path = project.root / "warehouse.duckdb"
    if fault == "newer":
        alter(project, "UPDATE audit.format SET format_version = 99")
    else:
        path.write_bytes(path.read_bytes()[:20_000])
    before = path.read_bytes()
    with pytest.raises(onwing.OnwingError, match=f"warehouse.duckdb .*{fault}"):
        project.run()
    assert path.read_bytes() == before
    assert cli("status", project.root).exit_code == 1


def test_the_data_dictionary_matches_the_schemas():
    assert (ROOT / "docs/data-dictionary.md").read_text() == data_dictionary(TABLES), "run `make docs`"
