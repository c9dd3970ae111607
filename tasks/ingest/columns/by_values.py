"""Finds, by their values, the columns that no header has settled."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from schemas.table import Kind
from tasks.ingest.cells.conventions import KNOWN_NAMES
from tasks.ingest.cells.tails import without_hyphens
from tasks.ingest.cells.words import token
from tasks.ingest.columns.candidates import Candidate, Candidates
from tasks.ingest.columns.meanings import Claim, Fit, is_silent_on, speaks_of_another
from tasks.ingest.columns.recognition import Strength

_NAMES_LOOKED_UP, _FIRST_VALUES = 6, 8


def with_those_by_values(candidates: Candidates) -> list[Candidate]:
    """The best candidate for each pair of a table's column and a feed's."""
    by_values = _ByValues(candidates).beyond(candidates.by_header)
    lightest_first = sorted([*candidates.by_header, *by_values], key=lambda one: one.weight)
    return list({(one.index, one.name): one for one in lightest_first}.values())


class _ByValues:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates, self._feed, self._readings = candidates, candidates.feed, candidates.feed.recognised
        self._header, self._claims, self._samples = candidates.header, candidates.claims, candidates.samples

    def beyond(self, by_header: Sequence[Candidate]) -> Iterator[Candidate]:
        sound = [one for one in by_header if not one.evidence.contradicts]
        settled = [one for one in sound if one.claim.strength > Strength.LAST_RESORT]
        used = [one for one in sound if one.claim.strength > Strength.LIKELY]
        has_one_of = any(one.name in self._feed.one_of for one in used)
        for name in (name for name in self._readings if all(one.name != name for one in settled)):
            is_needed = name in self._feed.required or (name in self._feed.one_of and not has_one_of)
            for index, cell in enumerate(self._header):
                is_open = (
                    cell and token(cell) not in self._candidates.mapped and all(one.index != index for one in settled)
                )
                is_unclaimed = all(one.index != index and one.name != name for one in used)
                if is_open and (candidate := self._by_values(index, name, is_needed, may_look_up=is_unclaimed)):
                    yield candidate
        yield from self._possible_ends(used)

    def _possible_ends(self, used: Sequence[Candidate]) -> Iterator[Candidate]:
        """A list of units that says only when they went on has them all on wing, unless a strange date is their removal."""
        start, end = self._feed.dated_by[0], self._feed.dated_by[-1]
        dates = {one.name for one in used if self._readings[one.name].kind is Kind.DATE}
        if not self._feed.completion.of_the_end or dates != {start}:
            return
        claim = Claim(Strength.LIKELY, "nothing else says when units came off")
        for index, cell in enumerate(self._header):
            is_unclaimed = cell and not self._claims[index] and cell not in self._candidates.objections
            if is_unclaimed and is_silent_on(cell, self._feed, end):
                evidence = self._candidates.evidence(index, end)
                if evidence.bears_out and not evidence.is_weak:
                    yield self._candidates.weighed(index, end, claim, evidence)

    def _by_values(self, index: int, name: str, is_needed: bool, *, may_look_up: bool) -> Candidate | None:
        """What the values prove, or suggest, where the header is in doubt or says nothing."""
        if name in self._feed.drops_rows_by:  # no row is lost on a guess
            return None
        reading, claim = self._readings[name], self._claims[index].get(name)
        is_distinctive = (
            reading.kind in (Kind.TAIL, Kind.ATA) or reading.choices or name in KNOWN_NAMES or reading.known_by
        )
        is_silent = (is_distinctive or is_needed) and is_silent_on(self._header[index], self._feed, name)
        # A column's own words will do under any header. So will registrations, where the table needs them.
        may_tell = is_distinctive and (is_needed or reading.choices) and not speaks_of_another(self._header[index])
        if not (claim or is_silent or may_tell):
            return None
        # Most such guesses fail, and a few values show it.
        if not claim and self._candidates.evidence(index, name, self._samples.of(index)[:_FIRST_VALUES]).contradicts:
            return None
        evidence = self._candidates.evidence(index, name)
        if not evidence.bears_out or evidence.is_weak or not (claim or is_silent or evidence.is_telling):
            return None
        is_the_only_one = is_needed and not reading.is_decisive and self._is_the_only_one(index, name)
        is_certain = (
            evidence.is_telling
            or (claim is not None and not reading.is_decisive and self._will_do(index, name, claim))
            or (is_the_only_one and name in self._feed.required and (claim is not None or reading.kind is Kind.DATE))
        )
        if not is_certain and may_look_up and name in KNOWN_NAMES and self._are_known(index, name, claim is not None):
            is_certain = True
            evidence = replace(evidence, is_telling=True, reason=f"its values are on record as {name}")
        reason, doubt = (claim.reason, claim.doubt + 1) if claim else ("", 5)
        if is_certain:
            return self._candidates.weighed(index, name, Claim(Strength.LAST_RESORT, reason, doubt), evidence)
        if is_the_only_one and not claim:
            return self._candidates.weighed(
                index, name, Claim(Strength.LIKELY, "no other column could be it", doubt), evidence
            )
        return None

    def _will_do(self, index: int, name: str, claim: Claim) -> bool:
        """Whether a header with further words is enough, where the values bear it out."""
        if claim.fit is not Fit.VAGUELY:
            return claim.fit is Fit.MAINLY
        kind = self._readings[name].kind
        others = [claims[name] for other, claims in enumerate(self._claims) if other != index and name in claims]
        return kind is Kind.TEXT or (kind is Kind.IDENTIFIER and all(other.fit is Fit.BARELY for other in others))

    def _is_the_only_one(self, index: int, name: str) -> bool:
        """Only dates and sentences can be told by their look."""
        kind = self._readings[name].kind
        if kind is not Kind.DATE and not (kind is Kind.TEXT and all(" " in value for value in self._samples.of(index))):
            return False
        others = (
            self._candidates.evidence(other, name, self._samples.of(other)[: 4 * _FIRST_VALUES])
            for other, claims in enumerate(self._claims)
            if other != index and (kind is Kind.DATE or not claims or name in claims)
            if name in claims or not speaks_of_another(self._header[other])
        )
        return not any(evidence.bears_out and not evidence.is_weak for evidence in others)

    def _are_known(self, index: int, name: str, is_likely: bool) -> bool:
        """Plain numbers overlap by chance, so they count only under a header that is likely."""
        values = list(dict.fromkeys(self._samples.of(index)))
        values = values[:: max(1, len(values) // _NAMES_LOOKED_UP)][:_NAMES_LOOKED_UP]
        is_a_name = r"\S+" if is_likely else r"(?=.*[^\W\d])\S{3,}"
        if len(values) < (1 if is_likely else 2) or not all(re.fullmatch(is_a_name, value) for value in values):
            return False
        known = [
            self._candidates.conventions.knows(name, without_hyphens(value) if name == "tail" else value)
            for value in values
        ]
        return sum(known) > 0.6 * len(known)
