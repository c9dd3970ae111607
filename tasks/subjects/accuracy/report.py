"""The report's section on how earlier forecasts fared."""

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Group, grid
from tasks.report.columns import number, text
from tasks.warehouse.database import Connection, fetch


def _blocks(db: Connection) -> list[Block]:
    overall = fetch(
        db,
        """
        SELECT analysis, CASE WHEN analysis = 'removals' THEN 'combined' ELSE model END AS forecast, baseline,
            replace(score_name, '_', ' ') AS measure, count(*) AS forecasts, sum(predicted) AS predicted,
            sum(actual)::BIGINT AS actual, avg(score) AS score, avg(baseline_score) AS baseline_score,
            avg(absolute_error) AS error, avg(baseline_absolute_error) AS baseline_error,
            avg(last_quarter_absolute_error) AS last_quarter_error, avg(life_model_absolute_error) AS life_model_error,
            avg((actual BETWEEN predicted_lower AND predicted_upper)::INT) AS covered
        FROM results.forecast_scores GROUP BY ALL ORDER BY analysis, score
        """,
    )
    return [
        grid(
            "Backtests",
            overall,
            [
                text("Forecast", "analysis", "forecast"),
                number("Made", "forecasts"),
                number("Predicted", "predicted"),
                number("Actual", "actual"),
                number("Inside the 90% interval", "covered", percent=True, digits=2),
                number("Mean error", "error", digits=2),
                number("Life model alone", "life_model_error", digits=2),
                number("Same as last quarter", "last_quarter_error", digits=2),
                number("Baseline's error", "baseline_error", digits=2),
                number("Score", "score"),
                number("Baseline's score", "baseline_score"),
                text("Baseline", "baseline", "measure"),
            ],
            "results.forecast_scores",
        )
    ]


SECTION = ReportSection(
    "accuracy",
    "Forecast accuracy",
    ("removals", "engines", "aging"),
    _blocks,
    intro="Each model was refitted on what was known at an earlier date, and compared with what followed. A lower score is better.",
    place=1500,
    group=Group.CHECKS,
)
