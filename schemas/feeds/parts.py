"""Feeds about removable units: components, their shop findings, and engines."""

import polars as pl

from schemas.feeds.feed import (
    MAX_AGE,
    Completion,
    Feed,
    Record,
    Rule,
    ata_column,
    cycles_column,
    deleted_column,
    hours_column,
    in_order,
    key,
    occurrence_column,
    part_column,
    plain_serial,
    removed_column,
    serial_column,
    tail_column,
)
from schemas.feeds.serials import own_serial
from schemas.table import Kind, column, read


def _closed_or_older(is_closed: pl.Expr, start: str, *clocks: str | pl.Expr) -> pl.Expr:
    """A closed stay is final. Of two snapshots of an open one, the one with more hours is the later.

    Without a start date the unit may have been off and on again, so its hours say nothing.
    """
    age = pl.when(pl.col(start).is_not_null()).then(pl.coalesce(*clocks))
    return pl.when(is_closed).then(MAX_AGE + 1.0).otherwise(age)


# Words for the removal of a unit that works, and goes on flying without a repair.
SERVICEABLE_REMOVALS = (
    *("rob", "robbery", "robbed", "cann", "cannibalised", "cannibalized", "cannibalisation", "cannibalization"),
    *("swap", "swapped", "convenience", "access", "serviceable"),
)


class Stay(Record):
    """What the components feed and the stays that are derived from it have in common."""

    part_number: str = part_column()
    serial_number: str = serial_column(nullable=True)
    description: str = read(Kind.TEXT, "What the part is.", "part_description pn_description nomenclature part_name")
    ata: str = ata_column(nullable=True)
    tail: str = tail_column(nullable=True)
    position: str = read(Kind.IDENTIFIER, "Where on the aircraft.", "pos")
    installed_on: pl.Date = read(
        Kind.DATE,
        "Day installed.",
        "doi installed install_date installation_date date_installed installed_date date_on",
    )
    removed_on: pl.Date = removed_column("Day removed; empty while installed.")
    removal_type: str = read(
        Kind.CHOICE,
        "Why it came off. An unscheduled removal ends a life, and so does a scheduled one of a unit that a check caught "
        "failing. Any other is a suspension.",
        "tty schedule_category removal_category type_of_removal",
        choices={
            "unscheduled": "u us uns unsch unsched unschedule unschd unplanned failure failed",
            "scheduled": "s sch sched schedule schd planned hard_time time_expired " + " ".join(SERVICEABLE_REMOVALS),
        },
    )
    removal_reason: str = read(Kind.TEXT, "The reason in the operator's words.", "reason reason_for_removal")
    hours: float = hours_column(
        "Flight hours since new or repair, at removal or now.",
        "cth tsr time_since_repair hours_since_repair age_hours flight_hours fh hrs",
    )
    cycles: int = cycles_column(
        "Cycles since new or repair, at removal or now.",
        "cty csr cycles_since_repair age_cycles flight_cycles fc",
    )
    hours_since_installation: float = hours_column(
        "Flight hours in this stay alone.",
        "tsi hours_installed time_since_installation time_since_install hours_since_install",
    )
    cycles_since_installation: int = cycles_column(
        "Cycles in this stay alone.", "csi cycles_installed cycles_since_install"
    )
    entry_hours: float = hours_column("Age in flight hours when first observed.", "hours_at_entry")
    entry_cycles: int = cycles_column("Age in cycles when first observed.", "cycles_at_entry")
    is_removed: bool = column("Whether the unit has come off, even if the day is not known.")
    was_serviceable: bool = column("True where removal_type was given as a robbery, a swap or the like; else empty.")


