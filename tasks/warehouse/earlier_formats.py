"""Lets today's queries read a published warehouse that no night has yet brought up to date."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from schemas.table import Table, columns_of, sql_type
from tasks.warehouse.database import Connection, open_published

_COLUMNS = """
    SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns()
    WHERE database_name = 'warehouse' AND schema_name IN ('core', 'results', 'audit') GROUP BY ALL
"""


@contextmanager
def open_as_declared(path: Path, tables: Sequence[type[Table]]) -> Iterator[Connection]:
    """Read-only. The `core` and `results` tables and columns that the file lacks are there, and empty."""
    with open_published(path) as db:
        present: dict[str, list[str]] = dict(db.execute(_COLUMNS).fetchall())
        views = {table.__table__: _padded(table, present) for table in tables}
        if present and any(view for name, view in views.items() if not name.startswith("audit.")):
            db.execute("USE memory; CREATE SCHEMA core; CREATE SCHEMA results; CREATE SCHEMA audit")
            for name, view in views.items():
                if view and not name.startswith("audit."):
                    db.execute(f"CREATE VIEW {name} AS {view}")
                elif name in present:
                    db.execute(f"CREATE VIEW {name} AS FROM warehouse.{name}")
        yield db


def _padded(table: type[Table], present: dict[str, list[str]]) -> str | None:
    """A query for the table as declared; None if it is so already."""
    name = table.__table__
    missing = [column for column in columns_of(table).values() if column.name not in present.get(name, ())]
    if not missing:
        return None
    nulls = ", ".join(f'NULL::{sql_type(column.dtype)} AS "{column.name}"' for column in missing)
    return f"SELECT *, {nulls} FROM warehouse.{name}" if name in present else f"SELECT {nulls} WHERE false"
