"""Core tables that onwing derives from several feeds."""

import polars as pl

from schemas.books import OUTCOMES, Check
from schemas.table import Table, column

# An engine's run that ends beyond this share of its cycle_limit ended because of it.
NEAR_THE_LIMIT = 0.97


class Coverage(Table):
    """The stretches of calendar that each feed covers as a whole. core.fleet_coverage has them by fleet."""

    __table__ = "core.coverage"
    feed: str = column("The feed.")
    first_day: pl.Date = column("First day covered.")
    last_day: pl.Date = column("Last day covered.")


class FleetCoverage(Table):
    """The stretches in which a fleet's flying or events would have been recorded. Exposure and rates stop where they do."""

    __table__ = "core.fleet_coverage"
    operator: str = column("Operator.")
    model: str = column("Aircraft model.")
    feed: str = column("utilization, logbook, interruptions or sdr.")
    column_name: str = column(
        "An optional column of the logbook; for interruptions, delays, landings or shutdowns; empty for the feed itself."
    )
    first_day: pl.Date = column("First day covered.")
    last_day: pl.Date = column("Last day covered.")
    basis: str = column("inferred, or setting.")


class TailGaps(Table):
    """Stretches in which one aircraft's records are missing, though its fleet's are not. Rates leave them out."""

    __table__ = "core.tail_gaps"
    tail: str = column("Registration.")
    feed: str = column(
        "utilization, where pilots report but no flying is listed; logbook, where its entries are missing or misdated; "
        "or interruptions, where it has none for far longer than chance explains."
    )
    first_day: pl.Date = column("First day missing.")
    last_day: pl.Date = column("Last day missing.")


class ColumnGaps(Table):
    """Stretches in which an aircraft's entries keep a column far less than the rest do. Figures from it leave them out."""

    __table__ = "core.column_gaps"
    tail: str = column("Registration.")
    column_name: str = column("reported_by or interruption, of the logbook.")
    first_day: pl.Date = column("First day left out.")
    last_day: pl.Date = column("The last.")


class RepeatedEntries(Table):
    """Logbook entries that tell of the same event as another. They stay in core.logbook, and nothing counts them."""

    __table__ = "core.repeated_entries"
    record_key: str = column("Joins to core.logbook.", nullable=False)
    repeat_of: str = column("The record_key of the fullest entry, which counts.", nullable=False)


class RescaledDelays(Table):
    """Logbook entries whose delay_minutes are in another unit, such as hours or seconds."""

    __table__ = "core.rescaled_delays"
    record_key: str = column("Joins to core.logbook, which has the figure as supplied.", nullable=False)
    delay_minutes: float = column("The delay in minutes, as results use it.", nullable=False)


class Standstills(Table):
    """Days on which an aircraft stood. What maintenance finds on them is not an in-service event."""

    __table__ = "core.standstills"
    tail: str = column("Registration.")
    first_day: pl.Date = column("First day.")
    last_day: pl.Date = column("Last day.")
    basis: str = column("no_flying; or burst_of_findings, in a month with that much less flying.")


class Arrivals(Table):
    """The latest days whose records are not all in, going by each source's delay on earlier nights.

    A feed that has proved prompt has one row, for the as-of date. One whose nights cannot tell has none.
    """

    __table__ = "core.arrivals"
    feed: str = column("logbook, components or shop_visits; of the last two, the removals.", nullable=False)
    operator: str = column("For the logbook, whose fleets may have different sources; else empty.")
    model: str = column("The fleet's model.")
    date: pl.Date = column("The day of the events.", nullable=False)
    share_arrived: float = column("The share of that day's records that have come, from 0 to 1.", nullable=False)


