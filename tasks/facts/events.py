"""In-service events from the logbook and the SDRs, counted once where both record them."""

from datetime import date, timedelta

import polars as pl

from tasks.facts.coverage import last_day_of
from tasks.facts.exposure import cut_to, spans_of_fleets, without
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import fetch_batches

SERIES = ("defects", "unscheduled_landings", "delays", "cancellations")
LIGHT_CHECK = r"[AB]\d*|\d*[AB]|LINE|DAILY|WEEKLY|TRANSIT|SERVICE"

# The defect that grounds an aircraft is often written up on its first day on the ground.
_MAY_BE_A_FINDING = """(
    reported_by IS DISTINCT FROM 'pilot' AND coalesce(flight_phase, '') NOT IN ('takeoff', 'climb', 'cruise', 'approach_landing')
)"""
_DISRUPTED_A_FLIGHT = "coalesce(interruption, 'none') <> 'none' OR coalesce(delay_minutes, 0) > 0"
# Spelt out by day, since a join on a span of days would make DuckDB hold the whole logbook in memory.
_DAYS_ON_THE_GROUND = f"""
    SELECT tail, date, bool_or(is_in_a_check) AS is_in_a_check FROM (
        SELECT tail, first_day + unnest(range(last_day - first_day + 1))::INT AS date, is_in_a_check FROM (
            SELECT tail, started_on AS first_day, least(coalesce(ended_on, started_on + 90), $1) AS last_day, true AS is_in_a_check
            FROM {by_airframe("core.heavy_checks")} WHERE NOT regexp_full_match(check_type, '{LIGHT_CHECK}')
            UNION ALL SELECT tail, first_day, last_day, false FROM core.standstills
        )
    ) GROUP BY ALL
"""


def in_service_entries(entries: str = "core.logbook") -> str:
    """A query for logbook entries without the findings of checks. It holds until `$1`."""
    return f"""
        SELECT l.* FROM {by_airframe(entries)} l
        LEFT JOIN ({_DAYS_ON_THE_GROUND}) g ON g.tail = l.tail AND g.date = l.date
        WHERE {_DISRUPTED_A_FLIGHT} OR (
            flight_phase IS DISTINCT FROM 'maintenance' AND (g.tail IS NULL OR NOT (g.is_in_a_check OR {_MAY_BE_A_FINDING}))
        )
    """


# The FAA's code for an unscheduled landing does not say where the aircraft landed. Its stage and its words are all there is.
_SAYS_DIVERTED = (
    r"regexp_matches(discrepancy, '(?i)\bDIVERTED\b') AND NOT regexp_matches(discrepancy, '(?i)\b(NOT|BE) DIVERTED')"
)

# The two are often dated a day apart, one in local time and one in UTC.
_IN_SERVICE = f"""
    WITH logged AS NOT MATERIALIZED (
        SELECT tail, date, ata, 'logbook' AS feed, record_key, part_number, flight_phase AS phase, deferred, restriction,
            flight, interruption, delay_minutes, coalesce(interruption IN ('turn_back', 'diversion'), false) AS is_landing
        FROM ({in_service_entries()})
    ), sdr_events AS NOT MATERIALIZED (
        FROM {by_airframe("core.sdr_events")} WHERE kind IN ('unscheduled_landing', 'in_service') AND tail IS NOT NULL
    ), also_logged AS (
        SELECT event_id, bool_or(l.is_landing) AS landing, bool_or(l.ata = e.ata) AS defect
        FROM (SELECT event_id, tail, date + unnest([-1, 0, 1]) AS date, ata FROM sdr_events) e
        JOIN logged l USING (tail, date) GROUP BY event_id
    ), reported AS (
        SELECT e.tail, e.date, e.ata, s.record_key, e.is_unscheduled_landing AS is_landing, stage_of_operation_code AS stage,
            [precautionary_procedure_a, precautionary_procedure_b, precautionary_procedure_c, precautionary_procedure_d] AS codes,
            CASE WHEN is_landing THEN coalesce({_SAYS_DIVERTED}, false) END AS says_diverted,
            coalesce(a.landing, false) AS landing_logged, coalesce(a.defect, false) AS defect_logged
        FROM sdr_events e JOIN core.sdr s USING (control_number) LEFT JOIN also_logged a ON a.event_id = e.event_id
    )
    SELECT * FROM (
        SELECT *, true AS is_defect FROM logged
        UNION ALL BY NAME
        SELECT tail, date, ata, 'sdr' AS feed, record_key, is_landing, NOT defect_logged AS is_defect,
            CASE WHEN stage IN ('ST', 'TX', 'GR') THEN 'before_takeoff' WHEN stage = 'TO' THEN 'takeoff'
                WHEN stage = 'CL' THEN 'climb' WHEN stage = 'CR' THEN 'cruise'
                WHEN stage IN ('DE', 'AP', 'LD') THEN 'approach_landing' END AS phase,
            CASE WHEN is_landing AND (stage = 'CR' OR (stage IN ('DE', 'AP') AND says_diverted)) THEN 'diversion'
                WHEN is_landing AND phase IS DISTINCT FROM 'approach_landing' THEN 'turn_back'
                WHEN list_contains(codes, 'C') THEN 'aborted_takeoff' WHEN list_contains(codes, 'L') THEN 'go_around'
                ELSE 'none' END AS interruption,
            is_landing AND ((stage = 'CR' AND NOT says_diverted) OR phase IS NULL) AS is_interruption_guessed
        FROM reported WHERE CASE WHEN is_landing THEN NOT landing_logged ELSE NOT defect_logged END
    ) WHERE date <= $1
"""


