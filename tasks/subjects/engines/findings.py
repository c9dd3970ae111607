"""Headlines on engines."""

from collections.abc import Iterator

from tasks.analysis.tracked_forecasts import held_in_backtests
from tasks.warehouse.database import Connection, fetch_rows

RISKS_WITH_BACKTESTS = """results.engine_risk
    LEFT JOIN (SELECT DISTINCT family, backtests, backtests_held FROM results.engine_forecast) USING (family)"""
_LIKELIEST = f"""
    FROM {RISKS_WITH_BACKTESTS}
    WHERE status IN ('ok', 'failed_backtests') AND horizon_months = 6 AND shop_visit_probability > 0
    ORDER BY shop_visit_probability DESC, engine_serial LIMIT 1
"""
_MOST_VISITS = """
    FROM results.engine_forecast WHERE status IN ('ok', 'failed_backtests') AND quarter = 1
    ORDER BY coalesce(all_visits, unplanned_visits) DESC, family LIMIT 1
"""


def likeliest_shop_visit(db: Connection) -> Iterator[str]:
    for engine in fetch_rows(db, _LIKELIEST):
        percent, lower, upper = (100 * engine[f"shop_visit_probability{end}"] for end in ("", "_lower", "_upper"))
        yield (
            f"{engine['engine_serial']} ({engine['model']}) is the likeliest to need an unplanned shop visit: "
            f"{percent:.0f}% ({lower:.0f} to {upper:.0f}) within 6 months. Its family's forecast: {held_in_backtests(engine)}."
        )


def next_quarter(db: Connection) -> Iterator[str]:
    for family in fetch_rows(db, _MOST_VISITS):
        due = f", and {family['due_visits']:.1f} at a cycle limit" if family["due_visits"] else ""
        yield (
            f"{family['family']}: {family['unplanned_visits']:.1f} unplanned shop visits expected "
            f"({family['unplanned_visits_lower']:.0f} to {family['unplanned_visits_upper']:.0f}) in the quarter from "
            f"{family['forecast_from']}{due}. {family['track_record']}"
        )
