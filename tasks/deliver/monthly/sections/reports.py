"""Pilot, maintenance and cabin report rates, for every chapter, against their levels."""

from functools import partial

from schemas.metrics import Metric
from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.figures import (
    CABIN,
    ENTRIES,
    MAINTENANCE,
    PILOT,
    by_window,
    charts,
    checks_of,
    history,
    judged,
    level_columns,
    other_levels,
    panel,
    title_of,
    trends,
)
from tasks.deliver.monthly.scope import WINDOWS, Scope
from tasks.deliver.monthly.tables import Column, Figure, amount, figure, label, result, table
from tasks.report.columns import chapter_name
from tasks.warehouse.database import Row, literal

# Each rate's count, and what its reports are called.
_KINDS = {
    PILOT: ("pilot_reports", "Pilot reports"),
    MAINTENANCE: ("maintenance_reports", "Maintenance reports"),
    CABIN: ("cabin_reports", "Cabin reports"),
    ENTRIES: ("reports", "All logbook reports"),
}
_CHAPTERS = """
    SELECT *, reports_per_1000_hours * flight_hours / nullif(10 * departures, 0) AS reports_per_100_departures
    FROM results.fleet_metrics WHERE month = $month ORDER BY ata
"""
_NO_RATES = "There are no report rates. They need logbook entries and flying for these months."
_MONTH, _YEAR = WINDOWS[1], WINDOWS[12]


def blocks(scope: Scope) -> list[Block]:
    chapters = by_window(scope.rows(_CHAPTERS), "ata")
    totals = [row for row in chapters if row["ata"] == "all"]
    kinds = [metric for metric, (count, _) in _KINDS.items() if any(_count(row, count) for row in totals)]
    if not kinds:
        return [Statement("", [_NO_RATES if "logbook" in scope.feeds else "The logbook is not recorded."])]
    lacking = [_KINDS[metric][1].lower() for metric in (PILOT, MAINTENANCE) if metric not in kinds]
    shown: list[Block] = (
        [Statement("", [f"The logbook marks no entries as {' or '.join(lacking)}."])] if lacking else []
    )
    shown.append(_totals(totals, kinds))
    months = history(scope)
    for metric in [one for one in kinds if one in (PILOT, MAINTENANCE)] or [ENTRIES]:
        shown += trends(scope, metric, months, rolling=3)
    for metric in kinds:
        shown += _by_chapter(scope, metric, chapters)
    return shown + other_levels(scope, lambda metric: "reports" in metric.name and metric not in kinds)


def _count(row: Row, name: str) -> int:
    return int(row.get(_YEAR, {}).get(name) or 0)


def _totals(totals: list[Row], kinds: list[Metric]) -> Block:
    rows = [
        row | {"metric": metric} | ({"is_total": True} if metric == ENTRIES else {})
        for row in totals
        for metric in kinds
    ]

    def column(title: str, window: str, suffix: str = "") -> Column:
        def read(row: Row) -> Figure:
            name = _KINDS[row["metric"]][0] + suffix
            return figure(row.get(window), name)

        return amount(title, read, 2 if suffix else 0, window, optional=True)

    measures = {"Reports": "", "Per 1,000 hours": "_per_1000_hours", "Per 100 departures": "_per_100_departures"}
    columns = [
        label("Kind", lambda row: _KINDS[row["metric"]][1]),
        *(column(title, window, suffix) for window in WINDOWS.values() for title, suffix in measures.items()),
    ]
    return table("Reports by kind", rows, columns, "All logbook reports include those that do not say who made them.")


def _by_chapter(scope: Scope, metric: Metric, chapters: list[Row]) -> list[Block]:
    count, words = _KINDS[metric]
    checks = checks_of(scope, metric)
    rows: list[Row] = [row | {"check": checks.get((row["fleet"], row["ata"]))} for row in chapters]
    used = count if metric == CABIN else "reports"
    rows = [row for row in rows if _count(row, used) or (row["check"] and row["check"]["level_source"] == "approved")]
    caption = (
        f"Every chapter that had a {'cabin' if metric == CABIN else 'logbook'} report in the 12 months, or has an "
        "approved level. The total includes entries with no chapter. A level is for the month unless the row says otherwise."
    )
    columns = [
        label("Chapter", lambda row: "All chapters" if row["ata"] == "all" else chapter_name(row["ata"])),
        *(result(window, count, 0, "Reports", of=window) for window in (_MONTH, _YEAR)),
        *(
            amount(window, partial(judged, window=window, metric=metric), 2, "Per 1,000 hours")
            for window in WINDOWS.values()
        ),
        *level_columns(usual=1),
    ]
    lines = [row | {"is_total": True} if row["ata"] == "all" else row for row in rows]
    over = [
        panel(
            scope,
            f"{row['band']}, {chapter_name(row['ata'])}",
            metric,
            [one for one in history(scope, f"ata = {literal(row['ata'])}") if one["fleet"] == row["fleet"]],
            rolling=3,
        )
        for row in rows
        if row["ata"] != "all" and row["check"] and row["check"]["is_crossed"]
    ]
    return [
        table(f"{words} by chapter", lines, columns, caption),
        *charts(f"{title_of(metric)}: chapters above their levels", metric, over),
    ]
