"""Turns an exception into the error that tells the user what to do. A mistake in our own code stays as it is."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from tasks.runtime.errors import OnwingError, TransientError, chain_of
from tasks.runtime.project import Project
from tasks.warehouse.database import open_published, read_through
from tasks.warehouse.errors import DamagedWarehouseError

# What a network file system or a cluster does when it hiccups.
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ECONNRESET, errno.ECONNREFUSED}
_OUT_OF_SPACE = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
# DuckDB reports a failed write by what it was doing: a copy, a commit or a checkpoint.
FAILED_WRITES = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
# Damage has no class of its own, but it is none of these.
_NEVER_DAMAGE = (duckdb.ProgrammingError, duckdb.DataError, duckdb.OutOfMemoryException, duckdb.InterruptException)


def explained(error: Exception, project: Project) -> Exception:
    """The error to raise for a night that `error` stopped: that one itself, if there is nothing to add."""
    if isinstance(error, OnwingError):
        return error
    if isinstance(error, duckdb.OutOfMemoryException):
        first_line = str(error).partition("\n")[0]
        return OnwingError(f"The night stopped: {first_line}. Raise run.memory_limit_mb, or lower run.threads.")
    if isinstance(error, OSError) and error.errno in _PASSING:
        return TransientError(f"The night stopped on a fault that may pass: {error}. Run again.")
    if damage := _damage_behind(error, project.warehouse):
        return damage
    is_disk_full = any(isinstance(cause, OSError) and cause.errno in _OUT_OF_SPACE for cause in chain_of(error))
    if isinstance(error, FAILED_WRITES) or is_disk_full:
        # After a failed write, DuckDB's other connections give the cause on their second line.
        cause = " ".join(str(error).splitlines()[:2])
        return OnwingError(
            f"The night stopped: {cause}. Check the free space and permissions in {project.root}, and run again."
        )
    return error


@contextmanager
def naming_damage(warehouse: Path) -> Iterator[None]:
    """Around queries on a published warehouse. If one fails because the file is damaged, the error says so."""
    try:
        yield
    except (duckdb.Error, OSError) as error:
        if damage := _damage_behind(error, warehouse):
            raise damage from error
        raise


def _damage_behind(error: Exception, warehouse: Path) -> DamagedWarehouseError | None:
    """The error only raises the suspicion. The warehouse is damaged if it then fails to be read through."""
    if not isinstance(error, duckdb.Error | OSError) or isinstance(error, _NEVER_DAMAGE):
        return None
    try:
        with open_published(warehouse) as db:
            read_through(db)
    except DamagedWarehouseError as damage:
        return damage
    except (OnwingError, *_NEVER_DAMAGE):  # missing or locked, for instance, which proves nothing
        return None
    except duckdb.Error as unreadable:
        return DamagedWarehouseError.at(warehouse, unreadable)
    return None
