"""Removable units: their records as supplied, and their stays on wing."""

import polars as pl

from schemas.feeds.feed import (
    TO_ITS_END,
    Completion,
    Feed,
    Record,
    Rule,
    ata_column,
    closed_or_older,
    cycles_column,
    deleted_column,
    hours_column,
    key,
    occurrence_column,
    operator_column,
    part_column,
    part_name_column,
    removed_column,
    serial_column,
    tail_column,
)
from schemas.feeds.serials import own_serial
from schemas.table import Frame, Kind, column, read

# Words for the removal of a unit that works, and goes on flying without a repair.
SERVICEABLE_REMOVALS = (
    *("rob", "robbery", "robbed", "cann", "cannibalised", "cannibalized", "cannibalisation", "cannibalization"),
    *("swap", "swapped", "convenience", "access", "serviceable"),
)


class Stay(Record):
    """What the components feed and the stays that are derived from it have in common."""

    part_number: str = part_column()
    serial_number: str = serial_column(nullable=True)
    description: str = part_name_column()
    ata: str = ata_column(nullable=True)
    tail: str = tail_column(nullable=True)
    position: str = read(
        Kind.IDENTIFIER, "Where on the aircraft.", "position", also="install aircraft name configuration"
    )
    installed_on: pl.Date = read(
        Kind.DATE, "Day installed.", "install, on date, onwing since, ~in date, ?start", also="last origin"
    )
    removed_on: pl.Date = removed_column("Day removed; empty while installed.")
    removal_type: str = read(
        Kind.CHOICE,
        "Why it came off. An unscheduled removal ends a life, and so does a scheduled one of a unit that a check caught "
        "failing. Any other is a suspension.",
        "removal type/category, scheduled/planned unscheduled, scheduled category/type, ~scheduled, "
        "~maintenance/event/reason type, ~type, ~category, ~removal, ~reason",
        also="removal planned",
        choices={
            "unscheduled": "u us uns unsch unsched unschedule unschd unplanned failure failed premature non_scheduled "
            "corrective non_routine",
            "scheduled": "s sch sched schedule schd planned hard_time time_expired time_ex life_limit life_expired tbo "
            "overhaul_due preventive preventative routine " + " ".join(SERVICEABLE_REMOVALS),
        },
        is_decisive=True,
    )
    removal_reason: str = read(
        Kind.TEXT,
        "The reason in the operator's words.",
        "removal reason, reason, ~defect, ~symptom, ~damage, ~pilot report, ~removal remarks",
        also="code off pilot report",
        like=r"\w\w",
    )
    hours: float = hours_column(
        "Flight hours since new or repair, at removal or now.",
        f"hours/time since repair/visit {TO_ITS_END}, age hours/time {TO_ITS_END}, cth, hours, "
        "~age atremoval, ~hours to defect, ~operational hours, ?hours atremoval/life",
    )
    cycles: int = cycles_column(
        "Cycles since new or repair, at removal or now.",
        f"cycles/landings since repair/visit {TO_ITS_END}, age cycles {TO_ITS_END}, cty, cycles, ?cycles atremoval",
    )
    hours_since_installation: float = hours_column(
        "Flight hours in this stay alone.",
        f"hours/time since install {TO_ITS_END}, hours/time onwing {TO_ITS_END}, hours/time on aircraft, ~hours run",
    )
    cycles_since_installation: int = cycles_column(
        "Cycles in this stay alone.",
        f"cycles/landings since install {TO_ITS_END}, cycles/landings onwing {TO_ITS_END}",
    )
    entry_hours: float = hours_column("Age in flight hours when first observed.", also="at")
    entry_cycles: int = cycles_column("Age in cycles when first observed.", also="at")
    is_removed: bool = column("Whether the unit has come off, even if the day is not known.")
    was_serviceable: bool = column("True where removal_type was given as a robbery, a swap or the like; else empty.")
    operator: str = operator_column("Whose unit it is.")


SERVICEABLE = "serviceable"
_UNIT_STATUSES = {
    "on_wing": "on_aircraft on_ac installed inst instl fitted in_service insrv in_use flying",
    "in_store": "stored store stores stock spare spares pool on_shelf warehouse inventory quarantine quarantined transit on_loan",
    "in_repair": "repair shop workshop overhaul vendor unserviceable u_s awaiting_repair repreq",
    "removed": "off_wing off_aircraft uninstalled",
    "scrapped": "scrap ber sold",
    SERVICEABLE: "sv svc rfi available active new overhauled repaired inspected tested modified",
}
OFF_WING = ("in_store", "in_repair", "scrapped")


