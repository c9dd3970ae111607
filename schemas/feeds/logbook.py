"""The technical log: defects, and their effects on flights."""

import polars as pl

from schemas.feeds import flight_effects as effects
from schemas.feeds.feed import (
    NUMBERED,
    PROSE,
    ROUNDED_BY_EXCEL,
    Completion,
    Feed,
    Record,
    Rule,
    ata_column,
    deleted_column,
    key,
    occurrence_column,
    part_column,
    tail_column,
)
from schemas.table import Kind, column, read

_PHASES = {
    "before_takeoff": "ground gate preflight taxi taxi_out pushback engine_start st tx gr",
    "takeoff": "to tko",
    "climb": "cl clb",
    "cruise": "cr crz en_route",
    "approach_landing": "descent approach landing de ap ld des app ldg",
    "maintenance": "inspection check heavy_check hangar base_maintenance in sm",
}
_ROUTINE = (
    "task task_card job_card work_card scheduled scheduled_task sched routine routine_task planned mpd "
    "rtn scheduled_maintenance preventive"
)
_REPORTERS = {
    "pilot": "p pl pilota piloto pilote pirep pireps crew flight_crew cockpit captain plt",
    "maintenance": "m ma mt marep mareps mx maint mech mechanic engineer technician non_routine finding",
    "cabin": "c cl carep cabrep cabin_crew",
}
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
        "report by, report/defect/entry type, pilot maintenance, ~type, ~pilot",
        also="report order category",
        is_incidental=True,
        choices=_REPORTERS | {"routine": _ROUTINE},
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
        also="number item category code mel",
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
    interruption: str = effects.interruption_column()
    delay_minutes: float = effects.delay_column()
    engine_shutdown: bool = effects.shutdown_column()
    time_of_day: str = read(
        Kind.TIME,
        "When it was reported, as HH:MM; also taken from the date.",
        "time, report/event/order/created time, ~utc",
    )
    engine_serial: str = effects.engine_column()
    etops: bool = effects.etops_column()
    station: str = effects.station_column()
    delay_code: str = effects.delay_code_column()
    chargeable: bool = effects.chargeable_column()
    ata_section: str = column("The two digits after the chapter, where the ATA code gives them.")
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


class _EntryCues(effects.InterruptionFlags):
    source: str = read(
        Kind.CHOICE,
        "Gives reported_by. A defect whose source is a task card was found by maintenance.",
        "~source, ~origin, ~finding by",
        also="report order",
        is_incidental=True,
        choices=_REPORTERS | {"maintenance": f"{_REPORTERS['maintenance']} {_ROUTINE} inspection"},
    )
    entry_type: str = read(
        Kind.OPEN_CHOICE,
        "A routine task is passed over.",
        "~type, ~category, ~task",
        also="entry work order task maintenance item",
        choices={
            "routine": f"{_ROUTINE} tc inspection ad sb eo",
            "defect": "non_routine nr nrc unscheduled discrepancy squawk snag fault pirep marep corrective breakdown "
            "unscheduled_maintenance",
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
    passes_over=(Rule((pl.col("reported_by") == "routine") | (pl.col("entry_type") == "routine"), "routine task"),),
    rules=(
        Rule(pl.coalesce("ata", "discrepancy").is_not_null(), "it has neither ata nor discrepancy; give one of them"),
    ),
)
