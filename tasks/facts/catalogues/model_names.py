"""Matches the models that people name, in catalogues and actions, to those of the roster."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

_MAKERS = r"\b(?:AIRBUS|BOEING|BOMBARDIER|MCDONNELL DOUGLAS|SERIES|MODELS?|ONLY)\b"
_EXCEPT = r"\b(?:EXCEPT|EXCL(?:UDING)?|BUT NOT|NOT)\b"
# A space separates two names only between one that has its number, and one that begins with its own.
_SEPARATOR = r"[,;|/&+\n]|\b(?:AND|OR)\b|(?<=\d)\s+(?=(?!MAX)[A-Z]{1,3}-?\d\d|7\d7\b)"
_NAME = re.compile(r"(?P<letters>[A-Z]*) ?(?P<family>7\d7|(?<=A)[23]\d\d|\d+) ?(?P<rest>.*)")
# Boeing's customer codes have letters too, as in 737-8H4.
_SERIES = re.compile(r"(?P<series>\d{3,4}|\d[\dA-Z]{2}(?<!ER)(?<!LR)|\d{1,2})?(?P<suffix>.*)")
_GENERATION = r"(?<![A-Z])(MAX|NG|CLASSIC|CL|NEO|CEO|FAMILY|FAM)(?![A-Z])"
_SUFFIX = r"ER|LR|ERF|F|SF|BCF|NX|W"
_SAME_LETTERS = {"ERJ": "E", "EMB": "E", "EMBRAER": "E", "DASH": "DHC", "B": ""}
_A320_FAMILY = ("318", "319", "320", "321")
_SERIES_OF_THE_MAX = ("7", "8", "9", "10", "8200")
# ICAO's type designators, where they follow no rule.
_DESIGNATORS = {
    "B37M": "737 7", "B38M": "737 8", "B39M": "737 9", "B3XM": "737 10", "B77W": "777 300ER", "B78X": "787 10",
    "A19N": "A319 NEO", "A20N": "A320 NEO", "A21N": "A321 NEO", "A35K": "A350 1000", "A32F": "A320 FAMILY",
    "A32X": "A320 FAMILY", "A32S": "A320 FAMILY",
}  # fmt: skip


@dataclass(frozen=True)
class _Name:
    """An A321-271NX has the letter A, the family 321, the series 271 and the suffix NX, and is of the generation NEO."""

    letters: str
    family: str = ""
    series: str = ""
    suffix: str = ""
    generation: str = ""

    @property
    def stem(self) -> str:
        """What the series that it stands for begin with: the -200 includes the -214."""
        return self.series.removesuffix("00")

    @property
    def era(self) -> str:
        """The generation, also where only the series tells it. That keeps a 737-8 from being a 737-800."""
        if self.generation:
            return self.generation
        if self.family == "737" and self.series:
            return "MAX" if self.series in _SERIES_OF_THE_MAX else "NG" if self.series >= "6" else "CL"
        if self.family in _A320_FAMILY and (self.series or self.suffix):
            return "NEO" if self.suffix.startswith("N") or self.series.startswith(("25", "27")) else "CEO"
        return ""

    def is_of_the_family(self, model: "_Name") -> bool:
        if not self.family:
            return (model.letters + model.family).startswith(self.letters)
        if self.letters and model.letters and self.letters != model.letters:
            return False
        if self.generation == "FAMILY" and self.family in _A320_FAMILY:
            return model.family in _A320_FAMILY
        is_cut_short = len(self.family) < 3 and not self.series  # as in A32, or MD-8
        return model.family.startswith(self.family) if is_cut_short else model.family == self.family

    def fit(self, model: "_Name") -> int | None:
        era = self.era.removeprefix("FAMILY")
        is_of_the_series = model.stem.startswith(self.stem) and model.suffix.startswith(self.suffix)
        if not (self.is_of_the_family(model) and is_of_the_series and era in ("", model.era)):
            return None
        details = len(self.letters) * (not self.family) + len(self.family) + bool(era) + len(self.stem + self.suffix)
        return 2 * details - (self.generation == "FAMILY")


@dataclass(frozen=True)
class Applicability:
    """The models that a cell names. With no `names`, it is for all but the `exceptions`."""

    names: frozenset[_Name] = frozenset()
    exceptions: frozenset[_Name] = frozenset()

    @property
    def is_for_all(self) -> bool:
        return not self.names and not self.exceptions

    def fit(self, model: str | None) -> int | None:
        """0 if it is for all, more the more closely it names this model, and None if it does not apply."""
        name = _name_in(_tidied(model or ""))
        if any(exception.fit(name) is not None for exception in self.exceptions):
            return None
        fits = [fit for named in self.names if (fit := named.fit(name)) is not None]
        return max(fits, default=None) if self.names else 0

    def has_strays(self, models: list[str]) -> bool:
        """Whether it names none of these, or a family that none is of. A series that is not operated is no slip."""
        known = [_name_in(_tidied(model)) for model in models]
        families = (any(named.is_of_the_family(model) for model in known) for named in self.names | self.exceptions)
        return not all(families) or all(self.fit(model) is None for model in models)


def plain(name: str) -> str:
    """A name without what systems differ in: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.upper())


