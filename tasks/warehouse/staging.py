"""The night works on a copy of the warehouse, which nobody else sees."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import duckdb

from schemas.packed_keys import PACKED_KEYS
from schemas.table import Table
from tasks.runtime.context import Night, is_far_ahead, latest_today, log
from tasks.runtime.errors import OnwingError, UsageError
from tasks.runtime.permissions import make_as_private_as
from tasks.runtime.project import Project
from tasks.warehouse.database import (
    Connection,
    damaged,
    fetch,
    identifier,
    keep_open,
    literal,
    open_published,
    open_staged,
    scalar,
    stop_keeping_open,
    write_ahead_log_of,
)
from tasks.warehouse.layout import FORMAT_VERSION, bring_up_to_date, check_format, create_empty
from tasks.warehouse.publish import restore_interrupted_swap

# DuckDB leaves gaps where it rewrites, of some megabytes in all. Up to this size they would show, so the copy is made
# table by table, which packs it. A larger file is copied as it is, which is quicker.
_PACKED_UP_TO_BYTES = 256 * 2**20
# Below this, a checkpoint costs more time than its gaps are worth.
_GAPS_MATTER_FROM_BYTES = 32 * 2**20
_GENERATED = {table.__table__: key.name for table, key in PACKED_KEYS.items()}


def clear_the_way(night: Night, published: Iterable[Path]) -> None:
    """Clears up after a killed run, and closes the folders of copies to all who cannot read what is `published`."""
    discard_staging(night)
    restore_interrupted_swap(night.project)
    night.staging.mkdir(parents=True)
    published = list(published)
    for folder in (night.staging, night.project.kept):
        make_as_private_as(folder, published)


def stage(night: Night, tables: Sequence[type[Table]], rebuilt: Sequence[type[Table]]) -> Project:
    """Copies the warehouse, without the rows of the tables that are `rebuilt` every night.

    Returns where tonight's results will go: the project, or a folder aside for a past or a future date.
    """
    copy_published(night, tables, rebuilt)
    with open_staged(night.database) as db:
        # A night on a clock that was ahead must not make the present a past date.
        latest = "SELECT arg_max(as_of, rowid) FROM audit.runs WHERE as_of <= ?"
        published_as_of: date | None = scalar(db, latest, latest_today())
    is_past = published_as_of is not None and night.as_of < min(published_as_of, date.today())
    if is_past and (night.retraction or night.dismissal):
        raise UsageError(f"This changes the current results, so --as-of cannot be before {published_as_of}.")
    is_ahead = is_far_ahead(night.as_of)
    if is_ahead and (night.retraction or night.dismissal):
        raise UsageError(f"This changes the current results, so --as-of cannot be in the future, as {night.as_of} is.")
    if is_ahead:
        log.warning("%s is in the future, so its results are published aside. Is the date mistyped?", night.as_of)
    return night.project.aside(night.as_of) if is_past or is_ahead else night.project


def copy_published(night: Night, tables: Sequence[type[Table]], emptied: Sequence[type[Table]] = ()) -> None:
    """Makes the night's copy, brings it up to date, and keeps it open."""
    published = night.project.warehouse
    if not published.exists():
        create_empty(night.database, tables, night.project.scratch)
        keep_open(night.database, night.settings.run)
        return
    try:
        if not (_is_worth_packing(published) and _copy_packed(night, tables, emptied)):
            _copy_as_it_is(night, tables, emptied)
    except duckdb.Error as error:
        is_of_the_machine = "No space left" in str(error) or "File too large" in str(error)
        if is_of_the_machine or isinstance(error, duckdb.OutOfMemoryException):
            raise
        raise damaged(published, error) from error


def _is_worth_packing(published: Path) -> bool:
    """A large file is packed only in an upgrade, which rewrites whole tables and would leave gaps of their size."""
    if published.stat().st_size <= _PACKED_UP_TO_BYTES:
        return True
    try:
        with open_published(published) as db:
            return check_format(db, published) < FORMAT_VERSION
    except OnwingError:  # a locked file can still be copied, and any other fault shows in the copy too
        return False


def _copy_packed(night: Night, tables: Sequence[type[Table]], emptied: Sequence[type[Table]]) -> bool:
    """False if a user's own tables cannot be copied like this, as with a generated column or a foreign key."""
    keep_open(night.database, night.settings.run)
    with open_staged(night.database) as db, earlier_night(night, db):
        db.execute("USE earlier")
        bring_up_to_date(db, check_format(db, night.project.warehouse), tables)
        db.execute("USE warehouse")
        filled = fetch(
            db,
            "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'earlier' AND estimated_size > 0",
        )
        left_out = {table.__table__ for table in emptied}
        copies = "".join(_copy_of(schema, name) for schema, name in filled.rows() if f"{schema}.{name}" not in left_out)
        try:
            db.execute(f"COPY FROM DATABASE earlier TO warehouse (SCHEMA); {copies}")
        except (duckdb.BinderException, duckdb.CatalogException, duckdb.ConstraintException):
            pass
        else:
            return True
    stop_keeping_open(night.database)
    night.database.unlink()
    return False


def _copy_of(schema: str, name: str) -> str:
    """SQL that copies a table's stored columns from `earlier`."""
    table, generated = f"{identifier(schema)}.{identifier(name)}", _GENERATED.get(f"{schema}.{name}")
    columns = f"* EXCLUDE ({generated})" if generated else "*"
    return f"INSERT INTO {table} SELECT {columns} FROM earlier.{table};"


def _copy_as_it_is(night: Night, tables: Sequence[type[Table]], emptied: Sequence[type[Table]]) -> None:
    _copy_file(night.project.warehouse, night.database)
    keep_open(night.database, night.settings.run)
    with open_staged(night.database) as db:
        bring_up_to_date(db, check_format(db, night.project.warehouse), tables)
        if emptied:
            # DuckDB reuses space only after a checkpoint. Without one, the file would hold two nights' results.
            deletions = "".join(f"DELETE FROM {table.__table__};" for table in emptied)
            db.execute(f"BEGIN; {deletions} COMMIT; CHECKPOINT")


def make_gaps_reusable(db: Connection, night: Night) -> None:
    """A checkpoint rewrites the ledger's part-filled row groups. Done before the analyses, it leaves the gaps to them."""
    if night.database.stat().st_size > _GAPS_MATTER_FROM_BYTES:
        db.execute("CHECKPOINT")


@contextmanager
def earlier_night(night: Night, db: Connection) -> Iterator[None]:
    """Attaches the published warehouse as `earlier`. It is copied, since a consumer may hold its lock."""
    copy = night.staging / "earlier.duckdb"
    if not copy.exists():
        _copy_file(night.project.warehouse, copy)
    db.execute(f"ATTACH {literal(str(copy))} AS earlier")
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # a failure above matters more
            db.execute("USE warehouse; DETACH earlier")


def _copy_file(published: Path, copy: Path) -> None:
    shutil.copyfile(published, copy)
    if write_ahead_log_of(published).exists():  # a consumer's own committed changes
        shutil.copyfile(write_ahead_log_of(published), write_ahead_log_of(copy))


def discard_staging(night: Night) -> None:
    with suppress(duckdb.Error):
        stop_keeping_open(night.database)
    shutil.rmtree(night.staging, ignore_errors=True)
