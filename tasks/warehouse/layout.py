"""Creates the declared tables, and brings a warehouse of an earlier format up to them."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import duckdb

from schemas.table import Table, View, columns_of, description_of, sql_type
from tasks.runtime.errors import OnwingError
from tasks.warehouse.database import Connection, identifier, literal, open_staged, scalar
from tasks.warehouse.errors import DamagedWarehouseError
from tasks.warehouse.lineage import VIEWS
from tasks.warehouse.migrations import MIGRATIONS

FORMAT_VERSION = 4

_AGE_ON = """
CREATE OR REPLACE MACRO main.age_on(wanted_tail, wanted_day) AS TABLE
WITH known AS (
    SELECT o.date, o.hours, o.cycles, o.estimated_hours,
        lead(o.date) OVER later AS next_date, lead(o.hours) OVER later AS next_hours,
        lead(o.cycles) OVER later AS next_cycles, lead(o.estimated_hours) OVER later AS next_estimated
    FROM core.odometers o JOIN core.fleet f USING (tail)
    WHERE o.tail = coalesce(
        (SELECT arg_min(latest_tail, r.last_day) FROM core.reissues r WHERE r.tail = wanted_tail AND r.last_day >= wanted_day::DATE),
        (SELECT latest_tail FROM core.registrations r WHERE r.tail = wanted_tail), wanted_tail
    ) AND f.is_age_known
    WINDOW later AS (ORDER BY o.date)
), last_reading AS (
    SELECT *, coalesce((wanted_day::DATE - date) / (next_date - date), 0) AS share
    FROM known WHERE date = wanted_day::DATE OR (date < wanted_day::DATE AND wanted_day::DATE < next_date)
)
SELECT hours + share * coalesce(next_hours - hours, 0) AS hours,
    cycles + share * coalesce(next_cycles - cycles, 0) AS cycles,
    share > 0 AND next_estimated > estimated_hours AS is_estimated
FROM last_reading;
"""
_DEFINITIONS = _AGE_ON + "".join(f"CREATE OR REPLACE VIEW {view.__table__} AS {sql};" for view, sql in VIEWS.items())


def check_format(db: Connection, path: Path) -> int:
    """The format of the warehouse at `path`, which `db` has open, or a copy of it. Raises unless we can read that."""
    try:
        version: int | None = scalar(db, "SELECT max(format_version) FROM audit.format")
    except duckdb.ProgrammingError:
        version = None
    if version is None:
        raise DamagedWarehouseError.at(path, "it has no format version in audit.format")
    if version > FORMAT_VERSION:
        raise OnwingError(
            f"{path} has format {version}, from a newer onwing; this one reads up to {FORMAT_VERSION}. "
            "It was left as it is. Upgrade onwing."
        )
    if version != FORMAT_VERSION and version not in MIGRATIONS:
        raise OnwingError(
            f"{path} has format {version}, which no release of onwing wrote, so it cannot be upgraded. "
            "It was left as it is. Move it away to rebuild from the inbox."
        )
    return version


def create_empty(path: Path, tables: Sequence[type[Table]]) -> None:
    """Writes a warehouse with no rows."""
    with open_staged(path) as db:
        db.execute("CREATE SCHEMA core; CREATE SCHEMA results; CREATE SCHEMA audit")
        _add_missing(db, tables)
        _describe(db, tables)
        db.execute("CHECKPOINT")


def is_up_to_date(db: Connection, version: int, tables: Sequence[type[Table]]) -> bool:
    """`version` is the file's format. New tables, columns and comments come without a new format."""
    stored_hash = "SELECT max(declarations_hash) FROM audit.format"
    return version == FORMAT_VERSION and scalar(db, stored_hash) == _declarations_hash(tables)


def bring_up_to_date(db: Connection, version: int, tables: Sequence[type[Table]]) -> None:
    """Adds what the file lacks of these tables, and migrates it from its format, `version`."""
    if is_up_to_date(db, version, tables):
        return
    _add_missing(db, tables)
    for from_version, migrate in MIGRATIONS.items():
        if from_version >= version:
            migrate(db)
    _describe(db, tables)


def _declarations_hash(tables: Sequence[type[Table]]) -> str:
    types = [sql_type(column.dtype) for table in tables for column in columns_of(table).values()]
    declared = "".join([*map(_comments, tables), *types, _DEFINITIONS])
    return hashlib.sha256(declared.encode()).hexdigest()[:16]


def _add_missing(db: Connection, tables: Sequence[type[Table]]) -> None:
    present = set(db.execute("SELECT schema_name || '.' || table_name, column_name FROM duckdb_columns()").fetchall())
    present_tables = {name for name, _ in present}
    db.execute("BEGIN")
    for table in (table for table in tables if not issubclass(table, View)):
        name = table.__table__
        missing = [
            f"{identifier(column.name)} {sql_type(column.dtype)}"
            for column in columns_of(table).values()
            if (name, column.name) not in present
        ]
        if name in present_tables:
            for definition in missing:
                db.execute(f"ALTER TABLE {name} ADD COLUMN {definition}")
        else:
            db.execute(f"CREATE TABLE {name} ({', '.join(missing)})")
    db.execute("COMMIT")


def _describe(db: Connection, tables: Sequence[type[Table]]) -> None:
    """Writes the views, the macro and the comments, and marks the file as up to date."""
    db.execute(f"""
        BEGIN;
        {_DEFINITIONS}
        {"".join(map(_comments, tables))}
        DELETE FROM audit.format;
        INSERT INTO audit.format VALUES ({FORMAT_VERSION}, '{_declarations_hash(tables)}');
        COMMIT;
    """)


def _comments(table: type[Table]) -> str:
    name, kind = table.__table__, "VIEW" if issubclass(table, View) else "TABLE"
    return f"COMMENT ON {kind} {name} IS {literal(description_of(table))};" + "".join(
        f'COMMENT ON COLUMN {name}."{column.name}" IS {literal(column.description)};'
        for column in columns_of(table).values()
    )
