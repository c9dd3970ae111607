"""The one-page summary: each fleet's figures against their targets, and the points to note."""

from functools import partial

from schemas.metrics import METRICS, Metric
from schemas.registrations import painted
from schemas.results.significant_events import EVENT_KINDS
from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.figures import (
    DEFERRALS,
    DISPATCH,
    ENTRIES,
    MAINTENANCE,
    PILOT,
    SHUTDOWNS,
    by_window,
    checks_of,
    crossed_levels,
    fleet_totals,
    judged,
    level_columns,
    set_by_the_board,
    title_of,
)
from tasks.deliver.monthly.scope import WINDOWS, Scope
from tasks.deliver.monthly.sections import alerts, deferrals, events, fleet
from tasks.deliver.monthly.tables import Figure, amount, label, result, table
from tasks.report.columns import chapter_name
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Row

_LEADING_CHAPTERS = """
    FROM results.delay_drivers WHERE month = $month AND window_months = 1 AND driver = 'ata' AND rank_by_count = 1
"""
_NAMED = 4  # in a sentence; its section has them all


def blocks(scope: Scope) -> list[Block]:
    points = [*_events(scope), *_interruptions(scope), *_levels(scope), *_deferrals(scope), *_alerts(scope)]
    return [Statement("Points to note", points, is_list=True), _flying(scope), _figures(scope)]


def _flying(scope: Scope) -> Block:
    columns = [
        label("Fleet", lambda row: row["fleet"].name),
        result("Aircraft", "aircraft", of=WINDOWS[1]),
        *(column for window in WINDOWS.values() for column in fleet.flying_columns(window)),
    ]
    return table("Flying", [row | {"band": ""} for row in fleet.flying(scope)], columns, if_empty=fleet.NOT_RECORDED)


def _figures(scope: Scope) -> Block:
    totals = fleet_totals(scope)
    sources = dict.fromkeys((DISPATCH, PILOT, MAINTENANCE, ENTRIES, SHUTDOWNS), totals) | {
        DEFERRALS: by_window(row for row in deferrals.rates(scope) if row["month"] == scope.month)
    }
    rows: list[Row] = []
    lacking = []
    for metric, fleets in sources.items():
        checks = checks_of(scope, metric)
        own = {row["fleet"]: row for row in fleets}
        values = [row.get(window, {}).get(metric.name) for row in fleets for window in WINDOWS.values()]
        # A year without one report of a kind means that this logbook does not hold that kind.
        if all(value is None or (not value and metric in (PILOT, MAINTENANCE)) for value in values):
            lacking.append(_noun(metric))
            continue
        for one in scope.fleets:
            rows.append(
                own.get(one, {}) | {"fleet": one, "band": one.name, "metric": metric, "check": checks.get((one, "all"))}
            )
    for check in set_by_the_board(scope):
        if check["ata"] == "all" and not check["part_number"] and (metric := METRICS[check["metric"]]) not in sources:
            judged_on = {WINDOWS[check["window_months"]]: check | {metric.name: check["value"]}}
            rows.append(check | judged_on | {"metric": metric, "check": check})

    def in_window(window: str, row: Row) -> Figure:
        is_given = window in row or row["metric"] in sources
        return judged(row, window, row["metric"]) if is_given else Figure("")

    columns = [
        label("Figure", lambda row: _in_short(row["metric"])),
        *(amount(window, partial(in_window, window)) for window in WINDOWS.values()),
        *level_columns(),
    ]
    has_targets = any(row["check"] and row["check"]["target"] is not None for row in rows)
    caption = joined(
        " ",
        "FH is flight hours, and EH engine hours.",
        not has_targets and "No target is set for these figures.",
        lacking and f"The records give no rate for: {', '.join(lacking)}.",
    )
    rows.sort(key=lambda row: row["fleet"])
    return table(
        "Figures against targets", rows, columns, caption, if_empty="The records give no rates for these months."
    )


def _in_short(metric: Metric) -> str:
    """So that a row keeps to one line."""
    title = "All reports per 1,000 hours" if metric == ENTRIES else title_of(metric)
    return title.replace("1,000 hours", "1,000 FH").replace("engine hours", "EH").replace("In-flight s", "S")


