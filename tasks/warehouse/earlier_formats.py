"""Lets today's queries read a published warehouse that no night has yet brought up to date."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from schemas.table import Table
from tasks.runtime.errors import OnwingError
from tasks.warehouse.database import Connection, copy_database, open_published, open_staged
from tasks.warehouse.failures import FAILED_WRITES, naming_damage
from tasks.warehouse.layout import bring_up_to_date, check_format, is_up_to_date


@contextmanager
def open_as_declared(path: Path, tables: Sequence[type[Table]]) -> Iterator[Connection]:
    """Read-only, with all these tables and their columns. If the file is older, this is an upgraded copy of it."""
    with naming_damage(path), open_published(path) as db:
        if is_up_to_date(db, check_format(db, path), tables):
            yield db
            return
    with ExitStack() as stack:
        try:
            with naming_damage(path):
                folder = stack.enter_context(TemporaryDirectory(prefix="onwing-"))  # which only this user can enter
                copy = _upgraded_copy(path, Path(folder), tables)
        except FAILED_WRITES as error:
            raise OnwingError(
                f"{path} is from an earlier onwing, and a temporary copy could not be upgraded: {error}. "
                f"Check the free space in {gettempdir()}, or upgrade the warehouse itself with `onwing run`."
            ) from error
        db = stack.enter_context(open_published(copy))
        # Except on Windows, an open file needs no name. So a reader that is killed leaves no copy behind.
        shutil.rmtree(folder, ignore_errors=True)
        with naming_damage(path):
            yield db


def _upgraded_copy(path: Path, folder: Path, tables: Sequence[type[Table]]) -> Path:
    copy = folder / "warehouse.duckdb"
    copy_database(path, copy)
    with open_staged(copy) as db:
        bring_up_to_date(db, check_format(db, path), tables)
        db.execute("CHECKPOINT")
    return copy
