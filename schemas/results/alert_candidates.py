"""What each kind of alert finds, before it is tracked, folded and ranked. These are working tables, and so are not exported."""

import polars as pl

from schemas.results.result import Result
from schemas.table import Frame, column


class Candidate(Frame):
    """Something that may be an alert tonight."""

    subject: str = column("The fleet, tail, unit, engine, part, task or feed.")
    message: str = column("What was seen against what was expected, in a sentence.", nullable=False)
    variant: str = column("Tells apart the alerts of one kind on one subject and chapter.")
    continues: str = column("The alert_id of an earlier alert to keep.")
    raises: bool = column("False where it only holds an earlier alert open, while the evidence is unsettled.")
    may_clear: pl.Date = column("Of one that does not raise: the last day known to be normal.")
    is_unreconciled: bool = column("Whether its figure is, where the tables that its kind reads do not say so.")
    ata: str = column("ATA chapter, where it has one.")
    chapters: str = column("All the chapters of its records, between commas.")
    operator: str = column("Operator, where it has one.")
    model: str = column("Aircraft model, where it has one.")
    tail: str = column("The aircraft, for an alert on one.")
    part_number: str = column("The part, for an alert on one or on one of its units.")
    serial_number: str = column("That unit.")
    engine_serial: str = column("The engine, for an alert on one.")
    task: str = column("The task, for an alert on one.")
    series: str = column("What is counted, as in results.alerts.")
    is_safety: bool = column("Whether it is a safety alert, though its kind as a whole is not.")
    since: pl.Date = column("The first day of its evidence, unless that is all history.")
    evidence_until: pl.Date = column("The last day of its evidence.")
    observed: float = column("What was seen.")
    expected: float = column("What was expected, or the limit.")
    usual_share: float = column(
        "The share of its records that would have come anyway. By default, expected / observed."
    )


class IdentifiedCandidate(Candidate):
    alert_id: str = column("As in results.alerts.", nullable=False)
    kind: str = column("As in results.alerts.", nullable=False)
    order: int = column("Its place among those of its kind, which breaks ties in rank.", nullable=False)


class Evidence(Frame):
    """A record behind an open alert."""

    alert_id: str = column("As in results.alerts.", nullable=False)
    feed: str = column("The feed.", nullable=False)
    record_key: str = column("Joins to the feed's core table.", nullable=False)
    date: pl.Date = column("The record's date.")
    tail: str = column("Its aircraft.")
    ata: str = column("Its chapter.")
    summary: str = column("What it says.")


class _OfAFinder(Result):
    analysis: str = column("The step that looks for this kind of alert.")


class AlertCandidates(IdentifiedCandidate, _OfAFinder):
    """What each kind of alert found in the latest night, before tracking and folding."""

    __table__ = "audit.alert_candidates"


class AlertEvidence(Evidence, _OfAFinder):
    """All the records behind the candidates that are open, folded or not."""

    __table__ = "audit.alert_evidence"


class AlertSearches(_OfAFinder):
    """The kinds of alert that the latest night looked for. Only one whose status is ok can have cleared an alert."""

    __table__ = "audit.alert_searches"
    kind: str = column("As in results.alerts.")
