"""In-service events, as the analyses read them from the logbook and the SDRs."""

import polars as pl

from schemas.table import Frame, column


class Occurrences(Frame):
    """On which aircraft, when and in which system something happened."""

    tail: str = column("Registration; the latest, if it has had several.", nullable=False)
    date: pl.Date = column("The day.", nullable=False)
    ata: str = column("ATA chapter.")


class EventRecords(Occurrences):
    """With the record that stands for each."""

    feed: str = column("logbook, interruptions or sdr.", nullable=False)
    record_key: str = column("Joins to that feed's table in core.", nullable=False)


class DisruptedDepartures(EventRecords):
    """A row per departure that counts against dispatch reliability."""

    series: str = column("Which of the two.", nullable=False, isin=("delays", "cancellations"))


class _CountsAs(Frame):
    is_defect: bool = column(
        "False for an interruption, and for an SDR's landing whose defect is in the logbook.", nullable=False
    )
    is_landing: bool = column("Whether it stands for its tail's unscheduled landing of that day.", nullable=False)


class Events(EventRecords, _CountsAs):
    """A row per logbook entry in service, and per chargeable interruption and SDR event that the logbook lacks."""

    part_number: str = column("As in core.logbook; empty for an SDR.")
    flight: str = column("As in core.logbook; empty for an SDR.")
    deferred: bool = column("As in core.logbook; empty for an SDR.")
    restriction: bool = column("As in core.logbook; empty for an SDR.")
    delay_minutes: float = column("As in core.logbook; empty for an SDR.")
    phase: str = column("The logbook's flight_phase, or an SDR's stage of operation in the same words.")
    interruption: str = column("As in core.logbook. An SDR's follows from its stage, its codes and its words.")
    is_interruption_guessed: bool = column("Whether an SDR leaves open where the aircraft landed.")


class CompactOccurrences(Frame):
    """Occurrences with their texts as categories, so that millions fit in little memory."""

    tail: pl.Categorical = column("As in Occurrences.", nullable=False)
    date: pl.Date = column("As in Occurrences.", nullable=False)
    ata: pl.Categorical = column("As in Occurrences.")


class EventDays(CompactOccurrences, _CountsAs):
    """The same rows as Events, for counting. In order of tail and date."""
