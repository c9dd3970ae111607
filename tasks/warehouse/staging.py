"""The night works on a copy of the warehouse, which nobody else sees."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import duckdb

from schemas.table import Table
from tasks.context import Night
from tasks.errors import UsageError
from tasks.project import Project
from tasks.warehouse.database import damaged, keep_open, open_staged, scalar, stop_keeping_open, write_ahead_log_of
from tasks.warehouse.layout import bring_up_to_date, check_format, create_empty
from tasks.warehouse.publish import restore_interrupted_swap


def stage(night: Night, tables: Sequence[type[Table]]) -> Project:
    """Copies the warehouse. Returns where tonight's results will go: the project, or its folder for a past date."""
    discard_staging(night)
    night.staging.mkdir(parents=True)
    restore_interrupted_swap(night.project)
    published_as_of = copy_published(night.project, night.database, tables)
    is_past = published_as_of is not None and night.as_of < min(published_as_of, date.today())
    if is_past and night.retraction:
        raise UsageError(f"A retraction changes the current results, so --as-of cannot be before {published_as_of}.")
    return night.project.past(night.as_of) if is_past else night.project


def copy_published(project: Project, copy: Path, tables: Sequence[type[Table]]) -> date | None:
    """Copies the warehouse, brings the copy up to date, and keeps it open. Returns the as-of date of its results."""
    published = project.warehouse
    if not published.exists():
        create_empty(copy, tables, project.scratch)
        keep_open(copy)
        return None
    shutil.copy(published, copy)
    copy.chmod(copy.stat().st_mode | 0o200)
    if write_ahead_log_of(published).exists():  # a consumer's own committed changes
        shutil.copyfile(write_ahead_log_of(published), write_ahead_log_of(copy))
    try:
        keep_open(copy)
        with open_staged(copy) as db:
            bring_up_to_date(db, check_format(db, published), tables)
            as_of: date | None = scalar(db, "SELECT arg_max(as_of, rowid) FROM audit.runs")
            return as_of
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise
        raise damaged(published, error) from error


def discard_staging(night: Night) -> None:
    with suppress(duckdb.Error):
        stop_keeping_open(night.database)
    shutil.rmtree(night.staging, ignore_errors=True)
