"""In-service events from the logbook and the SDRs, counted once where both record them."""

from datetime import date, timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.events import CompactOccurrences, DisruptedDepartures, EventDays, EventRecords, Events, Occurrences
from schemas.table import checked
from tasks.facts.coverage import last_day_of
from tasks.facts.exposure import cut_to, spans_of_fleets, without
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.logbook import ENTRIES, LOGBOOK_ARRIVALS, with_arrivals
from tasks.facts.operators import by_operator, in_fleet_of_the_day, operator_periods
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import fetch_batches

SERIES = ("defects", "unscheduled_landings", "delays", "cancellations")
LIGHT_CHECK = r"[AB]\d*|\d*[AB]|LINE|DAILY|WEEKLY|TRANSIT|SERVICE"
_FLAG_OF_SERIES = {"defects": "is_defect", "unscheduled_landings": "is_landing"}
_NEARLY_ALL = 0.95
_AS_CATEGORIES = pl.col("tail", "ata").cast(pl.Categorical)

# The defect that grounds an aircraft is often written up on its first day on the ground.
_MAY_BE_A_FINDING = """(
    reported_by IS DISTINCT FROM 'pilot' AND coalesce(flight_phase, '') NOT IN ('takeoff', 'climb', 'cruise', 'approach_landing')
)"""
_DISRUPTED_A_FLIGHT = "coalesce(interruption, 'none') <> 'none' OR coalesce(delay_minutes, 0) > 0"
_LISTED_CHECKS = f"""
    SELECT tail, started_on AS first_day, least(coalesce(ended_on, started_on + 90), $1) AS last_day, true AS is_in_a_check
    FROM {by_airframe("core.heavy_checks")} WHERE NOT regexp_full_match(check_type, '{LIGHT_CHECK}')
"""


def _by_day(spans: str) -> str:
    """Spelt out by day, since a join on a span of days would make DuckDB hold the whole logbook in memory."""
    return f"""
        SELECT tail, date, bool_or(is_in_a_check) AS is_in_a_check FROM (
            SELECT tail, first_day + unnest(range(last_day - first_day + 1))::INT AS date, is_in_a_check FROM ({spans})
        ) GROUP BY ALL
    """


LISTED_CHECK_DAYS = _by_day(_LISTED_CHECKS)
_DAYS_ON_THE_GROUND = _by_day(
    f"{_LISTED_CHECKS} UNION ALL SELECT tail, first_day, last_day, false FROM core.standstills"
)


def in_service_entries(condition: str = "true") -> str:
    """A query for the logbook entries that meet the SQL condition, without the findings of checks. It holds until `$1`."""
    return f"""
        SELECT l.* FROM (FROM {ENTRIES} WHERE {condition}) l
        LEFT JOIN ({_DAYS_ON_THE_GROUND}) g ON g.tail = l.tail AND g.date = l.date
        WHERE {_DISRUPTED_A_FLIGHT} OR (
            flight_phase IS DISTINCT FROM 'maintenance' AND (g.tail IS NULL OR NOT (g.is_in_a_check OR {_MAY_BE_A_FINDING}))
        )
    """


# A check's findings never land an aircraft, so the landings need no look at the checks.
_IS_A_LANDING = "coalesce(interruption IN ('turn_back', 'diversion'), false)"
_LOGGED = f"""
    SELECT tail, date, ata, 'logbook' AS feed, record_key, part_number, flight_phase AS phase, deferred, restriction,
        flight, interruption, delay_minutes, true AS is_defect, {_IS_A_LANDING} AND record_key IN (
            SELECT min(record_key) FROM {ENTRIES} WHERE {_IS_A_LANDING} GROUP BY tail, date
        ) AS is_landing
    FROM ({in_service_entries()}) WHERE date <= $1
"""


def not_in_the_logbook(reports: str) -> str:
    """A query for those SDRs that tell of something that the logbook, until `$1`, does not. It adds `is_defect`.

    `reports` is a table or subquery with a row per `control_number`, and with `tail`, `date`, `ata` and
    `is_unscheduled_landing`. An entry may be a day off, since one is often dated in local time and the other in UTC.
    A landing is the logbook's landing, under whatever chapter. Anything else is the logbook's defect of that chapter.
    Where the logbook has a landing's defect but not the landing, the SDR stays, and `is_defect` is false.
    """
    return f"""
        SELECT r.*, defect_logged IS NOT true AS is_defect FROM {reports} r LEFT JOIN (
            SELECT control_number, bool_or({_IS_A_LANDING}) AS landing_logged, bool_or(l.ata = near.ata) AS defect_logged
            FROM (SELECT control_number, tail, date + unnest([-1, 0, 1]) AS date, ata FROM {reports}) near
            JOIN ({in_service_entries()}) l USING (tail, date) WHERE date <= $1 GROUP BY control_number
        ) USING (control_number)
        WHERE if(is_unscheduled_landing, landing_logged, defect_logged) IS NOT true
    """


