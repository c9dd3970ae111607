"""The interruptions that derive gathers from the logbook and the interruptions feed."""

import polars as pl

from schemas.table import Table, column


class FlightInterruptions(Table):
    """Each interruption once, whichever feeds tell of it, and whoever is to blame. One flight may have several."""

    __table__ = "core.flight_interruptions"
    feed: str = column("interruptions or logbook: the feed of the record that stands for it.", nullable=False)
    record_key: str = column("Joins to that feed's table.", nullable=False)
    tail: str = column("Registration; the latest, if it has had several.", nullable=False)
    date: pl.Date = column("Day of the flight.", nullable=False)
    flight: str = column("Its number.")
    station: str = column("Where it left from.")
    interruption: str = column("As in core.interruptions; empty for a shutdown after which the flight went on.")
    delay_minutes: float = column("Departure delay, in minutes whatever unit the record has.")
    delay_code: str = column("As written.")
    is_chargeable: bool = column("By the record's flag, or else its delay code. With neither, it is.", nullable=False)
    counts_as: str = column(
        "delays or cancellations, on the one row of each departure that counts against dispatch reliability."
    )
    ata: str = column("Its own chapter, or else its defect's.")
    defect_key: str = column("Its defect, which joins to core.logbook.")
    entry_id: str = column("That defect's number.")
    part_number: str = column(
        "That defect's part, or else the one part of that chapter removed from the tail that day."
    )
    engine_shutdown: bool = column("Whether an engine was shut down in flight.", nullable=False)
    engine_serial: str = column("The engine that it was about.")
    etops: bool = column("Whether the flight was under ETOPS; empty if no record says.")
    description: str = column("Its own words, or else its defect's.")
