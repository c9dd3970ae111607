"""Loads the journal of work on alerts."""

import polars as pl

from schemas.journal import AlertJournal, JournalFaults
from schemas.table import columns_of
from tasks.ingest.journal import read_journal
from tasks.runtime.context import Night
from tasks.warehouse.database import fetch, open_staged, rewrite


def load_journal(night: Night) -> None:
    """What the file has lost, as by a restore from an older backup, stays on record."""
    journal = read_journal(night.project)
    with open_staged(night.database) as db:
        stored = fetch(db, "FROM core.alert_journal").select(list(columns_of(AlertJournal)))
        lost = stored.join(journal.entries, on="entry_id", how="anti", maintain_order="left").with_columns(line=None)
        entries = pl.concat([lost, journal.entries], how="vertical_relaxed")
        rewrite(db, AlertJournal, entries)
        rewrite(db, JournalFaults, journal.faults)
