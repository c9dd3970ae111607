"""Delays, cancellations and flight events, as operations or the engine desk record them."""

import polars as pl

from schemas.feeds.feed import (
    NUMBERED,
    PROSE,
    Feed,
    Record,
    ata_column,
    deleted_column,
    key,
    occurrence_column,
    tail_column,
)
from schemas.table import Kind, read


class Interruptions(Record):
    """One row per delay, cancellation or flight event. None counts as a defect."""

    __table__ = "core.interruptions"
    tail: str = tail_column()
    date: pl.Date = read(Kind.DATE, "Day of the flight.", "date", nullable=False)
    flight: str = read(Kind.IDENTIFIER, "Tells one day's departures apart.", "flight", like=NUMBERED)
    station: str = read(Kind.IDENTIFIER, "Where the flight left from.", "station")
    interruption: str = read(Kind.TEXT, "What happened to the flight.", "interruption")
    delay_minutes: float = read(Kind.MINUTES, "Departure delay.", "delay minutes")
    delay_code: str = read(Kind.IDENTIFIER, "The IATA delay code.", "delay code")
    chargeable: bool = read(Kind.FLAG, "Whether it counts against dispatch reliability.", "chargeable")
    ata: str = ata_column(nullable=True)
    entry_id: str = read(Kind.IDENTIFIER, "The logbook entry of its defect.", "entry", like=NUMBERED)
    engine_shutdown: bool = read(Kind.FLAG, "Whether an engine was shut down in flight.", "shutdown")
    engine_serial: str = read(Kind.IDENTIFIER, "The engine that it was about.", "engine serial")
    etops: bool = read(Kind.FLAG, "Whether the flight was under ETOPS.", "etops")
    description: str = read(Kind.TEXT, "What happened.", "description", like=PROSE)
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


INTERRUPTIONS = Feed(
    name="interruptions",
    table=Interruptions,
    key=key("tail", "date"),
    key_words="tail and date",
    dated_by=("date",),
    also_needs=("interruption", "delay_code", "station", "description", "engine_serial"),
)