class UnitCoverage(Table):
    """Since when the removals of each part and engine family are on record, and whether all its positions are."""

    __table__ = "core.unit_coverage"
    feed: str = column("components or shop_visits.")
    subject: str = column("Part number, or engine family.")
    model: str = column("Aircraft model; empty for units on tails whose model is not known.")
    records_begin: pl.Date = column("Units are at risk from this day; empty where their whole history is on record.")
    basis: str = column("setting; inferred; or assumed_pace, if the units' ages on that day rest on hours_per_year.")
    first_day: pl.Date = column("First day on which any unit is watched.")
    last_day: pl.Date = column("The last.")
    quantity_per_aircraft: int = column("Positions on an aircraft; empty where the records cannot tell.")
    positions_missing: int = column("Positions with no unit listed at the end of the records.")


class Fleet(Table):
    """One row per aircraft whose flying is known or can be estimated."""

    __table__ = "core.fleet"
    tail: str = column("Registration; the latest, if it has had several. See also core.reissues.", nullable=False)
    operator: str = column(
        "From the roster, else the latest by its SDRs, else 'unknown'. core.operator_periods has the earlier ones."
    )
    model: str = column("From the roster, else the SDRs' model series, else 'unknown'.")
    source: str = column("utilization, or sdr where flying is estimated from reported odometers.")
    first_day: pl.Date = column("First day observed.")
    last_day: pl.Date = column("Last day observed.")
    is_age_known: bool = column("Whether core.odometers counts from new. If not, it counts from first_day.")
    is_retired: bool = column("Whether it has left by last_day: by the roster, or by the silence of its SDRs.")
    is_own: bool = column("Whether it is in the roster or has utilization, or shares a fleet with such aircraft.")


class Registrations(Table):
    """Earlier registrations of aircraft, known by their serial numbers. Results use the latest."""

    __table__ = "core.registrations"
    tail: str = column("An earlier registration.", nullable=False)
    latest_tail: str = column("The same aircraft's latest.", nullable=False)
    serial_number: str = column("The manufacturer's serial number that they share.")


class Reissues(Table):
    """Aircraft whose registration has since passed to another. Records under it, up to last_day, are the earlier one's."""

    __table__ = "core.reissues"
    tail: str = column("The registration.", nullable=False)
    serial_number: str = column("The manufacturer's serial number of the aircraft that gave it up.", nullable=False)
    last_day: pl.Date = column(
        "Its last day under that registration: by the roster, else between the two aircraft's records.", nullable=False
    )
    latest_tail: str = column(
        "Its name in core.fleet and results: its latest registration, or this one with its serial, as in N123AB-30001.",
        nullable=False,
    )


class OperatorPeriods(Table):
    """Whose fleet each aircraft was in, and when. One that never changed hands has one row, with no days."""

    __table__ = "core.operator_periods"
    tail: str = column("Registration, as in core.fleet.", nullable=False)
    operator: str = column("The operator on those days.", nullable=False)
    model: str = column("Aircraft model, as that fleet names it.", nullable=False)
    first_day: pl.Date = column("First day with this operator; empty for the first operator on record.")
    last_day: pl.Date = column("The last; empty for the latest operator.")


class Departures(Table):
    """The aircraft that have left by the as-of date. Nothing is forecast for them, or for what is still on them."""

    __table__ = "core.departures"
    tail: str = column("Registration, as in core.fleet, though its flying need not be known.", nullable=False)
    left_on: pl.Date = column("Its last day in the fleet.", nullable=False)
    basis: str = column(
        "roster; or reissue, where it had gone by that day, since its registration passed to another aircraft.",
        isin=("roster", "reissue"),
        nullable=False,
    )


class OdometerReadings(Table):
    """Each aircraft's hours and cycles at the end of a day; linear between rows. The age_on macro reads it."""

    __table__ = "core.odometers"
    tail: str = column("Registration.", nullable=False)
    date: pl.Date = column("The day.", nullable=False)
    hours: float = column("Airframe flight hours.")
    cycles: float = column("Airframe cycles; empty where the records give none.")
    estimated_hours: float = column("How many of the hours so far are estimated rather than recorded.")


class Positions(Table):
    """Where the parts sit whose units are not all listed with an age. Their rates count positions times flying."""

    __table__ = "core.positions"
    part_number: str = column("Part number.")
    tail: str = column("Registration.")
    quantity: int = column("Positions on it.")
    first_day: pl.Date = column("First day on which its flying and its removals are both on record.")
    last_day: pl.Date = column("The last.")


