"""Gathers every subject's advice into one ranked list."""

from collections.abc import Sequence

from tasks.analysis.declarations import Adviser, Subject
from tasks.report.advice import Advice, Trust, Urgency, ranked
from tasks.runtime.cancellation import current_cancellation
from tasks.runtime.context import log
from tasks.warehouse.database import Connection

_LONGEST = 15


def to_do(subjects: Sequence[Subject], db: Connection) -> list[Advice]:
    """Subjects that come later build on the earlier ones, so of equal advice theirs goes first."""
    advisers = [adviser for subject in reversed(subjects) for adviser in subject.advisers]
    return ranked(advice for adviser in advisers for advice in _asked(adviser, db))[:_LONGEST]


def _asked(adviser: Adviser, db: Connection) -> list[Advice]:
    """A fault in wording advice must not cost a night's results, nor pass for having nothing to say."""
    try:
        return adviser.find(db, "true")
    except Exception as error:
        current_cancellation().check()
        log.exception("some advice could not be worked out")
        broken = Advice(
            kind="failed_advice",
            action="Read the alerts and findings: this list is not whole",
            why=f"Some advice could not be worked out ({type(error).__name__}: {str(error)[:200]}). Please report it.",
            stake="Not known.",
            trust=Trust("high", "The result tables are not affected."),
            section="alerts",
            urgency=Urgency.FIRST,
        )
        return [broken]