@lru_cache(maxsize=4096)
def applicability(cell: str | None) -> Applicability:
    wanted, *unwanted = re.split(_EXCEPT, re.sub(_MAKERS, " ", (cell or "").upper()))
    is_for_all = re.search(r"\bALL\b", wanted) and not re.search(r"\d", wanted)
    names = [] if is_for_all else _names_in(re.sub(r"\bALL\b", " ", wanted), None)
    exceptions = _names_in(",".join(unwanted), names[-1] if names else None)
    return Applicability(frozenset(names), frozenset(exceptions))


def fit_of_model(named: str | None, model: str | None) -> int | None:
    return applicability(named).fit(model)


def _tidied(text: str) -> str:
    """Words in capitals, with single spaces for all punctuation."""
    return " ".join(re.sub(r"[\W_]+", " ", re.sub(_MAKERS, " ", text.upper())).split())


def _names_in(text: str, before: _Name | None) -> list[_Name]:
    names = []
    for piece in re.split(_SEPARATOR, text):
        if words := _tidied(piece):
            has_dash = re.match(r"[\s(.]*[-\u2010-\u2014]", piece) is not None
            before = (before and _continued(before, words, has_dash=has_dash)) or _name_in(words)
            names.append(before)
    return names


def _continued(before: _Name, words: str, *, has_dash: bool) -> _Name | None:
    """What a piece of a list means by the name before it, as in 737-700/800 or A319/320. None if it stands alone."""
    family = f"{before.letters}{before.family}"
    if not before.family:
        return None
    if re.match(_GENERATION, words):
        return _name_in(f"{family} {words}")
    if before.series and re.fullmatch(_SUFFIX, words):
        return replace(before, suffix=words)
    if not words[0].isdigit() or re.match(r"7\d7(?!\d\b)", words):
        return None
    is_a_family = re.match(r"\d+ \d\d", words) or (before.family in _A320_FAMILY and words[:3] in _A320_FAMILY)
    if has_dash or (before.series and not is_a_family):
        return _name_in(f"{family} {words}")
    # A318/19/20 leaves out the first digit.
    left_out = before.family[0] if len(before.family) == 3 and re.match(r"\d\d(?!\d)", words) else ""
    return _name_in(f"{before.letters}{left_out}{words}")


@lru_cache(maxsize=4096)
def _name_in(words: str) -> _Name:
    words = _DESIGNATORS.get(words, words)
    words = re.sub(r"^B7([0-8])([1-689])$", r"7\g<1>7 \g<2>00", words)
    words = re.sub(r"^A3([03458])([1-9])$", r"A3\g<1>0 \g<2>00", words)
    generation = next(iter(re.findall(_GENERATION, words)), "")
    match = _NAME.fullmatch(" ".join(re.sub(_GENERATION, " ", words).split()).removeprefix("EMBRAER E"))
    if match is None:
        return _Name(plain(words))
    rest = _SERIES.fullmatch(match["rest"])
    assert rest is not None
    return _Name(
        _SAME_LETTERS.get(match["letters"], match["letters"]),
        match["family"],
        rest["series"] or "",
        plain(rest["suffix"]),
        {"CLASSIC": "CL", "FAM": "FAMILY"}.get(generation, generation),
    )