# The FAA's code for an unscheduled landing does not say where the aircraft landed. Its stage and its words are all there is.
_SAYS_DIVERTED = (
    r"regexp_matches(discrepancy, '(?i)\bDIVERTED\b') AND NOT regexp_matches(discrepancy, '(?i)\b(NOT|BE) DIVERTED')"
)
_SDRS_IN_SERVICE = f"""(
    FROM {by_airframe("core.sdr_events")} WHERE kind IN ('unscheduled_landing', 'in_service') AND tail IS NOT NULL AND date <= $1
)"""
# A tail has one SDR event a day, but an aircraft may have one under each of two registrations.
_REPORTED = f"""
    SELECT tail, date, ata, 'sdr' AS feed, record_key, is_defect,
        landed AND record_key = min(record_key) FILTER (landed) OVER (PARTITION BY tail, date) AS is_landing,
        CASE WHEN stage IN ('ST', 'TX', 'GR') THEN 'before_takeoff' WHEN stage = 'TO' THEN 'takeoff'
            WHEN stage = 'CL' THEN 'climb' WHEN stage = 'CR' THEN 'cruise'
            WHEN stage IN ('DE', 'AP', 'LD') THEN 'approach_landing' END AS phase,
        CASE WHEN landed AND (stage = 'CR' OR (stage IN ('DE', 'AP') AND says_diverted)) THEN 'diversion'
            WHEN landed AND phase IS DISTINCT FROM 'approach_landing' THEN 'turn_back'
            WHEN list_contains(codes, 'C') THEN 'aborted_takeoff' WHEN list_contains(codes, 'L') THEN 'go_around'
            ELSE 'none' END AS interruption,
        landed AND ((stage = 'CR' AND NOT says_diverted) OR phase IS NULL) AS is_interruption_guessed
    FROM (
        SELECT e.tail, e.date, e.ata, s.record_key, is_defect, e.is_unscheduled_landing AS landed,
            [precautionary_procedure_a, precautionary_procedure_b, precautionary_procedure_c, precautionary_procedure_d] AS codes,
            stage_of_operation_code AS stage, CASE WHEN landed THEN coalesce({_SAYS_DIVERTED}, false) END AS says_diverted
        FROM ({not_in_the_logbook(_SDRS_IN_SERVICE)}) e JOIN core.sdr s USING (control_number)
    )
"""
# The one definition of an in-service event. Its columns are those of Events.
_IN_SERVICE = f"({_LOGGED} UNION ALL BY NAME {_REPORTED})"

# A departure is a tail's flight, or its day where no flight is named. Its worst interruption stands for it.
_DISRUPTED = f"""
    SELECT 'logbook' AS feed, record_key, tail, date, ata,
        CASE WHEN interruption = 'cancellation' THEN 'cancellations' ELSE 'delays' END AS series
    FROM {ENTRIES}
    WHERE date <= $1 AND (interruption = 'cancellation' OR coalesce(delay_minutes > 15, interruption = 'delay'))
    QUALIFY row_number() OVER (PARTITION BY tail, date, flight ORDER BY series, delay_minutes DESC, record_key) = 1
    ORDER BY tail, date, record_key
"""


def in_service_events(inputs: Inputs, condition: str = "true") -> DataFrame[Events]:
    """In order of tail and date. A large fleet has millions, so narrow them by an SQL `condition`.

    An SDR's landing on descent or approach is taken to be at the destination, unless its words say that it diverted.
    """
    return checked(inputs.frame(f"FROM {_IN_SERVICE} WHERE {condition} ORDER BY tail, date, record_key"), Events)


@once_per_night
def event_days(inputs: Inputs) -> DataFrame[EventDays]:
    """All in-service events in little memory."""
    batches = fetch_batches(
        inputs.db, f"SELECT tail, date, ata, is_landing, is_defect FROM {_IN_SERVICE}", inputs.as_of
    )
    return checked(in_order(pl.concat(batch.with_columns(_AS_CATEGORIES) for batch in batches)), EventDays)


@once_per_night
def disrupted_departures(inputs: Inputs) -> DataFrame[DisruptedDepartures]:
    return checked(inputs.frame(_DISRUPTED), DisruptedDepartures)


def event_windows(inputs: Inputs, *, landings: bool) -> pl.DataFrame:
    """When each aircraft's flying and events were both on record. `records` says which feed its fleet goes by.

    A fleet with a logbook goes by that alone: SDRs hold only the reportable few, so mixing spans would fake a trend.
    """
    logbook = spans_of_fleets(inputs.fleet_coverage, "logbook", "interruption" if landings else None)
    if landings:  # a column of delays alone says nothing of turn-backs and diversions
        logbook = logbook.join(_fleets_with_interruptions(inputs), on=FLEET, how="semi")
    logged = cut_to(_logbook_aircraft(inputs), logbook).with_columns(records=pl.lit("logbook"))
    if landings:
        logged = without(logged, _column_gaps(inputs).filter(column_name="interruption"))
    others = _reporting_aircraft(inputs).join(logbook, on=FLEET, how="anti")
    reported = cut_to(others, spans_of_fleets(inputs.fleet_coverage, "sdr")).with_columns(records=pl.lit("sdr"))
    return pl.concat([logged, reported])


