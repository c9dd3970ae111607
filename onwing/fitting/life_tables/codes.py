"""What the codes of an event column mean: by the user's flags, by its heading, or by the words themselves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import polars as pl

from onwing.fitting.life_tables.columns import LifeColumn
from onwing.fitting.life_tables.headings import FAILURE_WORDS, SUSPENSION_WORDS, Meaning
from schemas.table import IS_YES
from tasks.ingest.cells.words import as_text, token


class UnitState(StrEnum):
    FAILED = "failed"
    SUSPENDED = "suspended"
    FAILED_EARLIER = "failed earlier"
    FAILED_BETWEEN = "failed between"


_OPPOSITE = {UnitState.FAILED: UnitState.SUSPENDED, UnitState.SUSPENDED: UnitState.FAILED}
_PLAIN_WORDS = {
    **dict.fromkeys([*FAILURE_WORDS, "f", "u", "unscheduled", "uncensored", "exact", "observed"], UnitState.FAILED),
    **dict.fromkeys([*SUSPENSION_WORDS, "s", "c", "+", "scheduled", "rightcensored", "right"], UnitState.SUSPENDED),
    **dict.fromkeys(["survivor", "running", "working", "alive", "inservice", "onwing"], UnitState.SUSPENDED),
    **dict.fromkeys(["left", "leftcensored"], UnitState.FAILED_EARLIER),
    **dict.fromkeys(["interval", "intervalcensored"], UnitState.FAILED_BETWEEN),
}
# Kinds of censoring in an event column, and positions in any other.
SIDES = {"left", "right"}
_MOST_WORDS = 12
_TRUTHS = IS_YES | {"t": True}
# In Minitab the lower code is the censored one, and in JMP it is 1. Their users head the column alike.
_EITHER_WAY = {"c", "cens", "censor", "censoring", "censored"}
# A legend reads `1 = censored` or `censored = 1`, several of them in a row.
_CODE = r"[+-]?\d|[a-z]|yes|no|true|false|\+"
_MEANS = r"\s*(?:=|:|->|\s-\s|\s(?:for|if|means|is)\s)\s*"
_CODE_FIRST = re.compile(
    rf"(?<![\w+-])({_CODE}){_MEANS}([a-z][a-z -]*?)(?=\s*(?:$|[,;/|.()\n]|and\s|(?:\s(?:{_CODE}){_MEANS})))"
)
_CODE_LAST = re.compile(rf"([a-z][a-z -]*?)\s*=\s*({_CODE})(?!\w)")
_MAY_EXPLAIN_CODES = re.compile(r"\b[01]\b.*(?:censor|suspen)|(?:censor|suspen).*\b[01]\b")
_ONLY_LISTS_CODES = re.compile(rf"(?:(?:{_CODE}|or|and|bool|boolean|binary|flag|code|text)(?!\w)|[\s,;/|-])*")


@dataclass(frozen=True)
class GivenCodes:
    """From the flags. With only one kind given, every other code is of the other kind."""

    failures: Sequence[str] = ()
    suspensions: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.failures or self.suspensions)


def code_of(cell: str) -> str:
    """Without case or punctuation, but a number keeps its sign."""
    if number := re.fullmatch(r"\+?(-?\d+)(?:[.,]0+)?|(-?\d*[.,]\d+)", cell.strip().replace("\u2212", "-")):
        return number[1] or number[2]
    return token(cell) or cell.strip()


def plain_outcome(code: str) -> UnitState | None:
    """Of a word that explains itself."""
    if code in _PLAIN_WORDS:
        return _PLAIN_WORDS[code]
    denied = re.fullmatch(r"(?:not|non|no|didnot)(\w{4,})", code)
    return _OPPOSITE.get(_PLAIN_WORDS[denied[1]]) if denied and denied[1] in _PLAIN_WORDS else None


def explains_itself(column: LifeColumn) -> bool:
    """Whether its values can only be outcomes. Under a heading such as sex or lot, a letter is something else."""
    if not 0 < len(column.values) <= _MOST_WORDS:
        return False
    codes = {code_of(value) for value in column.values}
    if codes <= SIDES or (column.heading.is_something_else and min(map(len, codes)) == 1 and not codes >= {"f", "s"}):
        return False
    return all(map(plain_outcome, codes))


def legend_in(text: str, when_true: UnitState | None = None) -> tuple[dict[str, UnitState], str]:
    """The codes that a text explains, as in `1 = censored`, and the rest of it. `when_true` gives "yes" its meaning."""
    legend: dict[str, UnitState] = {}

    def noted(code: str, phrase: str, whole: str) -> str:
        meaning = re.sub(r"^(?:an?|the|unit|still)\s+", "", phrase.strip())
        outcome = plain_outcome(code_of(meaning)) or _by_truth(code_of(meaning), when_true)
        if outcome is None or legend.setdefault(code_of(code), outcome) != outcome:
            return whole
        return " "

    rest = _CODE_FIRST.sub(lambda match: noted(match[1], match[2], match[0]), text.lower()[:2000])
    return legend, _CODE_LAST.sub(lambda match: noted(match[2], match[1], match[0]), rest)


def _by_truth(code: str, when_true: UnitState | None) -> UnitState | None:
    if when_true is None or code not in _TRUTHS:
        return None
    return when_true if _TRUTHS[code] else _OPPOSITE[when_true]


def _when_true(column: LifeColumn) -> UnitState | None:
    meaning = column.heading.meaning
    if meaning is Meaning.SUSPENSIONS:
        return UnitState.SUSPENDED
    return UnitState.FAILED if meaning in (Meaning.FAILURES, Meaning.STATUS) else None


def meanings(column: LifeColumn, given: GivenCodes, title: str = "") -> dict[str, UnitState]:
    """For each value of the column. `title` is the text above the header. Raises RefusedError."""
    codes = {code_of(value) for value in column.values}
    legend, unread = legend_in(column.heading.note, _when_true(column))
    of_title, unread_title = legend_in(title)
    if any(legend.setdefault(code, outcome) != outcome for code, outcome in of_title.items()):
        column.refuse("and the text above the header explain its codes differently; correct one of them")
    if given:
        state_of = _as_given(column, codes, given)
        if any(state_of.get(code, outcome) != outcome for code, outcome in legend.items()):
            column.refuse("is explained in the file otherwise than by your flags; correct one of them")
    else:
        if not _ONLY_LISTS_CODES.fullmatch(unread) and (not explains_itself(column) or "=" in unread):
            _ask(column, f"says {column.heading.note!r} of its codes, which was not understood")
        if not legend and codes & _TRUTHS.keys() and _MAY_EXPLAIN_CODES.search(unread_title):
            _ask(column, "may be explained above the header, in words that were not understood")
        state_of = _by_legend(codes, legend) if legend.keys() & (codes | _TRUTHS.keys()) else _by_custom(column, codes)
    if unknown := [value for value in column.values if code_of(value) not in state_of]:
        line = column.lines.filter(as_text(column.cells) == unknown[0])[0]
        _ask(column, f"has {unknown[0][:40]!r} on line {line}, whose meaning is not certain")
    blank = {"": state_of[""]} if "" in state_of else {}
    return {value: state_of[code_of(value)] for value in column.values} | blank


def _ask(column: LifeColumn, why: str) -> None:
    shown = ", ".join(value[:20] for value in column.values[:8])
    column.refuse(f"{why}. Its codes are {shown}; say which is which with --failure-code or --suspension-code")


def _as_given(column: LifeColumn, codes: set[str], given: GivenCodes) -> dict[str, UnitState]:
    failures, suspensions = set(map(code_of, given.failures)), set(map(code_of, given.suspensions))
    if failures & suspensions:
        column.refuse(f"cannot have {min(failures & suspensions)!r} for both a failure and a suspension; give it once")
    named = failures | suspensions
    is_other_of_two = len(codes) == 1 and (codes | named) in ({"0", "1"}, {"1", "2"})
    if (absent := named - codes - {""}) and not is_other_of_two and not (failures and suspensions):
        _ask(column, f"has no {min(absent)!r}")
    state_of = (
        {} if failures and suspensions else dict.fromkeys(codes, UnitState.SUSPENDED if failures else UnitState.FAILED)
    )
    state_of |= dict.fromkeys(failures, UnitState.FAILED) | dict.fromkeys(suspensions, UnitState.SUSPENDED)
    # A word such as "left censored" says more than the flag can.
    finer = {code: plain_outcome(code) for code in codes if state_of.get(code) is UnitState.FAILED}
    return state_of | {code: outcome for code, outcome in finer.items() if outcome is UnitState.FAILED_EARLIER}


def _by_legend(codes: set[str], legend: dict[str, UnitState]) -> dict[str, UnitState]:
    """Of two codes, a legend need explain only one."""
    others, explained = codes - legend.keys(), set(legend.values())
    if len(others) == 1 and len(explained) == 1 and (opposite := _OPPOSITE.get(min(explained))):
        (other,) = others
        is_partner = other in _TRUTHS or other == "2" if legend.keys() & codes else {other, *legend} == {"0", "1"}
        if plain_outcome(other) is opposite or (is_partner and plain_outcome(other) is None):
            return legend | {other: opposite}
    return legend


def _by_custom(column: LifeColumn, codes: set[str]) -> dict[str, UnitState]:
    name, when_true = "".join(word for word in column.heading.words if not word.isdigit()), _when_true(column)
    if name == "status" and codes == {"1", "2"}:  # R's other coding
        return {"1": UnitState.SUSPENDED, "2": UnitState.FAILED}
    is_either_way = name in _EITHER_WAY or bool(set(column.heading.words) & (_EITHER_WAY - {"censored"}))
    if is_either_way and codes & {"0", "1"}:
        _ask(column, "could have 1 for a suspension, as in JMP, or for a failure, as in Minitab")
    state_of: dict[str, UnitState] = {}
    for code in codes:
        truth = "false" if code == "f" and codes & {"t", "true"} else code
        if outcome := _by_truth(truth, when_true) or plain_outcome(truth):
            state_of[code] = outcome
    # U is unscheduled or unfailed, and C is censored or complete. Beside a word of the same meaning, they mean the other.
    return {
        code: outcome
        for code, outcome in state_of.items()
        if code not in ("u", "c") or sum(other is outcome for other in state_of.values()) == 1
    }


def outcomes(column: LifeColumn, meaning_of: dict[str, UnitState]) -> pl.Series:
    """For each row; NULL for an empty cell that has no meaning."""
    as_words = {value: outcome.value for value, outcome in meaning_of.items()}
    return as_text(column.cells).fill_null("").replace_strict(as_words, default=None, return_dtype=pl.String)
