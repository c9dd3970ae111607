"""Applies the retraction, dismissal or acceptance that a night was started with."""

from dataclasses import dataclass

from tasks.ledger.audit.acceptance import apply_acceptance
from tasks.ledger.dismissal import apply_dismissal
from tasks.ledger.retraction import apply_retraction
from tasks.runtime.context import Night
from tasks.warehouse.database import open_staged


@dataclass(frozen=True)
class Corrections:
    """The readings that were `retracted`, restored or accepted, and the feeds in which something was `dismissed` or reopened."""

    retracted: list[int]
    dismissed: set[str]


def apply_corrections(night: Night) -> Corrections:
    with open_staged(night.database) as db:
        accepted = apply_acceptance(db, night.acceptance) if night.acceptance else []
        return Corrections(
            apply_retraction(db, night.retraction) if night.retraction else accepted,
            apply_dismissal(db, night.dismissal) if night.dismissal else set(),
        )
