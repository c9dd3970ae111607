"""Feeds about whole aircraft: the roster, flying, the logbook, heavy checks and scheduled tasks."""

import polars as pl

from schemas.feeds.feed import (
    ROUNDED_BY_EXCEL,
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
    tail_column,
)
from schemas.table import Kind, column, read


class Aircraft(Record):
    """The roster: one row per aircraft."""

    __table__ = "core.aircraft"
    tail: str = tail_column()
    model: str = read(Kind.IDENTIFIER, "Aircraft model.", "type aircraft_type ac_type aircraft_model", nullable=False)
    operator: str = read(Kind.IDENTIFIER, "Operator's name or code.", "airline carrier")
    serial_number: str = read(Kind.IDENTIFIER, "Manufacturer's serial number.", "msn serial sn serial_no")
    delivered_on: pl.Date = read(Kind.DATE, "Delivery when new.", "delivered delivery_date date_of_delivery")
    joined_on: pl.Date = read(Kind.DATE, "Entry into this fleet.", "joined join_date in_service_date")
    retired_on: pl.Date = read(Kind.DATE, "Exit from this fleet.", "retired retirement_date exit_date")
    hours_at_join: float = hours_column("Airframe flight hours on joining.")
    cycles_at_join: int = cycles_column("Airframe cycles on joining.")
    region: str = read(Kind.TEXT, "Operating region.")
    engines: int = read(Kind.COUNT, "Number of engines.", "engine_count number_of_engines", ge=0, le=8)
    listed_on: pl.Date = column(
        "In a roster that lists its tails again each year or month: the start of the row's period."
    )
    is_deleted: bool = deleted_column()


AIRCRAFT = Feed(
    name="aircraft",
    table=Aircraft,
    key=key("tail"),
    key_words="tail",
    dated_by=("delivered_on", "joined_on", "retired_on"),
    is_a_list=True,
    progress=pl.col("retired_on").is_not_null(),
    completion=Completion(edition="listed_on"),
    identified_by=("tail",),
    ruled_out_by=("ata", "ata_chapter", "wo", "work_order", "defect", "discrepancy", "task", "pn", "part_number"),
    rules=(in_order("delivered_on", "joined_on"), in_order("joined_on", "retired_on")),
)


