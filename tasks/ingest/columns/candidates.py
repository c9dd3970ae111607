"""Weighs each way to read each of a table's columns as one feed's, by its header and by its values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.conventions import KNOWN_NAMES, Conventions
from tasks.ingest.cells.tails import without_hyphens
from tasks.ingest.cells.words import token
from tasks.ingest.columns.evidence import Evidence, evidence_on
from tasks.ingest.columns.meanings import Claim, Fit, claims_of, is_silent_on, noise_in, speaks_of_another
from tasks.ingest.columns.recognition import SET_ASIDE, Strength
from tasks.ingest.columns.samples import Samples
from tasks.ingest.columns.terms import has_any
from tasks.runtime.wording import joined

# Far enough apart that no two weaker claims outweigh a stronger one.
_WEIGHTS = {
    Strength.LIKELY: 7,
    Strength.LAST_RESORT: 22,
    Strength.CERTAIN: 70,
    Strength.OWN_NAME: 300,
    Strength.KEPT: 700,
    Strength.MAPPED: 2000,
}
_AGAINST_ITS_VALUES = 14
_FOR_A_REQUIRED_COLUMN = 55
_NAMES_LOOKED_UP, _FIRST_VALUES = 6, 8
_A_LETTER = r"[^\W\d]"
# Any cell can be read as one of these, so a wrong reading would show no fault.
_NEVER_AT_FAULT = (Kind.TEXT, Kind.IDENTIFIER, Kind.CODE, Kind.TAIL, Kind.TIME)


@dataclass(frozen=True)
class Candidate:
    """One reading of the table's column at `index`."""

    index: int
    name: str
    claim: Claim
    evidence: Evidence
    weight: float

    @property
    def reason(self) -> str:
        is_by_header = self.evidence.contradicts or self.claim.strength >= Strength.OWN_NAME
        return "; ".join(filter(None, [self.claim.reason, "" if is_by_header else self.evidence.reason]))


def mapping_for(feed: Feed, options: ReadOptions) -> dict[str, str]:
    """The settings' columns, by the token of the header. Those of a rule are for whichever feed has them."""
    mapping = {**options.columns.get(feed.name, {}), **options.own_columns}
    return {token(header): name if name in feed.recognised else "" for header, name in mapping.items()}


