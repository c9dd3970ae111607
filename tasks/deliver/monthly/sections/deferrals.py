"""Deferred defects: the rate, the time to close, and the items open at the month's end."""

from tasks.deliver.monthly.document import Block, Month, Statement
from tasks.deliver.monthly.figures import DEFERRALS, trends
from tasks.deliver.monthly.scope import Scope, months_before
from tasks.deliver.monthly.tables import TAIL, Figure, amount, doubts_of, figure, label, prose, result, table
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Row

_RATES = {1: DEFERRALS.name, 3: f"{DEFERRALS.name}_3_months", 12: f"{DEFERRALS.name}_12_months"}
_CATEGORIES = {"A": "a", "B": "b", "C": "c", "D": "d", "Other": "other"}
_AGES = {"0-3": "0_to_3", "4-10": "4_to_10", "11-30": "11_to_30", "31-120": "31_to_120", "Over 120": "over_120"}
_ASSUMED = """
    SELECT DISTINCT operator, model FROM results.deferred_items
    WHERE is_limit_assumed AND limit_on BETWEEN $year_start AND $last_day AND coalesce(closed_on > limit_on, true)
"""
_OPEN = """
    SELECT i.* REPLACE (m.counted_on AS counted_on), m.counted_on - opened_on AS age FROM results.deferred_items i
    JOIN results.deferral_metrics m ON m.operator IS NOT DISTINCT FROM i.operator AND m.model IS NOT DISTINCT FROM i.model
    WHERE month = $month AND opened_on <= m.counted_on AND (closed_on IS NULL OR closed_on > m.counted_on)
    ORDER BY opened_on, tail, record_key
"""


def rates(scope: Scope) -> list[Row]:
    """Each fleet's rate by month and window, as the other metrics have theirs."""
    months = scope.rows("FROM results.deferral_metrics WHERE month <= $month ORDER BY month")
    whole = {(row["fleet"], row["month"]) for row in months if not row["is_partial"]}

    def is_partial(row: Row, window: int) -> bool:
        return any((row["fleet"], months_before(row["month"], back)) not in whole for back in range(window))

    return [
        row | {"window_months": window, DEFERRALS.name: row[name], "is_partial": is_partial(row, window)}
        for row in months
        for window, name in _RATES.items()
    ]


def blocks(scope: Scope) -> list[Block]:
    year = scope.rows("FROM results.deferral_metrics WHERE month BETWEEN $year_start AND $month ORDER BY month")
    if not year:
        return [Statement("", ["Deferrals are not recorded for these months."])]
    standing = [row for row in year if row["month"] == scope.month and row["open_items"] is not None]
    counted_fleets = {row["fleet"] for row in standing}
    lacking = ", ".join(fleet.name for fleet in scope.fleets if fleet not in counted_fleets)
    shown: list[Block] = (
        [Statement("", [f"Open items are not recorded for {scope.name}: {lacking}."])] if lacking else []
    )
    shown += [_standing(scope, standing)] if standing else []
    shown += [*trends(scope, DEFERRALS, rates(scope), rolling=3), _by_month(scope, year)]
    return shown + (
        [_open_items(scope, [row for row in scope.rows(_OPEN) if row["fleet"] in counted_fleets])] if standing else []
    )


def _overdue(row: Row) -> Figure:
    return figure(row, "overdue", is_adverse=bool(row["overdue"]))


def _standing(scope: Scope, fleets: list[Row]) -> Block:
    columns = [
        label("Fleet", lambda row: row["fleet"].name),
        label("Counted on", "counted_on"),
        result("Open", "open_items"),
        *(amount(title, f"open_category_{name}", 0, "By category") for title, name in _CATEGORIES.items()),
        *(amount(title, f"open_{name}_days", 0, "By age in days") for title, name in _AGES.items()),
        amount("Extended", "open_extended"),
        amount("Overdue", _overdue),
    ]
    return table(f"Open at {scope.end}", [row | {"band": ""} for row in fleets], columns)


def _by_month(scope: Scope, year: list[Row]) -> Block:
    def share(row: Row) -> Figure:
        return Figure(row["share_deferred"] and 100 * row["share_deferred"], doubts_of(row))

    columns = [
        label("Month", lambda row: Month.of(row["month"])),
        result("Items", "opened", 0, "Opened"),
        result("Per 1,000 hours", DEFERRALS.name, 2, "Opened"),
        amount("% of reports", share, 1, "Opened", optional=True),
        result("Median days to close", "median_days_to_close", 1, "Opened", optional=True),
        result("Extended", "extended", optional=True),
        result("Items", "closed", 0, "Closed", optional=True),
        result("Of them late", "closed_overdue", 0, "Closed", optional=True),
        result("Open", "open_items", 0, "At its end", optional=True),
        amount("Overdue", _overdue, 0, "At its end", optional=True),
    ]
    has_times = any(row["median_days_to_close"] is not None for row in year)
    caption = joined(
        " ",
        has_times and "The time to close is of the items opened in that month, as known on the records' date.",
        scope.rows(_ASSUMED)
        and "Late and overdue rest in part on limits that the register does not give, and that follow from the category.",
    )
    return table("Deferrals by month", year, columns, caption)


def _open_items(scope: Scope, items: list[Row]) -> Block:
    def state(row: Row) -> Figure:
        if row["limit_on"] and row["limit_on"] < row["counted_on"]:
            return Figure("Overdue", is_adverse=True)
        if row["due_on"] and row["due_on"] < row["counted_on"]:
            return Figure("Extended")
        return Figure("In time" if row["limit_on"] or row["due_on"] else None)

    def limit(row: Row) -> Figure:
        """An extension that began after the month is not yet shown."""
        if row["due_on"] and row["due_on"] >= row["counted_on"]:
            return Figure(row["due_on"])
        return Figure(
            row["limit_on"],
            ["Assumed from its category, since the register does not give it."] * bool(row["is_limit_assumed"]),
        )

    columns = [
        label("Opened", "opened_on"),
        TAIL,
        label("Number", "deferral_id", optional=True),
        label("MEL item", "mel_item", optional=True),
        label("Category", "category", optional=True),
        amount("Days open", "age"),
        label("Limit", limit, optional=True),
        label("State", state, optional=True),
        prose("Description", "description", optional=True),
    ]
    return table(
        f"Items open at {scope.end}", items, columns, f"In all: {counted(len(items), 'item')}, the oldest first."
    )