# A departure is a tail's flight, or its day where no flight is named. Its worst interruption stands for it.
_DISRUPTED = f"""
    SELECT 'logbook' AS feed, record_key, tail, date, ata,
        CASE WHEN interruption = 'cancellation' THEN 'cancellations' ELSE 'delays' END AS series
    FROM {by_airframe("core.logbook")}
    WHERE date <= $1 AND (interruption = 'cancellation' OR coalesce(delay_minutes > 15, interruption = 'delay'))
    QUALIFY row_number() OVER (PARTITION BY tail, date, flight ORDER BY series, delay_minutes DESC, record_key) = 1
    ORDER BY tail, date, record_key
"""


def in_service_events(inputs: Inputs, condition: str = "true") -> pl.DataFrame:
    """A row per logbook entry or SDR event. `is_landing` holds on one row per landing; `is_defect` is false for a repeat.

    An SDR's landing on descent or approach is taken to be at the destination, unless its words say that it diverted.
    A large fleet has millions, so narrow them by an SQL `condition`. It must keep or drop a day's landings together.
    """
    return _with_one_row_a_landing(
        inputs.frame(f"FROM ({_IN_SERVICE}) WHERE {condition} ORDER BY tail, date, record_key")
    )


@once_per_night
def event_days(inputs: Inputs) -> pl.DataFrame:
    """All in-service events in little memory: `tail` and `ata` as categories, `date`, `is_landing` and `is_defect`.

    They are in order of tail and date.
    """
    columns = "tail, date, ata, is_landing, is_defect, CASE WHEN is_landing THEN record_key END AS record_key"
    batches = fetch_batches(inputs.db, f"SELECT {columns} FROM ({_IN_SERVICE})", inputs.as_of)
    landings, others = [], []
    for batch in batches:
        batch = batch.cast({"tail": pl.Categorical, "ata": pl.Categorical})
        landings.append(batch.filter("is_landing"))
        others.append(batch.drop("record_key").filter(~pl.col("is_landing")))
    first_of_each = _with_one_row_a_landing(pl.concat(landings).sort("record_key")).drop("record_key")
    return in_order(pl.concat([first_of_each, *others]))


def _with_one_row_a_landing(events: pl.DataFrame) -> pl.DataFrame:
    """The first of a tail's day stands for it."""
    landings = events.select("tail", "date").with_row_index().filter(events["is_landing"])
    repeats = landings.filter(~pl.struct("tail", "date").is_first_distinct())["index"]
    return events.with_columns(events["is_landing"].clone().scatter(repeats, False))


@once_per_night
def disrupted_departures(inputs: Inputs) -> pl.DataFrame:
    """The entry that stands for each departure that was delayed over 15 minutes or cancelled, with that as its `series`."""
    return inputs.frame(_DISRUPTED)


