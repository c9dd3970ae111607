"""Keys that the warehouse works out when they are read. Stored whole, they would take a fifth of a large file."""

from dataclasses import dataclass

import polars as pl

from schemas.audit import Sightings
from schemas.feeds.fleet import Utilization
from schemas.feeds.parts import ComponentRecords, Components, ShopFindings
from schemas.table import Column, Table, columns_of


@dataclass(frozen=True)
class Piece:
    """A text column that is stored in a key's place. `value` is SQL on the table's declared columns."""

    name: str
    description: str
    value: str

    @property
    def column(self) -> Column:
        return Column(self.name, pl.String(), self.description, nullable=True, reading=None, is_linked=False)


@dataclass(frozen=True)
class PackedKey:
    """A generated column. Its `formula` gives back any key exactly, from the `pieces` and the columns that it `needs`.

    A formula is part of the file's format: stored pieces fit only the one that they were made for. It must give NULL
    where every column is NULL, since DuckDB works it out after an outer join, for the unmatched rows too.
    """

    name: str
    formula: str
    pieces: tuple[Piece, ...]
    needs: tuple[str, ...]


UNUSUAL_KEY = "unusual_key"


def _record_key(usual: str, *needs: str) -> PackedKey:
    """`usual` need not be right for every record, since a key that differs from it is stored."""
    description = "Holds record_key where it does not follow from the other columns. Use record_key."
    unusual = Piece(UNUSUAL_KEY, description, f"nullif(record_key, {usual})")
    return PackedKey("record_key", f"coalesce({UNUSUAL_KEY}, {usual})", (unusual,), needs)


_OF_FLYING = _record_key(
    "tail || concat('|', date, '|', period, '|', flight, '|' || time_of_day)",
    *("tail", "date", "period", "flight", "time_of_day"),
)
_OF_A_STAY = _record_key(
    """part_number || CASE WHEN installed_on IS NULL THEN concat('|', serial_number, '|off|', removed_on)
    ELSE concat('|', serial_number, '|on|', installed_on, '|', tail) END""",
    *("part_number", "serial_number", "installed_on", "removed_on", "tail"),
)
_OF_A_FINDING = _record_key(
    "part_number || concat('|', ltrim(serial_number, '0'), '|', removed_on, '|', symptom, '|', finding, '|', action)",
    *("part_number", "serial_number", "removed_on", "symptom", "finding", "action"),
)

# Without their dates, the keys of an aircraft's flying are all alike, and compress well. Other feeds would gain little.
_DATE = "record_date::VARCHAR"
_IS_SPLIT = f"feed = 'utilization' AND contains(base_key, {_DATE})"
_OF_A_SIGHTING = PackedKey(
    "base_key",
    "CASE WHEN key_end IS NULL THEN key_start ELSE concat(key_start, record_date, key_end) END",
    (
        Piece(
            "key_start",
            "Holds base_key; for utilization, only what comes before its date.",
            f"CASE WHEN {_IS_SPLIT} THEN split_part(base_key, {_DATE}, 1) ELSE base_key END",
        ),
        Piece(
            "key_end",
            "For utilization, what comes after the date in base_key.",
            f"CASE WHEN {_IS_SPLIT} THEN substr(base_key, instr(base_key, {_DATE}) + length({_DATE})) END",
        ),
    ),
    ("feed", "record_date"),
)

PACKED_KEYS: dict[type[Table], PackedKey] = {
    Utilization: _OF_FLYING,
    ComponentRecords: _OF_A_STAY,
    Components: _OF_A_STAY,
    ShopFindings: _OF_A_FINDING,
    Sightings: _OF_A_SIGHTING,
}


def columns_in_warehouse(table: type[Table]) -> list[Column]:
    """The declared columns, and then the pieces of a packed key."""
    pieces = PACKED_KEYS[table].pieces if table in PACKED_KEYS else ()
    return [*columns_of(table).values(), *(piece.column for piece in pieces)]
