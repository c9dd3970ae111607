"""What a feed is, and the columns that several feeds share."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandera.polars as pa
import polars as pl

from schemas.table import Frame, Kind, Reading, Table, column, columns_of, read

# Far beyond any airframe or part; a larger age is a slip or another unit.
MAX_AGE = 1_000_000
# What values are like: words rather than numbers or codes; and a number, perhaps with letters.
PROSE = r"(?s)^(?!(?i:yes|true|false)$).*?(?:(?<![^\s(/,:.])[^\W\d_]{3,}(?![^\s)/,:;.!?])|[^\W\d_]{5,})"
NUMBERED = r"\d"
REGISTRATION = r"N[1-9]\d{0,4}[A-Z]{0,2}|(?:[A-Z][A-Z\d]?|\d[A-Z])-[A-Z]{3,4}|JA\d{2,3}[A-Z\d]{1,2}|HL\d{4}"
AIRCRAFT_MODEL = (
    r"(?i)A-?[23][0-58]\d(?!\d)\S*|B7[0-8]7\S*|B73[3-9]|7[0-8]7-\S+|(?:E|ERJ|CRJ|ATR|DHC)[- ]?\d{1,3}(?:-\S+)?"
)
ENGINE_MODEL = (
    r"(?i)(?:CFM ?56|CF ?6|CF ?34|GE ?90|GENX|GP ?7|LEAP|V ?25\d\d|PW ?\d{3}|PT ?6|JT ?\d|RB ?211|TRENT|BR ?7\d\d|AE ?\d{4}"
    r"|TFE ?731|TPE ?331|TAY|CT ?7|ARRIEL|ARRIUS).{0,14}"
)
# Phrases that mark a table as a log, and the further terms of any age.
OF_A_LOG = ("ata", "defect", "defect description", "task", "part number")
TO_ITS_END = "[age life last previous time total shop operational atremoval removal off]"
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
    for a record that still goes on. `identified_by` names the columns by which a mended row is known again.

    A table may lack a column that it `also_needs`, if it has its `stand_ins`. One with a column of any meaning in
    `ruled_out_by` is not this feed's, and one with the columns that it is `marked_by` is likelier this feed's than a like
    one's. Any header may have the terms that the feed is `about`, unless its headers
    `are_fixed`. `cues` declares columns that say what a row means, and are not stored. Rows that meet a rule in
    `passes_over` are no records. Where a column is `moot`, a cell that cannot be read is no fault.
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
    marked_by: tuple[str, ...] = ()
    about: str = ""
    are_fixed: bool = False
    cues: type[Frame] = Frame
    passes_over: tuple[Rule, ...] = ()
    moot: Mapping[str, pl.Expr] = field(default_factory=dict)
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

    @cached_property
    def readings(self) -> dict[str, Reading]:
        return {name: declared.reading for name, declared in columns_of(self.table).items() if declared.reading}

    @cached_property
    def recognised(self) -> dict[str, Reading]:
        """The readings, and the cues."""
        return self.readings | {name: cue.reading for name, cue in columns_of(self.cues).items() if cue.reading}

    @cached_property
    def drops_rows_by(self) -> frozenset[str]:
        """The columns of words by which rows are passed over."""
        names = {name for rule in self.passes_over for name in rule.holds.meta.root_names()}
        return frozenset(name for name in names if self.recognised[name].choices)

    def may_be_empty(self, name: str) -> bool:
        return name not in self.readings or columns_of(self.table)[name].nullable

    @cached_property
    def required(self) -> tuple[str, ...]:
        """Columns that a file's header must have, besides one of `one_of`."""
        filled = [name for name in self.readings if not self.may_be_empty(name)]
        return (*filled, *self.also_needs)

    def missing_among(self, names: Collection[str]) -> list[str]:
        """What a table with these columns lacks."""
        spared = {name for name, choices in self.stand_ins.items() if any(set(one) <= set(names) for one in choices)}
        missing = [name for name in self.required if name not in names and name not in spared]
        if self.one_of and not any(name in names for name in self.one_of):
            missing.append(" or ".join(self.one_of))
        return missing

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


