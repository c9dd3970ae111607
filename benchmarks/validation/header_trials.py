"""Scores the recogniser on model-written tables, whose second line gives each column's right reading."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from schemas.feeds.catalogue import FEEDS
from schemas.settings import ReadOptions
from tasks.ingest.reader import ReadTable, read_tables

HEADERS = Path(__file__).with_name("headers")
NO_COLUMN = "-"
# What the tables call some columns that are read and not stored.
_CUES = {
    ("components", "scheduled"): "removal_type",
    ("components", "unscheduled"): "removal_type",
    ("components", "is_installed"): "unit_status",
    ("shop_visits", "unscheduled"): "planned",
    ("logbook", "source"): "reported_by",
    ("logbook", "cancellation"): "cancelled",
    ("logbook", "diversion"): "diverted",
    ("logbook", "description"): "discrepancy",
}
# The held-back answers have no name for these columns, so a header that they call no column, and is read as one, is not scored.
_NOT_IN_THE_ANSWERS = ("station", "delay_code", "chargeable", "engine_model", "etops_minutes", "removal_reason")


@dataclass(frozen=True)
class Column:
    """`read` is what it was loaded as, which is nothing if its table was refused. `answers` are the right readings."""

    feed: str
    header: str
    answers: list[str]
    read: str
    proposed: str | None
    refusal: str | None

    @property
    def outcome(self) -> Literal["right", "proposed", "missed", "wrong"]:
        if self.read in self.answers and not (self.refusal and self.answers != [NO_COLUMN]):
            return "right"
        if self.read != NO_COLUMN:
            return "wrong"
        return "proposed" if self.proposed in self.answers else "missed"


def columns_in(part: str) -> Iterator[Column]:
    """`part` is `tuning` or `held_back`."""
    for path in sorted((HEADERS / part).glob("*.txt")):
        for table in path.read_text("utf-8").strip().split("\n\n"):
            header, answers, *rows = (line.split("|") for line in table.splitlines())
            for column in _scored(path.stem, header, answers, rows):
                is_new = column.read in _NOT_IN_THE_ANSWERS and column.feed != "components"
                if not (part == "held_back" and is_new and column.answers == [NO_COLUMN]):
                    yield column


def _scored(feed: str, header: list[str], answers: list[str], rows: list[list[str]]) -> Iterator[Column]:
    csv.writer(text := io.StringIO()).writerows([header, *rows])
    table = read_tables(text.getvalue().encode(), list(FEEDS.values()), ReadOptions())[0]
    refusal = None if isinstance(table, ReadTable) else table.message
    read: dict[int, str] = {}
    proposed = {}
    if recognition := table.recognition:

        def label(name: str) -> str:
            # The tables file lists of delays under the logbook.
            its_feeds = (feed, "interruptions") if feed == "logbook" else (feed,)
            is_its_feed = recognition is not None and recognition.feed.name in its_feeds
            return _CUES.get((feed, name), name) if is_its_feed else f"another feed's {name}"

        proposed = {
            place.index: label(name) for name, place in (recognition.places | dict(recognition.proposed)).items()
        }
        for name, place in {} if refusal else recognition.places.items():
            read.setdefault(place.index, label(name))
    for index, (cell, right) in enumerate(zip(header, answers, strict=True)):
        yield Column(feed, cell, right.split("/"), read.get(index, NO_COLUMN), proposed.get(index), refusal)
