"""The headline on root causes."""

from collections.abc import Iterator

from tasks.warehouse.database import Connection, fetch_rows

_LEADING_CAUSE = """
    FROM results.root_causes WHERE status = 'ok' AND rank = 1 AND records > 1
    ORDER BY total_leaves DESC, records DESC, part_number, cause LIMIT 1
"""


def root_cause(db: Connection) -> Iterator[str]:
    for row in fetch_rows(db, _LEADING_CAUSE):
        yield (
            f'{row["part_number"]}: "{row["cause"]}" is {row["records"]} of {row["total_records"]} shop findings, '
            f"under {row['symptoms']} of {row['total_symptoms']} symptoms."
        )
