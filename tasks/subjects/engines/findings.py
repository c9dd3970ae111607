"""Headlines on engines."""

from collections.abc import Iterator

from tasks.modelling.tracked_forecasts import held_in_backtests
from tasks.report.things import Thing
from tasks.runtime.wording import counted, joined
from tasks.subjects.engines.wording import chance_of, engine_name, on_its_limit
from tasks.warehouse.database import Connection, Row, fetch_rows

_RISKS_WITH_BACKTESTS = """results.engine_risk
    LEFT JOIN (SELECT DISTINCT family, backtests, backtests_held FROM results.engine_forecast) USING (family)"""
# Records that contradict each other may give an engine two open runs. The more pressing speaks for it.
_MOST_PRESSING = "horizon_months, due_on, cycles_remaining, shop_visit_probability DESC"
ONCE_EACH = f"QUALIFY row_number() OVER (PARTITION BY engine_serial ORDER BY {_MOST_PRESSING}) = 1"
_DUE_WITHIN_A_YEAR = f"""
    FROM results.engine_risk WHERE due_on <= as_of + 365 {ONCE_EACH} ORDER BY due_on, cycles_remaining, engine_serial
"""
_LIKELIEST = f"""
    FROM {_RISKS_WITH_BACKTESTS}
    WHERE status IN ('ok', 'failed_backtests') AND horizon_months = 6 AND any_visit_probability > 0
        AND coalesce(due_on > as_of + 365, true)
    ORDER BY any_visit_probability DESC, engine_serial LIMIT 1
"""
_MOST_VISITS = """
    FROM results.engine_forecast WHERE status IN ('ok', 'failed_backtests') AND quarter = 1
    ORDER BY coalesce(all_visits, unplanned_visits) DESC, family LIMIT 1
"""
_MOST_AT_A_LIMIT_ALONE = """
    SELECT family, forecast_from, sum(due_visits)::INT AS in_a_year, arg_min(due_visits, quarter)::INT AS in_a_quarter
    FROM results.engine_forecast WHERE omits_unplanned AND status <> 'stale'
    GROUP BY ALL HAVING in_a_year > 0 ORDER BY in_a_year DESC, family LIMIT 1
"""


def risks_of(db: Connection, thing: Thing) -> list[Row]:
    """Of an engine or a tail, by horizon. The nearest comes first, and within it the engine that is due first."""
    return fetch_rows(db, f"FROM {_RISKS_WITH_BACKTESTS} WHERE {thing.condition} ORDER BY {_MOST_PRESSING}")


def next_shop_visits(db: Connection) -> Iterator[str]:
    due = fetch_rows(db, _DUE_WITHIN_A_YEAR)
    if due:
        yield joined(" ", on_its_limit(due[0]), len(due) > 1 and f"In all, {len(due):,} engines are due within a year.")
    for engine in fetch_rows(db, _LIKELIEST):
        yield (
            f"{'Of those not due within a year, engine' if due else 'Engine'} {engine_name(engine)} is the likeliest to "
            f"need a shop visit: {chance_of(engine, 'any_visit_probability')} within 6 months, and "
            f"{engine['probability_before_planned']:.0%} for an unplanned one. "
            f"Its family's forecast: {held_in_backtests(engine)}."
        )


def next_quarter(db: Connection) -> Iterator[str]:
    for family in fetch_rows(db, _MOST_VISITS):
        quarter = f"in the quarter from {family['forecast_from']}"
        if family["all_visits"] is None:
            expected = f"{_count(family, 'unplanned_visits')} unplanned shop visits expected {quarter}"
        else:
            expected = joined(
                ", ",
                f"{_count(family, 'all_visits')} shop visits expected {quarter}",
                family["due_visits"] and f"{family['due_visits']:.1f} at a cycle limit",
                f"{_count(family, 'unplanned_visits')} unplanned",
            )
        yield f"{family['family']}: {expected}. {family['track_record']}"
    for family in fetch_rows(db, _MOST_AT_A_LIMIT_ALONE):
        yield (
            f"{family['family']}: {counted(family['in_a_year'], 'shop visit')} at a cycle limit in the year from "
            f"{family['forecast_from']}, {family['in_a_quarter']} in its first quarter. Unplanned visits are not "
            "counted, since no life could be fitted."
        )


def _count(family: Row, name: str) -> str:
    return f"{family[name]:.1f} ({family[f'{name}_lower']:.0f} to {family[f'{name}_upper']:.0f})"
