"""Takes a file's rows out of core, or puts them back. Nothing is deleted."""

from difflib import get_close_matches

from tasks.runtime.context import Retraction
from tasks.runtime.errors import UsageError
from tasks.warehouse.database import Connection


def apply_retraction(db: Connection, wanted: Retraction) -> list[int]:
    """Changes the standing of the file's readings, and of any copy of them; returns their ids."""
    before, after = ("retracted", "loaded") if wanted.undo else ("loaded", "retracted")
    changed = db.execute(
        """
        UPDATE audit.files SET status = $after WHERE status = $before AND sha256 IN (
            SELECT sha256 FROM audit.files
            WHERE file = $file AND status = $before AND coalesce(revision = $revision, true)
        ) RETURNING file_id
        """,
        {"before": before, "after": after, "file": wanted.file, "revision": wanted.revision},
    ).fetchall()
    if not changed:
        hint = nearest_names(db, wanted.file, f"status = '{before}'")
        which = "" if wanted.revision is None else f" with revision {wanted.revision}"
        raise UsageError(f"No {before} file is named {wanted.file}{which}; audit.files lists them.{hint}")
    return [file_id for (file_id,) in changed]


def nearest_names(db: Connection, file: str, condition: str) -> str:
    """A sentence that names the files most like a mistyped one, among those that meet the SQL condition."""
    names = db.execute(f"SELECT DISTINCT file FROM audit.files WHERE {condition}").fetchall()
    close = get_close_matches(file, [name for (name,) in names], cutoff=0.4)
    return f" The nearest: {', '.join(close)}." if close and file not in close else ""
