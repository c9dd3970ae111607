"""Dispatch reliability, what drives the delays, and the month's interruptions."""

from schemas.metrics import Scope as MetricScope
from schemas.registrations import painted
from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.figures import (
    DISPATCH,
    by_window,
    checks_of,
    fleet_totals,
    history,
    judged,
    level_columns,
    other_levels,
    title_of,
    trends,
)
from tasks.deliver.monthly.scope import WINDOWS, Scope
from tasks.deliver.monthly.tables import TAIL, amount, effect_in_words, label, prose, result, table
from tasks.facts.operators import in_fleet_of_the_day
from tasks.report.columns import chapter_name
from tasks.runtime.wording import counted
from tasks.warehouse.database import Row

_DRIVERS = {"ata": "chapter", "station": "station", "tail": "tail", "part_number": "part"}
_MEASURES = {"interruptions": "Count", "delays": "Delays", "cancellations": "Cancelled", "delay_minutes": "Minutes"}
_LEADERS = 5
_DRIVER_ROWS = """
    SELECT * REPLACE (if(delays = 0, 0, delay_minutes) AS delay_minutes)
    FROM results.delay_drivers WHERE month = $month AND window_months <> 3 ORDER BY name
"""
_INTERRUPTIONS = f"""
    FROM {in_fleet_of_the_day("core.flight_interruptions")} WHERE date BETWEEN $month AND $last_day
    ORDER BY date, tail, flight, record_key
"""


def blocks(scope: Scope) -> list[Block]:
    totals = fleet_totals(scope)
    listed = scope.rows(_INTERRUPTIONS)
    watched = {row["fleet"] for row in totals if row.get(WINDOWS[1], {}).get("delays") is not None}
    unwatched = [fleet.name for fleet in scope.fleets if fleet not in watched]
    lacking = Statement("", [f"Delays and cancellations are not recorded for {scope.name}: {', '.join(unwatched)}."])
    if not listed and all(row.get(WINDOWS[12], {}).get("delays") is None for row in totals):
        return [Statement("", ["Delays and cancellations are not recorded for these months."])]
    drivers = scope.rows(_DRIVER_ROWS)
    return [
        *([lacking] if unwatched else []),
        _reliability(scope, totals),
        *trends(scope, DISPATCH, history(scope)),
        *other_levels(scope, lambda metric: metric.scope is MetricScope.CHAPTER and "reports" not in metric.name),
        *(_drivers(name, [row for row in drivers if row["driver"] == name]) for name in _DRIVERS if drivers),
        _interruptions(scope, listed, is_watched=bool(watched)),
    ]


def _reliability(scope: Scope, totals: list[Row]) -> Block:
    checks = checks_of(scope, DISPATCH)
    rows = []
    for total in totals:
        check = checks.get((total["fleet"], "all"))
        for months, window in WINDOWS.items():
            if window in total:
                own = check if check and check["window_months"] == months else None
                shown = judged(total | {"check": own}, window, DISPATCH)
                rows.append(total[window] | {"period": window, "figure": shown, "check": own})
    columns = [
        label("Period", "period"),
        amount("Departures", lambda row: row["departures_watched"] or None),
        result("Delays", "delays"),
        result("Cancellations", "cancellations"),
        amount(title_of(DISPATCH), "figure"),
        *level_columns(with_window=False),
    ]
    minutes = scope.inputs.settings.metrics.delay_threshold_minutes
    caption = f"Chargeable delays of more than {minutes:g} minutes, and chargeable cancellations."
    return table(
        "Reliability by period", rows, columns, caption, if_empty="There is no figure, since flying is not recorded."
    )


def _drivers(driver: str, rows: list[Row]) -> Block:
    """Each fleet's leaders by count or by minutes, in the month or the year, and then the rest in one line."""
    month, year = WINDOWS[1], WINDOWS[12]
    merged = by_window(rows, "name")
    lines = []
    for fleet in dict.fromkeys(row["fleet"] for row in merged):
        own = _ranked([row for row in merged if row["fleet"] == fleet], year, "interruptions")
        leaders = {
            row["name"]
            for window, most in ((month, 2), (year, _LEADERS))
            for measure in ("interruptions", "delay_minutes")
            for row in _ranked(own, window, measure)[:most]
            if window in row
        }
        rest = [row for row in own if row["name"] not in leaders]
        lines += [
            row | {"name": _name_of(driver, row["name"])} for row in own if row["name"] in leaders or len(rest) == 1
        ]
        if len(rest) > 1:
            sums = {window: _summed([row[window] for row in rest if window in row]) for window in (month, year)}
            lines.append({"band": fleet.name, "name": f"{len(rest):,} others"} | sums)
    # A driver has no row for a month in which it caused nothing, but that is a zero only if the month was watched.
    quiet = _summed([])
    busy = {row["band"] for row in rows if row["window_months"] == 1}
    lines = [({month: quiet} | row) if row["band"] in busy else row | {month: None} for row in lines]
    columns = [
        prose(_DRIVERS[driver].capitalize(), "name"),
        result("Count", "interruptions", 0, month, of=month),
        result("Minutes", "delay_minutes", 0, month, of=month),
        *(result(title, name, 0, year, of=year) for name, title in _MEASURES.items()),
        amount("By count", lambda row: row.get(year, {}).get("rank_by_count", ""), 0, "Rank in 12 months"),
        amount("By minutes", lambda row: row.get(year, {}).get("rank_by_minutes", ""), 0, "Rank in 12 months"),
    ]
    caption = (
        f"The first {_LEADERS} of the 12 months and the first 2 of the month, by count or by minutes. "
        f"The count is of the delays and cancellations that name a {_DRIVERS[driver]}."
    )
    none = f"No delay or cancellation of the 12 months is linked to a {_DRIVERS[driver]}."
    return table(f"Delay drivers by {_DRIVERS[driver]}", lines, columns, caption, if_empty=none)


def _ranked(rows: list[Row], window: str, measure: str) -> list[Row]:
    return sorted(rows, key=lambda row: [-(row.get(window, {}).get(name) or 0) for name in (measure, "delay_minutes")])


def _summed(rows: list[Row]) -> Row:
    doubt = min((row["status"] for row in rows if row["status"] != "ok"), default="ok")
    sums = {name: sum(row[name] or 0 for row in rows) for name in _MEASURES}
    is_untimed = sums["delays"] and not sums["delay_minutes"]
    return sums | {"status": doubt} | ({"delay_minutes": None} if is_untimed else {})


def _name_of(driver: str, name: str) -> str:
    return chapter_name(name) if driver == "ata" else painted(name) if driver == "tail" else name


def _interruptions(scope: Scope, rows: list[Row], *, is_watched: bool) -> Block:
    columns = [
        label("Date", "date"),
        TAIL,
        label("Flight", "flight", optional=True),
        label("Station", "station", optional=True),
        label("Effect", lambda row: effect_in_words(row["interruption"]) or "Shutdown"),
        amount("Delay, minutes", "delay_minutes", optional=True),
        label("Code", "delay_code", optional=True),
        label("ATA", "ata", optional=True),
        label("Counted", lambda row: "yes" if row["counts_as"] else "no" if row["is_chargeable"] else "not chargeable"),
        prose("Description", "description", optional=True),
    ]
    caption = f"In all: {counted(len(rows), 'interruption')}. Only those marked as counted lower dispatch reliability."
    if_empty = "None." if is_watched else "Not recorded."
    return table(f"Interruptions in {scope.name}", rows, columns, caption, if_empty=if_empty)
