"""The task_catalogue feed: the maintenance programme, as a table."""

from typing import Any

import polars as pl

from schemas.feeds.feed import MAX_AGE, Completion, Feed, Record, Rule, deleted_column, key, revised_column
from schemas.sections.task_catalogue import LONGEST_STEP
from schemas.table import Kind, column, read

CATEGORY = r"\b[5-9]\b"
# As planning documents write them: "6,000 FH or 24 MO".
FIGURE = r"\d{1,3}(?:[,.\s']\d{3})+\b|\d+(?:[.,]\d+)?"
UNIT_WORDS = {
    "hours": "fh h hr hrs hour hours flight_hours",
    "cycles": "fc cy cyc cycle cycles flight_cycles ldg landings",
    "months": "mo mos mth mths month months",
}
# How many months each is.
CALENDAR_WORDS = {"ye yr yrs year years": 12.0, "wk wks week weeks": 7 * 12 / 365.25, "dy day days": 12 / 365.25}
ANY_UNIT = "|".join(
    word.replace("_", " ") for words in (*UNIT_WORDS.values(), *CALENDAR_WORDS) for word in words.split()
)
_LIMIT = rf"(?:{FIGURE})\s*(?:{ANY_UNIT})"
LIMITS = rf"{_LIMIT}(?:(?:\s*[/;,]\s*|\s+or\s+|\s+){_LIMIT})*\W*(?:whichever \w* ?first|wcf|wof)?\W*"
_INTERVAL = rf"(?i)^(?:(?:{FIGURE})|{LIMITS})$"


def _limit(kind: Kind, unit: str, longest: int) -> Any:
    return read(kind, f"The limit in {unit}.", also="flight", unit_words=UNIT_WORDS[unit], ge=0, le=longest)


def _cmr_limit(kind: Kind, unit: str, longest: int) -> Any:
    return read(
        kind,
        f"A certification limit in {unit}.",
        f"cmr {unit}",
        also="limit flight",
        unit_words=UNIT_WORDS[unit],
        ge=0,
        le=longest,
    )


class TaskCatalogue(Record):
    """The per-task settings as a table. An empty cell or 0 is not given, and onwing.toml wins."""

    __table__ = "core.task_catalogue"
    task: str = read(Kind.IDENTIFIER, "Task number.", "task", nullable=False)
    category: str = read(
        Kind.TEXT,
        "MSG-3 category, 5 to 9. Of several, a safety one holds. Zonal and structural tasks have none.",
        "category, fec, msg 3, failure effect category",
        also="category",
    )
    model: str = read(
        Kind.TEXT,
        "The models that it applies to, such as 737-700/800; empty for all.",
        "model, aircraft type, fleet, applicability",
        also="aircraft",
    )
    type: str = read(Kind.TEXT, "Such as functional, lubrication, restoration or discard.", "type, task code")
    title: str = read(Kind.TEXT, "What is done.", "title, description")
    interval_hours: float = _limit(Kind.HOURS, "hours", MAX_AGE)
    interval_cycles: float = _limit(Kind.NUMBER, "cycles", MAX_AGE)
    interval_months: float = _limit(Kind.NUMBER, "months", 1200)
    interval: str = read(Kind.TEXT, "A number in `unit`, or limits such as 6000 FH or 24 MO.", also="repeat")
    unit: str = read(
        Kind.CHOICE,
        "Of packages, the candidate, and a bare interval or cmr_limit.",
        also="interval",
        choices=UNIT_WORDS,
    )
    cmr_limit: float = read(
        Kind.QUANTITY, "The certification limit, such as 7500 or 7500 FH.", "cmr interval, certification limit", ge=0
    )
    cmr_unit: str = read(Kind.TEXT, "What follows that figure in its cell; or else its unit, also from the header.")
    cmr_limit_hours: float = _cmr_limit(Kind.HOURS, "hours", MAX_AGE)
    cmr_limit_cycles: float = _cmr_limit(Kind.NUMBER, "cycles", MAX_AGE)
    cmr_limit_months: float = _cmr_limit(Kind.NUMBER, "months", 1200)
    unread_cmr_column: str = column("The header of a column that is not loaded, and seems to give this task a limit.")
    packages: str = read(Kind.TEXT, "The check packages' intervals, separated by semicolons.", "package")
    max_step: float = read(Kind.NUMBER, "The largest escalation, as a share.", unit_words="%", ge=0, le=LONGEST_STEP)
    candidate: float = read(Kind.NUMBER, "An interval that is proposed.", "candidate/proposed interval", ge=0)
    candidate_source: str = read(Kind.TEXT, "Where it comes from.")
    candidate_group: int = read(Kind.COUNT, "Its confidence group; 3 if empty.", ge=0, le=3)
    cost: float = read(Kind.MONEY, "Of doing the task once.", ge=0)
    guards: str = read(Kind.TEXT, "The failure mode that it guards against.")
    failure_cost: float = read(Kind.MONEY, "Of one failure, in place of that mode's.", ge=0)
    failed_cost_per_hour: float = read(Kind.MONEY, "Of a flight hour with the failure unfound.", ge=0)
    lubricants: str = read(Kind.TEXT, "Those in use, separated by semicolons.")
    condition_assessed: bool = read(Kind.FLAG, "Whether a shop examines what is restored or discarded.")
    population: int = read(Kind.COUNT, "Times that it was due.", ge=0)
    regions_matter: bool = read(Kind.FLAG, "Whether each region needs its share of the sample.")
    target_reliability: float = read(Kind.NUMBER, "A share, or a percentage.", "target", unit_words="%", ge=0, lt=100)
    expected_success: float = read(Kind.NUMBER, "p of the minimum sample.", unit_words="%", ge=0, lt=1)
    accepted_error: float = read(Kind.NUMBER, "e of the minimum sample.", unit_words="%", ge=0, lt=1)
    revised_on: pl.Date = revised_column()
    is_deleted: bool = deleted_column()


_LIMITS = ("interval_hours", "interval_cycles", "interval_months")
_HAS_A_FIGURE = pl.any_horizontal(pl.col(_LIMITS) > 0, pl.col("interval").str.contains("[1-9]"))

TASK_CATALOGUE = Feed(
    name="task_catalogue",
    table=TaskCatalogue,
    key=key("task", "model"),
    key_words="task and model",
    dated_by=("revised_on",),
    is_a_list=True,
    completion=Completion(edition="revised_on"),
    identified_by=("task", "model"),
    one_of=(*_LIMITS, "interval"),
    ruled_out_by=("tail", "registration", "finding"),
    about="task",
    rules=(
        Rule(
            pl.col("category").str.contains(rf"{CATEGORY}|^(?:[^\d#]*|0)$"),
            "category is not 5, 6, 7, 8 or 9; give the MSG-3 category, or none for a zonal or structural task",
        ),
        Rule(_HAS_A_FIGURE.fill_null(False), "it has no interval; give one in hours, cycles or months"),
        Rule(
            pl.col("interval").str.contains(_INTERVAL),
            "interval is not understood; write it as 6000, or as 6000 FH or 24 MO",
        ),
        Rule(pl.col("target_reliability") != 1, "a target_reliability of 1 cannot be shown; give a share below it"),
    ),
)