def event_windows(inputs: Inputs, *, landings: bool) -> pl.DataFrame:
    """When each aircraft's flying and events were both on record. `records` says which feed its fleet goes by.

    A fleet with a logbook goes by that alone: SDRs hold only the reportable few, so mixing spans would fake a trend.
    """
    logbook = spans_of_fleets(inputs.fleet_coverage, "logbook", "interruption" if landings else None)
    if landings:  # a column of delays alone says nothing of turn-backs and diversions
        logbook = logbook.join(_fleets_with_interruptions(inputs), on=FLEET, how="semi")
    logged = cut_to(_logbook_aircraft(inputs), logbook).with_columns(records=pl.lit("logbook"))
    others = _reporting_aircraft(inputs).join(logbook, on=FLEET, how="anti")
    reported = cut_to(others, spans_of_fleets(inputs.fleet_coverage, "sdr")).with_columns(records=pl.lit("sdr"))
    return pl.concat([logged, reported])


def watched_series(inputs: Inputs, series: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The events of one of SERIES, as in `event_days`, and the windows in which they would have been recorded."""
    windows = event_windows(inputs, landings=series == "unscheduled_landings")
    if series in ("delays", "cancellations"):
        kept = cut_to(windows, spans_of_fleets(inputs.fleet_coverage, "logbook", "interruption"))
        events = disrupted_departures(inputs).filter(series=series)
        return events.select(pl.col("tail", "ata").cast(pl.Categorical), "date"), kept
    events = event_days(inputs).filter("is_defect" if series == "defects" else "is_landing")
    return events.select("tail", "ata", "date"), windows


def records_of_series(inputs: Inputs, series: str, since: date | None) -> pl.DataFrame:
    """The `feed`, `record_key`, `tail`, `date` and `ata` of its events, from that day on."""
    if series in ("delays", "cancellations"):
        events = disrupted_departures(inputs).filter(pl.col("date") >= (since or date.min), series=series)
    else:
        flag = "is_defect" if series == "defects" else "is_landing"
        events = in_service_events(inputs, f"{flag} AND date >= DATE '{since or date.min}'").filter(flag)
    return events.select("feed", "record_key", "tail", "date", "ata")


@once_per_night
def flying_windows(inputs: Inputs) -> pl.DataFrame:
    """When each aircraft's flying is known, or estimated from SDRs."""
    fleet, coverage = inputs.odometers.fleet, inputs.fleet_coverage
    windows = [cut_to(fleet.filter(source=feed), spans_of_fleets(coverage, feed)) for feed in ("utilization", "sdr")]
    return without(pl.concat(windows), _tail_gaps(inputs).filter(feed="utilization"))


@once_per_night
def _tail_gaps(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame("FROM core.tail_gaps")


@once_per_night
def _logbook_aircraft(inputs: Inputs) -> pl.DataFrame:
    """A tail that is known from SDRs alone is in the logbook only if it has an entry, or if its whole fleet is such."""
    logged = inputs.frame(f"SELECT DISTINCT tail FROM {by_airframe('core.logbook')} WHERE date <= $1")["tail"]
    is_recorded = pl.col("source") == "utilization"
    is_kept = is_recorded | pl.col("tail").is_in(logged.implode()) | ~is_recorded.any().over(FLEET)
    return without(flying_windows(inputs).filter(is_kept), _tail_gaps(inputs).filter(feed="logbook"))


@once_per_night
def _fleets_with_interruptions(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT DISTINCT operator, model FROM {by_airframe("core.logbook")} JOIN core.fleet USING (tail)
        WHERE date <= $1 AND interruption IS NOT NULL
    """)


@once_per_night
def _reporting_aircraft(inputs: Inputs) -> pl.DataFrame:
    """All aircraft of the fleets that have SDRs."""
    reported = inputs.frame(f"SELECT DISTINCT tail FROM {by_airframe('core.sdr_events')} WHERE date <= $1")["tail"]
    return flying_windows(inputs).filter(pl.col("tail").is_in(reported.implode()).any().over(FLEET))


def events_of_unknown_stage(inputs: Inputs) -> pl.DataFrame:
    """SDR events that may have come in service or in the hangar, and so count as neither: `tail`, `date` and `ata`."""
    return inputs.frame(
        f"SELECT tail, date, ata FROM {by_airframe('core.sdr_events')} WHERE kind = 'unknown' AND date <= $1"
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
