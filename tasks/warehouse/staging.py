"""The night works on a copy of the warehouse, which nobody else sees."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import duckdb

from schemas.table import Table
from tasks.runtime.context import Night, is_far_ahead, latest_today, log
from tasks.runtime.errors import UsageError
from tasks.runtime.permissions import make_as_private_as
from tasks.runtime.project import Project
from tasks.warehouse.database import (
    Connection,
    copy_database,
    keep_open,
    literal,
    open_staged,
    read_through,
    scalar,
    stop_keeping_open,
)
from tasks.warehouse.layout import bring_up_to_date, check_format, create_empty
from tasks.warehouse.publish import restore_interrupted_swap


def clear_the_way(night: Night, published: Iterable[Path]) -> None:
    """Clears up after a killed run, and closes the folder of copies to all who cannot read what is `published`."""
    discard_staging(night)
    restore_interrupted_swap(night.project)
    night.staging.mkdir(parents=True)
    make_as_private_as(night.staging, list(published))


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
    """Makes the night's copy, brings it up to date, and keeps it open.

    The file is copied as it is, so whatever users have added to it stays.
    """
    published = night.project.warehouse
    if not published.exists():
        create_empty(night.database, tables)
        keep_open(night.database, night.settings.run)
        return
    copy_database(published, night.database)
    keep_open(night.database, night.settings.run)
    with open_staged(night.database) as db:
        bring_up_to_date(db, check_format(db, published), tables)
        # DuckDB reuses space only after a checkpoint. Without one, the file would hold two nights' results.
        deletions = "".join(f"DELETE FROM {table.__table__};" for table in emptied)
        db.execute(f"BEGIN; {deletions} COMMIT; CHECKPOINT")
        # Or damage in rows that no night reads would be handed on, until no backup was without it.
        read_through(db)


@contextmanager
def earlier_night(night: Night, db: Connection) -> Iterator[None]:
    """Attaches the published warehouse as `earlier`. It is copied, since a consumer may hold its lock."""
    copy = night.staging / "earlier.duckdb"
    if not copy.exists():
        copy_database(night.project.warehouse, copy)
    db.execute(f"ATTACH {literal(str(copy))} AS earlier")
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # a failure above matters more
            db.execute("DETACH earlier")


def discard_staging(night: Night) -> None:
    with suppress(duckdb.Error):
        stop_keeping_open(night.database)
    shutil.rmtree(night.staging, ignore_errors=True)
