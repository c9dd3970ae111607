"""Headlines on operational risk."""

from collections.abc import Iterator

from tasks.runtime.wording import bounds_of, figure_of, fleet_of, joined
from tasks.warehouse.database import Connection, Row, fetch_rows

_COSTLIEST = """
    FROM results.operational_risk WHERE status = 'ok' AND cost_per_fleet_year >= 1000
    QUALIFY row_number() OVER (PARTITION BY operator, model ORDER BY rank, failure_mode) = 1 ORDER BY rank, failure_mode
"""
_FURTHEST_OFF = """
    FROM results.fleet_risk WHERE last_year_differs
    ORDER BY abs(recorded_loss_last_year - expected_loss_last_year) DESC, operator, model
"""


def costliest_failure_mode(db: Connection) -> Iterator[tuple[str, str]]:
    for mode in fetch_rows(db, _COSTLIEST):
        name = joined(" ", mode["failure_mode"], mode["description"])
        fleet = f" on {fleet_of(mode)}" if fleet_of(mode) else ""
        caveat = " at indicative costs" if mode["costs_are_indicative"] else ""
        loss, bounds = figure_of(mode["cost_per_fleet_year"], 2), bounds_of(mode, "cost_per_fleet_year", 2)
        sentences = [f"{name}{fleet}: about {loss} {mode['currency']} a year ({bounds}) in flight disruption{caveat}."]
        if mode["assumed_share"] is not None:  # a warehouse of format 1 has none until its next night
            sentences.append(f"{mode['assumed_share']:.0%} of that rests on assumption.")
        if mode["recorded_loss_last_year"] is not None:
            recorded = figure_of(mode["recorded_loss_last_year"], 2)
            sentences.append(f"Recorded in {last_year_in_words(mode)}: {recorded} {mode['currency']}.")
        if mode["is_delays_only"]:
            sentences.append("It counts delays only: the logbook does not tell of cancellations or diversions.")
        yield fleet_of(mode), " ".join(sentences)


def last_year_against_expected(db: Connection) -> Iterator[tuple[str, str]]:
    for fleet in fetch_rows(db, _FURTHEST_OFF):
        recorded, expected = (figure_of(fleet[f"{name}_loss_last_year"], 2) for name in ("recorded", "expected"))
        yield (
            fleet_of(fleet),
            (
                f"{fleet_of(fleet)} recorded losses of {recorded} {fleet['currency']} in {last_year_in_words(fleet)}, where "
                f"{expected} {fleet['currency']} were expected. That is more than luck; a smaller risk.years follows the change."
            ),
        )


def last_year_in_words(row: Row) -> str:
    days = row["days_last_year"]
    return "the last year" if days is None or days >= 365 else f"the last {days} days"


def basis_in_words(row: Row) -> str:
    """What a sum rests on, for small print."""
    if row["assumed_share"] is None:
        return "basis unknown"
    return f"{row['assumed_share']:.0%} assumed{', delays only' if row['is_delays_only'] else ''}"
