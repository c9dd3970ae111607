"""The identities that the records must satisfy, and the facts that results rest on."""

from enum import StrEnum

# An imbalance counts once it could move a result by this share.
TOLERANCE = 0.1


class Basis(StrEnum):
    """A fact that results rest on. A result table names its own in `__rests_on__`."""

    FLYING = "flying"
    PACE = "pace"  # that a fleet plan still holds
    DEFECTS = "defects"
    CHAPTERS = "chapters"  # the defects' ATA chapters, which totals do not need
    INTERRUPTIONS = "interruptions"
    DEFERRALS = "deferrals"
    SDRS = "sdrs"
    REMOVALS = "removals"
    REMOVAL_WINDOWS = "removal_windows"  # that a figure for a period has most of that period's removals
    AGES = "ages"
    SURVIVORS = "survivors"  # the units on wing, which rates and forecasts can count by position instead
    FINDINGS = "findings"
    RULINGS = "rulings"  # the share of removals that the shop confirms
    ENGINE_RUNS = "engine_runs"
    TASK_RESULTS = "task_results"


# What a doubt about a feed's records as a whole touches.
BASES_OF_FEEDS: dict[str, tuple[Basis, ...]] = {
    "aircraft": (Basis.FLYING,),
    "utilization": (Basis.FLYING,),
    "fleet_plan": (Basis.PACE,),
    "logbook": (Basis.DEFECTS,),
    "interruptions": (Basis.INTERRUPTIONS,),
    "deferrals": (Basis.DEFERRALS,),
    "heavy_checks": (Basis.DEFECTS,),
    "sdr": (Basis.SDRS,),
    "components": (Basis.REMOVALS,),
    "shop_findings": (Basis.FINDINGS,),
    "shop_visits": (Basis.ENGINE_RUNS,),
    "task_results": (Basis.TASK_RESULTS,),
    "task_catalogue": (Basis.TASK_RESULTS,),
}


class Check(StrEnum):
    STAY_TIME = "stay_time"
    POSITION_FILLED = "position_filled"
    ONE_UNIT_A_POSITION = "one_unit_a_position"
    UNITS_ON_WING = "units_on_wing"
    EVENTS_COUNTED = "events_counted"
    EVENT_ONCE = "event_once"
    FLYING = "flying"
    STEADY_COLUMN = "steady_column"
    TASK_INTERVAL = "task_interval"
    RECORDS_ARRIVED = "records_arrived"
    FILE_UNDERSTOOD = "file_understood"


IDENTITIES = {
    Check.STAY_TIME: "A stay's hours and cycles are its tail's flying between its dates, times a steady factor",
    Check.POSITION_FILLED: "A removal has a successor, and an installation a predecessor",
    Check.ONE_UNIT_A_POSITION: "A position holds one unit, and a unit is in one place",
    Check.UNITS_ON_WING: "Units on wing are quantity times aircraft",
    Check.EVENTS_COUNTED: "Events on record are counted, or left out for a named reason",
    Check.EVENT_ONCE: "One event is on record once",
    Check.FLYING: "The flying agrees with its running totals, the units' ages and the pilots' reports",
    Check.STEADY_COLUMN: "A column keeps its scale and its share of blanks",
    Check.TASK_INTERVAL: "A task's stated interval is the gap between its results",
    Check.RECORDS_ARRIVED: "The latest days' records have all arrived",
    Check.FILE_UNDERSTOOD: "Whatever could change the meaning of a file's rows was understood",
}
OUTCOMES = ("balanced", "repaired", "unexplained")
