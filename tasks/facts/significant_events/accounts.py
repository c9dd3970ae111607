"""What each record says of a significant event, in one form for all feeds."""

import polars as pl

from schemas.feeds import flight_effects
from schemas.feeds.logbook import SHORT_ENTRY_NUMBER
from tasks.facts.inputs import Inputs
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.significant_events.words import HINT, read_events
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import among, literal

LANDINGS = (*flight_effects.LANDINGS, "unscheduled_landing")
_IS_RECORDED = among("interruption", flight_effects.FLIGHT_EVENTS)
# A delay or a cancellation whose words tell of an event is most often the next flight's.
_INTERRUPTED = f"""
    SELECT feed, record_key, defect_key, tail, date, flight, station, engine_serial, etops, ata, is_chargeable, description,
        engine_shutdown, CASE WHEN {_IS_RECORDED} THEN interruption END AS interruption,
        {among("interruption", flight_effects.AT_THE_GATE)} AS is_a_sequel,
        CASE WHEN NOT regexp_matches(entry_id, {literal(SHORT_ENTRY_NUMBER)}) THEN entry_id END AS entry_id
    FROM core.flight_interruptions
    WHERE engine_shutdown OR {_IS_RECORDED} OR regexp_matches(description, '{HINT}')
"""
_LOGGED = f"""
    SELECT 'logbook' AS feed, record_key, record_key AS defect_key, tail, date, flight, engine_serial, etops, ata,
        discrepancy AS description, flight_phase IN ('climb', 'cruise') AS is_airborne
    FROM {ENTRIES} WHERE regexp_matches(discrepancy, '{HINT}')
"""
_FLOWN = f"""
    SELECT 'utilization' AS feed, record_key, tail, date, flight, interruption, etops_hours > 0 AS etops
    FROM {by_airframe("core.utilization")} WHERE interruption IS NOT NULL
"""
_REMOVED = f"""
    SELECT 'shop_visits' AS feed, record_key, tail, removed_on AS date, engine_serial, removal_reason AS description,
        true AS is_a_sequel
    FROM {by_airframe("core.shop_visits")} WHERE regexp_matches(removal_reason, '{HINT}')
"""
# The fleets of the aircraft in the project's own records. Without any, those of an operator that has nearly all the SDRs.
OWN_FLEETS = f"""
    WITH recorded AS (
        SELECT operator, model FROM core.fleet WHERE is_own
        UNION SELECT operator, model FROM core.operator_periods p WHERE last_day IS NULL AND tail IN (
            SELECT tail FROM {by_airframe("core.aircraft")} WHERE retired_on IS NULL
            UNION SELECT tail FROM core.logbook UNION SELECT tail FROM core.flight_interruptions
        ) AND tail NOT IN (SELECT tail FROM core.fleet WHERE is_own)
    )
    FROM recorded UNION (
        SELECT operator, model FROM core.operator_periods WHERE NOT EXISTS (FROM recorded) AND operator <> 'unknown'
        QUALIFY count(*) OVER (PARTITION BY operator) >= 0.9 * count(*) OVER ()
    )
"""
_SDRS = f"(SELECT * EXCLUDE (operator, model), difficulty_date AS date FROM {by_airframe('core.sdr')})"
# The FAA's code E is also given for an APU, and for an engine that was stopped on the ground.
_REPORTED = f"""
    WITH own AS ({OWN_FLEETS})
    SELECT 'sdr' AS feed, record_key, tail, date, engine_serial_number AS engine_serial, ata, discrepancy AS description,
        CASE WHEN is_unscheduled_landing THEN 'unscheduled_landing' WHEN 'C' IN codes THEN 'aborted_takeoff' END AS interruption,
        'E' IN codes AND ata IS DISTINCT FROM '49' AND (
            is_unscheduled_landing OR NOT ('C' IN codes OR 'D' IN codes OR stage IN ('ST', 'TX', 'GR', 'LD', 'IN', 'SM', 'UM'))
        ) AS engine_shutdown,
        stage IN ('CL', 'CR') AS is_airborne
    FROM (
        SELECT *, coalesce(stage_of_operation_code, '') AS stage, concat(
            precautionary_procedure_a, precautionary_procedure_b, precautionary_procedure_c, precautionary_procedure_d
        ) AS codes FROM {in_fleet_of_the_day(_SDRS)} WHERE superseded_by IS NULL
    )
    LEFT JOIN (SELECT *, true AS is_own FROM own) USING (operator, model)
    WHERE CASE WHEN is_own THEN regexp_matches(codes, '[ACE]') OR regexp_matches(discrepancy, '{HINT}')
        ELSE NOT EXISTS (FROM own) AND regexp_matches(codes, '[ACE]') END
"""
_ALL = " UNION ALL BY NAME ".join(f"({query})" for query in (_INTERRUPTED, _LOGGED, _FLOWN, _REMOVED, _REPORTED))


def load_accounts(inputs: Inputs) -> pl.DataFrame:
    """The records that tell of an event. `is_shutdown_recorded` and `is_interruption_recorded` say that a column does.

    SDRs count for the project's own fleets. If it has none, all count, by their codes.
    """
    records = inputs.frame(f"FROM ({_ALL}) WHERE tail IS NOT NULL AND date <= $1")
    recorded, told = pl.col("interruption"), pl.col("told_interruption")
    records = records.with_columns(
        pl.col("engine_shutdown", "is_a_sequel").fill_null(False),
        is_airborne=pl.col("is_airborne").fill_null(False) | recorded.is_in(LANDINGS).fill_null(False),
    )
    accounts = read_events(records).with_columns(
        is_shutdown_recorded="engine_shutdown",
        is_interruption_recorded=recorded.is_not_null(),
        engine_shutdown=pl.col("engine_shutdown") | (pl.col("told_shutdown") & recorded.ne_missing("aborted_takeoff")),
        interruption=pl.when(recorded == "unscheduled_landing", told.is_in(LANDINGS))
        .then(told)
        .otherwise(pl.coalesce(recorded, told)),
        is_a_sequel=(pl.col("is_a_sequel") | pl.col("looks_back")) & recorded.is_null() & ~pl.col("engine_shutdown"),
    )
    return accounts.filter(pl.col("engine_shutdown") | recorded.is_not_null()).drop(
        "told_shutdown", "told_interruption", "looks_back", "is_airborne"
    )
