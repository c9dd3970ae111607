"""The unit that a header states, in brackets or as its last word."""

import re
from enum import StrEnum


class Unit(StrEnum):
    HOURS = "hours"
    MINUTES = "minutes"
    SECONDS = "seconds"
    TENTHS = "tenths"
    HOURS_POINT_MINUTES = "hh.mm"
    HOURS_THEN_MINUTES = "hhmm"
    CLOCK = "hh:mm"
    CYCLES = "cycles"
    OTHER = "other"


_SPELLINGS = {
    Unit.HOURS: r"h|hr|hrs|hours?|fh|efh|(?:flight|flt|flying|dec|decimal)[ -]?(?:hours|hrs|h)|dec|decimal|h+\.h+|"
    r"std|stunden|heures|horas",
    Unit.MINUTES: r"m|mm|mn|mins?|minutes?|minuten|minutos",
    Unit.SECONDS: r"s|secs?|seconds?",
    Unit.TENTHS: r"tenths(?: of (?:an )?hours?)?|1/10 ?h|0[.,]1 ?h",
    Unit.HOURS_POINT_MINUTES: r"(?:h+|hrs?|hours)[.,](?:mm?|mins?|minutes)",
    Unit.HOURS_THEN_MINUTES: r"h+mm",
    Unit.CLOCK: r"(?:h+|hrs?|hours) ?: ?(?:mm?|mins?|minutes)(?::ss)?",
    Unit.CYCLES: r"fc|efc|cyc|cycles|flight cycles|landings",
    Unit.OTHER: r"d|days?|weeks?|months?|years?|k|kh|.*(?:thousands?|000).*",
}
_PATTERNS = {unit: re.compile(spellings) for unit, spellings in _SPELLINGS.items()}
BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_,/-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z]))([A-Za-z][A-Za-z.:]*)")
# These say which time is meant, not in what unit.
_REMARKS = re.compile(
    r"t[sa][nroih]|tt(?:af|sn)?|total|cumulative|daily|monthly|actual|airborne|air|flight|airframe|aircraft|a/c|engine|"
    r"technical|tech|utc|approx|(?:since|at|on|per) .*"
)
# What a row of units has under the columns that have none.
_NO_UNIT = re.compile(r"[-#\u2013\u2014]+|n/?a|text|code|count|number|no|nr|qty|pcs|ea|date|y/n|yes/no")
_DATE_PATTERN = re.compile(r"(?:dd?|m{1,3}|yy|yyyy)(?:[-./ ](?:dd?|m{1,3}|yy|yyyy)){2}")


def unit_in_cell(cell: str) -> str | None:
    """What a cell of a row of units says: "" if that there is none, and None if it belongs in no such row."""
    text = cell.strip("()[] ")
    if _NO_UNIT.fullmatch(text.lower().rstrip(".")):
        return ""
    is_stated = unit_named(text) or _DATE_PATTERN.fullmatch(text.lower()) or BRACKETED.fullmatch(cell)
    return text if is_stated else None


def without_brackets(header: str) -> str:
    return BRACKETED.sub("", header).strip()


def in_brackets(header: str) -> list[str]:
    return [text.replace("_", " ").strip().lower() for text in BRACKETED.findall(header) if text.strip()]


def unit_named(text: str) -> Unit | None:
    words = " ".join(text.lower().split()).removeprefix("in ").rstrip(".")
    return next((unit for unit, pattern in _PATTERNS.items() if pattern.fullmatch(words)), None)


def split_off_unit(header: str) -> tuple[str, Unit | None]:
    """The header without a last word that is a unit, as in `Delay in minutes`; and that unit."""
    match = _LAST_WORD.fullmatch(without_brackets(header))
    unit = unit_named(match[2]) if match else None
    return (match[1], unit) if match and unit not in (None, Unit.OTHER) else (header, None)


def unit_of(header: str) -> Unit | None:
    """What the header states. Brackets win over the last word, as in `Flight hours (min)`."""
    return _unit_in_brackets(header) or split_off_unit(header)[1]


def _unit_in_brackets(header: str) -> Unit | None:
    pieces = (piece for text in in_brackets(header) for piece in (text, *re.split(r", |; ", text)))
    return next(filter(None, map(unit_named, pieces)), None)


def unknown_unit_in(header: str) -> str | None:
    """What the brackets hold, if none of it is understood."""
    texts = in_brackets(header)
    return None if _unit_in_brackets(header) or all(map(_REMARKS.fullmatch, texts)) else texts[0]