class ComponentRecords(Stay):
    """The components feed as supplied: whole stays, installs and removals. core.components pairs them into stays."""

    __table__ = "core.component_records"
    transaction_type: str = read(
        Kind.CHOICE,
        "For history kept as one row per transaction.",
        "transaction, install removal, on off, ~action, ~event, ~type",
        choices={
            "install": "i in on ins inst installed installation fit fitted",
            "remove": "r out off rem rmv removed removal",
        },
        is_decisive=True,
    )
    transaction_date: pl.Date = read(
        Kind.DATE,
        "Day of that transaction; in a list of removals, of the removal.",
        "~transaction date, ~date, ~event/action/done/closing date",
    )
    listed_on: pl.Date = column("For an installed unit without installed_on: the latest date in its file.")
    installed_at: str = read(Kind.TIME, "Time of the installation, as HH:MM; also taken from the date.", "install time")
    removed_at: str = read(Kind.TIME, "Time of the removal, likewise.", "removal time")
    part_number_on: str = read(
        Kind.IDENTIFIER,
        "In a list of removals, the part that went on instead; by default the same.",
        "part/component on/in/install/replacement/new",
    )
    serial_number_on: str = read(
        Kind.IDENTIFIER,
        "The unit that went on instead. It begins a stay on the day of the removal.",
        "serial on/in/install/replacement/new",
    )
    unit_status: str = read(
        Kind.CHOICE,
        "Where a unit without a removal is. Only one that is on wing makes a stay. `serviceable` is stored as "
        "`in_store` where the list shows otherwise which units are on wing, and else as empty.",
        "~status, ~position",
        also="serial number position",
        choices=_UNIT_STATUSES,
        is_decisive=True,
    )
    hours_since_new: float = read(
        Kind.HOURS,
        "Flight hours since new. Never taken for the age since repair.",
        f"hours/time since new {TO_ITS_END}, total hours/time",
        is_incidental=True,
    )
    cycles_since_new: int = read(
        Kind.COUNT,
        "Cycles since new, likewise.",
        f"cycles/landings since new {TO_ITS_END}, total cycles",
        also="flight",
        is_incidental=True,
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


class Components(Stay):
    """One stay on wing per row, with its dates and ages as the books have repaired them."""

    __table__ = "core.components"
    serial_number: str = column("The unit's serial number. Empty where it has none, or only its batch has.")
    operator: str = column("Whose unit it is: as on record, or else its aircraft's operator.")
    model: str = column("Its aircraft's, as in core.fleet or in its operator's fleet plan.")
    fleet_plan: str = column("The plan in core.planned_flying that ages it, where no tail's flying does.")
    is_date_estimated: bool = column("True where installed_on is counted back from its age by that plan; else empty.")
    aged_on: pl.Date = column("The day that hours and cycles refer to: the removal, or the end of the records.")
    age_source: str = column(
        "recorded; derived (from utilization); estimated (from SDR odometers or a fleet plan, across days "
        "without records, or from a like stay); or unknown."
    )
    is_stand_in: bool = column("True where no record names the unit, which its position must have held; else empty.")
    hours_factor: float = column("The hours that its part gains to a flight hour: 1, unless it has a clock of its own.")
    cycles_factor: float = column("The same for cycles.")
    problem: str = column(
        "Why no analysis uses this stay: removal_missing, before_records_begin, repeated, in_store, or empty."
    )
    is_failure: bool = column("Whether it ended in an unscheduled removal that was no swap, robbery or renumbering.")
    left_by: str = column(
        "swap, renumbering or no_fault_found, where no repair followed and the unit's age carries on; aircraft_left; or "
        "unrecorded, where no record tells of its end."
    )
    confirmed: bool = column("Whether the shop confirmed a failure; empty without a ruling.")
    known_on: pl.Date = column(
        "The day of the later record that gave it its left_by, its ruling or its missing removal: the unit's next "
        "installation, or its going to the shop. A backtest of an earlier day does without. Empty if there is none."
    )
    left_by_before: str = column("What left_by was until known_on.")
    origin: str = column(
        "repaired, if the unit has been through a repair on record, or has more hours since new than its age; "
        "replacement, if it first went on after a removal from its aircraft; original, if before any; empty where "
        "its past is not on record."
    )
    is_borrowed: bool = column("Whether it came straight off another aircraft, in a swap or a robbery.")
    pool: str = column("The part number that it is analysed under, if it is interchangeable with others.")
    records_begin: pl.Date = column("As in core.unit_coverage. The entry ages allow for it.")
    list_fault: str = column(
        "What its part's list of units lacks: unmoved_units_missing (only those that came off are known), "
        "survivors_missing, without_ages, or empty."
    )


_HOURS, _CYCLES = (pl.coalesce(clock, f"{clock}_since_installation") for clock in ("hours", "cycles"))
# A unit can have two stays that begin on one day only if the first also ends on it.
_SAME_DAY_STAY = key(pl.lit("same day"), "installed_at", "removed_at", "position", _HOURS)
_LONE_REMOVAL = pl.when(pl.coalesce("tail", "position", "removed_at").is_not_null()).then(
    key("tail", "position", "removed_at")
)
_OF_THE_DAY = (
    pl.when(pl.col("installed_on") == pl.col("removed_on"))
    .then(_SAME_DAY_STAY)
    .when(pl.col("installed_on").is_not_null())
    .then("installed_at")
    .when(pl.col("removed_on").is_not_null())
    .then(_LONE_REMOVAL)
)
_PLACE_OF_A_NAMELESS_UNIT = pl.when(own_serial().is_null()).then(key(pl.lit("at"), "tail", "position"))
_TELLS_APART = (_OF_THE_DAY, _PLACE_OF_A_NAMELESS_UNIT, pl.col("occurrence"))
AGES_AT_THE_END = ("hours", "cycles", "hours_since_installation", "cycles_since_installation")


class _RemovalCues(Frame):
    scheduled: bool = read(Kind.FLAG, "Gives the removal_type.", "scheduled, planned", also="removal", is_decisive=True)
    unscheduled: bool = read(Kind.FLAG, "Likewise.", "unscheduled, ~defect", also="removal", is_decisive=True)
    is_installed: bool = read(Kind.FLAG, "No makes the unit_status `in_store`.", "~install, ~onwing, ~on aircraft")
    in_stock: bool = read(Kind.FLAG, "Yes does the same.", "~store", also="in")
    store: str = read(
        Kind.IDENTIFIER, "So does a store or a bin, for a unit without a tail.", "~store", also="position name"
    )
    was_removed: bool = read(Kind.FLAG, "Yes makes it `removed`.", "~removal", is_decisive=True)


COMPONENTS = Feed(
    name="components",
    table=ComponentRecords,
    key=pl.when(pl.col("installed_on").is_not_null())
    .then(key("part_number", "serial_number", pl.lit("on"), "installed_on", "tail"))
    .when(pl.col("removed_on").is_not_null())
    .then(key("part_number", "serial_number", pl.lit("off"), "removed_on"))
    .when("is_removed")
    .then(key("part_number", "serial_number", pl.lit("off at"), _HOURS, _CYCLES))
    .otherwise(key("part_number", "serial_number")),
    label=pl.concat_str(_TELLS_APART, separator="|", ignore_nulls=True).replace("", None),
    key_words="part_number and serial_number, with installed_on and tail, or else with removed_on; two on one day are "
    "told apart by their times, tail or position. Without a serial number, tail and position stand in for it",
    also_needs=("serial_number",),
    marked_by=("transaction_type",),
    about="part component unit",
    cues=_RemovalCues,
    moot={"unit_status": pl.col("is_removed") | (pl.col("transaction_type") == "install")},
    stand_ins={
        "serial_number": (("tail", "position", "transaction_date"), ("tail", "installed_on"), ("tail", "removed_on"))
    },
    completion=Completion(
        of_the_end=("removal_type", "removal_reason", "removed_at", *AGES_AT_THE_END),
        goes_with={"was_serviceable": "removal_type"},
    ),
    is_open=~pl.col("is_removed"),
    identified_by=("part_number", "serial_number", "installed_on", "removed_on"),
    one_of=(
        "installed_on",
        "removed_on",
        "transaction_date",
        "hours",
        "cycles",
        "hours_since_installation",
        "cycles_since_installation",
    ),
    dated_by=("installed_on", "removed_on"),
    progress=closed_or_older(pl.col("is_removed"), "installed_on", _HOURS, _CYCLES),
    rules=(
        Rule(
            pl.coalesce("serial_number", "tail").is_not_null(),
            "serial_number is empty; fill it in, or give the tail of a unit that has none",
        ),
        Rule(
            pl.col("installed_on") <= pl.col("removed_on"),
            "removal before installation; correct installed_on or removed_on",
        ),
        Rule(pl.col("entry_hours") <= pl.col("hours"), "entry_hours exceeds hours; a unit cannot get younger"),
        Rule(pl.col("entry_cycles") <= pl.col("cycles"), "entry_cycles exceeds cycles; a unit cannot get younger"),
        Rule(
            pl.col("transaction_type").is_null() == pl.col("transaction_date").is_null(),
            "a transaction needs both transaction_type and transaction_date",
        ),
    ),
)
