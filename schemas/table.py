"""How a table or a frame is declared. One declaration yields validation, DDL, column comments and the data dictionary."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any, ClassVar, TypeVar, cast

import pandera.polars as pa
import polars as pl
from pandera.api.dataframe.model_components import FieldInfo
from pandera.errors import SchemaErrors
from pandera.typing.polars import DataFrame


class Kind(StrEnum):
    """How a cell's text becomes a value."""

    TEXT = "text"
    IDENTIFIER = "identifier"
    CODE = "code"
    TAIL = "tail"
    ATA = "ata"
    DATE = "date"
    TIMESTAMP = "timestamp"
    TIME = "time"
    NUMBER = "number"
    QUANTITY = "quantity"  # a number, and then perhaps its unit
    MONEY = "money"
    HOURS = "hours"
    MINUTES = "minutes"
    COUNT = "count"
    CHOICE = "choice"
    OPEN_CHOICE = "open_choice"
    FLAG = "flag"


@dataclass(frozen=True)
class Reading:
    """How a feed's column is found in a file, and read.

    A header is the column's if it has the terms of its name, or of one of the phrases that it `means`. Besides them it
    may have the terms that go with its kind, those in `also`, and those in brackets after the phrase. The best phrase
    comes first, and `a/b` in one is either term. A phrase that begins with `~` is a last resort, which the values must
    bear out. One that begins with `?` is only proposed.

    Its values are `like` a pattern, and their median is within `usual`. Values that match `known_by` need no header.
    One that `is_decisive` changes what its rows mean, so no table is loaded while it is in doubt. One that
    `is_incidental` is no reason to lose a row: a cell that cannot be read is left empty.

    Synonyms in `choices` ignore case and punctuation. `otherwise` pairs a pattern with the choice of any other word that
    matches it. A number may be followed by one of its `unit_words`; with "%" it is in hundredths.
    """

    kind: Kind
    means: tuple[str, ...]
    also: str
    choices: Mapping[str, tuple[str, ...]]
    unit_words: tuple[str, ...]
    like: str | None
    known_by: str | None
    usual: tuple[float, float]
    is_decisive: bool
    is_incidental: bool
    otherwise: tuple[str, str] | None


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType
    description: str
    nullable: bool
    reading: Reading | None
    is_linked: bool


class Frame(pa.DataFrameModel):
    """Base of every contract between steps. It states what our code guarantees, not what users should have typed."""


Model = TypeVar("Model", bound=Frame)


class ContractError(ValueError):
    """A frame is not what its model says. The mistake is in onwing, not in the records."""


class Table(Frame):
    """Base of every table. The docstring is the table's comment; `__table__` is its name in the warehouse."""

    __table__: ClassVar[str]


class View(Table):
    """A table that is computed from others when it is read."""


# Not F: it means false to some, and failed to others, so its column decides.
YES_NO = {"yes": "y t true 1 x j ja oui si sí sim wahr vrai", "no": "n false 0 none nil nein non não nee falsch faux"}
IS_YES = {word: answer == "yes" for answer, words in YES_NO.items() for word in (answer, *words.split())}


def column(description: str, **checks: Any) -> Any:
    """A column that onwing computes."""
    return pa.Field(description=description, **{"nullable": True, **checks})


def linked(description: str) -> Any:
    """A feed's column that depends on other records, and so is filled after the merge."""
    return column(description, metadata={"linked": True})


def read(
    kind: Kind,
    description: str,
    means: str = "",
    *,
    also: str = "",
    choices: Mapping[str, str] | None = None,
    unit_words: str = "",
    like: str | None = None,
    known_by: str | None = None,
    usual: tuple[float, float] | None = None,
    is_decisive: bool = False,
    is_incidental: bool = False,
    otherwise: tuple[str, str] | None = None,
    **checks: Any,
) -> Any:
    """A column read from files. Phrases are separated by commas, and synonyms by spaces. The choice "" means empty."""
    synonyms = {value: tuple(words.split()) for value, words in (choices or {}).items()}
    if kind is Kind.FLAG:
        synonyms |= {value: (*words.split(), *synonyms.get(value, ())) for value, words in YES_NO.items()}
    phrases = tuple(filter(None, map(str.strip, means.split(","))))
    usual = usual or (-math.inf, math.inf)
    reading = Reading(
        kind,
        phrases,
        also,
        synonyms,
        tuple(unit_words.split()),
        like,
        known_by,
        usual,
        is_decisive,
        is_incidental,
        otherwise,
    )
    return column(description, metadata={"reading": reading}, **checks)


