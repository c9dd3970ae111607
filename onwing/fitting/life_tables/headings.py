"""What a life table's headings say about their columns."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from tasks.ingest.cells.header_units import in_brackets, without_brackets
from tasks.ingest.columns.terms import words_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ABBREVIATIONS = {
    "dt": "date", "dte": "date", "no": "number", "nr": "number", "num": "number", "nbr": "number", "flt": "flight",
    "hrs": "hours", "cyc": "cycles", "rmvl": "removal", "rem": "removal", "rmv": "removal", "rmvd": "removed",
    "inst": "install", "instl": "install", "acft": "aircraft",
}  # fmt: skip
_UNITS = {
    "hours": _words("hours hour hr h fh tsn tso tsi tsr"),
    "cycles": _words("cycles cycle kcycles fc csn cso csi landings"),
    **{unit: _words(f"{unit} {unit[:-1]}") for unit in ("minutes", "days", "weeks", "months", "years", "miles")},
    "km": _words("km kilometers kilometres"),
}
_AGE = _words("time times age ages duration life lives lifetime lifetimes ttf distance mileage futime seconds").union(
    *_UNITS.values()
) - {"year", "month", "week", "day"}
_FILLER = _words(
    "to at of in on or the is was since new overhaul install installation wing flight operating operation service total "
    "survival removal test run follow up thousand thousands million millions k interval bound limit data "
    "flag indicator ind code column value type"
)
_COUNT = _words("count counts quantity qty freq frequency frequencies")
_MAYBE_COUNT = _words("n number units items weight weights wt")
FAILURE_WORDS = _words("failure failures failed fail fails event events death deaths dead died")
SUSPENSION_WORDS = _words(
    "suspension suspensions suspended susp censored censor cens censoring survivors survived surviving unfailed withdrawn"
)
_STATUS = _words("status state outcome delta observed fustat")
_ENTRY = _words("entry entered enter truncation truncated trunc delayed")
_LOWER = _words("lower low left lo last inspected inspection")
_START = _words("start begin beginning from tstart")
_UPPER = _words("upper high right hi")
_END = _words("end ending stop tstop exit")
_WHOLE_NAMES = {"stateendtime": "AGE", "t": "AGE", "time1": "START", "time2": "UPPER", "to": "END"}
_WHOLE_NAMES |= {"l": "LOWER", "r": "UPPER", "xl": "LOWER", "xr": "UPPER", "tl": "ENTRY", "c": "SUSPENSIONS"}
_WHOLE_NAMES |= {"e": "STATUS", "fs": "STATUS", "fors": "STATUS", "statefors": "STATUS", "numberinstate": "COUNT"}

_IDENTIFIERS = _words(
    "id serial sn unit item specimen sample subject tail aircraft registration row index obs rownames"
)
_PROPERTIES = _words(
    "group subset lot batch mode cause model part pn position ata base site supplier vendor operator fleet sex arm trt "
    "treatment temp temperature stress load volt volts voltage pressure speed date year month"
)
# Where a heading goes on to explain its codes, as in `status: 1 = failed`.
_LEGEND_START = re.compile(r":\s|[\s,;:]+(?=\S+\s*=)|\s(?=-?[012]\s+[A-Za-z])|\s(?=(?:is|if)\s[01]$)")


class Meaning(Enum):
    """START and END may bound an inspection or the time watched. FAILURES and SUSPENSIONS may hold codes, counts or ages."""

    AGE = auto()
    FAILURE_AGE = auto()
    SUSPENSION_AGE = auto()
    LOWER = auto()
    UPPER = auto()
    START = auto()
    END = auto()
    ENTRY = auto()
    STATUS = auto()
    FAILURES = auto()
    SUSPENSIONS = auto()
    COUNT = auto()
    MAYBE_COUNT = auto()


CODED = (Meaning.STATUS, Meaning.FAILURES, Meaning.SUSPENSIONS)


@dataclass(frozen=True)
class Heading:
    text: str

    @cached_property
    def _parts(self) -> tuple[str, str]:
        text = self.text[:300].replace("_", " ")
        name, *legend = _LEGEND_START.split(without_brackets(text), maxsplit=1)
        if "=" in name:
            name, legend = name.partition("=")[0], [name, *legend]
        return name, "; ".join([*in_brackets(text), *legend]).lower()

    @property
    def note(self) -> str:
        """What it says beside its name: a unit, or how its values are coded."""
        return self._parts[1]

    @cached_property
    def words(self) -> list[str]:
        return _words_in(self._parts[0])

    @property
    def name(self) -> str:
        return "".join(self.words)

    @property
    def unit(self) -> str | None:
        said = {*self.words, *_words_in(self.note)}
        return next((unit for unit, spellings in _UNITS.items() if said & spellings), None)

    @cached_property
    def meaning(self) -> Meaning | None:
        if self.name in _WHOLE_NAMES:
            return Meaning[_WHOLE_NAMES[self.name]]
        words = {word for word in self.words if not word.isdigit()}
        if words & SUSPENSION_WORDS:
            words -= {"right"}
        if words & _ENTRY:
            words -= {"left"}
        core = words - _AGE - _FILLER
        if "since" in words and core & _LOWER:  # as in `hours since last inspection`, which is no age
            return None
        for meaning, own in (
            (Meaning.ENTRY, _ENTRY),
            (Meaning.LOWER, _LOWER),
            (Meaning.START, _START),
            (Meaning.UPPER, _UPPER),
            (Meaning.END, _END),
        ):
            if core and core <= own and core != {"inspection"}:
                return meaning
        return _of_an_age(core - _MAYBE_COUNT) if words & _AGE else _of_no_age(core)

    @property
    def is_plainly_an_end(self) -> bool:
        return self.name == "time2" or bool(set(self.words) & {"lower", "upper", "inspected", "inspection"})

    @property
    def speaks_of_many(self) -> bool:
        """As in `failures` and `number failed`, which head counts and not codes."""
        words = set(self.words)
        return bool(words & (_COUNT | _MAYBE_COUNT | _words("failures events deaths suspensions survivors")))

    @property
    def speaks_of_censoring(self) -> bool:
        return bool(re.search(r"censor|suspen|surviv|trunc|stopped|terminat", self.text.lower()))

    @property
    def speaks_of_counts(self) -> bool:
        return bool(set(self.words) & _COUNT) and not set(self.words) & _AGE

    @property
    def is_identifier(self) -> bool:
        return (
            bool(self.words) and bool(set(self.words) & _IDENTIFIERS) and set(self.words) <= _IDENTIFIERS | {"number"}
        )

    @property
    def is_something_else(self) -> bool:
        """Whether it names an identifier, an age or a property of the unit, and so no count."""
        words = {word for word in self.words if not word.isdigit()}
        others = _IDENTIFIERS | _PROPERTIES | _AGE
        is_number_of = {"number", "of"} <= words and not words & _AGE
        return (
            bool(words & others) and not is_number_of and not words & (_COUNT | _words("size n units items per times"))
        )


def _of_an_age(core: set[str]) -> Meaning | None:
    if not core <= FAILURE_WORDS | SUSPENSION_WORDS | {"f", "s", "observed"}:
        return None
    fails, is_suspended = bool(core & FAILURE_WORDS), bool(core & SUSPENSION_WORDS)
    return Meaning.AGE if fails == is_suspended else Meaning.FAILURE_AGE if fails else Meaning.SUSPENSION_AGE


def _of_no_age(core: set[str]) -> Meaning | None:
    subject = core - _COUNT - _MAYBE_COUNT
    if not subject:
        is_plain = bool(core & _COUNT) or core >= {"number", "units"} or core >= {"number", "items"}
        return Meaning.COUNT if is_plain else Meaning.MAYBE_COUNT if core else None
    if subject <= _STATUS:
        return Meaning.STATUS if subject == core else None
    if subject - _STATUS <= FAILURE_WORDS:
        return Meaning.FAILURES
    return Meaning.SUSPENSIONS if subject - _STATUS <= SUSPENSION_WORDS else None


def _words_in(text: str) -> list[str]:
    return [_ABBREVIATIONS.get(word, word) for word in words_of(text)]
