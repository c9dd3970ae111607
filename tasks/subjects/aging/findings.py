"""The headline on aging."""

from collections.abc import Iterator

from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Connection, fetch_rows

_MOST_TELLING_FIRST = """
    FROM results.aging_models WHERE status = 'ok' AND method = 'power_law' AND event = 'unscheduled_landing'
    ORDER BY pattern <> 'aging', events DESC, operator, model
"""


def landings_with_age(db: Connection) -> Iterator[tuple[str, str]]:
    for fleet in fetch_rows(db, _MOST_TELLING_FIRST):
        if None not in (fleet["shape_lower"], fleet["shape_upper"]):
            yield (
                fleet_of(fleet),
                (
                    f"{fleet_of(fleet)}: unscheduled landings have shape {fleet['shape']:.2f} "
                    f"({fleet['shape_lower']:.2f} to {fleet['shape_upper']:.2f}), "
                    f"from {fleet['events']:,} on {fleet['tails']:,} tails. {fleet['verdict']}"
                ),
            )
