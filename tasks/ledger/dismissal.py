"""Lets go of quarantined rows, and refused or held files, that will never be mended, or takes them up again."""

from tasks.ledger.retraction import nearest_names
from tasks.runtime.context import Dismissal
from tasks.runtime.errors import UsageError
from tasks.warehouse.database import Connection


def apply_dismissal(db: Connection, wanted: Dismissal) -> set[str]:
    """Returns the feeds whose quarantine changed."""
    of_file = "SELECT file_id FROM audit.files WHERE file = $file AND coalesce(revision = $revision, true)"
    chosen = {"file": wanted.file, "revision": wanted.revision}
    rows = f"file_id IN ({of_file}) AND coalesce(line = $line, true)"
    if wanted.undo:
        # A dismissal covers the same row in every file of the export, so undoing it must too.
        alike = f"""closed_as = 'dismissed' AND (feed, "row") IN (SELECT (feed, "row") FROM audit.quarantine WHERE {rows})"""
        change = f"UPDATE audit.quarantine SET closed_as = NULL, is_open = true WHERE {alike}"
    else:
        change = f"UPDATE audit.quarantine SET closed_as = 'dismissed', is_open = false WHERE is_open AND {rows}"
    feeds = db.execute(f"{change} RETURNING feed", chosen | {"line": wanted.line}).fetchall()

    files = []
    if wanted.line is None:
        # Only a held file has entered the ledger.
        change = (
            "status = if(chain_id IS NULL, 'refused', 'held') WHERE status = 'dismissed'"
            if wanted.undo
            else "status = 'dismissed' WHERE status IN ('refused', 'held')"
        )
        files = db.execute(
            f"UPDATE audit.files SET {change} AND file_id IN ({of_file}) RETURNING file_id", chosen
        ).fetchall()
    if not feeds and not files:
        what = "was dismissed" if wanted.undo else "stands quarantined, refused or held"
        where = "".join(
            f", {name} {value}" for name, value in (("revision", wanted.revision), ("line", wanted.line)) if value
        )
        hint = nearest_names(db, wanted.file, "true")
        raise UsageError(
            f"Nothing of {wanted.file}{where} {what}; audit.quarantine and audit.files list what does.{hint}"
        )
    return {feed for (feed,) in feeds}
