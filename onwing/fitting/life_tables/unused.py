"""Makes sure that no column which is left out could change the fit."""

import re
import shlex

import polars as pl

from onwing.fitting.life_tables.codes import (
    SIDES,
    GivenCodes,
    UnitState,
    code_of,
    explains_itself,
    meanings,
    outcomes,
    plain_outcome,
)
from onwing.fitting.life_tables.columns import LifeColumn
from onwing.fitting.life_tables.headings import CODED, Meaning
from onwing.fitting.life_tables.roles import Role, Roles, flag
from tasks.runtime.errors import RefusedError

_MOST_CODES = 50
_WORDED_COUNT = r"(?i)[x\u00d7]?\s?\d+\s?(?:[x\u00d7]|pcs|ea|off|units?)?"


def check_is_harmless(column: LifeColumn, roles: Roles, is_suspended: pl.Series | None) -> None:
    """`is_suspended` is how each row was read, or None if nothing in the table tells failures from suspensions."""
    if column.is_row_number:
        return
    if _could_be_counts(column, roles):
        _refuse(column, "could hold counts", Role.COUNT)
    if is_suspended is None:
        if not (column.heading.is_identifier and len(column.values) == len(column.cells)):
            _refuse(column, "could mark suspensions, and without it every row is a failure", Role.EVENT)
        return
    if column.heading.speaks_of_censoring and column.heading.meaning not in CODED and column.is_numeric:
        _refuse(column, "speaks of censoring, in a way that was not understood", Role.EVENT)
    if (said := _says_suspended(column)) is not None:
        fix = f"Correct it, or give {_ignoring(column)}"
        column.refuse_where(said != is_suspended, f"the row was read otherwise. {fix}")
    elif Role.EVENT not in roles and column.cells.n_unique() == 2 and not column.heading.is_something_else:
        _refuse(column, "could mark suspensions", Role.EVENT)


def _could_be_counts(column: LifeColumn, roles: Roles) -> bool:
    heading, numbers = column.heading, column.whole_numbers
    if set(column.values) == {"1"}:
        return False
    if heading.speaks_of_counts:
        return True
    if {Role.COUNT, Role.SUSPENSIONS} & roles.keys():
        return False
    if heading.meaning is Meaning.MAYBE_COUNT and column.is_numeric and not heading.note:
        return True
    is_whole = numbers is not None and bool((numbers > 1).any())
    is_worded = all(re.fullmatch(_WORDED_COUNT, value) for value in column.values[:_MOST_CODES])
    return (is_whole if column.is_numeric else is_worded) and not heading.is_something_else


def _says_suspended(column: LifeColumn) -> pl.Series | None:
    """For each row, where the column says anything of it."""
    if len(column.values) > _MOST_CODES and column.is_numeric:
        return None
    if column.heading.meaning in CODED or explains_itself(column):
        is_literal = column.heading.meaning is Meaning.SUSPENSIONS and set(column.values) <= {"0", "1"}
        codes = GivenCodes(["0"], ["1"]) if is_literal and not column.heading.note else GivenCodes()
        try:
            return outcomes(column, meanings(column, codes)) == UnitState.SUSPENDED.value
        except RefusedError:
            if column.is_numeric:
                _refuse(column, "could mark suspensions too", Role.EVENT)
    # In a column of causes or remarks, a single letter may mean anything.
    words = [value for value in column.values if 1 < len(value) < 30 and code_of(value) not in SIDES]
    suspended = {value: UnitState.SUSPENDED for value in words if plain_outcome(code_of(value)) is UnitState.SUSPENDED}
    return outcomes(column, suspended) == UnitState.SUSPENDED.value if suspended else None


def _ignoring(column: LifeColumn) -> str:
    return f"--ignore {shlex.quote(column.name)}"


def _refuse(column: LifeColumn, why: str, role: Role) -> None:
    column.refuse(f"{why}. If so, give {flag(role, column)}; if not, give {_ignoring(column)}")
