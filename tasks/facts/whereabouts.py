"""Where the records leave a unit or an engine: on an aircraft, on one that has left, or on two at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from schemas.audit import SET_ASIDE
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, fetch_rows, scalar
from tasks.warehouse.lineage import STANDINGS_IN_FORCE, records_where

# On core.components. The books may have ended a stay that no record does.
IS_LEFT_OPEN = """(
    NOT is_removed OR left_by IS NOT DISTINCT FROM 'unrecorded' OR (
        record_key IN (SELECT record_key FROM core.component_records WHERE NOT is_removed)
        AND record_key NOT IN (SELECT record_key FROM core.stay_records)
    )
)"""
_SET_ASIDE_RUNS = SET_ASIDE["shop_visits"].__table__
_IN_DISPUTE = f"""feed = 'shop_visits' AND base_key IN (
    SELECT base_key FROM audit.sightings SEMI JOIN (FROM {STANDINGS_IN_FORCE} WHERE standing = 'disputed') USING (sighting_id)
)"""
_OF_A_RUN = "engine_serial, tail, run_started_on, removed_on, listed_on, is_removed"


@dataclass(frozen=True)
class Place:
    """`left_on` is the day on which the aircraft left the fleet. A stay that the books have ended is not `in_force`."""

    tail: str
    since: date | None
    left_on: date | None
    in_force: bool


def places(stays: str, unit: str = "true") -> str:
    """SQL with the columns of Place, a row for each tail on which a unit is open.

    `stays` has tail, installed_on, removed_on, is_removed, is_open and the columns `unit` that tell units apart.
    Nobody records a removal from an aircraft that has left, so a unit that has been seen since is no longer on it.
    """
    return f"""
        SELECT {unit}, tail, max(installed_on) AS since, min(left_on) AS left_on, bool_or(NOT is_removed) AS in_force FROM (
            SELECT *, max(coalesce(installed_on, removed_on, 'infinity')) OVER (
                PARTITION BY {unit} ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW
            ) AS seen_on
            FROM ({stays}) LEFT JOIN core.departures USING (tail)
        ) WHERE is_open AND tail IS NOT NULL AND coalesce(seen_on < left_on, true) GROUP BY ALL
    """


def places_of_unit(db: Connection, condition: str) -> list[Place]:
    return _listed(db, f"SELECT *, {IS_LEFT_OPEN} AS is_open FROM core.components WHERE {condition}")


def places_of_engine(db: Connection, condition: str) -> list[Place]:
    """Rows that begin on one day are one run to the ledger, which sets them aside if they name two tails."""
    runs, set_aside = f"SELECT {_OF_A_RUN} FROM core.shop_visits WHERE {condition}", f"{condition} AND NOT is_removed"
    if scalar(db, f"SELECT count(*) FROM {_SET_ASIDE_RUNS} WHERE {set_aside}"):  # the ledger is slow to ask
        runs += f"""
            UNION SELECT {_OF_A_RUN} FROM {_SET_ASIDE_RUNS} WHERE {set_aside}
                AND version IN (SELECT version FROM {records_where(_IN_DISPUTE)} WHERE standing IN ('current', 'disputed'))
        """
    named = by_airframe(f"({runs})", "coalesce(removed_on, run_started_on, listed_on)")
    return _listed(db, f"SELECT *, run_started_on AS installed_on, NOT is_removed AS is_open FROM {named}")


def _listed(db: Connection, stays: str) -> list[Place]:
    query = f"SELECT tail, since, left_on, in_force FROM ({places(stays)}) ORDER BY since DESC NULLS LAST, tail"
    return [Place(**row) for row in fetch_rows(db, query)]


def has_left_with_its_aircraft(open_on: Sequence[Place]) -> bool:
    return bool(open_on) and all(place.left_on and place.in_force for place in open_on)


def on_it_when_it_left(stays: str, left_on: date) -> str:
    """SQL for those of an aircraft's `stays` that had not ended. `next_begins` is when an open one's unit was next seen."""
    day = f"DATE '{left_on}'"
    return f"""
        FROM ({stays}) WHERE coalesce(installed_on <= {day}, true)
            AND CASE WHEN is_removed THEN removed_on > {day} ELSE coalesce(next_begins >= {day}, true) END
    """
