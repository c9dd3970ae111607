"""What a feed is, and the columns that several feeds share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandera.polars as pa
import polars as pl

from schemas.table import Kind, Reading, Table, column, columns_of, read

# Far beyond any airframe or part; a larger age is a slip or another unit.
MAX_AGE = 1_000_000
FLEET_NUMBER_HEADERS = (
    "fleet_number",
    "ship",
    "ship_number",
    "nose_number",
    "fin",
    "fin_number",
    "aircraft_number",
    "ac_number",
)
# What a spreadsheet makes of a long number, such as 1.23457E+11.
ROUNDED_BY_EXCEL = r"^\d(?:[.,]\d+)?[Ee]\+\d\d+$"
# The progress of a row that deletes its record, which is any record's last state.
DELETED = math.inf


class Record(Table):
    record_key: str = column("The record's key as text. Joins to audit.records, which has its file and line.")


@dataclass(frozen=True)
class Rule:
    """A check across a row's columns. A row with an empty operand passes."""

    holds: pl.Expr
    reason: str

    def check(self, is_exempt: pl.Expr) -> pa.Check:
        return pa.Check(lambda data: data.lazyframe.select(self.holds.fill_null(True) | is_exempt), error=self.reason)


@dataclass(frozen=True)
class Completion:
    """What is particular to a feed in how several accounts of a record complete each other.

    `narratives` run on over lines, and are joined. A record that `is_a_job` may have a line for each day of work.
    `effects` gives the value that says that nothing happened. What an open account says in the columns `of_the_end` is
    not true of the end. A column that `goes_with` another comes from the same account. A later state that
    `stands_whole` takes nothing from an earlier one. `edition` dates the rows of a list that names a thing several times.
    """

    narratives: tuple[str, ...] = ()
    is_a_job: bool = False
    effects: Mapping[str, object] = field(default_factory=dict)
    of_the_end: tuple[str, ...] = ()
    goes_with: Mapping[str, str] = field(default_factory=dict)
    stands_whole: bool = False
    edition: str | None = None


@dataclass(frozen=True)
class Feed:
    """A kind of input file.

    `key` and `label` name a record in `record_key`. Rows that share a key are compared by the ledger's identity rule;
    the label holds what else may tell them apart, such as a time of day. Of two
    versions, the one with the greater `progress` is further along: a closed stay against an open one, say. Where rows
    `are_parts` of their record, the furthest speaks for all, until a correction takes it back.

    `dated_by` names the columns that say how far the data runs; the last that is filled dates a record. `is_open` holds
    for a record that still goes on. `identified_by` names the columns by which a mended row is known again. A header
    with any of `ruled_out_by` is not this feed's. One may lack a column that it `also_needs`, if it has its `stand_ins`.
    """

    name: str
    table: type[Table]
    key: pl.Expr
    key_words: str
    dated_by: tuple[str, ...]
    label: pl.Expr = field(default_factory=lambda: pl.lit(None, pl.String))
    progress: pl.Expr = field(default_factory=lambda: pl.lit(0.0))
    are_parts: bool = False
    is_open: pl.Expr = field(default_factory=lambda: pl.lit(False))
    identified_by: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    also_needs: tuple[str, ...] = ()
    stand_ins: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)
    ruled_out_by: tuple[str, ...] = ()
    completion: Completion = field(default_factory=Completion)
    is_a_list: bool = False  # of things that are, such as a roster, rather than of things that happened
    rules: tuple[Rule, ...] = ()
    usual_date_order: Literal["mdy"] | None = None
    usual_decimal_mark: Literal["."] | None = None

    @property
    def record_date(self) -> pl.Expr:
        """The day that places a record within a snapshot's span. A list has none: it is whole or it is not."""
        return pl.lit(None, pl.Date) if self.is_a_list else pl.coalesce(reversed(self.dated_by))

    @property
    def is_deleted(self) -> pl.Expr:
        return pl.col("is_deleted").fill_null(False) if "is_deleted" in self.stored else pl.lit(False)

    @property
    def readings(self) -> dict[str, Reading]:
        return {name: declared.reading for name, declared in columns_of(self.table).items() if declared.reading}

    @property
    def required(self) -> tuple[str, ...]:
        """Columns that a file's header must have, besides one of `one_of`."""
        filled = [name for name in self.readings if not columns_of(self.table)[name].nullable]
        return (*filled, *self.also_needs)

    @property
    def stored(self) -> list[str]:
        """The columns that make up one version of a record."""
        columns = columns_of(self.table).values()
        return [column.name for column in columns if not column.is_linked and column.name != "record_key"]


