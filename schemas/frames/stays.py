"""Stays on wing: as each stage of their derivation leaves them, and as the analyses read them.

Ages have no bounds here. Records that contradict each other can give any figure, and get a warning instead.
"""

from typing import Any

import polars as pl

from schemas.feeds.components import Stay
from schemas.table import Frame, column

_LEFT_BY = ("swap", "renumbering", "no_fault_found", "aircraft_left", "unrecorded")
_AGE_SOURCES = ("recorded", "derived", "estimated", "unknown")


def _stored(**checks: Any) -> Any:
    return column("As in core.components.", **checks)


class PairedStays(Stay):
    """A row per stay, from whole stays, installs and removals. The ages are still those on record."""

    record_key: str = _stored(nullable=False)
    hours_since_new: float = column("As in core.component_records.")
    unit: str = column("Its serial number. Without one, each stay is a unit of its own.", nullable=False)
    is_removed: bool = _stored(nullable=False)
    hours: float = _stored()
    entry_hours: float = _stored()
    hours_since_installation: float = _stored()
    # Cycles are whole on record, but not once they are read off an odometer between two days.
    cycles: float = _stored()  # type: ignore[assignment]
    entry_cycles: float = _stored()  # type: ignore[assignment]
    cycles_since_installation: float = _stored()  # type: ignore[assignment]
    problem: str = _stored(isin=("removal_missing", "before_records_begin", "repeated", "in_store"))
    series: str = column("The part numbers that the unit may have had. With `unit` it names the unit.")
    next_begins: pl.Date = column("The first day of the unit's next stay under this part number.")
    next_tail: str = column("The tail of that stay.")


class ClassifiedStays(PairedStays):
    """Each removal is a failure, a suspension or a move. In order of unit and date."""

    confirmed: bool = _stored()
    left_by: str = _stored(isin=_LEFT_BY)
    is_failure: bool = _stored(nullable=False)
    known_on: pl.Date = _stored()
    left_by_before: str = _stored(isin=_LEFT_BY)


class PooledStays(ClassifiedStays):
    """Interchangeable numbers share their positions, so from here on part_number is the pool's. Still in that order."""

    pool: str = _stored()
    own_part_number: str = column("The part number on record.", nullable=False)
    records_begin: pl.Date = _stored()
    fleet_plan: str = _stored()
    is_age_borrowed: bool = column("Whether it has another stay's ages, for want of its own.")


class BalancedStays(PooledStays):
    """Dates and ages are as the books have repaired them."""

    fitting: str = column("The first of the part numbers that take turns in its positions.", nullable=False)
    hours_factor: float = _stored(nullable=False)
    cycles_factor: float = _stored(nullable=False)
    is_stand_in: bool = _stored()


class AgedStays(BalancedStays):
    """The ages are filled in from the tails' flying, and from each unit's earlier stays."""

    model: str = column("The tail's, as in core.fleet.")
    first_day: pl.Date = column("The tail's, as in core.fleet.")
    last_day: pl.Date = column("The tail's, as in core.fleet.")
    is_retired: bool = column("The tail's, as in core.fleet.")
    records_end: pl.Date = column("The last day on which a removal from this model would have been listed.")
    aged_on: pl.Date = _stored()
    age_source: str = _stored(nullable=False, isin=_AGE_SOURCES)


class WatchedStays(AgedStays):
    """records_begin is inferred where no setting gives it, and the entry ages are those of that day."""

    begin_basis: str = column("As basis in core.unit_coverage.", isin=("setting", "inferred", "assumed_pace"))


class TimeOnWing(Frame):
    """What it takes to rewind a component's stay, or an engine's run, to an earlier day."""

    part_number: str = column("The number that it is analysed under: its pool's, or an engine's model.")
    tail: str = _stored()
    fleet_plan: str = _stored()
    installed_on: pl.Date = _stored()
    removed_on: pl.Date = _stored()
    aged_on: pl.Date = _stored()
    hours: float = _stored()
    cycles: float = _stored()
    entry_hours: float = _stored()
    entry_cycles: float = _stored()
    own_hours: float = column("Hours gained a day, where its dates and ages tell.")
    own_cycles: float = column("The same in cycles.")
    hours_factor: float = _stored(nullable=False)
    cycles_factor: float = _stored(nullable=False)
    is_removed: bool = _stored(nullable=False)
    is_failure: bool = _stored(nullable=False)
    lacks_survivors: bool = column("Whether its part's list_fault is survivors_missing.", nullable=False)


class Stays(TimeOnWing):
    """The stays of core.components that have no problem. Those that are no fair sample of lives have no age."""

    record_key: str = _stored(nullable=False)
    own_part_number: str = column("The part number on record; empty for a stand-in.")
    serial_number: str = _stored()
    description: str = _stored()
    ata: str = _stored()
    operator: str = _stored()
    model: str = _stored()
    position: str = _stored()
    origin: str = _stored(isin=("original", "replacement", "repaired"))
    left_by: str = _stored(isin=_LEFT_BY)
    confirmed: bool = _stored()
    known_on: pl.Date = _stored()
    left_by_before: str = _stored(isin=_LEFT_BY)
    is_failure_before: bool = column("What is_failure was until known_on.")
    age_source: str = _stored(isin=_AGE_SOURCES)
    records_begin: pl.Date = _stored()
    list_fault: str = _stored(isin=("unmoved_units_missing", "survivors_missing", "without_ages"))