def windows_of_column(inputs: Inputs, windows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Aircraft's windows, cut to the days on which an optional column of the logbook was kept."""
    kept = cut_to(windows, spans_of_fleets(inputs.fleet_coverage, "logbook", column))
    return without(kept, _column_gaps(inputs).filter(column_name=column))


@once_per_night
def _column_gaps(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame("FROM core.column_gaps")


def watched_series(inputs: Inputs, series: str) -> tuple[DataFrame[CompactOccurrences], pl.DataFrame]:
    """The events of one of SERIES, and the windows in which they would have been recorded."""
    windows = event_windows(inputs, landings=series == "unscheduled_landings")
    if flag := _FLAG_OF_SERIES.get(series):
        events = event_days(inputs).filter(flag)
    else:
        events = disrupted_departures(inputs).filter(series=series).with_columns(_AS_CATEGORIES)
        windows = windows_of_column(inputs, windows, "interruption")
    return checked(events.select("tail", "ata", "date"), CompactOccurrences), windows


def records_of_series(inputs: Inputs, series: str, since: date | None) -> DataFrame[EventRecords]:
    """The records behind `watched_series`, from that day on."""
    events: pl.DataFrame
    if flag := _FLAG_OF_SERIES.get(series):
        events = in_service_events(inputs, f"{flag} AND date >= DATE '{since or date.min}'")
    else:
        events = disrupted_departures(inputs).filter(pl.col("date") >= (since or date.min), series=series)
    return checked(events.select("feed", "record_key", "tail", "date", "ata"), EventRecords)


@once_per_night
def flying_windows(inputs: Inputs) -> pl.DataFrame:
    """When each aircraft's flying is known, or estimated from SDRs, in the fleet of the day."""
    fleet, coverage = by_operator(inputs.odometers.fleet, operator_periods(inputs)), inputs.fleet_coverage
    windows = [cut_to(fleet.filter(source=feed), spans_of_fleets(coverage, feed)) for feed in ("utilization", "sdr")]
    return without(pl.concat(windows), _tail_gaps(inputs).filter(feed="utilization"))


@once_per_night
def _tail_gaps(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame("FROM core.tail_gaps")


@once_per_night
def _logbook_aircraft(inputs: Inputs) -> pl.DataFrame:
    """A tail that is known from SDRs alone is in the logbook only if it has an entry, or if its whole fleet is such."""
    logged = inputs.frame(f"SELECT DISTINCT tail FROM {ENTRIES} WHERE date <= $1")["tail"]
    is_recorded = pl.col("source") == "utilization"
    is_kept = is_recorded | pl.col("tail").is_in(logged.implode()) | ~is_recorded.any().over(FLEET)
    return without(flying_windows(inputs).filter(is_kept), _tail_gaps(inputs).filter(feed="logbook"))


@once_per_night
def _fleets_with_interruptions(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT DISTINCT operator, model FROM {in_fleet_of_the_day(ENTRIES)}
        WHERE date <= $1 AND interruption IS NOT NULL AND operator IS NOT NULL
    """)


@once_per_night
def _reporting_aircraft(inputs: Inputs) -> pl.DataFrame:
    """All aircraft of the fleets that have SDRs."""
    reported = inputs.frame(f"SELECT DISTINCT tail FROM {by_airframe('core.sdr_events')} WHERE date <= $1")["tail"]
    return flying_windows(inputs).filter(pl.col("tail").is_in(reported.implode()).any().over(FLEET))


def events_of_unknown_stage(inputs: Inputs) -> DataFrame[Occurrences]:
    """SDR events that may have come in service or in the hangar, and so count as neither."""
    events = inputs.frame(f"""
        SELECT tail, date, ata FROM {by_airframe("core.sdr_events")} WHERE kind = 'unknown' AND tail IS NOT NULL AND date <= $1
    """)
    return checked(events, Occurrences)


def settled_until(inputs: Inputs, feed: str) -> date:
    """The last day for which nearly all of a feed's reports have come in."""
    last_day = last_day_of(inputs.coverage, feed) or inputs.as_of
    assumed = last_day - timedelta(days=inputs.settings.metrics.late_report_days)
    if feed != "sdr":
        awaited = _logbook_arrivals(inputs).filter(pl.col("share_arrived") < _NEARLY_ALL)["date"]
        return min([assumed, *(day - timedelta(days=1) for day in awaited)])
    measured: date | None = inputs.frame(f"""
        SELECT least(max(submitted_at)::DATE, $1) - quantile_disc(submitted_at::DATE - difficulty_date, {_NEARLY_ALL})::INT
        FROM core.sdr WHERE difficulty_date <= $1
    """).item()
    return min(measured or assumed, last_day)


@once_per_night
def _logbook_arrivals(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(LOGBOOK_ARRIVALS)


def with_share_arrived(inputs: Inputs, months: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """`with_arrivals`, for those of the `event_windows` that go by a logbook."""
    return with_arrivals(months, windows.filter(records="logbook"), _logbook_arrivals(inputs))
