"""One forecast's track record, as a table."""

from tasks.report.blocks import Grid, grid
from tasks.report.columns import Cell, ShownColumn, number, text
from tasks.warehouse.database import Connection, Row, fetch


def backtests(db: Connection, title: str, analysis: str, subject: str) -> Grid:
    """Its forecasts of 90 days, made at earlier dates."""
    rows = fetch(
        db,
        """
        SELECT *, actual BETWEEN predicted_lower AND predicted_upper AS has_held FROM results.forecast_scores
        WHERE analysis = ? AND subject = ? AND horizon_days = 90 ORDER BY cutoff DESC
        """,
        analysis,
        subject,
    )
    columns = [
        text("Made on", "cutoff"),
        number("Forecast", "predicted", digits=2),
        number("Actual", "actual"),
        ShownColumn("Interval", "has_held", _verdict),
        number("Same as last quarter", "last_quarter_predicted", digits=2),
    ]
    caption = "Each was made from the records as they stood on that day, for the 90 days after it."
    return grid(title, rows, columns, "results.forecast_scores", caption)


def _verdict(row: Row) -> Cell:
    return Cell("held") if row["has_held"] else Cell("missed", tone="bad")
