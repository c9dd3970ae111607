"""Where a record came from."""

from tasks.warehouse.database import Connection, scalar

# On audit.quarantine and audit.warnings.
PLACE = "concat_ws(', ', coalesce(file, feed), part, 'line ' || line)"


def next_file_id(db: Connection) -> int:
    return int(scalar(db, "SELECT coalesce(max(file_id), 0) + 1 FROM audit.files"))
