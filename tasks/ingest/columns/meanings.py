"""Which of a feed's columns a header may be, by its words alone."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, lru_cache

from schemas import vocabulary
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.table import Kind
from tasks.ingest.cells.words import token
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.columns.terms import Terms, has_any, is_known, terms_of

_LONGEST_HEADER = 200
_MOST_WORDS_PASSED_OVER = 3
_MARKS = {"~": Strength.LAST_RESORT, "?": Strength.LIKELY}
_OF_A_DATE, _OF_A_DURATION = "date on at time utc local", "hours time minutes hhmm in flight"
# What a header may say of any column of a kind, without naming another.
_GOES_WITH = {
    Kind.DATE: _OF_A_DATE,
    Kind.TIMESTAMP: _OF_A_DATE,
    Kind.TIME: "time at utc local hhmm",
    Kind.HOURS: _OF_A_DURATION,
    Kind.MINUTES: _OF_A_DURATION,
    Kind.COUNT: "number count",
    Kind.TEXT: "text description",
    Kind.FLAG: "flag code type category",
    **dict.fromkeys((Kind.IDENTIFIER, Kind.CODE, Kind.TAIL, Kind.ATA), "number code"),
    **dict.fromkeys((Kind.CHOICE, Kind.OPEN_CHOICE), "type code description flag"),
}


# Columns whose values may look alike, so that only their headers tell them apart.
_FAMILIES = (
    {Kind.TEXT},
    {Kind.DATE, Kind.TIMESTAMP},
    {Kind.TIME},
    {Kind.IDENTIFIER, Kind.CODE, Kind.TAIL, Kind.ATA},
    {Kind.CHOICE, Kind.OPEN_CHOICE, Kind.FLAG},
    {Kind.HOURS, Kind.MINUTES, Kind.COUNT, Kind.NUMBER, Kind.MONEY, Kind.QUANTITY},
)
_OF_FIGURES = frozenset({"hours", "minutes", "cycles"})
_OF_WORDS = frozenset({"code", "type", "category", "status", "reason", "flag", "name"})
_GENERAL = frozenset(vocabulary.GENERAL_TERMS.split())
_NEVER_PASSED_OVER = frozenset(f"{vocabulary.OTHER_TERMS} {vocabulary.WEIGHTY_TERMS}".split())


class Fit(Enum):
    """How much of a header a phrase explains."""

    WHOLLY = auto()
    MAINLY = auto()  # it has further words, which speak of no other column
    VAGUELY = auto()  # likewise, and the phrase says little
    BARELY = auto()  # the phrase is only a guess


@dataclass(frozen=True)
class Claim:
    """Of two claims of one strength, that with the lesser `doubt` is the better. Each says its `reason`."""

    strength: Strength
    reason: str
    doubt: float = 0
    fit: Fit = Fit.WHOLLY


@dataclass(frozen=True)
class _Phrase:
    text: str
    needed: frozenset[str]
    allowed: frozenset[str]
    strength: Strength
    rank: int
    is_vague: bool

    def claim(self, header: Terms, alien: frozenset[str]) -> Claim | None:
        """The `alien` terms are other columns'."""
        if not self.needed <= header.all:
            return None
        unexplained = header.plain - self.allowed
        if len(unexplained) > _MOST_WORDS_PASSED_OVER or unexplained & alien:
            return None
        # Brackets hold units and remarks, so what they say beyond the phrase only counts against it.
        against = len((header.bracketed - self.allowed) & alien)
        doubt = 0.2 * self.rank + 0.03 * len(header.all - self.needed) - 0.01 * len(self.needed) + 3 * against
        reason = f"its header says '{self.text}'"
        if self.strength is Strength.LIKELY:
            return Claim(self.strength, reason, doubt + 1.3 * bool(unexplained), Fit.BARELY)
        if not unexplained:
            return Claim(self.strength, reason, doubt)
        reason += f", and also '{' '.join(sorted(unexplained))}'"
        is_vague = self.is_vague or len(unexplained) > 2
        return Claim(
            Strength.LIKELY, reason, doubt + 0.3 * len(unexplained) + is_vague, Fit.VAGUELY if is_vague else Fit.MAINLY
        )


def _phrases_in(written: str, rank: int, allowed: frozenset[str], general: frozenset[str]) -> Iterator[_Phrase]:
    """A phrase that has only `general` terms says little."""
    text, _, optional = written.lstrip("~?").partition("[")
    strength = _MARKS.get(written[0], Strength.CERTAIN)
    for words in itertools.product(*(word.split("/") for word in text.split())):
        needed = _terms_of_words(" ".join(words))
        is_vague = strength < Strength.CERTAIN or needed <= general
        phrase = _Phrase(
            " ".join(words), needed, needed | allowed | _terms_of_words(optional), strength, rank, is_vague
        )
        yield phrase
        # Where the values are dates, the header need not say so.
        if "date" in needed and not needed <= _GENERAL:
            yield replace(phrase, needed=needed - {"date"}, strength=min(strength, Strength.LAST_RESORT), is_vague=True)


