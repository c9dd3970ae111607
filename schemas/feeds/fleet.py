"""Feeds about whole aircraft: the roster, flying, the logbook, heavy checks and scheduled tasks."""

from typing import Any

import polars as pl

from schemas.feeds.feed import (
    AIRCRAFT_MODEL,
    NUMBERED,
    PROSE,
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
    operator_column,
    part_column,
    tail_column,
)
from schemas.table import Frame, Kind, column, read

_AIRPORT = r"^[A-Za-z][A-Za-z\d]{2,3}(?:$| ?[-(/])"
_JOINING, _ON_JOINING = (
    "join/added/entry/eis/induction/arrival/received/start/delivery/brought",
    "at on in to fleet operator total since new",
)
_OF_A_LOG = ("ata", "defect", "defect description", "task", "part number")


class Aircraft(Record):
    """The roster: one row per aircraft."""

    __table__ = "core.aircraft"
    tail: str = tail_column()
    model: str = read(
        Kind.IDENTIFIER,
        "Aircraft model.",
        "model, type, ~fleet [sub], ~family",
        also="type maker name fleet station equipment",
        known_by=AIRCRAFT_MODEL,
        nullable=False,
    )
    operator: str = operator_column("Operator's name or code.")
    serial_number: str = read(
        Kind.IDENTIFIER, "Manufacturer's serial number.", "maker serial, serial, maker/built number", like=NUMBERED
    )
    delivered_on: pl.Date = read(
        Kind.DATE,
        "Delivery when new.",
        "delivery, built, maker date, join new/origin, ~new, ~eis",
        also="new maker from",
    )
    joined_on: pl.Date = read(
        Kind.DATE,
        "Entry into this fleet.",
        "join, added, entry, induction, delivery operator, ~eis, ~received, "
        "~service/arrival date, ~in, ~start, ~operational from",
        also="fleet since from to in operator operational",
    )
    retired_on: pl.Date = read(
        Kind.DATE,
        "Exit from this fleet.",
        "retired, remaining fleet, removal, ~out, ~end fleet/operational/active, ~end",
        also="fleet from operator operational",
    )
    hours_at_join: float = hours_column("Airframe flight hours on joining.", f"hours/time {_JOINING}", also=_ON_JOINING)
    cycles_at_join: int = cycles_column("Airframe cycles on joining.", f"cycles/landings {_JOINING}", also=_ON_JOINING)
    region: str = read(Kind.TEXT, "Operating region.", also="operational")
    engines: int = read(
        Kind.COUNT, "Number of engines.", "engine", also="quantity name", usual=(1, 8), is_incidental=True, ge=0, le=8
    )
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
    ruled_out_by=(*_OF_A_LOG, "order"),
    marked_by=("model", "serial_number"),
    about="aircraft",
    rules=(in_order("delivered_on", "joined_on"), in_order("joined_on", "retired_on")),
)


class Utilization(Record):
    """Flying per flight, day or month, or as running totals."""

    __table__ = "core.utilization"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE,
        "Day flown or read; for a month, its last day.",
        "flight/reading/usage date, date, departure/takeoff/off/operational/log/report/leg date, ~day [operational origin], "
        "~month [end report], ~to/end date, ~scheduled departure date",
        also="day year asof",
        nullable=False,
    )
    flight: str = read(
        Kind.IDENTIFIER,
        "Tells one day's flights apart.",
        "flight number, flight, leg number, leg, ~flight number operator, ~callsign",
        also="report operational",
        like=NUMBERED,
    )
    flight_hours: float = hours_column(
        "Flight hours in the period.",
        "flight/air hours/time, hours, leg time, flight/air minutes, ?block hours/time",
        also="air daily delay day month leg usage added quantity",
    )
    cycles: int = cycles_column(
        "Cycles in the period.",
        "cycles, landings, ~landing, ~takeoff, ~flight/leg/departure count, ~legs",
        also="daily delay day month usage added in leg",
        usual=(0, 1000),
    )
    total_hours: float = hours_column(
        "Airframe flight hours since new, at the period's end.",
        "hours/time since new, total hours/time, ~end/closing/deferred/reading/aircraft hours",
        also="total air end new since",
    )
    total_cycles: int = cycles_column(
        "Airframe cycles since new.",
        "cycles/landings since new, total cycles/landings, ~end/closing/deferred/reading/aircraft cycles/landings",
        also="total end new since",
    )
    period: str = column("What the row covers: flight, day or month.", isin=["flight", "day", "month"])
    time_of_day: str = read(
        Kind.TIME,
        "When a flight began, as HH:MM; also taken from the date.",
        "takeoff/wheelsoff, off time, ~off, ~to, ~up, ~air, ~departure, ~time, ~start",
        also="date",
    )
    landed_at: str = read(
        Kind.TIME,
        "When a flight landed. In a file without flight hours, they are the time from take-off.",
        "landing/wheelson, on time, ~on, ~down",
        also="date",
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


class _FlightCues(Frame):
    cancelled: bool = read(
        Kind.FLAG,
        "A cancelled flight is passed over.",
        "cancelled, ~status",
        also="leg",
        is_incidental=True,
        otherwise=(r"^[A-D]$|(?i:^planned$)", "yes"),  # the BTS's codes for the cause; a flight not yet flown
        choices={
            "yes": "cancelled canceled cnx cxl cnl canx",
            "no": "flown completed complete arrived arr landed operated closed diverted delayed on_time ok",
        },
    )
    origin: str = read(
        Kind.CODE,
        "Airport of departure.",
        "origin, from, departure, takeoff station",
        also="station position leg",
        like=_AIRPORT,
    )
    destination: str = read(
        Kind.CODE,
        "Airport of arrival.",
        "destination, to, arrival, landing station",
        also="station position leg",
        like=_AIRPORT,
    )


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
    ruled_out_by=_OF_A_LOG,
    running_totals={"flight_hours": "total_hours", "cycles": "total_cycles"},
    marked_by=("flight_hours", "landed_at"),
    about="aircraft flight",
    cues=_FlightCues,
    passes_over=(Rule(pl.col("cancelled") & (pl.col("flight_hours").fill_null(0) == 0), "cancelled flight"),),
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
    "delay": "d dy dly delayed",
    "cancellation": "cnx cxl cancel cancelled canceled",
    "return_to_gate": "rtg gtb gate_return return_to_block ground_turn_back ramp_return return_to_stand",
    "aborted_takeoff": "rto rejected_takeoff",
    "turn_back": "atb iftb air_turn_back air_return ifsd_atb atb_ifsd",
    "diversion": "div divert diverted ifsd_div div_ifsd ifsd_diversion ifsd_diverted",
    "go_around": "ga missed_approach",
    "engine_shutdown": "ifsd in_flight_shutdown shutdown",
}
_ROUTINE = "task task_card job_card work_card scheduled scheduled_task sched routine routine_task planned mpd"
# An MEL's category or item, a deferral's number, or its date.
_A_DEFERRAL = r"(?i)^(?:cat\W*)?[a-d]$|\d\d|^(?:mel|cdl|nef|add)\b"


