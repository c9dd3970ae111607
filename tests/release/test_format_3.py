"""A project written in warehouse format 3 runs on, and loses or doubles nothing."""

from dataclasses import replace
from datetime import date

import duckdb
import polars as pl
import pytest

from schemas.feeds.catalogue import FEEDS
from schemas.table import columns_of
from tasks.catalogue import TABLES
from tasks.warehouse.database import fetch
from tasks.warehouse.earlier_formats import open_as_declared
from tests.release.support import columns_stored, empty_the_inbox, holdings, unpacked
from tests.support import assert_same_tables, cli

pytestmark = pytest.mark.slow

LAST_NIGHT = date(2026, 6, 30)
NEXT_NIGHT = date(2026, 7, 1)
GENERATED = """
    SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE schema_name <> 'main' AND sql LIKE '%GENERATED%'
"""
USERS_OWN = """
    ALTER TABLE core.utilization ADD COLUMN "my ""note" VARCHAR;
    UPDATE core.utilization SET "my ""note" = 'mine';
    COMMENT ON COLUMN core.utilization."my ""note" IS 'It''s mine';
    CREATE INDEX mine ON core.utilization (tail);
    CREATE VIEW main.flying AS FROM core.utilization;
    CREATE TABLE main.notes (a INT, b INT AS (a + 1));
    INSERT INTO main.notes VALUES (1);
"""


def alter(project, sql):
    with duckdb.connect(project.root / "warehouse.duckdb") as db:
        db.execute(sql)


@pytest.mark.parametrize("inbox", ["in place", "emptied"])
def test_a_night_keeps_everything_and_the_retraction_can_be_undone(tmp_path, inbox):
    project = unpacked(tmp_path, 3)
    columns = columns_stored(project)
    before = holdings(project, columns, LAST_NIGHT)
    alerts = project.rows(
        listed := "SELECT alert_id, first_raised_on, state, is_in_hand FROM results.alerts ORDER BY ALL"
    )
    if inbox == "emptied":
        empty_the_inbox(project)

    project.run(NEXT_NIGHT)
    assert_same_tables(holdings(project, columns, LAST_NIGHT), before)
    assert set(alerts) <= set(project.rows(listed))
    # The upgrade lists years of events, and only the one of three days ago is news.
    assert project.rows("SELECT tail FROM results.alerts WHERE kind = 'significant_event'") == [("N101SA",)]
    assert project.value("SELECT count(*) FROM core.logbook WHERE entry_id = 'C70002'") == 0
    assert project.value("SELECT format_version FROM audit.format") == 4

    assert cli("retract", tmp_path, "mistake.csv", "--undo", "--as-of", NEXT_NIGHT).exit_code == 0
    assert project.value("SELECT count(*) FROM core.logbook") == before["logbook"].height + 1


def test_an_upgrade_links_the_sdrs_again_though_none_is_new(tmp_path):
    project = unpacked(tmp_path, 3)
    empty_the_inbox(project)
    alter(project, "UPDATE core.sdr SET model_series = 'as an earlier release had it'")
    assert project.load(NEXT_NIGHT).value("SELECT count(*) FROM core.sdr WHERE model_series LIKE 'as an%'") == 0


def test_a_finding_that_its_retest_had_replaced_comes_back(project, monkeypatch):
    with monkeypatch.context() as as_in_format_3:
        released = replace(FEEDS["task_results"], progress=pl.lit(0.0), are_parts=False)
        as_in_format_3.setitem(FEEDS, "task_results", released)
        project.put("done.csv", "task,tail,date,finding\nT1,N1,2025-03-01,fail\nT1,N1,2025-03-01,pass\n").load()
    assert project.value("SELECT finding FROM core.task_results") is False
    alter(project, "UPDATE audit.format SET format_version = 3")
    empty_the_inbox(project)
    assert project.load().rows("SELECT finding FROM core.task_results") == [(True,)]


def test_generated_keys_become_stored_ones_and_what_the_user_added_stays(tmp_path):
    project = unpacked(tmp_path, 3)
    alter(project, USERS_OWN)
    generated = project.frame(GENERATED).to_series().to_list()
    pieces = ["unusual_key", "key_start", "key_end"]
    before = {name: project.frame(f"FROM {name}").drop(pieces, strict=False) for name in generated}
    assert len(before) == 5

    with open_as_declared(tmp_path / "warehouse.duckdb", TABLES) as db:
        for name, rows in before.items():
            after = fetch(db, f"FROM {name}")
            assert after.columns[: rows.width] == rows.columns
            assert not set(pieces) & set(after.columns)
            if name == "audit.sightings":  # these feeds are ranked anew
                is_ranked_anew = pl.col("feed").is_in(["task_results", "logbook", "shop_findings"])
                after, kept = (one.with_columns(pl.when(~is_ranked_anew).then("progress")) for one in (after, rows))
                assert after[rows.columns].sort("sighting_id").equals(kept.sort("sighting_id"))
            else:
                assert after[rows.columns].equals(rows)

    project.load(NEXT_NIGHT)
    assert project.rows(GENERATED) == []
    assert project.rows("SELECT index_name FROM duckdb_indexes()") == [("mine",)]
    assert project.rows("FROM main.notes") == [(1, 2)]
    assert project.frame("FROM main.flying").equals(project.frame("FROM core.utilization"))
    assert project.rows('SELECT DISTINCT "my ""note" FROM core.utilization') == [("mine",)]
    comments = dict(project.rows("SELECT column_name, comment FROM duckdb_columns() WHERE table_name = 'utilization'"))
    declared = {name: column.description for name, column in columns_of(FEEDS["utilization"].table).items()}
    assert comments == declared | {'my "note': "It's mine"}