def _noun(metric: Metric) -> str:
    return metric.label.partition(" per ")[0]


def _first_few(phrases: list[str]) -> str:
    more = len(phrases) - _NAMED
    return "; ".join(phrases[:_NAMED]) + f"; and {more:,} more" * (more > 0)


def _events(scope: Scope) -> list[str]:
    gravest_first = sorted(events.events_since(scope, "$month"), key=lambda row: list(EVENT_KINDS).index(row["kind"]))
    named = [
        joined(
            " ",
            f"{events.what_happened(row).lower()} of",
            painted(row["tail"] or "an aircraft"),
            f"on {row['date'].day} {row['date']:%B}",
            row["etops"] and "(ETOPS)",
        )
        for row in gravest_first
    ]
    lacking = events.not_recorded(scope)
    if named:
        return [f"{counted(len(named), 'significant event')}: {_first_few(named)}.", *lacking]
    return lacking or ["No significant event is on record for the month."]


def _interruptions(scope: Scope) -> list[str]:
    leaders = {row["fleet"]: row for row in scope.rows(_LEADING_CHAPTERS)}
    named = []
    for row in scope.rows("FROM results.fleet_metrics WHERE month = $month AND ata = 'all' AND window_months = 1"):
        if row["delays"] is not None:
            leader = leaders.get(row["fleet"])
            led_by = leader and f", led by ATA {chapter_name(leader['name'])} with {leader['interruptions']:,}"
            count = row["delays"] + row["cancellations"]
            named.append(f"{row['band']} had {count:,}{led_by or ''}{_in_doubt(row)}")
    return [f"Chargeable delays and cancellations: {_first_few(named)}."] if named else []


def _in_doubt(row: Row) -> str:
    return "" if row["status"] in ("ok", "no_exposure") else " (in doubt)"


def _levels(scope: Scope) -> list[str]:
    crossed = sorted(crossed_levels(scope), key=_excess_events, reverse=True)
    points = []
    for source in ("approved", "proposed"):
        checks = [check for check in crossed if check["level_source"] == source]
        # A chapter that crosses several levels is named once.
        named: dict[object, str] = {}
        for check in checks:
            thing = check["part_number"] or (check["ata"] != "all" and f"ATA {check['ata']}")
            words = joined(" ", check["band"], thing, _noun(METRICS[check["metric"]])) + _in_doubt(check)
            named.setdefault((check["fleet"], thing or check["metric"]), words)
        if few := list(named.values())[:_NAMED]:
            lead = ":" if len(few) == len(checks) else ", among them"
            so_far = " so far" * any(check["is_partial"] for check in checks)
            points.append(f"{counted(len(checks), f'{source} alert level')} crossed{so_far}{lead} {'; '.join(few)}.")
    if points:
        return points
    return ["No alert level is crossed." if alerts.has_levels(scope) else "No alert level stood for this month."]


def _excess_events(check: Row) -> float:
    """The events beyond those that the level allows, in standard deviations of a count. It only sets an order."""
    pair = [check["value"], check["alert_level"]]
    low, high = sorted(100 - one for one in pair) if check["metric"] == DISPATCH.name else sorted(pair)
    return float((1 - low / high) * (check["events"] or 1) ** 0.5)


def _deferrals(scope: Scope) -> list[str]:
    fleets = scope.rows("FROM results.deferral_metrics WHERE month = $month AND open_items IS NOT NULL")
    if not fleets:
        return []
    named = [
        joined(
            ", ",
            f"{row['band']} has {row['open_items']:,} open",
            row["open_extended"] is not None and f"{row['open_extended']:,} extended",
            row["overdue"] is not None and f"{row['overdue']:,} overdue",
        )
        + _in_doubt(row)
        for row in fleets
    ]
    return [f"Deferrals at {scope.end}: {_first_few(named)}."]


def _alerts(scope: Scope) -> list[str]:
    rows = alerts.alerts_of(scope)
    if rows is None:
        return []
    opened = sum(row["raised_on"] >= scope.month for row in rows)
    standing = sum(alerts.is_open(row, scope) for row in rows)
    return [f"Alerts: {opened:,} opened, {len(rows) - standing:,} closed, and {standing:,} open at {scope.end}."]
