"""Unscheduled removals and MTBUR by part, and the engines' removals."""

from dataclasses import replace

from schemas.metrics import METRICS
from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.figures import MTBUR, by_window, checks_of, checks_table, judged, level_columns
from tasks.deliver.monthly.scope import WINDOWS, Scope
from tasks.deliver.monthly.sections.events import ENGINE_PERIOD, engine_rates, rate_columns, with_checks
from tasks.deliver.monthly.tables import TAIL, Figure, amount, figure, label, prose, result, table, yes_or_no
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Row

_YEAR = WINDOWS[12]
_REMOVAL_RATE = "unscheduled_removals_per_1000_engine_hours"
_ENGINES_REMOVED = f"""
    FROM {in_fleet_of_the_day(f"(SELECT * EXCLUDE (model), removed_on AS date FROM {by_airframe('core.shop_visits')})")}
    WHERE date BETWEEN $month AND $last_day ORDER BY date, engine_serial
"""


def blocks(scope: Scope) -> list[Block]:
    return [*_parts(scope), *_removal_rates(scope), *_engines(scope)]


def _parts(scope: Scope) -> list[Block]:
    title = "Removals and MTBUR by part"
    parts = by_window(
        scope.rows("FROM results.part_metrics WHERE month = $month ORDER BY ata, part_number"), "part_number"
    )
    if not parts:
        why = f"There are no figures for {scope.name}. They are kept for the last 25 months of the component records."
        return [Statement(title, [why if "components" in scope.feeds else "Component removals are not recorded."])]
    checks = checks_of(scope, MTBUR)
    rows = [
        row
        | {
            "check": checks.get((row["fleet"], row["part_number"])),
            "is_notable": row.get(WINDOWS[1], {}).get("unscheduled_removals"),
        }
        for row in parts
    ]
    columns = [
        label("ATA", "ata", optional=True),
        label("Part number", "part_number"),
        prose("Description", "description", optional=True),
        *(result(window, "unscheduled_removals", 0, "Unscheduled", of=window) for window in WINDOWS.values()),
        result("Scheduled", "scheduled_removals", 0, _YEAR, of=_YEAR),
        result("Unit hours", "unit_hours", 0, _YEAR, of=_YEAR),
        amount("MTBUR", _mtbur, 0, _YEAR),
        *level_columns(usual=12),
    ]
    minor = "parts that had no unscheduled removal in the month, and miss no MTBUR level or target"
    return [table(title, rows, columns, "MTBUR is in unit hours.", minor_lines=minor)]


def _removal_rates(scope: Scope) -> list[Block]:
    checks = checks_of(scope, METRICS["removals_per_1000_unit_hours"]).values()
    judged_ones = [check for check in checks if check["alert_level"] is not None or check["target"] is not None]
    ordered = sorted(judged_ones, key=lambda check: (check["fleet"], check["ata"] or "", check["part_number"]))
    title = "Unscheduled removals per 1,000 unit hours, against their levels"
    minor = "parts that are within their levels and targets"
    return [checks_table(title, ordered, minor_lines=minor, is_one_figure=True)] if ordered else []


def _mtbur(row: Row) -> Figure:
    year = row.get(_YEAR)
    if year and year["mtbur"] is None and year["mtbur_lower"] is not None:
        bound = figure(year, "mtbur_lower")
        return Figure(bound.value, [*bound.doubts, "No unscheduled removal, so this is the lower 95% bound."])
    shown = judged(row, _YEAR, MTBUR)
    if year and year["removals_without_hours"]:
        return replace(shown, doubts=[*shown.doubts, "It leaves out removals of units whose hours are not known."])
    return shown


def _engines(scope: Scope) -> list[Block]:
    title = "Unscheduled engine removals"
    if "shop_visits" not in scope.feeds:
        return [Statement(title, ["Engine removals are not recorded."])]
    rates = [row for row in engine_rates(scope) if row["unscheduled_removals"] is not None]
    columns = [
        *ENGINE_PERIOD,
        amount("Engine hours", "removal_engine_hours"),
        result("Removals", "unscheduled_removals"),
        *rate_columns(_REMOVAL_RATE),
        *level_columns(with_window=False),
    ]
    listed = [
        label("Date", "date"),
        TAIL,
        label("Engine", "engine_serial"),
        label("Planned", lambda row: yes_or_no(row["planned"]), optional=True),
        amount("Hours", "hours", 0, "In its run", optional=True),
        amount("Cycles", "cycles", 0, "In its run", optional=True),
    ]
    no_rate = "The engine records give no rate for these months."
    return [
        table(title, with_checks(scope, rates, _REMOVAL_RATE), columns, if_empty=no_rate),
        table(f"Engines removed in {scope.name}", scope.rows(_ENGINES_REMOVED), listed, if_empty="None is on record."),
    ]
