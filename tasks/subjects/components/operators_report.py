"""The tables by operator, for parts that several operators fly."""

from tasks.report.blocks import Grid, grid
from tasks.report.columns import number, status, text
from tasks.warehouse.database import Connection, fetch

_BY_OPERATOR = """
    SELECT f.*, r.mtbur, r.mtbur_lower, r.mtbur_upper, r.unscheduled_removals FROM results.operator_forecasts f
    LEFT JOIN (FROM results.operator_reliability WHERE window_years = 1) r USING (part_number, operator, clock)
    WHERE horizon_days = 90 AND {where} QUALIFY count(*) OVER (PARTITION BY part_number) > 1
    ORDER BY part_number, expected_removals DESC, operator
"""


def by_operator(db: Connection, where: str = "true") -> Grid:
    columns = [
        text("Part", "part_number", "clock"),
        text("Operator", "operator"),
        number("On wing", "units_on_wing"),
        number("Removals last year", "unscheduled_removals"),
        number("MTBUR last year", "mtbur"),
        number("Next 90 days", "expected_removals", digits=2),
        number("Spares", "spares"),
        status(),
    ]
    caption = "Unscheduled removals. The spares are for a stock of the operator's own."
    return grid(
        "By operator", fetch(db, _BY_OPERATOR.format(where=where)), columns, "results.operator_forecasts", caption
    )
