"""Gathers every subject's advice into one ranked list."""

from collections.abc import Sequence

from tasks.analysis.containment import contained, in_words
from tasks.analysis.declarations import Adviser, Subject
from tasks.deliver.advising import advice_of
from tasks.report.advice import Advice, Trust, Urgency, ranked, with_events_on_top
from tasks.warehouse.database import Connection

_LONGEST = 15


def to_do(subjects: Sequence[Subject], db: Connection) -> list[Advice]:
    """Subjects that come later build on the earlier ones, so of equal advice theirs goes first."""
    advisers = [adviser for subject in reversed(subjects) for adviser in subject.advisers]
    listed = ranked(advice for adviser in advisers for advice in _asked(adviser, db))
    return listed[: with_events_on_top(listed, _LONGEST)]


def _asked(adviser: Adviser, db: Connection) -> list[Advice]:
    return contained(f"advice {in_words(adviser.find)}", lambda: advice_of(adviser, db, "true"), _in_place_of_advice)


def _in_place_of_advice(error: str) -> list[Advice]:
    """A failure must not pass for having nothing to say."""
    missing = Advice(
        kind="failed_advice",
        action="Read the alerts and findings: this list is not whole",
        why=f"Some advice could not be worked out ({error}). Please report it.",
        stake="Not known.",
        trust=Trust("high", "The result tables are not affected."),
        section="alerts",
        urgency=Urgency.FIRST,
    )
    return [missing]
