"""Assigns a table's columns to one feed's, all together, by their headers and their values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.conventions import KNOWN_NAMES, Conventions
from tasks.ingest.cells.header_units import Unit, unit_named, unit_of
from tasks.ingest.cells.tails import without_hyphens
from tasks.ingest.cells.words import token
from tasks.ingest.columns.evidence import Evidence, Samples, evidence_on, size_of
from tasks.ingest.columns.meanings import Claim, Fit, claims_of, is_silent_on, noise_in
from tasks.ingest.columns.recognition import SET_ASIDE, Place, Recognition, Strength
from tasks.ingest.columns.suggestions import Scope
from tasks.ingest.columns.terms import has_any

# Far enough apart that no two weaker claims outweigh a stronger one.
_WEIGHTS = {
    Strength.LIKELY: 7,
    Strength.LAST_RESORT: 22,
    Strength.CERTAIN: 70,
    Strength.OWN_NAME: 300,
    Strength.KEPT: 700,
    Strength.MAPPED: 2000,
}
# A header that is kept against its values has their faults listed, unless another column bears its reading out.
_AGAINST_ITS_VALUES = 14
_FOR_A_REQUIRED_COLUMN = 55
_NAMES_LOOKED_UP = 6


@dataclass(frozen=True)
class Candidate:
    """One reading of the table's column at `index`."""

    index: int
    name: str
    claim: Claim
    evidence: Evidence
    weight: float


def mapping_for(feed: Feed, options: ReadOptions) -> dict[str, str]:
    """The settings' columns, by the token of the header. Those of a rule are for whichever feed has them."""
    mapping = {**options.columns.get(feed.name, {}), **options.own_columns}
    return {token(header): name if name in feed.recognised else "" for header, name in mapping.items()}


