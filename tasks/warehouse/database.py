"""Opening DuckDB files, and moving frames in and out of them."""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from schemas.sections.operations import Run
from schemas.table import Table, conform
from tasks.runtime.cancellation import current_cancellation
from tasks.runtime.errors import OnwingError
from tasks.warehouse.errors import DamagedWarehouseError, LockedWarehouseError

if sys.platform != "win32":
    import fcntl

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]

ROW_GROUP = 122_880  # the rows that DuckDB stores and compresses together
ROWS_AT_A_TIME = 4 * ROW_GROUP
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}


def quiet(db: Connection) -> Connection:
    """In a notebook or a worker process, DuckDB would draw a progress bar among our own output."""
    return db.execute("SET enable_progress_bar = false")


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def among(column: str, texts: Iterable[str]) -> str:
    """SQL that holds where the column has one of these values, of which there is at least one."""
    return f"{column} IN ({', '.join(map(literal, texts))})"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quoted(names: Sequence[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{name}"' for name in names)


# BI tools lag behind DuckDB, so the file keeps the oldest stable storage format.
_STAGED = _OFFLINE | {"storage_compatibility_version": "v1.0.0", "checkpoint_threshold": "1GB"}
# A crash discards the staged copy anyway, and publishing forces it to disk.
_STAGED |= {"fsync_mode": "none"}
# Text comes out as Polars holds it, which halves the cost of a large answer.
_STAGED |= {"arrow_output_version": "1.4", "produce_arrow_string_view": True}
_kept_open: dict[Path, Connection] = {}
_search_paths: dict[Path, str] = {}


@contextmanager
def open_staged(path: Path, limits: Run | None = None) -> Iterator[Connection]:
    """Opens a private copy for writing. `limits` are ignored for a file that `keep_open` has opened with its own."""
    opened = _kept_open[path].cursor() if path in _kept_open else _connect(path, limits or Run())
    with quiet(opened) as db, current_cancellation().calling(db.interrupt):
        if path in _search_paths:
            db.execute(_search_paths[path])
        yield db


def look_first_in(catalog: str, db: Connection, path: Path) -> None:
    """Lets an attached catalog's `core` tables hide the file's own, for `db` and for connections until it is closed."""
    own = identifier(scalar(db, "SELECT current_database()"))
    _search_paths[path] = f"SET search_path = {literal(f'{own}.main,{catalog}.core,{own}.core')}"
    db.execute(_search_paths[path])


def _connect(path: Path, limits: Run) -> Connection:
    """Beyond the memory limit, work spills to disk."""
    threads = {"threads": limits.threads} if limits.threads else {}
    return duckdb.connect(path, config=_STAGED | {"memory_limit": f"{limits.memory_limit_mb}MB"} | threads)


def keep_open(path: Path, limits: Run) -> None:
    """Until `stop_keeping_open`, later connections share this one's cache, and closing them writes no checkpoint."""
    _kept_open[path] = _connect(path, limits)


def stop_keeping_open(path: Path) -> None:
    _search_paths.pop(path, None)
    if db := _kept_open.pop(path, None):
        db.close()


def in_memory() -> Connection:
    """A connection for work on frames alone."""
    return quiet(_in_memory_database().cursor())


@cache
def _in_memory_database() -> Connection:
    """One for the process, since starting one takes longer than a small file's whole validation."""
    return duckdb.connect(config=_OFFLINE)


@contextmanager
def open_published(path: Path) -> Iterator[Connection]:
    """Read-only. Attached rather than opened, since DuckDB would reuse an older connection to the same path."""
    if not path.exists():
        raise OnwingError(f"There is no warehouse at {path} yet. Run `onwing run` first.")
    attach = f"ATTACH {literal(str(path))} AS warehouse (READ_ONLY, TYPE duckdb)"
    with quiet(duckdb.connect(config=_OFFLINE)) as db:
        try:
            db.execute(attach)
        except duckdb.ResourceInUseException as error:  # by this process
            raise LockedWarehouseError.at(path) from error
        except duckdb.Error:
            # DuckDB has one class for a lock, a permission and damage. With the first two ruled out, it is the third.
            with _locked_for_reading(path):
                try:
                    db.execute(attach)
                except duckdb.OutOfMemoryException:
                    raise
                except duckdb.Error as error:
                    raise DamagedWarehouseError.at(path, error) from error
        db.execute("USE warehouse")
        yield db


@contextmanager
def _locked_for_reading(path: Path) -> Iterator[None]:
    """Takes the lock that DuckDB's readers take. On Windows, a file that has a writer cannot even be opened."""
    try:
        with suppress(FileNotFoundError):
            write_ahead_log_of(path).open("rb").close()
        with path.open("rb") as file:
            if sys.platform != "win32":
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            yield
    except BlockingIOError as error:
        raise LockedWarehouseError.at(path) from error
    except OSError as error:
        advice = "Check its permissions, and that no program has it open for writing."
        raise OnwingError(f"Cannot read {error.filename or path}: {error.strerror}. {advice}") from error


def read_through(db: Connection) -> None:
    """Reads every value in onwing's schemas. DuckDB finds a damaged block only when it reads it."""
    filled = db.execute("""
        SELECT schema_name, table_name FROM duckdb_tables()
        WHERE database_name = current_database() AND schema_name IN ('core', 'results', 'audit') AND estimated_size > 0
    """).fetchall()
    for schema, name in filled:
        scalar(db, f"SELECT max(hash(*COLUMNS(*))) FROM {schema}.{identifier(name)}")


def fetch(db: Connection, sql: str, *parameters: object) -> pl.DataFrame:
    rows: pl.DataFrame = db.sql(sql, params=parameters).pl()
    return rows


def fetch_batches(db: Connection, sql: str, *parameters: object) -> Iterator[pl.DataFrame]:
    """The answer in batches. The first is empty, so that an answer without rows has its columns too."""
    with db.sql(sql, params=parameters).to_arrow_reader(ROWS_AT_A_TIME) as batches:
        yield pl.DataFrame(batches.schema.empty_table())
        yield from map(pl.DataFrame, batches)


def fetch_rows(db: Connection, sql: str, *parameters: object) -> list[Row]:
    """A few rows, each by column name."""
    answer = db.execute(sql, parameters)
    names = [column[0] for column in answer.description or []]
    return [dict(zip(names, row, strict=True)) for row in answer.fetchall()]


def scalar(db: Connection, sql: str, *parameters: object) -> Any:
    return db.execute(sql, parameters).fetchall()[0][0]


@contextmanager
def registered(db: Connection, name: str, frame: pl.DataFrame) -> Iterator[None]:
    # DuckDB's threads each take whole batches. In any other size, an insert would leave part-filled row groups to rewrite.
    slices = list(frame.iter_slices(ROW_GROUP)) or [frame]
    batches = [rows.rechunk().to_arrow(compat_level=pl.CompatLevel.newest()) for rows in slices]
    db.register(name, pa.concat_tables(batches))
    try:
        yield
    finally:
        db.unregister(name)


def insert(db: Connection, table: type[Table], rows: pl.DataFrame) -> None:
    """The frame has some or all of the table's columns, in their declared types."""
    with registered(db, "inserted", rows):
        db.execute(f"INSERT INTO {table.__table__} BY NAME FROM inserted")


def insert_in_any_order(db: Connection, table: type[Table], rows: pl.DataFrame) -> None:
    """On every core. The setting holds for all connections, so nothing else may be at work."""
    db.execute("SET preserve_insertion_order = false")
    insert(db, table, rows)
    db.execute("RESET preserve_insertion_order")


def append(db: Connection, table: type[Table], frame: pl.DataFrame) -> None:
    """Inserts the frame's rows, in whatever order and types it has the table's columns."""
    if not frame.is_empty():
        insert(db, table, conform(frame, table))


def rewrite(db: Connection, table: type[Table], frame: pl.DataFrame) -> None:
    # Not CREATE OR REPLACE, which would erase the column comments.
    db.execute(f"DELETE FROM {table.__table__}")
    append(db, table, frame)


def with_text(rows: pl.DataFrame, name: str, word: Callable[[Row], str]) -> pl.DataFrame:
    """Adds the column `name`, which holds what `word` says of each row. SQL selects; Python words it."""
    return rows.with_columns(pl.Series(name, [word(row) for row in rows.iter_rows(named=True)], dtype=pl.String))


def write_ahead_log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def copy_database(original: Path, copy: Path) -> None:
    """Copies the bytes, which needs no lock."""
    shutil.copyfile(original, copy)
    if write_ahead_log_of(original).exists():  # a consumer's own committed changes
        shutil.copyfile(write_ahead_log_of(original), write_ahead_log_of(copy))


def row_counts(db: Connection, tables: Iterable[type[Table]]) -> dict[type[Table], int]:
    """In one query. Planning any query takes milliseconds, so a small night saves most by skipping empty tables."""
    listed = list(tables)
    selects = [f"SELECT {place}, count(*) FROM {table.__table__}" for place, table in enumerate(listed)]
    return {listed[place]: count for place, count in sorted(db.execute(" UNION ALL ".join(selects)).fetchall())}
