"""Makes the tables whose keys are packed, and packs those that an earlier format stored whole."""

from collections.abc import Mapping

from schemas.packed_keys import PACKED_KEYS
from schemas.table import Table
from tasks.warehouse.database import Connection, as_declared, as_stored, identifier

_OF_TABLE = "database_name = current_database() AND schema_name || '.' || table_name = ?"


def column_definitions(table: type[Table], types: Mapping[str, str]) -> str:
    """For CREATE TABLE, from each column's name and SQL type."""
    definitions = {name: f"{identifier(name)} {kind}" for name, kind in types.items()}
    if key := PACKED_KEYS.get(table):
        definitions[key.name] += f" GENERATED ALWAYS AS ({key.formula})"
    return ", ".join(definitions.values())


def pack_keys(db: Connection) -> None:
    """DuckDB cannot turn a stored column into a generated one, so each such table is made anew."""
    for table, key in PACKED_KEYS.items():
        listed = f"SELECT column_name, data_type, column_default FROM duckdb_columns() WHERE {_OF_TABLE}"
        columns = db.execute(f"{listed} ORDER BY column_index", [table.__table__]).fetchall()
        has_formula = any(name == key.name and formula for name, _, formula in columns)
        if not has_formula:
            _make_anew(db, table, {name: kind for name, kind, _ in columns})


def _make_anew(db: Connection, table: type[Table], types: Mapping[str, str]) -> None:
    """Keeps the order of the columns, and any columns and indexes that a user has added."""
    name = table.__table__
    indexes = db.execute(f"SELECT sql FROM duckdb_indexes() WHERE {_OF_TABLE}", [name]).fetchall()
    db.execute(f"""
        CREATE TABLE {name}_packed ({column_definitions(table, types)});
        INSERT INTO {name}_packed BY NAME {as_stored(table, as_declared(table))};
        DROP TABLE {name};
        ALTER TABLE {name}_packed RENAME TO {name.partition(".")[2]};
    """)
    for (creation,) in indexes:
        db.execute(creation)