class Utilization(Record):
    """Flying per flight, day or month, or as running totals."""

    __table__ = "core.utilization"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE,
        "Day flown or read; for a month, its last day.",
        "flight_date reading_date fl_date",
        last_resorts="day month",
        nullable=False,
    )
    flight: str = read(
        Kind.IDENTIFIER,
        "Tells one day's flights apart.",
        "flight_number flight_no leg",
        last_resorts="flight_number_reporting_airline flight_number_operating_airline op_carrier_fl_num fl_num sector",
    )
    flight_hours: float = hours_column(
        "Flight hours in the period.", "hours fh flight_time flt_hrs hrs air_time flight_minutes"
    )
    cycles: int = cycles_column("Cycles in the period.", "fc flight_cycles landings cyc")
    total_hours: float = hours_column(
        "Airframe flight hours since new, at the period's end.", "total_ac_flight_hours tah ttaf tsn total_time"
    )
    total_cycles: int = cycles_column("Airframe cycles since new.", "total_ac_cycles tac csn total_landings")
    period: str = column("What the row covers: flight, day or month.", isin=["flight", "day", "month"])
    time_of_day: str = read(
        Kind.TIME,
        "When a flight began, as HH:MM; also taken from the date.",
        "takeoff takeoff_time wheels_off off_time",
        last_resorts="time dep_time departure_time atd off",
    )
    landed_at: str = read(
        Kind.TIME,
        "When a flight landed. In a file without flight hours, they are the time from take-off.",
        "landing landing_time wheels_on on_time touchdown",
        last_resorts="on",
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


_HOURS_IN_PERIOD = 24 * pl.when(pl.col("period") == "month").then(pl.col("date").dt.day().cast(pl.Int64)).otherwise(1)

_NAMED_LEG = pl.when(pl.col("time_of_day").is_null()).then(key("flight")).otherwise(key("flight", "time_of_day"))
_IS_NAMED_LEG = pl.coalesce("flight", "time_of_day").is_not_null()
_LEG = pl.when(_IS_NAMED_LEG).then(_NAMED_LEG).otherwise(key("flight_hours", "cycles", "total_hours"))

UTILIZATION = Feed(
    name="utilization",
    table=Utilization,
    key=pl.when(period="flight").then(key("tail", "date", "period")).otherwise(key("tail", "date", "period", "flight")),
    label=pl.when(period="flight").then(pl.concat_str(_LEG, "occurrence", separator="|", ignore_nulls=True)),
    key_words="tail, date and period; for a flight also its number and time, or lacking both, its hours and cycles",
    dated_by=("date",),
    identified_by=("tail", "date", "flight", "time_of_day"),
    one_of=("flight_hours", "total_hours", "landed_at"),
    ruled_out_by=(
        "ata",
        "ata_chapter",
        "ata_code",
        "defect",
        "discrepancy",
        "defect_description",
        "task",
        "pn",
        "part_number",
    ),
    rules=(
        Rule(
            pl.coalesce("flight_hours", "total_hours").is_not_null(),
            "flight_hours and total_hours are both empty; fill one, with 0 for a day not flown",
        ),
        Rule(pl.col("flight_hours") <= _HOURS_IN_PERIOD, "more than 24 flight hours in a day; correct it"),
    ),
)

_PHASES = {
    "before_takeoff": "ground gate preflight taxi taxi_out pushback engine_start st tx gr",
    "takeoff": "to tko",
    "climb": "cl clb",
    "cruise": "cr crz en_route",
    "approach_landing": "descent approach landing de ap ld des app ldg",
    "maintenance": "inspection check heavy_check hangar base_maintenance in sm",
}
_INTERRUPTIONS = {
    "none": "no nil n 0",
    "delay": "d dly delayed",
    "cancellation": "cnx cxl cancel cancelled canceled",
    "return_to_gate": "rtg gtb gate_return return_to_block ground_turn_back ramp_return",
    "aborted_takeoff": "rto rejected_takeoff",
    "turn_back": "atb iftb air_turn_back air_return",
    "diversion": "div divert diverted",
    "go_around": "ga missed_approach",
}


class Logbook(Record):
    """Technical log entries: one row per defect reported."""

    __table__ = "core.logbook"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE, "Day reported.", "reported_date report_date reported_on defect_date entry_date", nullable=False
    )
    ata: str = ata_column(nullable=True)
    entry_id: str = read(Kind.IDENTIFIER, "The entry's own number.", "entry entry_no log_id defect_id defect_no")
    flight: str = read(Kind.IDENTIFIER, "Tells one day's departures apart.", "flight_number flight_no")
    reported_by: str = read(
        Kind.CHOICE,
        "Who raised it.",
        "reporter report_type defect_type",
        choices={"pilot": "p pirep crew flight_crew", "maintenance": "m marep mx maint mechanic"},
    )
    discrepancy: str = read(Kind.TEXT, "What was wrong.", "defect defect_description description complaint squawk")
    corrective_action: str = read(Kind.TEXT, "What was done.", "action resolution rectification action_taken")
    part_number: str = part_column(nullable=True)
    flight_phase: str = read(Kind.OPEN_CHOICE, "When it showed; other words are kept.", "phase", choices=_PHASES)
    deferred: bool = read(Kind.FLAG, "Whether the repair was deferred.", "mel deferral", choices={"yes": "deferred"})
    restriction: bool = read(Kind.FLAG, "Whether it restricted operation.", "restricted")
    interruption: str = read(Kind.CHOICE, "Effect on the flight.", "interruption_type", choices=_INTERRUPTIONS)
    delay_minutes: float = read(Kind.MINUTES, "Departure delay.", "delay delay_min delay_mins", ge=0, le=100_000)
    engine_shutdown: bool = read(Kind.FLAG, "Whether an engine was shut down in flight.", "ifsd shutdown")
    time_of_day: str = read(
        Kind.TIME,
        "When it was reported, as HH:MM; also taken from the date.",
        "time",
        last_resorts="reported_time report_time utc",
    )
    ata_section: str = column("The two digits after the chapter, where the ATA code gives them.")
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


# A number that a spreadsheet has rounded, or cut to 15 digits, stands for many entries.
ROUNDED_ENTRY_NUMBER = rf"{ROUNDED_BY_EXCEL}|^\d{{15}}0+$|^\d{{6}}0{{6,}}$"
HAS_ENTRY_NUMBER = ~pl.col("entry_id").str.contains(ROUNDED_ENTRY_NUMBER).fill_null(True)
# A number this short may well start again each day.
SHORT_ENTRY_NUMBER = r"^0*\d{1,3}$"
_DAY_OF_A_SHORT_NUMBER = pl.when(pl.col("entry_id").str.contains(SHORT_ENTRY_NUMBER)).then(key("date"))
# An entry with words may get its chapter later, so that tells entries apart without being part of their key.
_TELLS_APART = (
    "flight",
    "time_of_day",
    "ata_section",
    "occurrence",
    pl.when(pl.col("discrepancy").is_not_null()).then("ata"),
)
_DEFECT_OF_THE_DAY = pl.when(pl.coalesce(_TELLS_APART).is_not_null()).then(key(*_TELLS_APART))

