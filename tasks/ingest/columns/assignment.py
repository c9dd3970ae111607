"""Assigns a table's columns to one feed's, all together."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from schemas.table import Kind
from tasks.ingest.cells.choices import meanings_of
from tasks.ingest.cells.header_units import Unit, unit_named, unit_of
from tasks.ingest.columns.by_values import with_those_by_values
from tasks.ingest.columns.candidates import Candidate, Candidates
from tasks.ingest.columns.recognition import Place, Recognition, Strength
from tasks.ingest.columns.samples import size_of
from tasks.ingest.columns.suggestions import Scope


class Assignment:
    """`chosen` has, by column, the best readings that leave each other theirs.

    `rivals` has, by column, a header with other values that is left over, and has just as good a claim.
    """

    def __init__(self, candidates: Candidates, scope: Scope) -> None:
        self.feed, self._candidates, self._header = candidates.feed, candidates, candidates.header
        self._all = with_those_by_values(candidates)
        self.chosen = self._heaviest()
        self.chosen |= self._also_decisive()
        self.rivals = {name: rival for name, one in self.chosen.items() if (rival := self._rival_of(one))}
        self.recognition = self._recognition(scope)

    def _heaviest(self) -> dict[str, Candidate]:
        candidates = self._all
        indexes, names = sorted({one.index for one in candidates}), sorted({one.name for one in candidates})
        weights, at = np.zeros((len(indexes), len(names))), {}
        for one in candidates:
            cell = indexes.index(one.index), names.index(one.name)
            weights[cell], at[cell] = one.weight - 1e-6 * one.index, one
        rows, columns = linear_sum_assignment(weights, maximize=True)
        return {at[cell].name: at[cell] for cell in zip(rows.tolist(), columns.tolist(), strict=True) if cell in at}

    def _also_decisive(self) -> dict[str, Candidate]:
        """A column of reasons may say nothing but scheduled and unscheduled, and is then the removal's type too."""
        readings, samples = self.feed.recognised, self._candidates.samples
        decisive = {one.index for one in self.chosen.values() if readings[one.name].is_decisive}
        return {
            one.name: one
            for one in self._all
            if one.name not in self.chosen and one.index not in decisive and one.claim.strength is Strength.LAST_RESORT
            if readings[one.name].is_decisive and one.evidence.is_telling
            if self._candidates.evidence(one.index, one.name, samples.distinct(one.index)).is_telling
        }

    def _rival_of(self, candidate: Candidate) -> str | None:
        used, reading = {one.index for one in self.chosen.values()}, self.feed.recognised[candidate.name]

        def said(index: int) -> list[str | None]:
            values = self._candidates.samples.of(index)
            return list(map(meanings_of(values, reading).get, values) if reading.choices else values)

        # Of two times, or two cues that only need to be filled, either will do.
        is_either = reading.kind is Kind.TIME or (
            reading.kind is Kind.IDENTIFIER and candidate.name not in self.feed.readings
        )
        for other in () if is_either else self._all:
            is_as_good = other.name == candidate.name and abs(other.weight - candidate.weight) < 1e-9
            if is_as_good and other.index not in used and said(other.index) != said(candidate.index):
                return self._header[other.index]
        return None

    def _is_only_proposed(self, one: Candidate) -> bool:
        """Where two headers tie, a table can do without a name or a text until the user has chosen."""
        reading, feed = self.feed.recognised[one.name], self.feed
        is_minor = reading.kind in (Kind.TEXT, Kind.IDENTIFIER) and one.name not in (*feed.one_of, *feed.identified_by)
        can_wait = one.name not in feed.required and (is_minor or one.claim.strength is Strength.LAST_RESORT)
        return one.claim.strength is Strength.LIKELY or (one.name in self.rivals and can_wait)

    def _recognition(self, scope: Scope) -> Recognition:
        places: dict[str, Place] = {}
        proposed: dict[str, Place] = {}
        for name, one in sorted(self.chosen.items(), key=lambda named: named[1].index):
            place = Place(one.index, self._header[one.index], one.claim.strength, one.reason)
            (proposed if self._is_only_proposed(one) else places)[name] = place
        used = {place.index for place in places.values()}
        for name, place in places.items():
            if (minutes_index := self._minutes_beside(name, place, used)) is not None:
                places[name] = replace(place, minutes_index=minutes_index)
                used.add(minutes_index)
        unknown = [cell for index, cell in enumerate(self._header) if cell and index not in used]
        proposed = {name: place for name, place in proposed.items() if place.index not in used}
        start, end = places.get(self.feed.dated_by[0]), proposed.get(self.feed.dated_by[-1])
        if (
            self.feed.completion.of_the_end
            and start
            and end
            and self._candidates.samples.is_mostly_before(end.index, start.index)
        ):
            del proposed[self.feed.dated_by[-1]]
        objections = {cell: why for cell, why in self._candidates.objections.items() if cell in unknown}
        return Recognition(self.feed, places, unknown, scope, proposed, objections)

    def _minutes_beside(self, name: str, place: Place, used: set[int]) -> int | None:
        if self.feed.recognised[name].kind is not Kind.HOURS or unit_of(place.header) not in (None, Unit.HOURS):
            return None
        for index, cell in enumerate(self._header):
            if index in used:
                continue
            if index == place.index + 1 and unit_named(cell) is Unit.MINUTES:
                return index
            if name in self._candidates.claims[index] and unit_of(cell) is Unit.MINUTES:
                # The same flying may be given once in hours and once in minutes.
                sizes = [size_of(value) or 0 for value in self._candidates.samples.of(index)]
                return index if 2 * sum(size >= 60 for size in sizes) <= len(sizes) else None
        return None
