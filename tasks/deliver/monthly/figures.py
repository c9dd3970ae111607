"""The programme's figures as the sections share them: by window, against their levels, and by month."""

from collections.abc import Callable, Iterable, Sequence

from schemas.metrics import METRICS, Measure, Metric
from tasks.deliver.monthly.document import Block, Charts, Panel
from tasks.deliver.monthly.scope import WINDOWS, Fleet, Scope, months_before
from tasks.deliver.monthly.tables import Column, Figure, amount, figure, label, prose, table
from tasks.report.columns import chapter_name
from tasks.warehouse.database import Row, literal

CHART_MONTHS = 24
_SOURCES: dict[str | None, list[str]] = {
    "proposed": ["Proposed from earlier months; no level is approved."],
    "guarantee": ["The maker's or the guaranteed figure; none is given for the world fleet."],
}


DISPATCH = METRICS["dispatch_reliability"]
ENTRIES, PILOT, MAINTENANCE, CABIN = (
    METRICS[f"{who}reports_per_1000_hours"] for who in ("", "pilot_", "maintenance_", "cabin_")
)
SHUTDOWNS = METRICS["shutdowns_per_1000_engine_hours"]
DEFERRALS = METRICS["deferrals_per_1000_hours"]
MTBUR = METRICS["mtbur"]
_DECIMALS = {Measure.RELIABILITY: 3, Measure.MEAN_TIME: 0, Measure.COUNT: 0, Measure.STATE: 1, Measure.SHARE: 3}
_UNITS = {Measure.RELIABILITY: ", %", Measure.MEAN_TIME: ", hours"}


def title_of(metric: Metric) -> str:
    return metric.label[0].upper() + metric.label[1:] + _UNITS.get(metric.measure, "")


def decimals_of(metric: Metric) -> int:
    return _DECIMALS.get(metric.measure, 3 if metric.per and metric.per[1].endswith(" hours") else 2)


def by_window(rows: Iterable[Row], *keys: str) -> list[Row]:
    """One row for each fleet and key, which holds the row of each window under that window's name."""
    merged: dict[tuple[object, ...], Row] = {}
    for row in rows:
        merged.setdefault((row["fleet"], *(row[key] for key in keys)), dict(row))[WINDOWS[row["window_months"]]] = row
    return list(merged.values())


def fleet_totals(scope: Scope) -> list[Row]:
    """Each fleet's logbook and dispatch figures over all chapters, `by_window`."""
    return by_window(scope.rows("FROM results.fleet_metrics WHERE month = $month AND ata = 'all'"))


def checks_of(scope: Scope, metric: Metric) -> dict[tuple[Fleet, str], Row]:
    """The month's level checks, by fleet, and by part or chapter."""
    rows = scope.rows(f"FROM results.level_checks WHERE month = $month AND metric = '{metric.name}'")
    return {(row["fleet"], row["part_number"] or row["ata"]): row for row in rows}


def crossed_levels(scope: Scope) -> list[Row]:
    return _checks(scope, "is_crossed")


def set_by_the_board(scope: Scope) -> list[Row]:
    """The month's checks against a target or an approved level."""
    return _checks(scope, "(level_source = 'approved' OR target IS NOT NULL)")


def _checks(scope: Scope, condition: str) -> list[Row]:
    order = list(METRICS)
    rows = scope.rows(f"FROM results.level_checks WHERE month = $month AND {condition} ORDER BY ata, part_number")
    return sorted(rows, key=lambda row: (row["fleet"], order.index(row["metric"])))


def checks_table(
    title: str, checks: Sequence[Row], if_empty: str = "", minor_lines: str = "", *, is_one_figure: bool = False
) -> Block:
    """Where the table `is_one_figure`'s, its title names that figure."""

    def subject(check: Row) -> str:
        return check["part_number"] or ("The fleet" if check["ata"] == "all" else chapter_name(check["ata"]))

    def value(check: Row) -> Figure:
        return figure(check, "value", is_adverse=_is_adverse(check), decimals=decimals_of(METRICS[check["metric"]]))

    columns = [
        *[prose("Figure", lambda row: title_of(METRICS[row["metric"]]))] * (not is_one_figure),
        prose("Of", subject),
        amount("Events", "events", optional=True),
        amount("Value", value),
        *level_columns(),
    ]
    return table(
        title, [check | {"check": check} for check in checks], columns, if_empty=if_empty, minor_lines=minor_lines
    )


def other_levels(scope: Scope, is_wanted: Callable[[Metric], bool]) -> list[Block]:
    """The board's levels on chapters, for the figures that a section's own tables lack."""
    checks = [
        check
        for check in set_by_the_board(scope)
        if not check["part_number"] and check["ata"] != "all" and is_wanted(METRICS[check["metric"]])
    ]
    return [checks_table("Other figures with approved levels or targets", checks)] if checks else []