def key(*parts: str | pl.Expr) -> pl.Expr:
    """Joins the parts with `|`, escaped so that different parts never give the same key."""
    texts = [(pl.col(part) if isinstance(part, str) else part).cast(pl.String).fill_null("") for part in parts]
    return pl.concat_str([text.str.replace_many(["\\", "|"], ["\\\\", "\\|"]) for text in texts], separator="|")


def plain_serial(name: str) -> pl.Expr:
    """A serial or part number without what systems differ in: letter case, spaces and leading zeros."""
    return pl.col(name).str.to_uppercase().str.replace_all(" ", "", literal=True).str.replace(r"^0+(.)", "${1}")


def in_order(earlier: str, later: str) -> Rule:
    return Rule(pl.col(earlier) <= pl.col(later), f"{later} is before {earlier}; correct one of the two dates")


def tail_column(*, nullable: bool = False) -> Any:
    aliases = (
        "ac reg registration tail_number tail_no tailnum aircraft aircraft_reg aircraft_registration ac_reg n_number"
    )
    description = "Registration without hyphens, or fleet number; US tails carry their N."
    return read(Kind.TAIL, description, aliases, last_resorts=" ".join(FLEET_NUMBER_HEADERS), nullable=nullable)


def part_column(*, nullable: bool = False) -> Any:
    aliases = "pn mpn part part_no part_nr part_num"
    last_resorts = "pn_off part_number_off off_pn pn_removed removed_pn removed_part_number pn_out"
    return read(Kind.IDENTIFIER, "Part number, as written.", aliases, last_resorts=last_resorts, nullable=nullable)


def serial_column(*, nullable: bool = False) -> Any:
    aliases = "sn ser serial serial_no serial_nr serial_num"
    last_resorts = "sn_off serial_number_off serial_off off_sn sn_removed removed_sn removed_serial_number sn_out"
    return read(
        Kind.IDENTIFIER, "The unit's serial number, as written.", aliases, last_resorts=last_resorts, nullable=nullable
    )


def deleted_column() -> Any:
    aliases = "deleted delete delete_flag deleted_flag del_flag void voided is_void is_voided fivetran_deleted"
    description = "A row with yes here deletes its record, so in core it is always empty."
    choices = {"yes": "t d delete deleted void voided", "no": "f i u insert update active"}
    return read(Kind.FLAG, description, aliases, choices=choices)


def occurrence_column() -> Any:
    return column("2, 3 and so on, for a record that is like an earlier one of its file in every column here.")


def removed_column(description: str, *, nullable: bool = True) -> Any:
    aliases = "red removed removal_date date_removed removed_date date_of_removal date_off off_date"
    return read(Kind.DATE, description, aliases, nullable=nullable)


def ata_column(*, nullable: bool) -> Any:
    return read(Kind.ATA, "Two-digit ATA chapter.", "ata_chapter chapter ata_code jasc jasc_code", nullable=nullable)


def hours_column(description: str, aliases: str = "", *, nullable: bool = True) -> Any:
    return read(Kind.HOURS, description, aliases, ge=0, le=MAX_AGE, nullable=nullable)


def cycles_column(description: str, aliases: str = "", *, nullable: bool = True) -> Any:
    return read(Kind.COUNT, description, aliases, ge=0, le=MAX_AGE, nullable=nullable)
