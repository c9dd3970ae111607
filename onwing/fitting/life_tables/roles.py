"""What a life table's columns can hold, and the flags that name them."""

import shlex
from collections.abc import Sequence
from enum import StrEnum

from onwing.fitting.life_tables.columns import LifeColumn
from tasks.runtime.errors import UsageError


class Role(StrEnum):
    """FAILURES and SUSPENSIONS hold counts where other columns give the ages, and else the ages themselves."""

    TIME = "time"
    WATCHED = "watched"
    LOWER = "lower"
    UPPER = "upper"
    ENTRY = "entry"
    EVENT = "event"
    COUNT = "count"
    FAILURES = "failures"
    SUSPENSIONS = "suspensions"


Roles = dict[Role, LifeColumn]
AGE_ROLES = frozenset({Role.TIME, Role.WATCHED, Role.LOWER, Role.UPPER})


def flag(role: Role, column: LifeColumn) -> str:
    return f"--column {shlex.quote(f'{role}={column.name}')}"


def roles_named(flags: Sequence[str]) -> dict[Role, str]:
    """From the values of --column."""
    named: dict[Role, str] = {}
    for text in flags:
        role, _, name = text.partition("=")
        if role not in list(Role) or not name:
            raise UsageError(f"--column takes ROLE=COLUMN, not {text!r}; the roles are {', '.join(Role)}.")
        if named.setdefault(Role(role), name) != name:
            raise UsageError(f"--column names two columns as the {role}; keep one.")
    if {Role.TIME, Role.WATCHED} <= named.keys():
        raise UsageError("--column names both time and watched; keep one.")
    return named