def _terms_of_words(words: str) -> frozenset[str]:
    return frozenset(term for word in words.split() for term in terms_of(word).all)


@cache
def _phrases_of(feed_name: str) -> dict[str, list[_Phrase]]:
    feed, phrases = FEEDS[feed_name], {}
    for name, reading in {} if feed.are_fixed else feed.recognised.items():
        goes_with = _GOES_WITH.get(reading.kind, "")
        allowed = _terms_of_words(f"{goes_with} {feed.about} {reading.also}")
        # Most columns of a list of flights speak of the flight, and few are its number.
        general = _GENERAL | _terms_of_words(feed.about) if reading.kind is Kind.IDENTIFIER else _GENERAL
        own = [
            phrase for rank, text in enumerate(reading.means) for phrase in _phrases_in(text, rank, allowed, general)
        ]
        in_name = terms_of(name).all
        if reading.kind is Kind.DATE:  # `opened_on` is as well `Opened` or `Date opened`
            in_name = in_name - {"on"}
        if all(phrase.needed != in_name for phrase in own):
            text, rank = name.replace("_", " "), len(reading.means)
            own.append(_Phrase(text, in_name, in_name | allowed, Strength.CERTAIN, rank, in_name <= general))
        phrases[name] = own
    return phrases


@cache
def _alien_to(feed_name: str, name: str) -> frozenset[str]:
    """The terms by which a header would be another column, whose values could look the same."""
    readings, phrases = FEEDS[feed_name].recognised, _phrases_of(feed_name)
    family = next(kinds for kinds in _FAMILIES if readings[name].kind in kinds)
    others = [
        phrase for other in phrases if other != name and readings[other].kind in family for phrase in phrases[other]
    ]
    own = frozenset().union(*(phrase.needed for phrase in phrases[name])) - _GENERAL
    of_other_kinds = _OF_WORDS if Kind.HOURS in family else _OF_FIGURES
    return (
        _NEVER_PASSED_OVER
        | of_other_kinds
        | (frozenset().union(*(phrase.needed for phrase in others if phrase.strength is Strength.CERTAIN)) - own)
    )


@cache
def _names_of(feed_name: str) -> dict[str, str]:
    """By token: each column's own name, and in a fixed format the name that the format gives it."""
    feed = FEEDS[feed_name]
    return {
        token(spelling): name
        for name, reading in feed.recognised.items()
        for spelling in (name, *(reading.means if feed.are_fixed else ()))
    }


@lru_cache(maxsize=32_768)
def claims_of(header: str, feed_name: str, noise: frozenset[str] = frozenset()) -> Mapping[str, Claim]:
    """By column. `noise` has words that say nothing in this table."""
    if not 0 < len(header) < _LONGEST_HEADER:
        return {}
    terms = terms_of(header)
    on_the_calendar = terms.bracketed & {"days", "months"} if "time" in terms.plain else frozenset()
    terms = Terms((terms.plain - noise) | on_the_calendar, terms.bracketed)
    claims = {}
    for name, phrases in _phrases_of(feed_name).items():
        if matches := [claim for phrase in phrases if (claim := phrase.claim(terms, _alien_to(feed_name, name)))]:
            claims[name] = max(matches, key=lambda claim: (claim.strength, -claim.doubt))
    # A column that needs every word is likelier than one that only allows some.
    if exact := {name for name in claims if any(phrase.needed == terms.all for phrase in _phrases_of(feed_name)[name])}:
        claims = {name: replace(claim, doubt=claim.doubt + 2 * (name not in exact)) for name, claim in claims.items()}
    if named := _names_of(feed_name).get(token(header)):
        claims[named] = Claim(Strength.OWN_NAME, "its header is the column's name")
    return claims


def is_silent_on(header: str, feed: Feed, name: str) -> bool:
    """Whether the header has no known word that speaks against its being this column."""
    allowed = frozenset().union(*(phrase.allowed for phrase in _phrases_of(feed.name).get(name, ())))
    return not feed.are_fixed and not any(map(is_known, terms_of(header).all - allowed))


def speaks_of_another(header: str) -> bool:
    """Whether the header has a word such as `previous` or `closed`, which no feed's columns have."""
    return has_any(header, vocabulary.OTHER_TERMS)


def rules_out(header: str, feed: Feed) -> bool:
    terms = terms_of(header).all
    return any(alien <= terms <= alien | {"number", "code"} for alien in map(_terms_of_words, feed.ruled_out_by))


def noise_in(header: tuple[str, ...]) -> frozenset[str]:
    """The unknown words that most of a table's headers have, such as a system's prefix."""
    terms = [terms_of(cell).plain for cell in header if 0 < len(cell) < _LONGEST_HEADER]
    unknown = {term for of_one in terms for term in of_one if not is_known(term)}
    return frozenset(term for term in unknown if sum(term in of_one for of_one in terms) > max(2, len(terms) / 2))
