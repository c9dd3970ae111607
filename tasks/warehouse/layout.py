"""Brings a warehouse of any earlier format up to the declared tables."""

import hashlib
import shutil
from collections.abc import Sequence
from pathlib import Path

import duckdb

from schemas.packed_keys import PACKED_KEYS, columns_in_warehouse
from schemas.table import Table, View, description_of, sql_type
from tasks.runtime.cache import cached_file
from tasks.runtime.errors import OnwingError
from tasks.warehouse.database import Connection, literal, open_staged, scalar
from tasks.warehouse.lineage import VIEWS
from tasks.warehouse.migrations import MIGRATIONS
from tasks.warehouse.packing import column_definitions

FORMAT_VERSION = 4

_AGE_ON = """
CREATE OR REPLACE MACRO main.age_on(wanted_tail, wanted_day) AS TABLE
WITH known AS (
    SELECT o.date, o.hours, o.cycles, o.estimated_hours,
        lead(o.date) OVER later AS next_date, lead(o.hours) OVER later AS next_hours,
        lead(o.cycles) OVER later AS next_cycles, lead(o.estimated_hours) OVER later AS next_estimated
    FROM core.odometers o JOIN core.fleet f USING (tail)
    WHERE o.tail = coalesce((SELECT latest_tail FROM core.registrations r WHERE r.tail = wanted_tail), wanted_tail)
        AND f.is_age_known
    WINDOW later AS (ORDER BY o.date)
), found AS (
    SELECT *, coalesce((wanted_day::DATE - date) / (next_date - date), 0) AS share
    FROM known WHERE date = wanted_day::DATE OR (date < wanted_day::DATE AND wanted_day::DATE < next_date)
)
SELECT hours + share * coalesce(next_hours - hours, 0) AS hours,
    cycles + share * coalesce(next_cycles - cycles, 0) AS cycles,
    share > 0 AND next_estimated > estimated_hours AS is_estimated
FROM found;
"""
_DEFINITIONS = _AGE_ON + "".join(f"CREATE OR REPLACE VIEW {view.__table__} AS {sql};" for view, sql in VIEWS.items())


def check_format(db: Connection, path: Path) -> int:
    version: int = scalar(db, "SELECT max(format_version) FROM audit.format")
    if version > FORMAT_VERSION:
        raise OnwingError(
            f"{path} has format {version}, from a newer onwing; this one reads up to {FORMAT_VERSION}. "
            "It was left as it is. Upgrade onwing."
        )
    return version


def create_empty(path: Path, tables: Sequence[type[Table]], cache_folder: Path) -> None:
    """A warehouse with no rows. Commenting a thousand columns takes most of a second, so it is copied from a kept one."""

    def create(new: Path) -> None:
        with open_staged(new) as db:
            bring_up_to_date(db, None, tables)
            db.execute("CHECKPOINT")

    name = f"empty-{FORMAT_VERSION}-{_declarations_hash(tables)}-{duckdb.__version__}.duckdb"
    shutil.copyfile(cached_file(name, create, cache_folder), path)


def _declarations_hash(tables: Sequence[type[Table]]) -> str:
    types = [sql_type(column.dtype) for table in tables for column in columns_in_warehouse(table)]
    formulas = [key.formula for key in PACKED_KEYS.values()]
    declared = "".join([*map(_comments, tables), *types, *formulas, _DEFINITIONS])
    return hashlib.sha256(declared.encode()).hexdigest()[:16]


def bring_up_to_date(db: Connection, version: int | None, tables: Sequence[type[Table]]) -> None:
    """Adds what the file lacks of these tables, and migrates it. `version` is its format, or None for a new file."""
    digest = _declarations_hash(tables)
    if version == FORMAT_VERSION and scalar(db, "SELECT max(declarations_hash) FROM audit.format") == digest:
        return
    db.execute("BEGIN")
    db.execute(
        "CREATE SCHEMA IF NOT EXISTS core; CREATE SCHEMA IF NOT EXISTS results; CREATE SCHEMA IF NOT EXISTS audit"
    )
    _add_missing(db, [table for table in tables if not issubclass(table, View)])
    db.execute("COMMIT")
    for step in range(version or FORMAT_VERSION, FORMAT_VERSION):
        MIGRATIONS[step](db)
    db.execute("BEGIN")
    db.execute(_DEFINITIONS + "".join(map(_comments, tables)))
    db.execute("DELETE FROM audit.format")
    db.execute("INSERT INTO audit.format VALUES (?, ?)", [FORMAT_VERSION, digest])
    db.execute("COMMIT")


def _add_missing(db: Connection, tables: Sequence[type[Table]]) -> None:
    present = set(db.execute("SELECT schema_name || '.' || table_name, column_name FROM duckdb_columns()").fetchall())
    present_tables = {name for name, _ in present}
    for table in tables:
        name = table.__table__
        missing = {
            column.name: sql_type(column.dtype)
            for column in columns_in_warehouse(table)
            if (name, column.name) not in present
        }
        if name in present_tables:
            for column, kind in missing.items():
                db.execute(f'ALTER TABLE {name} ADD COLUMN "{column}" {kind}')
        else:
            db.execute(f"CREATE TABLE {name} ({column_definitions(table, missing)})")


def _comments(table: type[Table]) -> str:
    name, kind = table.__table__, "VIEW" if issubclass(table, View) else "TABLE"
    return f"COMMENT ON {kind} {name} IS {literal(description_of(table))};" + "".join(
        f'COMMENT ON COLUMN {name}."{column.name}" IS {literal(column.description)};'
        for column in columns_in_warehouse(table)
    )
