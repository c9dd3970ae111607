"""In-service events from the logbook, the interruptions and the SDRs, counted once where several record them."""

from datetime import date, timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.feeds.flight_effects import LANDINGS
from schemas.frames.events import CompactOccurrences, EventDays, EventRecords, Events, Occurrences
from schemas.table import checked
from tasks.facts.coverage import last_day_of
from tasks.facts.exposure import cut_to, spans_of_fleets
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.interruptions import disrupted_departures, watched_for
from tasks.facts.logbook import ENTRIES, LOGBOOK_ARRIVALS, with_arrivals
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET, by_airframe
from tasks.facts.windows import flying_windows, logbook_windows
from tasks.warehouse.database import among, fetch_batches

SERIES = ("defects", "unscheduled_landings", "delays", "cancellations")
LIGHT_CHECK = r"[AB]\d*|\d*[AB]|LINE|DAILY|WEEKLY|TRANSIT|SERVICE"
_FLAG_OF_SERIES = {"defects": "is_defect", "unscheduled_landings": "is_landing"}
_NEARLY_ALL = 0.95
_AS_CATEGORIES = pl.col("tail", "ata").cast(pl.Categorical)

# The defect that grounds an aircraft is often written up on its first day on the ground.
_MAY_BE_A_FINDING = """(
    reported_by IS DISTINCT FROM 'pilot' AND coalesce(flight_phase, '') NOT IN ('takeoff', 'climb', 'cruise', 'approach_landing')
)"""
_DISRUPTED_A_FLIGHT = "l.record_key IN (SELECT defect_key FROM core.flight_interruptions WHERE defect_key IS NOT NULL)"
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


_IS_A_LANDING = f"coalesce({among('interruption', LANDINGS)}, false)"
# A defect has the effect of its first interruption, if that is within a day. Any other is an event of its own.
_CHARGED = f"""
    SELECT i.*, coalesce(abs(i.date - l.date) <= 1 AND row_number() OVER (
            PARTITION BY defect_key ORDER BY abs(i.date - l.date), i.feed, i.record_key
        ) = 1, false) AS is_its_effect,
        {_IS_A_LANDING} AS has_landed,
        has_landed AND row_number() OVER (PARTITION BY i.tail, i.date, has_landed ORDER BY i.record_key) = 1 AS is_landing
    FROM core.flight_interruptions i LEFT JOIN (SELECT record_key, date FROM core.logbook) l ON l.record_key = defect_key
    WHERE is_chargeable AND i.date <= $1
"""
# An entry whose interruption is not chargeable, or stands on another entry, has had no effect of its own.
_LOGGED = f"""
    SELECT l.tail, l.date, l.ata, 'logbook' AS feed, l.record_key, l.part_number, flight_phase AS phase, deferred, restriction,
        coalesce(i.flight, l.flight) AS flight, i.delay_minutes, true AS is_defect, coalesce(is_landing, false) AS is_landing,
        CASE WHEN i.feed = 'interruptions' OR l.interruption IS NOT NULL THEN coalesce(i.interruption, 'none') END AS interruption
    FROM ({in_service_entries()}) l LEFT JOIN (FROM ({_CHARGED}) WHERE is_its_effect) i ON defect_key = l.record_key
    WHERE l.date <= $1
"""
_LISTED = f"""
    SELECT tail, date, ata, feed, record_key, part_number, flight, delay_minutes, false AS is_defect, is_landing,
        coalesce(interruption, 'none') AS interruption
    FROM ({_CHARGED}) WHERE NOT is_its_effect AND feed = 'interruptions'
"""


def not_in_the_logbook(reports: str) -> str:
    """A query for those SDRs that tell of something that the logbook, until `$1`, does not. It adds `is_defect`.

    `reports` is a table or subquery with a row per `control_number`, and with `tail`, `date`, `ata` and
    `is_unscheduled_landing`. An entry may be a day off, since one is often dated in local time and the other in UTC.
    A landing is any recorded landing, under whatever chapter. Anything else is the logbook's defect of that chapter.
    Where the logbook has a landing's defect but not the landing, the SDR stays, and `is_defect` is false.
    """
    return f"""
        SELECT r.*, defect_logged IS NOT true AS is_defect FROM {reports} r LEFT JOIN (
            SELECT control_number, bool_or(is_landing) AS landing_logged, bool_or(l.ata = near.ata) AS defect_logged
            FROM (SELECT control_number, tail, date + unnest([-1, 0, 1]) AS date, ata FROM {reports}) near JOIN (
                SELECT tail, date, ata, false AS is_landing FROM ({in_service_entries()})
                UNION ALL SELECT tail, date, NULL, true FROM core.flight_interruptions WHERE {_IS_A_LANDING}
            ) l USING (tail, date) WHERE date <= $1 GROUP BY control_number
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
_IN_SERVICE = f"({_LOGGED} UNION ALL BY NAME {_LISTED} UNION ALL BY NAME {_REPORTED})"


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


def event_windows(inputs: Inputs, *, landings: bool) -> pl.DataFrame:
    """When each aircraft's flying and events were both on record. `records` says which feed its fleet goes by.

    A fleet with a logbook goes by that alone: SDRs hold only the reportable few, so mixing spans would fake a trend.
    """
    own = watched_for(inputs, "landings") if landings else logbook_windows(inputs)
    with_records = own if landings else spans_of_fleets(inputs.fleet_coverage, "logbook")
    others = _reporting_aircraft(inputs).join(with_records, on=FLEET, how="anti")
    reported = cut_to(others, spans_of_fleets(inputs.fleet_coverage, "sdr")).with_columns(records=pl.lit("sdr"))
    return pl.concat([own, reported])


def watched_series(inputs: Inputs, series: str) -> tuple[DataFrame[CompactOccurrences], pl.DataFrame]:
    """The events of one of SERIES, and the windows in which they would have been recorded."""
    if flag := _FLAG_OF_SERIES.get(series):
        events = event_days(inputs).filter(flag)
        windows = event_windows(inputs, landings=series == "unscheduled_landings")
    else:
        events = disrupted_departures(inputs).filter(series=series).with_columns(_AS_CATEGORIES)
        windows = watched_for(inputs, "delays")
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
    if feed == "interruptions":
        return assumed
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
