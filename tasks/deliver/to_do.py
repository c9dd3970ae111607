"""Gathers every subject's advice into one ranked list."""

from collections.abc import Sequence

import polars as pl

from tasks.analysis.containment import contained, in_words
from tasks.analysis.declarations import Adviser, Subject
from tasks.deliver.advising import advice_of
from tasks.report.advice import Advice, Trust, Urgency, ranked
from tasks.warehouse.database import Connection

_AS_THEY_ARE = (
    *("kind", "action", "why", "stake", "cost_kind", "is_new", "others"),
    *("alert_id", "work_state", "owner", "due_on", "is_overdue"),
)


def to_do(subjects: Sequence[Subject], db: Connection) -> list[Advice]:
    """Subjects that come later build on the earlier ones, so of equal advice theirs goes first."""
    advisers = [adviser for subject in reversed(subjects) for adviser in subject.advisers]
    return ranked(advice for adviser in advisers for advice in _asked(adviser, db))


def to_do_rows(listed: Sequence[Advice]) -> pl.DataFrame:
    """For results.to_do."""
    rows = [
        {name: getattr(one, name) for name in _AS_THEY_ARE}
        | {"rank": rank, "urgency": one.urgency.name.lower(), "amount": one.worth or None}
        | {
            "trust": one.trust.level,
            "trust_reason": one.trust.reason,
            "fleet": one.fleet or None,
            "work": one.work or None,
        }
        for rank, one in enumerate(listed, 1)
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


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
