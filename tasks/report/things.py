"""What an identifier stands for. The explorer has a page for each such thing."""

from dataclasses import dataclass, field
from typing import Literal

from schemas.registrations import painted
from tasks.warehouse.database import Row, among

Kind = Literal[
    "tails", "parts", "units", "engines", "systems", "tasks", "alerts", "records", "feeds", "proposals", "searches"
]

NOUNS: dict[Kind, str] = {
    "tails": "Tail",
    "parts": "Part",
    "units": "Unit",
    "engines": "Engine",
    "systems": "System",
    "tasks": "Task",
    "alerts": "Alert",
}
# One quantity has one name in every table, so a column's name says what its values stand for.
_COLUMNS: dict[Kind, str] = {
    "tails": "tail",
    "parts": "part_number",
    "units": "serial_number",
    "engines": "engine_serial",
    "systems": "ata",
    "tasks": "task",
    "alerts": "alert_id",
}
_KINDS: dict[str, Kind] = {column: kind for kind, column in _COLUMNS.items()} | {
    "superseded_by": "parts",
    "pool": "parts",
    "component_part_number": "parts",
    "part_name": "parts",  # most SDRs give no number
    "commonest_part": "parts",
    "engine_serial_number": "engines",
    "recorded_ata": "systems",
    "suggested_ata": "systems",
    "record_key": "records",
    "feed": "feeds",
    "proposal_file": "proposals",
}
_WITHIN: dict[Kind, str] = {"units": "part_number", "records": "feed"}


@dataclass(frozen=True)
class Thing:
    """A unit's serial number is `within` its part number, and a record's key within its feed. A feed may be within a tail.

    `also` has further names for a tail or a part number: earlier registrations, or interchangeable numbers.
    """

    kind: Kind
    key: str
    within: str = ""
    also: tuple[str, ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        return {"systems": f"ATA {self.key}", "units": f"Serial {self.key}"}.get(self.kind, self.spelling)

    @property
    def spelling(self) -> str:
        """Its key as people write it."""
        return painted(self.key) if self.kind == "tails" else self.key

    @property
    def condition(self) -> str:
        """SQL that holds for a table's rows on this thing."""
        return self.condition_on(_COLUMNS[self.kind])

    def condition_on(self, column: str, part_column: str = "part_number") -> str:
        """The same for a table that names its columns otherwise."""
        if self.kind == "units":
            return f"({among(column, [self.key])} AND {among(part_column, [self.within, *self.also])})"
        return among(column, [self.key, *self.also])


def thing_in(row: Row, column: str) -> Thing | None:
    """What the row's value in that column stands for, if it is an identifier."""
    kind = _KINDS.get(column)
    if kind is None or not row.get(column):
        return None
    if kind not in _WITHIN:
        return Thing(kind, row[column])
    within = row.get(_WITHIN[kind])
    return Thing(kind, row[column], within) if within else None


def text_in(row: Row, column: str) -> str:
    """The row's value in that column, as people write it."""
    thing = thing_in(row, column)
    return thing.spelling if thing else str(row[column])


def subject_of(alert: Row) -> str:
    """What an alert is on, as people write it."""
    return text_in(alert, "tail" if alert["subject"] == alert["tail"] else "subject")


def things_in(row: Row, *columns: str) -> tuple[Thing, ...]:
    return tuple(thing for column in columns if (thing := thing_in(row, column)))