def closed_or_older(isclosed: pl.Expr, start: str, *clocks: str | pl.Expr) -> pl.Expr:
    """A closed stay is final. Of two snapshots of an open one, the one with more hours is the later.

    Without a start date the unit may have been off and on again, so its hours say nothing.
    """
    age = pl.when(pl.col(start).is_not_null()).then(pl.coalesce(*clocks))
    return pl.when(isclosed).then(MAX_AGE + 1.0).otherwise(age)


def in_order(earlier: str, later: str) -> Rule:
    return Rule(pl.col(earlier) <= pl.col(later), f"{later} is before {earlier}; correct one of the two dates")


def tail_column(*, nullable: bool = False) -> Any:
    means = "registration, tail, registration tail, n number, aircraft, fleet number, ~ship, ~callsign, "
    means += "?equipment" if nullable else "~equipment"
    description = "Registration without hyphens, or fleet number; US tails carry their N."
    return read(
        Kind.TAIL,
        description,
        means,
        also="aircraft from to removal off on install last ex parent atremoval assigned",
        nullable=nullable,
    )


def part_column(*, nullable: bool = False) -> Any:
    means = "part number, part, ~part off/out/removal/received/old, ~component number, ~part operator, ~component"
    means += "" if nullable else ", ~item number/code, ~part install/in, ?number"
    return read(
        Kind.IDENTIFIER,
        "Part number, as written.",
        means,
        also="maker unit model component defect scheduled unscheduled",
        nullable=nullable,
    )


def serial_column(*, nullable: bool = False) -> Any:
    means = "serial, ~serial off/out/removal/received/old, ~serial install/in"
    return read(
        Kind.IDENTIFIER,
        "The unit's serial number, as written.",
        means,
        also="part component unit item maker equipment defect scheduled unscheduled",
        nullable=nullable,
    )


def part_name_column() -> Any:
    means = "part/component description/name, description, name, ~part/component/unit/item"
    return read(
        Kind.TEXT,
        "What the part is.",
        means,
        also="part component number unit item equipment technical removal task",
        like=PROSE,
    )


def operator_column(description: str) -> Any:
    return read(Kind.IDENTIFIER, description, "operator", also="name station", like=r"^(?!\S*\d-\d)")


def revised_column() -> Any:
    return read(Kind.DATE, "When the row was last changed.", "revised", also="last")


def deleted_column() -> Any:
    description = "A row with yes here deletes its record, so in core it is always empty."
    choices = {"yes": "d delete deleted void voided", "no": "f i u insert update active"}
    return read(Kind.FLAG, description, "deleted", also="fivetran entry", choices=choices, is_decisive=True)


def occurrence_column() -> Any:
    return column("2, 3 and so on, for a record that is like an earlier one of its file in every column here.")


def removed_column(description: str, more: str = "", *, is_decisive: bool = True) -> Any:
    means = (
        "removal, off date, red, ~off, ~run/interval end, ~replacement date, ~out position, "
        "?transaction/defect/out date, ?end"
    )
    return read(
        Kind.DATE, description, means + more, also="from aircraft shop position interval", is_decisive=is_decisive
    )


def ata_column(*, nullable: bool) -> Any:
    return read(
        Kind.ATA,
        "Two-digit ATA chapter.",
        "ata, ~system, ?configuration position, ?code",
        also="system section sub 100 2 4 6",
        nullable=nullable,
    )


def hours_column(description: str, means: str = "", *, nullable: bool = True, **more: Any) -> Any:
    return read(Kind.HOURS, description, means, ge=0, le=MAX_AGE, nullable=nullable, **more)


def cycles_column(description: str, means: str = "", *, also: str = "", nullable: bool = True, **more: Any) -> Any:
    return read(Kind.COUNT, description, means, also=f"flight {also}", ge=0, le=MAX_AGE, nullable=nullable, **more)
