"""The journal of work on alerts: a line of its file, and the tables that a night loads it into."""

import datetime
from typing import Annotated, Literal, Self

import polars as pl
from pydantic import AwareDatetime, BaseModel, StringConstraints, model_validator

from schemas.table import Table, column

JOURNAL = "journal.jsonl"
Step = Literal["reopened", "assigned", "due", "note", "fixed", "dismissed"]
LONGEST_NAME, LONGEST_TEXT = 200, 4000
_Name = Annotated[str, StringConstraints(min_length=1, max_length=LONGEST_NAME)]


class Entry(BaseModel, frozen=True):
    """One line. AlertJournal describes the fields."""

    entry_id: _Name
    alert_id: _Name
    written_at: AwareDatetime
    who: _Name
    date: datetime.date
    step: Step
    text: Annotated[str, StringConstraints(max_length=LONGEST_TEXT)] | None = None
    due_on: datetime.date | None = None
    effective_on: datetime.date | None = None
    seen_from: datetime.date | None = None
    seen_until: datetime.date | None = None
    seen_records: int | None = None
    seen_stake: float | None = None
    seen_gap: float | None = None

    @model_validator(mode="after")
    def _says_enough(self) -> Self:
        needed = {"reopened": "date", "due": "due_on"}.get(self.step, "text")
        if not getattr(self, needed):
            raise ValueError(f"the step {self.step} needs {needed}")
        return self


class AlertJournal(Table):
    """Work on alerts, from `onwing alert` and the explorer. An entry stays here if its line is lost."""

    __table__ = "core.alert_journal"
    entry_id: str = column("The entry's own number.", nullable=False)
    alert_id: str = column("Joins to results.alerts.", nullable=False)
    written_at: pl.Datetime = column("When it was written, in UTC.", nullable=False)
    who: str = column("Who wrote it: the login, or the user that a proxy named.", nullable=False)
    date: pl.Date = column("Its day. If the published night was run for an earlier date, that date.", nullable=False)
    step: str = column("assigned, due, note, fixed, dismissed or reopened.", nullable=False)
    text: str = column("The owner, the note, what was done, or why it was dismissed.")
    due_on: pl.Date = column("The due date that it sets.")
    effective_on: pl.Date = column("When a fix took effect, if that was before `date`.")
    seen_from: pl.Date = column("Of a dismissal: the day of the alert's first record.")
    seen_until: pl.Date = column("The day of its last.")
    seen_records: int = column("How many it had.")
    seen_stake: float = column("What was at stake.")
    seen_gap: float = column("How far what was observed lay from what was expected.")
    line: int = column("Its line in journal.jsonl; empty if that file no longer has it.")


class JournalFaults(Table):
    """The lines of journal.jsonl that the latest night could not read."""

    __table__ = "audit.journal_faults"
    line: int = column("The line; empty if the whole file could not be read.")
    reason: str = column("What is wrong, and the fix.")
