"""Keys that are worked out on reading behave as if they were stored."""

from datetime import date

import duckdb
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.audit import Sightings
from schemas.packed_keys import PACKED_KEYS, columns_in_warehouse
from schemas.table import columns_of, sql_type
from tasks.warehouse import staging
from tasks.warehouse.database import append, as_declared, insert
from tasks.warehouse.packing import column_definitions
from tests.support import ALTIMETER, assert_same_tables, flying

OF_RECORDS = [table for table in PACKED_KEYS if table is not Sightings]
DAYS = st.sampled_from([None, date(2025, 1, 2), date(2025, 1, 3), date(987, 6, 5)])
WORDS = ["|", "\\", "'", "0", "N1", "Ü", "on", "off", "day", "utilization", "2025-01-02", "0987-06-05"]
TEXTS = st.lists(st.sampled_from(WORDS), max_size=5).map("".join)
STAYS = "pn,sn,tail,installed_on,removed_on,hours\nP,007,N1,2025-01-01,2025-01-09,50\nP,8,,,2025-01-05,70\n"
FINDINGS = "pn,sn,removed_on,symptom,finding,action\nP,007,2025-01-09,No output,Worn,\n"
LEGS = "tail,date,flight,takeoff,flight_hours\nN2,2025-01-02,XX1,08:00,2\nN2,2025-01-02,XX2,,3\n"


def with_empty(table):
    db = duckdb.connect()
    types = {column.name: sql_type(column.dtype) for column in columns_in_warehouse(table)}
    db.execute(
        f"CREATE SCHEMA core; CREATE SCHEMA audit; CREATE TABLE {table.__table__} ({column_definitions(table, types)})"
    )
    return db


def with_every_kind_of_key(project):
    project.put("flying.csv", flying(date(2025, 1, 1), date(2025, 1, 9))).put("legs.csv", LEGS)
    return project.put("stays.csv", STAYS).put("findings.csv", FINDINGS)


@pytest.mark.parametrize("table", PACKED_KEYS)
@settings(max_examples=25)
@given(data=st.data())
def test_any_key_comes_back_as_it_was_given(table, data):
    key = PACKED_KEYS[table]
    given_columns = data.draw(st.sets(st.sampled_from(key.needs)))
    schema = {name: columns_of(table)[name].dtype for name in [key.name, *sorted(given_columns)]}
    cells = {name: DAYS if dtype == pl.Date else st.none() | TEXTS for name, dtype in schema.items()}
    rows = pl.DataFrame(data.draw(st.lists(st.fixed_dictionaries(cells | {key.name: TEXTS}), min_size=1)), schema)
    with with_empty(table) as db:
        insert(db, table, rows)
        assert db.table(table.__table__).pl()[rows.columns].equals(rows)


@pytest.mark.parametrize(
    ("key", "start", "end"),
    [
        ("Ü|2025-01-02|day|2025-01-02", "Ü|", "|day|2025-01-02"),
        ("2025-01-02", "", ""),
        ("N1|2025-01-03|day|", "N1|2025-01-03|day|", None),
    ],
)
def test_the_ledger_splits_a_key_only_at_the_first_place_that_has_its_date(key, start, end):
    with with_empty(Sightings) as db:
        append(db, Sightings, pl.DataFrame({"feed": "utilization", "base_key": key, "record_date": date(2025, 1, 2)}))
        assert db.sql("SELECT base_key, key_start, key_end FROM audit.sightings").fetchall() == [(key, start, end)]


@pytest.mark.parametrize("table", PACKED_KEYS)
def test_a_row_that_an_outer_join_does_not_match_has_no_key(table):
    with with_empty(table) as db:
        joined = f"SELECT {PACKED_KEYS[table].name} FROM range(1) LEFT JOIN {table.__table__} ON true"
        assert db.sql(joined).fetchall() == [(None,)]


def test_ordinary_keys_take_no_space_and_join_to_the_ledger(project):
    with_every_kind_of_key(project).put("odd.csv", "pn,sn,installed_on,hours\nP|Q,9,2025-01-01,5\n").load()
    unusual = {}
    for name in (table.__table__ for table in OF_RECORDS):
        assert project.value(f"SELECT count(*) FROM {name}") > 0
        assert project.rows(f"FROM {name} ANTI JOIN audit.records USING (record_key)") == []
        unusual[name] = project.frame(f"SELECT unusual_key FROM {name}").to_series().drop_nulls().to_list()
    escaped = ["P\\|Q|9|on|2025-01-01|"]
    assert unusual == {
        "core.utilization": [],
        "core.component_records": escaped,
        "core.components": escaped,
        "core.shop_findings": [],
    }
    assert project.rows("SELECT DISTINCT key_start FROM audit.sightings WHERE feed = 'utilization' ORDER BY 1") == [
        ("N1|",),
        ("N2|",),
    ]


@pytest.mark.parametrize("packed_up_to", [0, 2**30], ids=["large", "small"])
def test_format_2_is_packed_and_keeps_what_its_user_added(project, monkeypatch, packed_up_to):
    with_every_kind_of_key(project).put("a.csv", ALTIMETER).load()
    before = project.tables("core")
    with duckdb.connect(project.root / "warehouse.duckdb") as db:
        for table in PACKED_KEYS:
            db.execute(f"CREATE OR REPLACE TABLE {table.__table__} AS FROM {as_declared(table)}")
        db.execute("""
            UPDATE audit.format SET format_version = 2;
            ALTER TABLE core.shop_findings ADD COLUMN "my ""note" VARCHAR; UPDATE core.shop_findings SET "my ""note" = 'mine';
            CREATE INDEX mine ON core.utilization (record_key);
        """)
    monkeypatch.setattr(staging, "_PACKED_UP_TO_BYTES", packed_up_to)
    monkeypatch.setattr(
        staging, "_copy_as_it_is", lambda *_: pytest.fail("The old tables' space would stay in the file.")
    )
    after = project.load().tables("core")
    assert after["core.shop_findings"].drop_in_place('my "note').to_list() == ["mine"]
    assert_same_tables(after, before)
    assert project.rows("SELECT index_name FROM duckdb_indexes()") == [("mine",)]
    generated = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE sql LIKE '%GENERATED ALWAYS%'"
    assert set(project.frame(generated).to_series()) == {table.__table__ for table in PACKED_KEYS}
