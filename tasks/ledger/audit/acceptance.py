"""`onwing accept`: overrules the audit for one file."""

from tasks.ledger.retraction import nearest_names
from tasks.ledger.sightings import held_by
from tasks.runtime.context import Acceptance
from tasks.runtime.errors import UsageError
from tasks.warehouse.database import Connection, fetch

_OF_THE_FILE = "FROM audit.files WHERE file = $1 AND coalesce(revision = $2, true)"
_IS_LATEST = "revision = max(revision) OVER ()"


def apply_acceptance(db: Connection, wanted: Acceptance) -> list[int]:
    """Returns the readings that changed.

    A held file is loaded. Failing that, a snapshot that looks cut short counts as whole. Failing that, a file that was
    taken for renumbered history has records of its own.
    """

    def readings(condition: str) -> list[int]:
        chosen = f"SELECT file_id FROM (SELECT *, {_IS_LATEST} AS is_latest {_OF_THE_FILE}) WHERE {condition}"
        return fetch(db, chosen, wanted.file, wanted.revision)["file_id"].to_list()

    among = "(SELECT unnest(?::BIGINT[]))"
    if held := readings("status = 'held' AND (is_open OR is_latest)"):
        for file_id in held:
            _load(db, file_id)
        return held
    if cut_short := readings("status = 'loaded' AND snapshot = 'cut_short' AND is_latest"):
        db.execute(f"UPDATE audit.files SET is_let_through = true WHERE file_id IN {among}", [cut_short])
        return cut_short
    if renumbered := readings("file_id IN (SELECT renumbered_in FROM audit.links)"):
        db.execute(f"UPDATE audit.links SET renumbered_in = NULL WHERE renumbered_in IN {among}", [renumbered])
        db.execute(f"UPDATE audit.files SET is_accepted = true WHERE file_id IN {among}", [renumbered])
        return renumbered
    which = "" if wanted.revision is None else f" with revision {wanted.revision}"
    hint = nearest_names(db, wanted.file, "status = 'held'")
    raise UsageError(f"The audit holds no file named {wanted.file}{which}; audit.files lists those that it does.{hint}")


def _load(db: Connection, file_id: int) -> None:
    """Its rows are duplicates until the merge shows which of them are loaded."""
    db.execute(
        f"""
        UPDATE audit.files SET status = 'loaded', message = NULL, is_open = false, is_accepted = true,
            rows_read = good + bad, rows_duplicate = good, rows_quarantined = bad
        FROM (SELECT count(*) AS good FROM {held_by([file_id])}), (SELECT count(*) AS bad FROM audit.quarantine WHERE file_id = $1)
        WHERE file_id = $1
        """,
        [file_id],
    )