def judged(row: Row, window: str, metric: Metric) -> Figure:
    """A `by_window` row's figure. It is adverse if the row's `check` is over this window, and finds against it."""
    check = row.get("check")
    is_adverse = bool(check and WINDOWS[check["window_months"]] == window and _is_adverse(check))
    return figure(row.get(window), metric.name, is_adverse=is_adverse, decimals=decimals_of(metric))


def _is_adverse(check: Row) -> bool:
    return bool(check["is_crossed"]) or check["meets_target"] is False


def verdict(check: Row | None) -> Figure:
    if not check or (check["is_crossed"] is None and check["meets_target"] is None):
        return Figure("")
    side = "Below" if check["higher_is_better"] else "Above"
    if check["is_crossed"] and check["level_source"] == "approved":
        words = f"{side} alert level"
    elif check["meets_target"] is False:
        words = "Target missed"
    elif check["is_crossed"]:
        words = f"{side} proposed level"
    else:
        words = "Target met" if check["meets_target"] else "Within level"
    return Figure(words + " so far" * bool(check["is_partial"]), is_adverse=_is_adverse(check))


def level_columns(*, with_window: bool = True, usual: int = 0) -> list[Column]:
    """For rows with a `check`. A column that no row fills is left out, and a `usual` window goes without saying."""

    def limit(title: str, name: str) -> Column:
        def read(row: Row) -> Figure:
            if not (check := row.get("check")) or check[name] is None:
                return Figure("")
            source = check.get({"alert_level": "level_source", "world_fleet": "world_fleet_source"}.get(name, ""))
            return Figure(check[name], _SOURCES.get(source, ()), decimals=decimals_of(METRICS[check["metric"]]))

        return amount(title, read, optional=True)

    def window(row: Row) -> str:
        months = row["check"]["window_months"] if verdict(row.get("check")).value else usual
        return "" if months == usual else WINDOWS[months]

    return [
        limit("Target", "target"),
        limit("Alert level", "alert_level"),
        limit("World fleet", "world_fleet"),
        *[label("Judged on", window, optional=True)] * with_window,
        label("Result", lambda row: verdict(row.get("check")), optional=True),
    ]


def panel(scope: Scope, title: str, metric: Metric, rows: Sequence[Row], rolling: int = 12) -> Panel | None:
    """From the `rows` of one fleet and chapter, by month and window. None if fewer than two months have a figure.

    A figure that is in doubt leaves a gap, since a line can bear no footnote.
    """
    sound = {
        (row["month"], row["window_months"]): row[metric.name]
        for row in rows
        if row["status"] == "ok"
        and row[metric.name] is not None
        and not (row["is_partial"] and row["window_months"] > 1)
    }
    months = [months_before(scope.month, back) for back in reversed(range(CHART_MONTHS))]
    known = [month for month in months if (month, 1) in sound]
    if len(known) < 2:
        return None
    months = months[months.index(known[0]) :]
    levels = {
        row["month"]: row
        for row in scope.rows(f"""
            SELECT operator, model, month, alert_level, level_source FROM results.level_checks
            WHERE metric = '{metric.name}' AND ata = {literal(rows[0].get("ata", "all"))} AND month <= $month
                AND alert_level IS NOT NULL
        """)
        if row["fleet"] == rows[0]["fleet"]
    }
    monthly, rolled = ([sound.get((month, window)) for month in months] for window in (1, rolling))
    sources = " or ".join(sorted({levels[month]["level_source"] for month in months if month in levels})) or "alert"
    limit = [levels[month]["alert_level"] if month in levels else None for month in months]
    return Panel(title, months, monthly, rolled, limit, ("Month", WINDOWS[rolling], f"{sources.capitalize()} level"))


def trends(scope: Scope, metric: Metric, rows: Sequence[Row], rolling: int = 12) -> list[Charts]:
    """A panel for each fleet that has months to draw."""
    panels = [
        panel(scope, fleet.name, metric, [row for row in rows if row["fleet"] == fleet], rolling)
        for fleet in dict.fromkeys(row["fleet"] for row in rows)
    ]
    return charts(title_of(metric), metric, panels)


def charts(title: str, metric: Metric, panels: Sequence[Panel | None]) -> list[Charts]:
    drawn = list(filter(None, panels))
    return [Charts(title, drawn, decimals_of(metric), starts_at_zero=metric != DISPATCH)] if drawn else []


def history(scope: Scope, where: str = "ata = 'all'") -> list[Row]:
    """results.fleet_metrics for the months that a chart shows."""
    since = months_before(scope.month, CHART_MONTHS - 1)
    return scope.rows(f"FROM results.fleet_metrics WHERE month BETWEEN DATE '{since}' AND $month AND {where}")