class Assignment:
    """`kept` has, by header, the columns that the source's other files have shown."""

    def __init__(
        self,
        feed: Feed,
        header: Sequence[str],
        samples: Samples,
        options: ReadOptions,
        conventions: Conventions,
        kept: Mapping[str, str],
        scope: Scope,
    ) -> None:
        self.feed, self._header, self._samples, self._kept = feed, header, samples, kept
        self._readings, self._conventions = feed.recognised, conventions
        self._mapped, self._own_words = mapping_for(feed, options), options.values_for(feed.name)
        self._noise = noise_in(tuple(header))
        self._scope = scope
        self._objections: dict[str, str] = {}

    @cached_property
    def _claims(self) -> list[Mapping[str, Claim]]:
        return [self._claims_of(cell) for cell in self._header]

    def _claims_of(self, cell: str) -> Mapping[str, Claim]:
        own = claims_of(cell, self.feed.name, self._noise)
        if (name := self._mapped.get(token(cell))) is not None:
            # Several yes/no columns may be mapped to one, and each name its own kind.
            is_shared = sum(self._mapped.get(token(other)) == name for other in self._header) > 1
            if name and is_shared and own.keys() - self.feed.readings:
                return own
            return {name: Claim(Strength.MAPPED, "the settings say so")} if name else {}
        if name := self._kept.get(cell):
            return {**own, name: Claim(Strength.KEPT, "the export's other files were read so")}
        return own

    def is_set_aside(self, cell: str) -> bool:
        return token(cell) in self._mapped

    @cached_property
    def chosen(self) -> dict[str, Candidate]:
        """By column, each with the best reading that leaves the others theirs."""
        candidates = self.candidates
        indexes, names = sorted({one.index for one in candidates}), sorted({one.name for one in candidates})
        weights, at = np.zeros((len(indexes), len(names))), {}
        for one in candidates:
            cell = indexes.index(one.index), names.index(one.name)
            weights[cell], at[cell] = one.weight - 1e-6 * one.index, one
        cells = zip(*(side.tolist() for side in linear_sum_assignment(weights, maximize=True)), strict=True)
        chosen = {at[cell].name: at[cell] for cell in cells if cell in at}
        # A column of reasons may say nothing but scheduled and unscheduled, and is then both.
        decisive = {one.index for one in chosen.values() if self._readings[one.name].is_decisive}
        for one in candidates:
            is_whole = one.evidence.share == 1 and one.claim.strength is Strength.LAST_RESORT
            if (
                is_whole
                and self._readings[one.name].is_decisive
                and self._readings[one.name].choices
                and one.index not in decisive
            ):
                chosen.setdefault(one.name, one)
        return chosen

    @cached_property
    def candidates(self) -> list[Candidate]:
        by_header = [
            candidate
            for index, claims in enumerate(self._claims)
            for name, claim in claims.items()
            if (candidate := self._judged(index, name, claim))
        ]
        named = [one for one in by_header if one.claim.strength > Strength.LAST_RESORT and not one.evidence.contradicts]
        open_names = [name for name in self._readings if all(one.name != name for one in named)]
        by_values = {
            (candidate.index, candidate.name): candidate
            for index, cell in enumerate(self._header)
            if cell and not self.is_set_aside(cell) and all(one.index != index for one in named)
            for candidate in self._by_values(index, open_names)
        }
        readings = sorted([*by_header, *by_values.values()], key=lambda one: one.weight)
        return list({(one.index, one.name): one for one in readings}.values())

    def _evidence(self, index: int, name: str) -> Evidence:
        if self.feed.are_fixed:
            return Evidence(1, "")
        return evidence_on(self._samples.of(index), self._readings[name], self._own_words.get(name, {}))

    def _judged(self, index: int, name: str, claim: Claim) -> Candidate | None:
        evidence, reading = self._evidence(index, name), self._readings[name]
        if reading.is_running and claim.strength <= Strength.CERTAIN and self._zigzags(index):
            evidence = Evidence(0, "its values are no running total")
            self._objections[self._header[index]] = f"not {name}: {evidence.reason}"
            return None
        if claim.strength < Strength.CERTAIN:
            may_be_empty = claim.strength is Strength.LAST_RESORT and not reading.choices
            is_weak = evidence.is_weak and (reading.kind is not Kind.TIME or claim.strength is Strength.LIKELY)
            is_enough = evidence.bears_out or (
                reading.kind is Kind.OPEN_CHOICE and bool(evidence.share) and not evidence.contradicts
            )
            if name in self.feed.required and claim.strength is Strength.LAST_RESORT:
                is_enough, is_weak = not evidence.contradicts, False
            if is_weak or not (is_enough or (evidence.share is None and may_be_empty)):
                return None
        elif evidence.contradicts and claim.strength < Strength.MAPPED and reading.kind is not Kind.OPEN_CHOICE:
            self._objections.setdefault(self._header[index], f"not {name}: {evidence.reason}")
            if claim.strength is Strength.KEPT and not reading.is_decisive:
                return None
            return (
                Candidate(index, name, claim, evidence, _AGAINST_ITS_VALUES)
                if self._insists(index, name, claim, evidence)
                else None
            )
        return self._weighed(index, name, claim, evidence)

    def _insists(self, index: int, name: str, claim: Claim, evidence: Evidence) -> bool:
        """Whether to go by the header all the same, so that the values are shown as faults rather than left out."""
        reading, feed = self._readings[name], self.feed
        is_needed = name in (*feed.required, *feed.one_of) or reading.is_decisive
        if reading.kind in (Kind.TEXT, Kind.IDENTIFIER, Kind.CODE, Kind.TAIL, Kind.TIME):  # whose cells never fail
            return claim.strength is Strength.OWN_NAME
        if name not in feed.readings:
            return False
        if reading.kind is Kind.DATE and not evidence.share and claim.strength < Strength.OWN_NAME:
            return is_needed and has_any(self._header[index], "date")  # `Removed` may as well head the units
        is_named = claim.strength is Strength.OWN_NAME and not reading.may_be_names
        return is_needed or is_named or bool(evidence.share)

    def _weighed(self, index: int, name: str, claim: Claim, evidence: Evidence) -> Candidate:
        strength = claim.strength
        weight = _WEIGHTS[
            min(strength, Strength.LAST_RESORT)
            if evidence.is_weak and self._readings[name].kind is Kind.TIME and strength < Strength.KEPT
            else strength
        ]
        is_required = name in self.feed.required and strength > Strength.LIKELY
        for_values = evidence.is_telling - 2 * (evidence.share is None) - (1 - (evidence.share or 1))
        return Candidate(
            index, name, claim, evidence, weight - claim.doubt + for_values + _FOR_A_REQUIRED_COLUMN * is_required
        )

    def _zigzags(self, index: int) -> bool:
        is_since_new = has_any(self._header[index], "since aircraft")
        tails = [place for place, claims in enumerate(self._claims) if "tail" in claims]
        return not is_since_new and bool(tails) and self._samples.zigzags(index, tails[0])

    def _by_values(self, index: int, names: Sequence[str]) -> Iterator[Candidate]:
        """What the values of a column prove, or suggest, where its header is in doubt or says nothing."""
        cell = self._header[index]
        for name in names:
            reading, claim = self._readings[name], self._claims[index].get(name)
            is_needed = name in self.feed.required or (name in self.feed.one_of and set(self.feed.one_of) <= set(names))
            is_distinctive = (
                reading.kind in (Kind.TAIL, Kind.ATA, Kind.CHOICE) or name in KNOWN_NAMES or reading.known_by
            )
            if not claim and not ((is_distinctive or is_needed) and is_silent_on(cell, self.feed, name)):
                continue
            if not (evidence := self._evidence(index, name)).bears_out or evidence.is_weak:
                continue
            is_vouched_for = claim is not None and claim.fit is Fit.MAINLY
            is_plain = is_vouched_for and not reading.is_decisive
            if (
                name in KNOWN_NAMES
                and not (evidence.is_telling or is_plain)
                and self._are_known(index, name, claim is not None)
            ):
                evidence = replace(evidence, is_telling=True, reason=f"its values are on record as {name}")
            is_the_only_one = is_needed and not reading.is_decisive and self._is_the_only_one(index, name)
            reason, doubt = (claim.reason, claim.doubt + 1) if claim else ("", 5)
            if evidence.is_telling or is_plain or (is_the_only_one and claim and name in self.feed.required):
                yield self._weighed(index, name, Claim(Strength.LAST_RESORT, reason, doubt), evidence)
            elif is_the_only_one and not claim:
                yield self._weighed(index, name, Claim(Strength.LIKELY, "no other column could be it", doubt), evidence)

    def _is_the_only_one(self, index: int, name: str) -> bool:
        """Only dates and prose can be told by their look."""
        reading = self._readings[name]
        others = [
            other
            for other, claims in enumerate(self._claims)
            if other != index and (not claims or name in claims or reading.kind is Kind.DATE)
        ]
        is_told_by_look = reading.kind is Kind.DATE or (
            reading.kind is Kind.TEXT and all(" " in value for value in self._samples.of(index))
        )
        return is_told_by_look and not any(
            self._evidence(other, name).bears_out and not self._evidence(other, name).is_weak for other in others
        )

    def _are_known(self, index: int, name: str, is_vouched_for: bool) -> bool:
        """Plain numbers overlap by chance, so they count only under a header that is likely."""
        values = list(dict.fromkeys(self._samples.of(index)))
        values = values[:: max(1, len(values) // _NAMES_LOOKED_UP)][:_NAMES_LOOKED_UP]
        is_a_name = r"\S+" if is_vouched_for else r"(?=.*[^\W\d])(?=.*[\d-])\S{3,}"
        if len(values) < 2 - is_vouched_for or not all(re.fullmatch(is_a_name, value) for value in values):
            return False
        known = [self._conventions.knows(name, without_hyphens(value) if name == "tail" else value) for value in values]
        return sum(known) > 0.6 * len(known)

    def rival_of(self, candidate: Candidate) -> Candidate | None:
        """Another column with other values, which has just as good a claim and is left over."""
        used = {one.index for one in self.chosen.values()}
        for other in self.candidates:
            is_as_good = other.name == candidate.name and abs(other.weight - candidate.weight) < 1e-9
            if is_as_good and other.index not in used and not self._samples.are_alike(candidate.index, other.index):
                return other
        return None

    @cached_property
    def recognition(self) -> Recognition:
        places, proposed = {}, {}
        for name, one in sorted(self.chosen.items(), key=lambda named: named[1].index):
            is_from_the_header = one.evidence.contradicts or one.claim.strength >= Strength.OWN_NAME
            reason = (
                one.claim.reason
                if is_from_the_header
                else "; ".join(filter(None, [one.claim.reason, one.evidence.reason]))
            )
            place = Place(one.index, self._header[one.index], one.claim.strength, reason)
            if one.claim.strength is Strength.LIKELY:
                proposed[name] = place
            elif one.claim.strength > Strength.LAST_RESORT or name in self.feed.required or not self.rival_of(one):
                places[name] = place
            else:
                proposed[name] = place
        used = {place.index for place in places.values()}
        places = {
            name: replace(place, minutes_index=self._minutes_beside(name, place, used))
            for name, place in places.items()
        }
        used |= {place.minutes_index for place in places.values() if place.minutes_index is not None}
        unknown = [cell for index, cell in enumerate(self._header) if cell and index not in used]
        left_out = {cell: SET_ASIDE for cell in unknown if self.is_set_aside(cell)}
        objections = {cell: why for cell, why in self._objections.items() if cell in unknown} | left_out
        return Recognition(self.feed, places, unknown, self._scope, proposed, objections)

    def _minutes_beside(self, name: str, place: Place, used: set[int]) -> int | None:
        if self._readings[name].kind is not Kind.HOURS or unit_of(place.header) not in (None, Unit.HOURS):
            return None
        for index, cell in enumerate(self._header):
            is_next = index == place.index + 1 and unit_named(cell) is Unit.MINUTES
            if index not in used and (is_next or (name in self._claims[index] and unit_of(cell) is Unit.MINUTES)):
                # The same flying may be given once in hours and once in minutes.
                sizes = [size_of(value) or 0 for value in self._samples.of(index)]
                return index if is_next or 2 * sum(size >= 60 for size in sizes) <= len(sizes) else None
        return None
