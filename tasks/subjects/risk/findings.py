"""The headline on operational risk."""

from collections.abc import Iterator

from tasks.report.blocks import fleet_of
from tasks.warehouse.database import Connection, fetch_rows

_COSTLIEST = """
    SELECT * REPLACE (
        round(cost_per_fleet_year, -3) AS cost_per_fleet_year,
        round(cost_per_fleet_year_lower, -3) AS cost_per_fleet_year_lower,
        round(cost_per_fleet_year_upper, -3) AS cost_per_fleet_year_upper
    )
    FROM results.operational_risk r WHERE status = 'ok' AND r.cost_per_fleet_year >= 1000
    ORDER BY rank, failure_mode LIMIT 1
"""


def costliest_failure_mode(db: Connection) -> Iterator[str]:
    for mode in fetch_rows(db, _COSTLIEST):
        name = " ".join(filter(None, [mode["failure_mode"], mode["description"]]))
        fleet = f" on {fleet_of(mode)}" if fleet_of(mode) else ""
        caveat = " at indicative costs" if mode["costs_are_indicative"] else ""
        yield (
            f"{name}{fleet}: about {mode['cost_per_fleet_year']:,.0f} {mode['currency']} a year "
            f"({mode['cost_per_fleet_year_lower']:,.0f} to {mode['cost_per_fleet_year_upper']:,.0f}){caveat}."
        )
