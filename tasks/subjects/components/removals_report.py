"""What the report says of the parts that come off wing next."""

from tasks.analysis.declarations import ReportSection
from tasks.analysis.tracked_forecasts import held_in_backtests
from tasks.report import charts
from tasks.report.blocks import Block, Line, figure, figure_of, grid, number, status, text
from tasks.warehouse.database import Connection, fetch, fetch_rows


def _blocks(db: Connection) -> list[Block]:
    parts = fetch(
        db,
        "SELECT * FROM results.removal_forecasts WHERE horizon_days = 90 ORDER BY expected_removals DESC, part_number",
    )
    units = fetch(
        db,
        """
        SELECT u.*, f.operator, f.model, serial_number || ' on ' || coalesce(tail, '?') AS unit FROM results.unit_risk u
        LEFT JOIN core.fleet f USING (tail) WHERE horizon_days = 90 AND removal_probability IS NOT NULL
        ORDER BY removal_probability DESC, part_number, serial_number
        """,
    )
    bounds = {"expected_removals_lower": "90% from", "expected_removals_upper": "90% to"}
    return [
        figure(
            "Unscheduled removals in the next 90 days",
            charts.bars(
                "expected_removals", "Removals", "part_number", charts.tips(expected_removals="Expected", **bounds)
            ),
            [parts.drop_nulls("expected_removals").head(12).select("part_number", "expected_removals", *bounds)]
            if parts["expected_removals"].count()
            else [],
            "Whiskers are 90% prediction intervals.",
        ),
        grid(
            "Units most likely to come off in 90 days",
            units,
            [
                text("Part", "part_number", "unit"),
                number("Age", "age"),
                text("Clock", "clock"),
                number("Chance", "removal_probability", percent=True, digits=2),
            ],
            "results.unit_risk",
        ),
        grid(
            "Removals and spares",
            parts,
            [
                text("Part", "part_number", "method"),
                number("On wing", "units_on_wing"),
                number("Removals in 90 days", "expected_removals", digits=2),
                text("Counted from", "forecast_from"),
                number("Scheduled", "scheduled_removals", digits=2),
                number("Spares", "spares"),
                number("Turnaround, days", "turnaround_days"),
                status("Track record", otherwise="track_record"),
            ],
            "results.removal_forecasts",
        ),
    ]


def next_off_wing(db: Connection) -> list[Line]:
    parts = fetch_rows(
        db,
        "FROM results.removal_forecasts WHERE horizon_days = 30 AND expected_removals > 0 "
        "ORDER BY expected_removals DESC, part_number LIMIT 3",
    )
    return [
        Line(
            part["part_number"],
            figure_of(part["expected_removals"], 2),
            note=f"removals in 30 days from {part['forecast_from']}: "
            f"{part['expected_removals_lower']:.0f} to {part['expected_removals_upper']:.0f}; {held_in_backtests(part)}",
        )
        for part in parts
    ]


SECTION = ReportSection("removals", "Coming off wing", ("removals",), _blocks, place=80)