class ComponentRecords(Stay):
    """The components feed as supplied: whole stays, installs and removals. core.components pairs them into stays."""

    __table__ = "core.component_records"
    transaction_type: str = read(
        Kind.CHOICE,
        "For history kept as one row per transaction.",
        "transaction txn_type",
        choices={"install": "i in on inst installed installation", "remove": "r out off rem rmv removed removal"},
    )
    transaction_date: pl.Date = read(
        Kind.DATE, "Day of that transaction; in a list of removals, of the removal.", "txn_date", last_resorts="date"
    )
    listed_on: pl.Date = column("For an installed unit without installed_on: the latest date in its file.")
    installed_at: str = read(Kind.TIME, "Time of the installation, as HH:MM; also taken from the date.", "install_time")
    removed_at: str = read(Kind.TIME, "Time of the removal, likewise.", "removal_time")
    part_number_on: str = read(
        Kind.IDENTIFIER,
        "In a list of removals, the part that went on instead; by default the same.",
        "pn_on on_pn pn_installed installed_pn installed_part_number pn_in",
    )
    serial_number_on: str = read(
        Kind.IDENTIFIER,
        "The unit that went on instead. It begins a stay on the day of the removal.",
        "sn_on serial_on on_sn sn_installed installed_sn installed_serial_number sn_in",
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


class Components(Stay):
    """One stay on wing per row, with ages derived from dates and utilization where the records give none."""

    __table__ = "core.components"
    serial_number: str = column("The unit's serial number. Empty where it has none, or only its batch has.")
    aged_on: pl.Date = column("The day that hours and cycles refer to: the removal, or the end of the records.")
    age_source: str = column(
        "recorded; derived (from utilization); estimated (from SDR odometers, or across days without records); "
        "or unknown."
    )
    problem: str = column("Why no analysis uses this stay: removal_missing, before_records_begin, or empty.")
    is_failure: bool = column("Whether it ended in an unscheduled removal that was no swap, robbery or renumbering.")
    left_by: str = column(
        "swap, renumbering or no_fault_found, where no repair followed and the unit's age carries on."
    )
    confirmed: bool = column("Whether the shop confirmed a failure; empty without a ruling.")
    origin: str = column(
        "repaired, if the unit has been through a repair on record; replacement, if it first went on after a removal "
        "from its aircraft; original, if before any; empty where its past is not on record."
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
    progress=_closed_or_older(pl.col("is_removed"), "installed_on", _HOURS, _CYCLES),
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


class ShopFindings(Record):
    """What the shop found in a removed unit: one row per symptom, finding and action."""

    __table__ = "core.shop_findings"
    part_number: str = part_column()
    serial_number: str = serial_column()
    removed_on: pl.Date = removed_column("Day of the removal that sent it to the shop.", nullable=False)
    finding: str = read(Kind.TEXT, "What the shop found; empty while pending.", "shop_finding findings fault_found")
    symptom: str = read(Kind.TEXT, "What was seen on the aircraft.", "complaint reason_for_removal removal_reason")
    action: str = read(Kind.TEXT, "What the shop did.", "shop_action corrective_action repair action_taken")
    confirmed: bool = read(
        Kind.FLAG,
        "Whether the shop confirmed a failure, also in a scheduled removal; empty while pending.",
        "failure_confirmed fault_confirmed",
        choices={"yes": "confirmed", "no": "nff no_fault_found unconfirmed not_confirmed", "": "pending open tbd"},
    )
    induced: bool = read(
        Kind.FLAG, "Whether people caused the damage.", "human_induced customer_induced is_induced cid"
    )
    borrowed: bool = read(Kind.FLAG, "Whether the unit was borrowed.", "is_borrowed loan loaned loan_unit")
    is_deleted: bool = deleted_column()


SHOP_FINDINGS = Feed(
    name="shop_findings",
    table=ShopFindings,
    key=key("part_number", plain_serial("serial_number"), "removed_on"),
    label=key("symptom", "finding", "action"),
    key_words="part_number, serial_number, removed_on, symptom, finding and action",
    dated_by=("removed_on",),
    identified_by=("part_number", "serial_number", "removed_on"),
    also_needs=("finding",),
)


class ShopVisits(Record):
    """One engine run per row: from new or a shop visit to the next visit, or to now."""

    __table__ = "core.shop_visits"
    engine_serial: str = read(
        Kind.IDENTIFIER, "Engine serial number.", "esn engine_sn engine_serial_number engine", nullable=False
    )
    model: str = read(Kind.IDENTIFIER, "Engine model.", "engine_model engine_type", nullable=False)
    hours: float = hours_column("Flight hours in the run.", "run_hours tslsv time_on_wing fh efh", nullable=False)
    cycles: int = cycles_column("Cycles in the run.", "run_cycles cslsv cycles_on_wing fc efc", nullable=False)
    family: str = read(Kind.IDENTIFIER, "Engine family.", "engine_family")
    tail: str = tail_column(nullable=True)
    run_started_on: pl.Date = read(Kind.DATE, "First day of the run.", "run_start start_date installed_on")
    removed_on: pl.Date = removed_column("Day removed for the shop; empty while on wing.")
    planned: bool = read(
        Kind.FLAG,
        "Whether the visit was planned.",
        "scheduled is_planned",
        choices={"yes": "planned scheduled s p", "no": "unplanned unscheduled u uer"},
    )
    run_number: int = read(
        Kind.COUNT, "1 for the run from new, 2 after the first visit, and so on.", "run_no", ge=0, le=1000
    )
    cycle_limit: int = cycles_column("Cycles in the run at which it must end, as for life-limited parts.", "llp_limit")
    cycles_remaining: int = read(
        Kind.COUNT,
        "The same as cycles left beyond `cycles`; below 0 if it is past its limit.",
        "llp_cycles_remaining llp_remaining remaining_cycles llp_remaining_cycles remaining_llp_cycles cycles_left "
        "llp_cycles_left cycles_to_go llp_cycles_to_go cycles_to_limit fc_remaining remaining_fc",
        ge=-MAX_AGE,
        le=MAX_AGE,
    )
    is_removed: bool = column("Whether the run has ended, even if the day is not known.")
    listed_on: pl.Date = column("For an engine on wing without run_started_on: the latest date in its file.")
    is_deleted: bool = deleted_column()


_ENGINE = plain_serial("engine_serial")

SHOP_VISITS = Feed(
    name="shop_visits",
    table=ShopVisits,
    key=pl.when(pl.col("run_started_on").is_not_null())
    .then(key(_ENGINE, pl.lit("on"), "run_started_on"))
    .when(pl.col("is_removed") & pl.col("removed_on").is_null())
    .then(key(_ENGINE, pl.lit("off at"), "hours", "cycles"))
    .otherwise(key(_ENGINE, pl.lit("off"), "removed_on")),
    key_words="engine_serial, with run_started_on, or else removed_on, or else hours and cycles",
    dated_by=("run_started_on", "removed_on"),
    progress=_closed_or_older(pl.col("is_removed"), "run_started_on", "hours", "cycles"),
    is_open=~pl.col("is_removed"),
    completion=Completion(of_the_end=("hours", "cycles", "planned", "cycles_remaining")),
    identified_by=("engine_serial", "run_started_on", "removed_on"),
    rules=(in_order("run_started_on", "removed_on"),),
)
