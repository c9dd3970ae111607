"""A user's own query, run read-only."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from tasks.runtime.errors import UsageError
from tasks.warehouse.database import open_published
from tasks.warehouse.failures import naming_damage


@contextmanager
def answer(warehouse: Path, sql: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """The query's rows. It can touch no file but the warehouse, and not write to that."""
    with open_published(warehouse) as db:
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = db.extract_statements(sql)
            if [statement.type.name for statement in statements] not in (["SELECT"], ["EXPLAIN"]):
                raise UsageError("The warehouse is read-only here: give one query, such as a SELECT.")
            with naming_damage(warehouse):
                yield db.sql(sql)
        except duckdb.Error as error:
            raise UsageError(f"The query failed: {error}") from error
