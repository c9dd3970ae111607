"""What the SDRs say on their own."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, bounded
from schemas.table import column


class _SdrCounts(FleetResult):
    month: pl.Date = column("First day of the month.")
    reports: int = column("Reports, superseded ones included.")
    superseded_reports: int = column("Reports replaced by a supplement.")
    events: int = column("Events: aircraft-days with a report.")
    unscheduled_landings: int = column("Events that were unscheduled landings.")
    events_of_unknown_stage: int = column(
        "Events that may have come in service or in the hangar. Aging, risk and rate alerts leave them out."
    )


class SdrMonthly(_SdrCounts):
    """SDR reports and events by operator, model, ATA chapter and month. An event counts under its leading report."""

    __table__ = "results.sdr_monthly"
    ata: str = column("ATA chapter.")
    ata_name: str = column("The chapter in words.")


class SdrRates(_SdrCounts):
    """SDR events per flight hour, by operator, model and month. Operators report differently: do not rank them."""

    __table__ = "results.sdr_rates"
    __rests_on__ = (Basis.SDRS, Basis.FLYING)
    flight_hours: float = column("Flight hours on the days that the SDRs cover.")
    events_with_exposure: int = column("Events on the aircraft and days in flight_hours.")
    events_per_1000_hours: float = bounded(
        "1,000 x events_with_exposure / flight_hours.", of="the rate, from the count alone"
    )
    is_estimated: bool = column("Whether flight_hours is estimated. Tails that never reported are then missing.")
    is_provisional: bool = column("Whether late reports may still come for the month.")
    is_partial_month: bool = column("Whether the SDRs cover only part of the month.")


class _SdrRanking(FleetResult):
    rank: int = column("1 is the most reported in this fleet. The first 25 are kept.")
    reports: int = column("Reports that are not superseded.")
    events: int = column("Distinct events.")
    tails: int = column("Distinct aircraft.")
    unscheduled_landings: int = column("Distinct events in which such a report has code A.")


class SdrTopParts(_SdrRanking):
    """The most reported parts, by operator and model."""

    __table__ = "results.sdr_top_parts"
    part_name: str = column("Part name, as reported.")
    commonest_condition: str = column("Its most reported condition.")


class SdrTopConditions(_SdrRanking):
    """The most reported conditions, by operator and model."""

    __table__ = "results.sdr_top_conditions"
    part_condition: str = column("Condition, as reported.")
    commonest_part: str = column("The part most often in it.")
