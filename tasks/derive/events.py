"""In-service events from the logbook and the SDRs, counted once where both record them."""

from datetime import date, timedelta

import polars as pl

from tasks.derive.coverage import last_day_of, spans_of
from tasks.derive.exposure import observed_windows
from tasks.derive.inputs import Inputs, once_per_night

LIGHT_CHECK = r"[AB]\d*|\d*[AB]|LINE|DAILY|WEEKLY|TRANSIT|SERVICE"
FLEET = ["operator", "model"]

# The two are often dated a day apart, one in local time and one in UTC.
_IN_SERVICE = f"""
    WITH logged AS (
        SELECT tail, date, ata, 'logbook' AS feed, record_key, part_number, flight_phase AS phase, deferred, restriction,
            interruption, delay_minutes, coalesce(interruption IN ('turn_back', 'diversion'), false) AS is_landing
        FROM core.logbook l
        WHERE is_landing OR (flight_phase IS DISTINCT FROM 'maintenance' AND NOT EXISTS (
            SELECT 1 FROM core.heavy_checks c
            WHERE c.tail = l.tail AND l.date BETWEEN c.started_on AND coalesce(c.ended_on, c.started_on + 90)
                AND NOT regexp_full_match(c.check_type, '{LIGHT_CHECK}')
        ))
    ), nearby AS (
        SELECT tail, date + shift AS date, ata, is_landing FROM logged, (VALUES (-1), (0), (1)) AS shifts(shift)
        WHERE tail IN (SELECT tail FROM core.sdr_events)
    ), reported AS (
        SELECT e.tail, e.date, e.ata, s.record_key, e.is_unscheduled_landing AS is_landing, stage_of_operation_code AS stage,
            [precautionary_procedure_a, precautionary_procedure_b, precautionary_procedure_c, precautionary_procedure_d] AS codes,
            EXISTS (SELECT 1 FROM nearby n WHERE n.tail = e.tail AND n.date = e.date AND n.is_landing) AS landing_logged,
            EXISTS (SELECT 1 FROM nearby n WHERE n.tail = e.tail AND n.date = e.date AND n.ata = e.ata) AS defect_logged
        FROM core.sdr_events e JOIN core.sdr s USING (control_number)
        WHERE kind IN ('unscheduled_landing', 'in_service') AND e.tail IS NOT NULL
    )
    SELECT * FROM (
        SELECT *, true AS is_defect FROM logged
        UNION ALL BY NAME
        SELECT tail, date, ata, 'sdr' AS feed, record_key, is_landing, NOT defect_logged AS is_defect,
            CASE WHEN stage IN ('ST', 'TX', 'GR') THEN 'before_takeoff' WHEN stage = 'TO' THEN 'takeoff'
                WHEN stage = 'CL' THEN 'climb' WHEN stage = 'CR' THEN 'cruise'
                WHEN stage IN ('DE', 'AP', 'LD') THEN 'approach_landing' END AS phase,
            CASE WHEN is_landing AND stage IN ('CR', 'DE', 'AP', 'LD') THEN 'diversion' WHEN is_landing THEN 'turn_back'
                WHEN list_contains(codes, 'C') THEN 'aborted_takeoff' WHEN list_contains(codes, 'L') THEN 'go_around'
                ELSE 'none' END AS interruption
        FROM reported WHERE CASE WHEN is_landing THEN NOT landing_logged ELSE NOT defect_logged END
    ) WHERE date <= $1 ORDER BY tail, date, record_key
"""


@once_per_night
def in_service_events(inputs: Inputs) -> pl.DataFrame:
    """A row per logbook entry or SDR event. `is_landing` holds on one row per landing; `is_defect` is false for a repeat."""
    return inputs.frame(_IN_SERVICE).with_columns(
        is_landing=pl.col("is_landing") & pl.struct("tail", "date", "is_landing").is_first_distinct()
    )


def event_windows(inputs: Inputs, *, landings: bool) -> pl.DataFrame:
    """When each aircraft's events were on record. `records` says which feed's coverage its fleet goes by.

    A fleet with a logbook goes by that alone: SDRs hold only the reportable few, so mixing spans would fake a trend.
    """
    fleet = inputs.odometers.fleet
    can_tell = "interruption IS NOT NULL" if landings else "true"
    logged = inputs.frame(f"SELECT DISTINCT tail FROM core.logbook WHERE date <= $1 AND {can_tell}")
    reported = inputs.frame("SELECT DISTINCT tail FROM core.sdr_events WHERE date <= $1")

    def fleet_has(tails: pl.DataFrame) -> pl.Expr:
        return pl.col("tail").is_in(tails["tail"].implode()).any().over(FLEET)

    fleet = fleet.with_columns(
        records=pl.when(fleet_has(logged)).then(pl.lit("logbook")).when(fleet_has(reported)).then(pl.lit("sdr"))
    )
    return pl.concat(
        observed_windows(fleet.filter(records=feed), spans_of(inputs.coverage, feed), inputs.as_of)
        for feed in ("logbook", "sdr")
    )


def settled_until(inputs: Inputs, feed: str) -> date:
    """The last day for which nearly all of a feed's reports have come in."""
    last_day = last_day_of(inputs.coverage, feed) or inputs.as_of
    assumed = last_day - timedelta(days=inputs.settings.metrics.late_report_days)
    if feed != "sdr":
        return assumed
    measured: date | None = inputs.frame("""
        SELECT least(max(submitted_at)::DATE, $1) - quantile_disc(submitted_at::DATE - difficulty_date, 0.95)::INT
        FROM core.sdr WHERE difficulty_date <= $1
    """).item()
    return min(measured or assumed, last_day)
