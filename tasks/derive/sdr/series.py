"""Turns the model codes of SDRs into series, and knows the series whose codes get mixed up."""

import re
from dataclasses import dataclass
from datetime import date

# These have no long form: a 747-830 is a 747-8.
_ONLY_SHORT = r"(747-8|787-[89])00(F?)"
_SHORT_SERIES = {"737-7", "737-8", "737-9", "747-8", "747-8F", "787-8", "787-9", "777-8", "777-8F", "777-9"}


@dataclass(frozen=True)
class Twins:
    """A series, and the `older` ones that its code is taken for, or written as. The engines are patterns.

    None of the newer flew in service before `newer_since`, and hardly any of the older was delivered after `older_until`.
    """

    newer: str
    older: tuple[str, ...]
    newer_engines: str
    older_engines: str
    newer_since: date
    older_until: date


_MAX = ("LEAP", "CFM.?56", date(2017, 5, 1), date(2020, 1, 31))
_NEO = ("LEAP|PW.?11", "CFM.?56|V25", date(2016, 1, 1), date(2021, 12, 31))
TWINS = (
    Twins("737-7", ("737-700",), *_MAX),
    Twins("737-8", ("737-800", "737-800F"), *_MAX),
    Twins("737-9", ("737-900", "737-900ER"), *_MAX),
    Twins("A319-100N", ("A319-100",), *_NEO),
    Twins("A320-200N", ("A320-200",), *_NEO),
    Twins("A321-200N", ("A321-200",), *_NEO),
)


def model_series(code: str) -> str:
    """Drops the customer or engine code: 737823 is a 737-800, 7379GPER a 737-900ER, and A320232 an A320-200."""
    written, code = code, re.sub(r"^(?:B|BOEING)(?=7\d7)", "", re.sub(r"[-*\s]", "", code))
    if match := re.fullmatch(r"(7\d7)(\d)[0-9A-Z]{2}(ER|LR|ERF|F|SF|BCF|BDSF|PF|C|CB|QC|B|M|SP|SR|W)?", code):
        # Winglets and the letters of a conversion make no series of their own.
        suffix = {"W": "", "SF": "F", "BCF": "F", "BDSF": "F", "PF": "F"}.get(match[3], match[3] or "")
        return re.sub(_ONLY_SHORT, r"\1\2", f"{match[1]}-{match[2]}00{suffix}")
    if match := re.fullmatch(r"(A3\d\d)(\d)[0-9A-Z]{2}(?:(N)[XY]?|(F))?", code):
        return f"{match[1]}-{match[2]}00{match[3] or match[4] or ''}"
    match = re.fullmatch(r"(7\d7)(\d+)(F?)", code)
    if match is None:
        return written
    series = f"{match[1]}-{match[2]}{match[3]}"
    # There is no 757-2, so that can only be a 757-200.
    return series if len(match[2]) > 1 or series in _SHORT_SERIES else f"{match[1]}-{match[2]}00{match[3]}"
