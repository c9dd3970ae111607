"""In-flight shutdowns, diversions, turn-backs and rejected take-offs; and the engines' rates."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, Result, bounded
from schemas.table import column

# Each in words, the gravest first.
EVENT_KINDS = {
    "engine_shutdown": "in-flight shutdown",
    "diversion": "diversion",
    "turn_back": "air turn-back",
    "unscheduled_landing": "unscheduled landing",
    "aborted_takeoff": "rejected take-off",
}


class SignificantEvents(FleetResult):
    """Each in-flight shutdown, diversion, turn-back and rejected take-off of your own fleets, once, from any feed."""

    __table__ = "results.significant_events"
    __rests_on__ = ()
    event_id: str = column("The same from night to night, and through corrections.", unique=True)
    date: pl.Date = column("Day of the flight; of the removal, if only an engine's removal tells of it.")
    tail: str = column("Registration.")
    kind: str = column(
        "engine_shutdown, whatever the flight then did; else diversion, turn_back, aborted_takeoff, or "
        "unscheduled_landing where an SDR does not say where it landed.",
        isin=list(EVENT_KINDS),
    )
    interruption: str = column("What the flight did, as in kind; empty for a shutdown with no landing on record.")
    flight: str = column("Its number.")
    station: str = column("Where it left from.")
    etops: bool = column("Whether the flight was under ETOPS; empty if no record says.")
    engine_serial: str = column("The engine that it was about.")
    engine_model: str = column("The aircraft's engine type.")
    ata: str = column("ATA chapter.")
    is_chargeable: bool = column("As in core.flight_interruptions; empty if only other records tell of it.")
    description: str = column("The fullest words among its records.")
    known_from: str = column(
        "column, if a record's column or code gives its kind; words, if only free text does.", isin=["column", "words"]
    )
    feeds: str = column("The feeds that tell of it, between commas. results.significant_event_records has the records.")


class SignificantEventRecords(Result):
    """The records behind each significant event."""

    __table__ = "results.significant_event_records"
    __rests_on__ = ()
    event_id: str = column("Joins to results.significant_events.")
    feed: str = column("The feed.")
    record_key: str = column("Joins to the feed's core table.")
    date: pl.Date = column("The record's date.")
    description: str = column("Its words.")


class KnownEvents(Result):
    """Every significant event that a night has listed, with a row per record, so that none is news twice."""

    __table__ = "audit.known_events"
    __rests_on__ = ()
    event_id: str = column("As in results.significant_events.")
    feed: str = column("The record's feed.")
    record_key: str = column("Its key when the event was last listed.")
    tail: str = column("The event's aircraft.")
    date: pl.Date = column("Its day.")
    kind: str = column("Its kind.")
    first_known_on: pl.Date = column("The night that first listed it.")
    was_news: bool = column("Whether it then raised an alert. One that came with a load of history did not.")
    is_listed: bool = column("Whether the latest night lists it. Its records may have been withdrawn.")


class EventSearches(Result):
    """One row: how far the last night that listed significant events had read."""

    __table__ = "audit.event_searches"
    __rests_on__ = ()
    last_file_id: int = column("The latest reading then, in audit.files.")


class EngineRates(FleetResult):
    """Shutdowns and unscheduled engine removals by fleet, engine type and month. Rolling windows are ratios of sums."""

    __table__ = "results.engine_rates"
    __rests_on__ = (Basis.FLYING,)
    engine_model: str = column("Engine type, from the roster or the engine records; empty if neither gives it.")
    month: pl.Date = column("First day of the window's last month.")
    window_months: int = column("1, 3 or 12.")
    is_partial: bool = column("Whether the flying, or the record of shutdowns, covers only part of the window.")
    engine_hours: float = column("Flight hours x engines; empty if the number of engines is not known.")
    engine_hours_watched: float = column("Those on the days when a shutdown would have been recorded.")
    shutdowns: int = column("In-flight shutdowns; empty if none is known and none would have been recorded.")
    shutdowns_from_words: int = column("Those of them that only free text tells of.")
    shutdowns_unwatched: int = column("Those of them on days outside engine_hours_watched. The rate leaves them out.")
    shutdowns_per_1000_engine_hours: float = bounded("Over engine_hours_watched. Read the 12-month window.", "the rate")
    etops_minutes: float = column("The longest ETOPS approval among its aircraft, by the roster.")
    etops_shutdowns: int = column(
        "Those on ETOPS sectors; empty if a shutdown may have been on one, and no record says."
    )
    etops_engine_hours: float = column("The part of engine_hours_watched that etops_hours_basis names.")
    etops_hours_basis: str = column(
        "etops_flights, where the flying says which hours were under ETOPS. Otherwise all the hours of the roster's "
        "etops_aircraft, or of the whole_fleet, which understate the rate on ETOPS sectors.",
        isin=["etops_flights", "etops_aircraft", "whole_fleet"],
    )
    etops_shutdowns_per_1000_engine_hours: float = bounded("Over etops_engine_hours.", "the rate")
    removal_engine_hours: float = column("Engine hours on the days that the shop_visits feed covers.")
    unscheduled_removals: int = column("Engines removed unplanned on those days; empty if the feed cannot tell.")
    unscheduled_removals_per_1000_engine_hours: float = bounded("Over removal_engine_hours.", "the rate")