@cache
def _fields_of(table: type[Frame]) -> dict[str, tuple[pl.DataType, FieldInfo]]:
    """Read from the class itself: Pandera's own `to_schema` copies every field, at a quarter of a second in all."""
    fields = {}
    for base in reversed(table.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if isinstance(field := vars(base).get(name), FieldInfo):
                declared = annotation() if annotation in (pl.Datetime, pl.Categorical) else annotation
                fields[name] = (pl.Schema({name: declared})[name], field)
    return fields


@cache
def columns_of(table: type[Frame]) -> dict[str, Column]:
    return {
        name: Column(
            name=name,
            dtype=dtype,
            description=field.description or "",
            nullable=field.nullable,
            reading=(field.metadata or {}).get("reading"),
            is_linked=(field.metadata or {}).get("linked", False),
        )
        for name, (dtype, field) in _fields_of(table).items()
    }


@cache
def checked_columns(table: type[Frame]) -> dict[str, pa.Column]:
    """The columns that a conformed frame can still get wrong. Pandera spends a millisecond on each that it is given."""
    return {
        name: pa.Column(dtype, field.checks, nullable=field.nullable, unique=field.unique)
        for name, (dtype, field) in _fields_of(table).items()
        if field.checks or field.unique or not field.nullable
    }


def description_of(table: type[Table]) -> str:
    return " ".join(inspect.cleandoc(table.__doc__ or "").split())


def sql_type(dtype: pl.DataType) -> str:
    return _SQL_TYPES[dtype.base_type()]


_SQL_TYPES: dict[object, str] = {
    pl.String: "VARCHAR",
    pl.Int64: "BIGINT",
    pl.UInt64: "UBIGINT",
    pl.Float64: "DOUBLE",
    pl.Boolean: "BOOLEAN",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMP",
}


def empty(model: type[Model]) -> DataFrame[Model]:
    """The model's columns, with no rows."""
    return cast(DataFrame[Model], pl.DataFrame(schema={name: field.dtype for name, field in columns_of(model).items()}))


def checked(frame: pl.DataFrame, model: type[Model]) -> DataFrame[Model]:
    """The same frame, if it has exactly the model's columns, in any order, and their types and values are as declared."""
    declared, given = columns_of(model), frame.schema
    faults = [f"{name} is not declared" for name in given if name not in declared]
    for name, field in declared.items():
        if name not in given:
            faults.append(f"{name} is missing")
        elif given[name] != field.dtype:
            faults.append(f"{name} is {given[name]}, not {field.dtype}")
        elif not field.nullable and frame[name].has_nulls():
            faults.append(f"{name} has empty values")
    if faults := faults or _failed_checks(frame, model):
        raise ContractError(f"Not a frame of {model.__name__}: {'; '.join(faults)}")
    return cast(DataFrame[Model], frame)


def _failed_checks(frame: pl.DataFrame, model: type[Frame]) -> list[str]:
    """Names, types and empty values cost nothing to check, so Pandera gets only the columns whose values it must read."""
    columns = {name: field for name, field in checked_columns(model).items() if field.checks or field.unique}
    try:
        if columns and frame.height:
            pa.DataFrameSchema(columns).validate(frame.select(list(columns)), lazy=True)
    except SchemaErrors as errors:
        examples = errors.failure_cases.unique(["column", "check"], keep="first", maintain_order=True)
        return ["{column} fails {check} with {failure_case}".format_map(row) for row in examples.iter_rows(named=True)]
    return []


def conform(frame: pl.DataFrame, table: type[Frame]) -> pl.DataFrame:
    """The table's columns in its order and types. Absent columns are NULL, and so is NaN.

    A column that the table does not declare is an error: most likely it is mistyped, and the right one would stay empty.
    """
    columns = columns_of(table)
    if frame.is_empty():
        return empty(table)
    if undeclared := [name for name in frame.columns if name not in columns]:
        raise ContractError(f"{table.__name__} does not declare {', '.join(undeclared)}")
    present = frame.schema
    changes = []
    for name, declared in columns.items():
        if name not in present:
            changes.append(pl.lit(None, declared.dtype).alias(name))
        elif declared.dtype.is_float():
            changes.append(pl.col(name).cast(declared.dtype).fill_nan(None))
        elif present[name] != declared.dtype:
            changes.append(pl.col(name).cast(declared.dtype))
    return frame.with_columns(changes)[list(columns)]
