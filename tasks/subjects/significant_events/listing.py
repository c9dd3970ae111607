"""Lists the significant events, and remembers them for the nights to come."""

import polars as pl

from schemas.audit import Files, Sightings
from schemas.results.significant_events import EventSearches, KnownEvents, SignificantEventRecords, SignificantEvents
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FITTED_ENGINES, SIGNIFICANT
from tasks.facts.fitted_engines import engines_of_tails
from tasks.facts.inputs import Inputs
from tasks.facts.operators import operator_periods, with_fleet_of_the_day
from tasks.facts.significant_events.accounts import OWN_FLEETS
from tasks.facts.significant_events.gathering import gathered_events
from tasks.subjects.significant_events.identities import known_ids, new_ids
from tasks.subjects.significant_events.news import is_news

_AS_FIRST_KNOWN = ("event_id", "first_known_on", "was_news")
# A run for an earlier day, or after a night on a wrong clock, does not know what came later.
_KNOWN = "SELECT * EXCLUDE (run_id, as_of, status) FROM audit.known_events WHERE first_known_on <= $1"


def compute(inputs: Inputs) -> Results:
    gathered, known = gathered_events(inputs), inputs.frame(_KNOWN)
    events = _identified(inputs, gathered.events, gathered.records, known)
    records = gathered.records.join(events.select("event", "event_id"), on="event").drop("event")
    feeds = records.group_by("event_id").agg(feeds=pl.col("feed").unique().sort().str.join(", "))
    listed = (
        with_fleet_of_the_day(events, operator_periods(inputs))
        .join(engines_of_tails(inputs).select("tail", "engine_model"), on="tail", how="left")
        .join(feeds, on="event_id")
    )
    remembered = records.select("event_id", "feed", "record_key").join(
        events.select(*_AS_FIRST_KNOWN, "tail", "date", "kind", is_listed=True), on="event_id"
    )
    gone = known.join(events, on="event_id", how="anti").with_columns(is_listed=False)
    in_order = ("event_id", "feed", "record_key")
    return {
        SignificantEvents: listed.drop("event", "first_known_on", "was_news").sort("date", "tail", "event_id"),
        SignificantEventRecords: records.sort(in_order),
        KnownEvents: pl.concat([remembered, gone], how="diagonal").sort(in_order),
        EventSearches: inputs.frame("SELECT coalesce(max(file_id), 0) AS last_file_id FROM audit.files"),
    }


def _identified(inputs: Inputs, events: pl.DataFrame, records: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Adds `event_id`, `first_known_on` and `was_news`."""
    ids = known_ids(events, records, known).join(known.select(_AS_FIRST_KNOWN).unique(), on="event_id")
    unknown = events.join(ids, on="event", how="anti").sort("event")
    # Among several operators' SDRs and nothing else, no event is the project's own.
    is_own = inputs.frame(f"SELECT EXISTS ({OWN_FLEETS})").item()
    of_others = records.group_by("event").agg(pl.col("feed").eq("sdr").all()).filter("feed", not is_own)["event"]
    unknown = unknown.with_columns(
        event_id=new_ids(unknown, known["event_id"].to_list()),
        first_known_on=pl.lit(inputs.as_of),
        was_news=is_news(inputs, unknown, records) & ~unknown["event"].is_in(of_others.implode()),
    )
    return pl.concat([events.join(ids, on="event"), unknown])


ANALYSIS = Analysis(
    "significant_events",
    compute,
    (SignificantEvents, SignificantEventRecords, KnownEvents, EventSearches),
    ("logbook", "interruptions", "sdr", "utilization", "shop_visits"),
    reads=(*SIGNIFICANT, *FITTED_ENGINES, KnownEvents, EventSearches, Files, Sightings),
    replaces=lambda _: "true",
)
