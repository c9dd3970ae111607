"""Weighs each way to read each of a table's columns as one feed's: what its header claims, against what its values show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from schemas.feeds.feed import Feed
from schemas.feeds.utilization import UTILIZATION
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.words import token
from tasks.ingest.columns.evidence import Evidence, evidence_on
from tasks.ingest.columns.flying import told_apart
from tasks.ingest.columns.meanings import Claim, claims_of, noise_in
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
        self._readings, self.conventions, self._kept = feed.recognised, conventions, kept
        self.mapped, self._own_words = mapping_for(feed, options), options.values_for(feed.name)
        self._noise = noise_in(tuple(self.header))
        self.objections = {cell: SET_ASIDE for cell in self.header if token(cell) in self.mapped}
        self.claims = [self._claims_of(cell) for cell in self.header]
        self.claims = [self._unless_bettered(claims) for claims in self.claims]
        if feed is UTILIZATION:
            self.claims = told_apart(self.claims, samples)
        self.by_header = [
            candidate
            for index, claims in enumerate(self.claims)
            for name, claim in claims.items()
            if (candidate := self._by_header(index, name, claim))
        ]

    def _claims_of(self, cell: str) -> Mapping[str, Claim]:
        own = claims_of(cell, self.feed.name, self._noise)
        if (name := self.mapped.get(token(cell))) is not None:
            # Several yes/no columns may be mapped to one, and each name its own kind.
            is_shared = sum(self.mapped.get(token(other)) == name for other in self.header) > 1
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

    def weighed(self, index: int, name: str, claim: Claim, evidence: Evidence) -> Candidate:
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
            return self.weighed(index, name, claim, evidence) if self._is_borne_out(name, claim, evidence) else None
        if not evidence.contradicts or claim.strength is Strength.MAPPED or reading.kind is Kind.OPEN_CHOICE:
            return self.weighed(index, name, claim, evidence)
        self.objections.setdefault(self.header[index], f"not {name}: {evidence.reason}")
        is_insisted_on = self._is_insisted_on(index, name, claim, evidence)
        return Candidate(index, name, claim, evidence, _AGAINST_ITS_VALUES) if is_insisted_on else None

    def _unless_bettered(self, claims: Mapping[str, Claim]) -> Mapping[str, Claim]:
        """Beside `TSO`, plain `Hours` are some other hours."""
        named = [name for name in ("hours", "cycles") if name in claims and claims[name].strength is Strength.OWN_NAME]
        is_bettered = any(
            name in others and others[name].strength is Strength.CERTAIN and has_any(cell, "since")
            for name in named
            for cell, others in zip(self.header, self.claims, strict=True)
        )
        return {} if is_bettered else claims

    def _is_borne_out(self, name: str, claim: Claim, evidence: Evidence) -> bool:
        reading, is_used = self._readings[name], claim.strength is Strength.LAST_RESORT
        if is_used and name in self.feed.required:
            return not evidence.contradicts
        if evidence.share is None:
            return is_used and not reading.choices
        if evidence.is_weak:
            return is_used and reading.kind is Kind.TIME and evidence.bears_out
        if name in self.feed.drops_rows_by and reading.kind is Kind.OPEN_CHOICE:
            return evidence.bears_out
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
        if reading.kind is not Kind.TEXT and reading.like and has_any(self.header[index], "serial model number check"):
            return True  # such names usually have that look, but need not
        if reading.is_incidental or reading.kind in _NEVER_AT_FAULT:
            return is_named and not reading.is_incidental
        if is_named or evidence.share:
            return name in self.feed.readings or reading.is_decisive
        # `Removed` may as well head the units that were.
        return is_needed and (reading.kind is not Kind.DATE or has_any(self.header[index], "date"))
