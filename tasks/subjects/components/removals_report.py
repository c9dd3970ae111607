"""What the report says of the parts that come off wing next."""

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Grid, Group, figure, grid
from tasks.report.columns import number, status, text
from tasks.report.rows import QueryRows
from tasks.subjects.components.groups_report import forecasts_by_group
from tasks.subjects.components.operators_report import by_operator
from tasks.warehouse.database import Connection, fetch

FORECAST = [
    number("On wing", "units_on_wing"),
    number("Unscheduled removals", "expected_removals", digits=2),
    text("Counted from", "forecast_from"),
    number("Scheduled", "scheduled_removals", digits=2),
    number("Spares", "spares"),
    number("Turnaround, days", "turnaround_days"),
]
UNIT_RISK = [
    number("Age", "age"),
    text("In", "clock"),
    number("Off in 90 days", "removal_probability", percent=True, digits=2),
]


def units_at_risk(title: str, where: str = "true") -> Grid:
    units = f"""
        SELECT u.*, f.operator, f.model FROM (FROM results.unit_risk WHERE horizon_days = 90 AND {where}) u
        LEFT JOIN core.fleet f USING (tail)
    """
    columns = [text("Unit", "serial_number", "part_number"), text("Tail", "tail"), *UNIT_RISK]
    order = "removal_probability DESC NULLS LAST, part_number, serial_number, tail"
    return grid(
        title,
        QueryRows(units, order, facets={"fleet": ("operator", "model"), "tail": ("tail",)}),
        columns,
        "results.unit_risk",
    )


def _blocks(db: Connection) -> list[Block]:
    parts = fetch(
        db, "FROM results.removal_forecasts WHERE horizon_days = 90 ORDER BY expected_removals DESC, part_number"
    )
    bounds = {"expected_removals_lower": "90% from", "expected_removals_upper": "90% to"}
    bars = charts.bars(
        "expected_removals", "Removals", "part_number", charts.tips(expected_removals="Expected", **bounds)
    )
    most = parts.drop_nulls("expected_removals").head(12).select("part_number", "expected_removals", *bounds)
    columns = [text("Part", "part_number", "method"), *FORECAST, status("Track record", otherwise="track_record")]
    return [
        figure("Unscheduled removals in the next 90 days", bars, [most], "Whiskers are 90% prediction intervals."),
        units_at_risk("Units most likely to come off", "removal_probability IS NOT NULL"),
        grid("Removals in 90 days, and spares", parts, columns, "results.removal_forecasts"),
        forecasts_by_group(db),
        by_operator(db),
    ]


SECTION = ReportSection("removals", "Coming off wing", ("removals",), _blocks, place=80, group=Group.PLANNING)
