"""The register of deferred defects."""

import polars as pl

from schemas.feeds.feed import NUMBERED, Feed, Record, deleted_column, key, tail_column
from schemas.table import Kind, read


class Deferrals(Record):
    """Deferred defects: one row per item. None counts as a defect."""

    __table__ = "core.deferrals"
    tail: str = tail_column()
    opened_on: pl.Date = read(Kind.DATE, "When the repair was deferred.", "deferred date", nullable=False)
    due_on: pl.Date = read(Kind.DATE, "The last day that it may be carried.", "due")
    closed_on: pl.Date = read(Kind.DATE, "When it was cleared.", "cleared")
    category: str = read(Kind.IDENTIFIER, "The MEL's repair category.", "category")
    mel_item: str = read(Kind.IDENTIFIER, "The MEL's item.", "deferred item")
    extended: bool = read(Kind.FLAG, "Whether its time was extended.")
    entry_id: str = read(Kind.IDENTIFIER, "The logbook entry of its defect.", "entry", like=NUMBERED)
    is_deleted: bool = deleted_column()


DEFERRALS = Feed(
    name="deferrals",
    table=Deferrals,
    key=key("tail", "opened_on", "mel_item"),
    key_words="tail, opened_on and mel_item",
    dated_by=("opened_on", "closed_on"),
    also_needs=("due_on", "mel_item"),
)