LOGBOOK = Feed(
    name="logbook",
    table=Logbook,
    key=pl.when(HAS_ENTRY_NUMBER)
    .then(key("tail", "entry_id"))
    .when(pl.col("discrepancy").is_not_null())
    .then(key("tail", "date", "reported_by", "discrepancy"))
    .otherwise(key("tail", "date", "ata", "reported_by", "part_number", "interruption", "delay_minutes")),
    label=pl.when(HAS_ENTRY_NUMBER).then(_DAY_OF_A_SHORT_NUMBER).otherwise(_DEFECT_OF_THE_DAY),
    key_words="tail and entry_id, with the date where numbers are used again; "
    "without an entry_id, tail, date, ata, reported_by, discrepancy (or, lacking that "
    "too, part_number, interruption and delay_minutes), flight, time and ATA section",
    identified_by=("tail", "date", "entry_id", "discrepancy", "flight", "time_of_day"),
    dated_by=("date",),
    completion=Completion(
        narratives=("discrepancy", "corrective_action"),
        is_a_job=True,
        effects={"interruption": "none", "delay_minutes": 0}
        | dict.fromkeys(("deferred", "restriction", "engine_shutdown"), False),
        goes_with={"ata_section": "ata"},
    ),
    one_of=("ata", "discrepancy"),
    ruled_out_by=("action_id",),
    rules=(
        Rule(pl.coalesce("ata", "discrepancy").is_not_null(), "it has neither ata nor discrepancy; give one of them"),
    ),
)


class HeavyChecks(Record):
    """Base maintenance visits: one row per check."""

    __table__ = "core.heavy_checks"
    tail: str = tail_column()
    check_type: str = read(Kind.CODE, "Kind of check, such as C or D.", "check type check_name", nullable=False)
    started_on: pl.Date = read(Kind.DATE, "First day.", "start started start_date date_in input_date", nullable=False)
    ended_on: pl.Date = read(Kind.DATE, "Last day; empty while in work.", "end ended end_date date_out release_date")
    is_deleted: bool = deleted_column()


HEAVY_CHECKS = Feed(
    name="heavy_checks",
    table=HeavyChecks,
    key=key("tail", "check_type", "started_on"),
    key_words="tail, check_type and started_on",
    dated_by=("started_on", "ended_on"),
    progress=pl.col("ended_on").is_not_null(),
    is_open=pl.col("ended_on").is_null(),
    identified_by=("tail", "check_type", "started_on"),
    rules=(in_order("started_on", "ended_on"),),
)


class TaskResults(Record):
    """Scheduled tasks done, with or without a finding. Of several rows for a task, tail and day, a finding is kept."""

    __table__ = "core.task_results"
    task: str = read(Kind.IDENTIFIER, "Task number.", "task_number task_no task_id task_card mpd_task", nullable=False)
    tail: str = tail_column()
    date: pl.Date = read(Kind.DATE, "Day done.", "done_on completed_on task_date date_done", nullable=False)
    finding: bool = read(
        Kind.FLAG,
        "Whether the task found a defect.",
        "result findings",
        choices={"yes": "finding fail failed unsat", "no": "no_finding pass passed ok sat"},
        nullable=False,
    )
    airframe_hours: float = hours_column("Airframe flight hours at the task.", "tah total_hours")
    airframe_cycles: int = cycles_column("Airframe cycles at the task.", "tac total_cycles")
    hours_since_last: float = hours_column("Flight hours since the task was last done.", "interval_hours")
    region: str = read(Kind.TEXT, "Operating region.")
    cycles_since_last: int = cycles_column("Cycles since the task was last done.")
    lubricant: str = read(Kind.TEXT, "For a lubrication task, the one that was in use.", "grease oil_type")
    may_be_nominal: bool = column(
        "True where hours_since_last or cycles_since_last came under the name of an interval."
    )
    is_deleted: bool = deleted_column()


TASK_RESULTS = Feed(
    name="task_results",
    table=TaskResults,
    key=key("task", "tail", "date"),
    key_words="task, tail and date",
    progress=pl.col("finding"),
    are_parts=True,
    completion=Completion(stands_whole=True, goes_with={"may_be_nominal": "hours_since_last"}),
    identified_by=("task", "tail", "date"),
    dated_by=("date",),
)