class RemovalGaps(Table):
    """Days on which removals were not recorded, or have not all arrived. No unit counts as at risk on them."""

    __table__ = "core.removal_gaps"
    part_number: str = column("The part, or its pool; empty for all.")
    tail: str = column("Registration; empty for all.")
    first_day: pl.Date = column("First day left out.")
    last_day: pl.Date = column("The last.")
    lacks_installations: bool = column("Whether those are missing too, so that a stay may have ended unseen.")


class EngineRuns(Table):
    """The runs of core.shop_visits that the analyses use, each with the age at which it came under watch."""

    __table__ = "core.engine_runs"
    record_key: str = column("Joins to core.shop_visits.")
    engine_serial: str = column("Engine serial number.")
    model: str = column("Engine model.")
    family: str = column("Engine family; the model itself where none is given.")
    tail: str = column("Registration; the latest, if it has had several.")
    installed_on: pl.Date = column("First day of the run.")
    removed_on: pl.Date = column("Day removed for the shop.")
    aged_on: pl.Date = column("The day that hours and cycles refer to.")
    hours: float = column("Flight hours in the run.")
    cycles: float = column("Cycles in the run.")
    entry_hours: float = column("Hours already run when its family's records begin; empty if none.")
    entry_cycles: float = column("The same in cycles.")
    region: str = column("The region of its aircraft, by the roster.")
    run: str = column("first, for the run from new; mature, after a shop visit; empty where the records cannot tell.")
    cycle_limit: float = column("The cycles at which the run must end.")
    limit_basis: str = column("record, setting, or inferred from planned visits at the model's greatest cycles.")
    is_spare: bool = column("Whether it is open and has no tail, in an export that gives its family's tails.")
    is_removed: bool = column("Whether the run has ended.")
    is_failure: bool = column("Whether it ended in an unplanned visit.")


class StayRecords(Table):
    """The further records that a stay was made from, besides the one whose key it has."""

    __table__ = "core.stay_records"
    record_key: str = column("The stay, as in core.components.", nullable=False)
    made_from: str = column("A record_key of the components feed.", nullable=False)


class UnitAliases(Table):
    """Other names of the units in core.components: their earlier part numbers, and other records' spellings."""

    __table__ = "core.unit_aliases"
    part_number: str = column("A part number, as some record gives it.", nullable=False)
    serial_number: str = column("The serial number on that record.", nullable=False)
    latest_part_number: str = column("The part number of the same unit's latest stay.", nullable=False)
    latest_serial_number: str = column("Its serial number in core.components.", nullable=False)


class Entries(Table):
    """What core.books and results.reconciliation have in common."""

    check: str = column("The identity that was checked.", isin=list(Check), nullable=False)
    scope: str = column("The part, fleet, engine family, task or feed, and the days, in words.", nullable=False)
    expected: float = column("What the other records lead one to expect; the explanation gives the unit.")
    observed: float = column("What these records show.")
    outcome: str = column("balanced, repaired or unexplained.", isin=OUTCOMES, nullable=False)
    explanation: str = column("What disagrees with what, and the repair or the export to look at.", nullable=False)
    feed: str = column("The feed that was checked.", nullable=False)
    sources: str = column("The exports to look at, as in audit.files; empty where the books balance.")
    part_number: str = column("The part, or its pool; empty for all.")
    operator: str = column("The fleet's operator; empty for all.")
    model: str = column("The fleet's model.")
    family: str = column("The engine family; empty for all.")
    task: str = column("The task; empty for all.")
    first_day: pl.Date = column("The first day that it is about; empty for the first on record.")
    last_day: pl.Date = column("The last; empty for the last on record.")
    doubt: float = column("The share by which a figure for just that scope and those days could be off.")
    touches: str = column("The facts in doubt, between commas. Results that rest on them may be unreconciled.")


class Books(Entries):
    """The night's checks of the records against each other. results.reconciliation publishes them."""

    __table__ = "core.books"
