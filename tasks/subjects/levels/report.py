"""The report's section on levels and targets."""

import polars as pl

from schemas.metrics import METRICS
from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, figure, grid
from tasks.report.columns import FLEET, SYSTEM, Cell, ShownColumn, status, text
from tasks.runtime.wording import joined
from tasks.subjects.levels.alerts import checks_behind
from tasks.subjects.levels.proposals import FOLDER
from tasks.subjects.levels.wording import amount_of, figure_in_words
from tasks.warehouse.database import Connection, Row, fetch

_LATEST = """
    SELECT * REPLACE (nullif(ata, 'all') AS ata) FROM (
        FROM results.level_checks WHERE is_alert OR NOT is_partial
        QUALIFY month = max(month) OVER (PARTITION BY metric, operator, model, ata, part_number)
            AND month >= max(month) OVER (PARTITION BY metric) - INTERVAL 3 MONTH
    ) WHERE {where}
    ORDER BY is_alert DESC, meets_target NULLS LAST, operator, model, part_number NULLS FIRST, ata NULLS FIRST, metric
"""
_LINES = {"value": "Figure", "alert_level": "Alert level", "target": "Target", "world_fleet": "World fleet"}


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


def _period(row: Row) -> Cell:
    window = row["window_months"] > 1 and f"{row['window_months']} months"
    state = "partial" if row["is_partial"] else not row["is_settled"] and "provisional"
    return Cell(f"{row['month']:%b %Y}", note=joined(", ", window, state))


def _amount(title: str, name: str) -> ShownColumn:
    def cell(row: Row) -> Cell:
        is_bad, note = {
            "alert_level": (row["is_crossed"], joined(", ", row["level_source"], row["is_crossed"] and "crossed")),
            "target": (row["meets_target"] is False, "missed" if row["meets_target"] is False else ""),
            "world_fleet": (False, "guaranteed" if row["world_fleet_source"] == "guarantee" else ""),
        }.get(name, (False, ""))
        return Cell(amount_of(row, name), row[name], note, "bad" if is_bad else "")

    return ShownColumn(title, name, cell, "number")


_PART = text("Part", "part_number")
_COLUMNS = [
    FLEET,
    ShownColumn("Metric", "metric", lambda row: Cell(_capitalised(METRICS[row["metric"]].label)), "wide"),
    ShownColumn("System or part", "part_number,ata", lambda row: (_PART if row["part_number"] else SYSTEM).cell(row)),
    ShownColumn("Month", "month", _period),
    *(_amount(title, name) for name, title in _LINES.items()),
    status(),
]


def _blocks(db: Connection) -> list[Block]:
    approved = fetch(db, _LATEST.format(where="level_source = 'approved' OR target IS NOT NULL"))
    proposed = fetch(db, _LATEST.format(where="level_source = 'proposed' AND is_crossed"))
    caption = (
        "These raise no alert, and chance alone crosses about one level in twenty each month. "
        f"To approve levels, copy the file in {FOLDER}/ to the inbox."
    )
    return [
        grid("Against approved levels and targets", approved, _COLUMNS, "results.level_checks"),
        grid("Proposed levels that are crossed", proposed, _COLUMNS, "results.level_checks", caption),
    ]


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    return [_chart(checks.tail(36)) for checks in checks_behind(db, alert).partition_by("metric")]


def _chart(checks: pl.DataFrame) -> Block:
    latest = checks.row(-1, named=True)
    lines = [
        checks.select("month", value=name, series=pl.lit(title), unsettled=~pl.col("is_settled")).drop_nulls("value")
        for name, title in _LINES.items()
    ]
    unit = _capitalised(METRICS[latest["metric"]].label)
    tooltip = charts.tips(month="Month", series="Line", value=unit)
    spec = charts.monthly("value", unit, tooltip, zero=not latest["higher_is_better"])
    return figure(figure_in_words(latest), spec, lines, charts.FAINT)


SECTION = ReportSection(
    "levels",
    "Levels and targets",
    ("levels",),
    _blocks,
    intro="Each figure against its level and its target, in its latest whole month or in a later one that raises an alert.",
    place=25,
)