class Logbook(Record):
    """Technical log entries: one row per defect reported."""

    __table__ = "core.logbook"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE,
        "Day reported.",
        "report, defect/event/issue/entry/finding date, created, date, ~flight/origin/order date, ~issue, ~day",
        also="event order day",
        nullable=False,
    )
    ata: str = ata_column(nullable=True)
    entry_id: str = read(
        Kind.IDENTIFIER,
        "The entry's own number.",
        "defect number, entry, log number, log, page, report/event/issue number, ~defect, ~order, ~task number, ~item, ~number",
        also="page entry item leg engine maintenance report",
        like=NUMBERED,
    )
    flight: str = read(
        Kind.IDENTIFIER, "Tells one day's departures apart.", "flight", also="finding during issue", like=NUMBERED
    )
    reported_by: str = read(
        Kind.CHOICE,
        "Who raised it: `routine` marks a task card, which is passed over.",
        "report by, report/defect/entry type, pilot maintenance, ~source, ~origin, ~type, ~finding by, ~pilot",
        also="report order category",
        is_incidental=True,
        choices={
            "pilot": "p pl pilota piloto pilote pirep pireps crew flight_crew cockpit captain plt",
            "maintenance": "m ma mt marep mareps mx maint mech mechanic engineer technician non_routine finding",
            "cabin": "c cl carep cabrep cabin_crew",
            "routine": f"s {_ROUTINE}",
        },
    )
    discrepancy: str = read(
        Kind.TEXT,
        "What was wrong.",
        "defect description/text, defect, symptom/issue, description, ~report, ~finding, ~text, ~title, ~remarks, ~reason",
        also="pilot report event entry order remarks name task finding",
        like=PROSE,
    )
    corrective_action: str = read(
        Kind.TEXT,
        "What was done.",
        "corrective, action, work done, ~repair, ~done, ~cleared, ~close/closure/resolved text/remarks, ~mechanic/engineer remarks",
        also="action done maintenance work engineer mechanic",
        like=PROSE,
    )
    part_number: str = part_column(nullable=True)
    flight_phase: str = read(
        Kind.OPEN_CHOICE,
        "When it showed; other words are kept.",
        "phase, ~during",
        also="flight operational finding",
        choices=_PHASES,
    )
    deferred: bool = read(
        Kind.FLAG,
        "Whether the repair was deferred. An MEL's item or category means yes.",
        "deferred, ~add",
        also="number item category code",
        choices={"yes": "deferred"},
        otherwise=(_A_DEFERRAL, "yes"),
    )
    restriction: bool = read(
        Kind.FLAG,
        "Whether it restricted operation.",
        "restriction",
        also="operational flight",
        otherwise=(r"\w+ \w+", "yes"),
    )
    interruption: str = read(
        Kind.CHOICE,
        "Effect on the flight. `engine_shutdown` is stored in the column of that name.",
        "interruption, ~event, ~delay type, ~delay cancelled [diverted turnback], ~diverted turnback",
        also="operational flight technical",
        choices=_INTERRUPTIONS,
    )
    delay_minutes: float = read(
        Kind.MINUTES,
        "Departure delay.",
        "delay minutes/time/hours, delay",
        also="technical departure total",
        ge=0,
        le=100_000,
    )
    engine_shutdown: bool = read(Kind.FLAG, "Whether an engine was shut down in flight.", "shutdown", also="engine")
    time_of_day: str = read(
        Kind.TIME,
        "When it was reported, as HH:MM; also taken from the date.",
        "time, report/event/order/created time, ~utc",
    )
    engine_serial: str = read(Kind.IDENTIFIER, "The engine that it was about.", "engine serial")
    etops: bool = read(Kind.FLAG, "Whether the flight was under ETOPS.", "etops", also="leg flight", is_incidental=True)
    ata_section: str = column("The two digits after the chapter, where the ATA code gives them.")
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