class Candidates:
    """`kept` has, by header, the columns that the source's other files have shown.

    `claims` are those of each header by itself. `objections` says, by header, why a claim came to nothing.
    """

    def __init__(
        self, feed: Feed, samples: Samples, options: ReadOptions, conventions: Conventions, kept: Mapping[str, str]
    ) -> None:
        self.feed, self.samples, self.header = feed, samples, samples.header
        self._readings, self._conventions, self._kept = feed.recognised, conventions, kept
        self._mapped, self._own_words = mapping_for(feed, options), options.values_for(feed.name)
        self._noise = noise_in(tuple(self.header))
        self.objections = {cell: SET_ASIDE for cell in self.header if token(cell) in self._mapped}
        self.claims = [self._claims_of(cell) for cell in self.header]
        self.claims = [self._by_their_run(index, claims) for index, claims in enumerate(self.claims)]
        by_header = [
            candidate
            for index, claims in enumerate(self.claims)
            for name, claim in claims.items()
            if (candidate := self._by_header(index, name, claim))
        ]
        lightest_first = sorted([*by_header, *self._beyond(by_header)], key=lambda one: one.weight)
        self.all = list({(one.index, one.name): one for one in lightest_first}.values())

    def _claims_of(self, cell: str) -> Mapping[str, Claim]:
        own = claims_of(cell, self.feed.name, self._noise)
        if (name := self._mapped.get(token(cell))) is not None:
            # Several yes/no columns may be mapped to one, and each name its own kind.
            is_shared = sum(self._mapped.get(token(other)) == name for other in self.header) > 1
            if name and is_shared and own.keys() - self.feed.readings:
                return own
            return {name: Claim(Strength.MAPPED, "the settings say so")} if name else {}
        if name := self._kept.get(cell):
            reason = joined("; ", name in own and own[name].reason, "this export keeps that reading")
            return {**own, name: Claim(Strength.KEPT, reason)}
        return own

    def evidence(self, index: int, name: str, values: Sequence[str] | None = None) -> Evidence:
        if self.feed.are_fixed:
            return Evidence(1, "")
        reading, claim = self._readings[name], self.claims[index].get(name)
        if claim and claim.strength >= Strength.OWN_NAME and reading.like:
            # Whoever names the column may write codes for texts, and names without digits.
            reading = replace(reading, like=_A_LETTER if reading.kind is Kind.TEXT else None)
        return evidence_on(values or self.samples.of(index), reading, self._own_words.get(name, {}))

    def _weighed(self, index: int, name: str, claim: Claim, evidence: Evidence) -> Candidate:
        # A time beside its date may be there for the date, and 1, 2, 3 may only number the rows.
        is_rather_else = evidence.is_a_count or (evidence.is_weak and self._readings[name].kind is Kind.TIME)
        is_demoted = is_rather_else and claim.strength is Strength.CERTAIN
        weight = _WEIGHTS[Strength.LAST_RESORT if is_demoted else claim.strength]
        if name in self.feed.required and claim.strength > Strength.LIKELY:
            weight += _FOR_A_REQUIRED_COLUMN
        for_its_values = (
            evidence.is_telling + (-2 if evidence.share is None else evidence.share) - 3 * evidence.is_a_count
        )
        return Candidate(index, name, claim, evidence, weight - claim.doubt + for_its_values)

    def _by_header(self, index: int, name: str, claim: Claim) -> Candidate | None:
        evidence, reading = self.evidence(index, name), self._readings[name]
        if claim.strength < Strength.CERTAIN:
            return self._weighed(index, name, claim, evidence) if self._is_borne_out(name, claim, evidence) else None
        if not evidence.contradicts or claim.strength is Strength.MAPPED or reading.kind is Kind.OPEN_CHOICE:
            return self._weighed(index, name, claim, evidence)
        self.objections.setdefault(self.header[index], f"not {name}: {evidence.reason}")
        is_insisted_on = self._is_insisted_on(index, name, claim, evidence)
        return Candidate(index, name, claim, evidence, _AGAINST_ITS_VALUES) if is_insisted_on else None

    def _by_their_run(self, index: int, claims: Mapping[str, Claim]) -> Mapping[str, Claim]:
        """`Total FH` may be a month's, and `Hours` a running total. The claim goes to the one that the values show."""
        header, tails = self.header[index], [place for place, others in enumerate(self.claims) if "tail" in others]
        for of_period, total in self.feed.running_totals.items() if tails else ():
            if not claims.keys() & {of_period, total} or has_any(header, "since minutes hhmm"):
                continue
            runs = self.samples.is_a_running_total(index, tails[0])
            wrong, right = (of_period, total) if runs else (total, of_period)
            # `Time` may be in minutes, and a new aircraft's total is small.
            may_move = has_any(header, "hours cycles landings") if runs else not has_any(header, "aircraft reading")
            if runs is not None and may_move and wrong in claims and claims[wrong].strength <= Strength.CERTAIN:
                moved = replace(claims[wrong], strength=min(claims[wrong].strength, Strength.LAST_RESORT))
                claims = {right: moved} | {name: claim for name, claim in claims.items() if name != wrong}
        return claims

    def _is_borne_out(self, name: str, claim: Claim, evidence: Evidence) -> bool:
        reading, is_used = self._readings[name], claim.strength is Strength.LAST_RESORT
        if is_used and name in self.feed.required:
            return not evidence.contradicts
        if evidence.share is None:
            return is_used and not reading.choices
        if evidence.is_weak:
            return is_used and reading.kind is Kind.TIME and evidence.bears_out
        # Some known words are enough here, since leaving the column out would misread those rows.
        if reading.choices and (reading.is_decisive or reading.kind is Kind.OPEN_CHOICE) and evidence.has_whole_words:
            return evidence.share >= 0.2
        return evidence.bears_out or (reading.is_incidental and is_used and not evidence.contradicts)

    def _is_insisted_on(self, index: int, name: str, claim: Claim, evidence: Evidence) -> bool:
        """Whether to go by the header all the same, so that its values are shown as faults rather than left out."""
        reading, is_named = self._readings[name], claim.strength is Strength.OWN_NAME
        is_needed = name in (*self.feed.required, *self.feed.one_of) or reading.is_decisive
        if claim.strength is Strength.KEPT:
            return reading.is_decisive
        if reading.kind is Kind.TIME and len(self.claims[index]) == 1 and all(map(str.isdigit, self.samples.of(index))):
            return True  # just after midnight, as its neighbour or the export's other files may show
        if reading.kind is Kind.IDENTIFIER and reading.like and has_any(self.header[index], "serial model number"):
            return True  # such names usually have digits, but need not
        if reading.is_incidental or reading.kind in _NEVER_AT_FAULT:
            return is_named and not reading.is_incidental
        if is_named or evidence.share:
            return name in self.feed.readings or reading.is_decisive
        # `Removed` may as well head the units that were.
        return is_needed and (reading.kind is not Kind.DATE or has_any(self.header[index], "date"))

    def _beyond(self, by_header: Sequence[Candidate]) -> Iterator[Candidate]:
        """For the columns that no header has settled."""
        sound = [one for one in by_header if not one.evidence.contradicts]
        settled = [one for one in sound if one.claim.strength > Strength.LAST_RESORT]
        used = [one for one in sound if one.claim.strength > Strength.LIKELY]
        has_one_of = any(one.name in self.feed.one_of for one in used)
        for name in (name for name in self._readings if all(one.name != name for one in settled)):
            is_needed = name in self.feed.required or (name in self.feed.one_of and not has_one_of)
            for index, cell in enumerate(self.header):
                is_open = cell and token(cell) not in self._mapped and all(one.index != index for one in settled)
                is_unclaimed = all(one.index != index and one.name != name for one in used)
                if is_open and (candidate := self._by_values(index, name, is_needed, may_look_up=is_unclaimed)):
                    yield candidate
        yield from self._possible_ends(used)

    def _possible_ends(self, used: Sequence[Candidate]) -> Iterator[Candidate]:
        """A list of units that says only when they went on has them all on wing, unless a strange date is their removal."""
        start, end = self.feed.dated_by[0], self.feed.dated_by[-1]
        if self.feed.completion.of_the_end and {
            one.name for one in used if self._readings[one.name].kind is Kind.DATE
        } == {start}:
            for index, cell in enumerate(self.header):
                is_strange = (
                    not self.claims[index] and cell not in self.objections and is_silent_on(cell, self.feed, end)
                )
                if cell and is_strange and (evidence := self.evidence(index, end)).bears_out and not evidence.is_weak:
                    yield self._weighed(
                        index, end, Claim(Strength.LIKELY, "nothing else says when units came off"), evidence
                    )

    def _by_values(self, index: int, name: str, is_needed: bool, *, may_look_up: bool) -> Candidate | None:
        """What the values prove, or suggest, where the header is in doubt or says nothing."""
        reading, claim = self._readings[name], self.claims[index].get(name)
        is_distinctive = (
            reading.kind in (Kind.TAIL, Kind.ATA) or reading.choices or name in KNOWN_NAMES or reading.known_by
        )
        is_silent = (is_distinctive or is_needed) and is_silent_on(self.header[index], self.feed, name)
        # A column's own words will do under any header. So will registrations, where the table needs them.
        has_own_words = bool(reading.choices) and name in self.feed.readings
        may_tell = is_distinctive and (is_needed or has_own_words) and not speaks_of_another(self.header[index])
        if not (claim or is_silent or may_tell):
            return None
        # Most such guesses fail, and a few values show it.
        if not claim and self.evidence(index, name, self.samples.of(index)[:_FIRST_VALUES]).contradicts:
            return None
        evidence = self.evidence(index, name)
        if not evidence.bears_out or evidence.is_weak or not (claim or is_silent or evidence.is_telling):
            return None
        is_the_only_one = is_needed and not reading.is_decisive and self._is_the_only_one(index, name)
        is_certain = (
            evidence.is_telling
            or (claim is not None and not reading.is_decisive and self._will_do(index, name, claim))
            or (is_the_only_one and name in self.feed.required and (claim is not None or reading.kind is Kind.DATE))
        )
        if not is_certain and may_look_up and name in KNOWN_NAMES and self._are_known(index, name, claim is not None):
            is_certain, evidence = (
                True,
                replace(evidence, is_telling=True, reason=f"its values are on record as {name}"),
            )
        reason, doubt = (claim.reason, claim.doubt + 1) if claim else ("", 5)
        if is_certain:
            return self._weighed(index, name, Claim(Strength.LAST_RESORT, reason, doubt), evidence)
        if is_the_only_one and not claim:
            return self._weighed(index, name, Claim(Strength.LIKELY, "no other column could be it", doubt), evidence)
        return None

    def _will_do(self, index: int, name: str, claim: Claim) -> bool:
        """Whether a header with further words is enough, where the values bear it out."""
        if claim.fit is not Fit.VAGUELY:
            return claim.fit is Fit.MAINLY
        kind = self._readings[name].kind
        others = [claims[name] for other, claims in enumerate(self.claims) if other != index and name in claims]
        return kind is Kind.TEXT or (kind is Kind.IDENTIFIER and all(other.fit is Fit.BARELY for other in others))

    def _is_the_only_one(self, index: int, name: str) -> bool:
        """Only dates and sentences can be told by their look."""
        kind = self._readings[name].kind
        if kind is not Kind.DATE and not (kind is Kind.TEXT and all(" " in value for value in self.samples.of(index))):
            return False
        others = (
            self.evidence(other, name, self.samples.of(other)[: 4 * _FIRST_VALUES])
            for other, claims in enumerate(self.claims)
            if other != index and (kind is Kind.DATE or not claims or name in claims)
            if name in claims or not speaks_of_another(self.header[other])
        )
        return not any(evidence.bears_out and not evidence.is_weak for evidence in others)

    def _are_known(self, index: int, name: str, is_likely: bool) -> bool:
        """Plain numbers overlap by chance, so they count only under a header that is likely."""
        values = list(dict.fromkeys(self.samples.of(index)))
        values = values[:: max(1, len(values) // _NAMES_LOOKED_UP)][:_NAMES_LOOKED_UP]
        is_a_name = r"\S+" if is_likely else r"(?=.*[^\W\d])\S{3,}"
        if len(values) < (1 if is_likely else 2) or not all(re.fullmatch(is_a_name, value) for value in values):
            return False
        known = [self._conventions.knows(name, without_hyphens(value) if name == "tail" else value) for value in values]
        return sum(known) > 0.6 * len(known)
