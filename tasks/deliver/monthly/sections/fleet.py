"""The fleet, and its flying by tail."""

from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.figures import by_window
from tasks.deliver.monthly.scope import WINDOWS, Scope, months_before
from tasks.deliver.monthly.tables import TAIL, Column, label, result, table
from tasks.warehouse.database import Row

NOT_RECORDED = "Flying is not recorded for these months."
# A sum that lacks one of its terms is unknown.
_FLYING = """
    SELECT operator, model, {tail} window_months, count(DISTINCT tail) AS aircraft, count(DISTINCT month) AS months,
        count(DISTINCT tail) FILTER (flight_hours > 0 OR cycles > 0) AS flown,
        if(count(flight_hours) = count(*), sum(flight_hours), NULL) AS hours,
        if(count(cycles) = count(*), sum(cycles), NULL) AS departures,
        hours / nullif(sum(days), 0) AS hours_a_day, hours / nullif(departures, 0) AS hours_a_flight,
        bool_or(is_estimated) AS is_estimated, min(status) FILTER (status <> 'ok') AS status
    FROM results.exposure, (VALUES (1), (3), (12)) w(window_months)
    WHERE month <= $month AND month > $month - to_months(window_months) GROUP BY ALL ORDER BY ALL
"""


def flying(scope: Scope) -> list[Row]:
    """Each fleet's, `by_window`. A window is partial if the fleet's flying is not on record for all of its days."""
    spans = scope.rows("FROM core.fleet_coverage WHERE feed = 'utilization' AND column_name IS NULL")

    def is_partial(row: Row) -> bool:
        first, last = months_before(scope.month, row["window_months"] - 1), scope.last_day
        own = [span for span in spans if span["fleet"] == row["fleet"]]
        until = min(last, scope.inputs.as_of)
        covered = sum(max((min(one["last_day"], until) - max(one["first_day"], first)).days + 1, 0) for one in own)
        return bool(covered <= (last - first).days if own else row["months"] < row["window_months"])

    return by_window(row | {"is_partial": is_partial(row)} for row in scope.rows(_FLYING.format(tail="")))


def flying_columns(window: str, *, with_averages: bool = False) -> list[Column]:
    columns = [result("Hours", "hours", 0, window, of=window), result("Cycles", "departures", 0, window, of=window)]
    return columns + [result("Hours a day", "hours_a_day", 1, window, of=window)] * with_averages


def blocks(scope: Scope) -> list[Block]:
    fleets = flying(scope)
    if not fleets:
        return [Statement("", [NOT_RECORDED])]
    periods = [row[name] | {"period": name} for row in fleets for name in WINDOWS.values() if name in row]
    totals = [
        label("Period", "period"),
        result("Aircraft", "aircraft"),
        result("Of them flown", "flown"),
        result("Flight hours", "hours"),
        result("Cycles", "departures"),
        result("Hours a day, each", "hours_a_day", 1),
        result("Hours a flight", "hours_a_flight", 2),
    ]
    tails = by_window(scope.rows(_FLYING.format(tail="tail,")), "tail")
    rows = [
        row
        for total in fleets
        for row in (*(one for one in tails if one["fleet"] == total["fleet"]), total | {"is_total": True})
    ]
    by_tail = [
        label("Tail", lambda row: "All" if "is_total" in row else TAIL.read(row)),
        *(column for name in (WINDOWS[1], WINDOWS[12]) for column in flying_columns(name, with_averages=True)),
    ]
    caption = (
        "Hours a day are over all the days on which an aircraft's flying is on record, those on the ground included."
    )
    return [table("Fleet totals", periods, totals, caption), table("Flying by tail", rows, by_tail)]