def _interruption_flag(kind: str, means: str) -> Any:
    return read(
        Kind.FLAG,
        f"Yes makes the interruption `{kind}`.",
        means,
        also="flight",
        choices={"yes": _INTERRUPTIONS[kind] + f" {kind}"},
    )


class InterruptionFlags(Frame):
    """A column for each kind of interruption, the gravest first."""

    diversion: bool = _interruption_flag("diversion", "diverted")
    turn_back: bool = _interruption_flag("turn_back", "turnback")
    aborted_takeoff: bool = _interruption_flag("aborted_takeoff", "rto")
    cancellation: bool = _interruption_flag("cancellation", "cancelled")
    return_to_gate: bool = _interruption_flag("return_to_gate", "gatereturn")
    go_around: bool = _interruption_flag("go_around", "goaround")
    delayed: bool = _interruption_flag("delay", "~delay")


class _EntryCues(InterruptionFlags):
    chargeable: bool = read(
        Kind.FLAG,
        "No leaves the interruption out. If it then lacks the entry number that other rows have, it is passed over.",
        "chargeable",
        also="delay interruption",
    )
    entry_type: str = read(
        Kind.OPEN_CHOICE,
        "A routine task is passed over.",
        "~type, ~category, ~task",
        also="entry work order task maintenance item",
        choices={
            "routine": f"{_ROUTINE} tc inspection ad sb eo",
            "defect": "non_routine nr nrc unscheduled discrepancy squawk snag fault pirep marep",
        },
    )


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
    ruled_out_by=("action number",),
    marked_by=("corrective_action",),
    about="defect log technical",
    cues=_EntryCues,
    passes_over=(
        Rule((pl.col("reported_by") == "routine") | (pl.col("entry_type") == "routine"), "routine task"),
        Rule(
            ~pl.col("chargeable") & pl.col("entry_id").is_null() & (pl.col("entry_id").count() > 0),
            "non-chargeable delay",
        ),
    ),
    rules=(
        Rule(pl.coalesce("ata", "discrepancy").is_not_null(), "it has neither ata nor discrepancy; give one of them"),
    ),
)


class HeavyChecks(Record):
    """Base maintenance visits: one row per check."""

    __table__ = "core.heavy_checks"
    tail: str = tail_column()
    check_type: str = read(
        Kind.CODE, "Kind of check, such as C or D.", "check type/name, check, type, ~visit type", nullable=False
    )
    started_on: pl.Date = read(Kind.DATE, "First day.", "start, in date, induction", nullable=False)
    ended_on: pl.Date = read(Kind.DATE, "Last day; empty while in work.", "end, out date, release, done")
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
    about="check visit",
    rules=(in_order("started_on", "ended_on"),),
)


class TaskResults(Record):
    """Scheduled tasks done, with or without a finding. Of several rows for a task, tail and day, a finding is kept."""

    __table__ = "core.task_results"
    task: str = read(Kind.IDENTIFIER, "Task number.", "task", nullable=False)
    tail: str = tail_column()
    date: pl.Date = read(Kind.DATE, "Day done.", "done, date", nullable=False)
    finding: bool = read(
        Kind.FLAG,
        "Whether the task found a defect.",
        "finding, result",
        also="defect",
        choices={"yes": "finding fail failed unsat", "no": "no_finding pass passed ok sat"},
        nullable=False,
    )
    airframe_hours: float = hours_column(
        "Airframe flight hours at the task.", "aircraft/total hours/time, time since new", also="aircraft total"
    )
    airframe_cycles: int = cycles_column(
        "Airframe cycles at the task.", "aircraft/total cycles, cycles since new", also="aircraft total"
    )
    hours_since_last: float = hours_column(
        "Flight hours since the task was last done.", "hours/time since last, interval hours", also="done"
    )
    region: str = read(Kind.TEXT, "Operating region.")
    cycles_since_last: int = cycles_column("Cycles since the task was last done.", also="done")
    lubricant: str = read(Kind.TEXT, "For a lubrication task, the one that was in use.", also="type")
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
    about="task",
    dated_by=("date",),
)
