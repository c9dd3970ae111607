"""Notes which tables a piece of work queries, for lineage that cannot fall out of date."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_TABLE = re.compile(r"\b(?:core|results)\.\w+")
_noted: ContextVar[set[str] | None] = ContextVar("tables_read", default=None)


@contextmanager
def tables_read() -> Iterator[set[str]]:
    """The set fills as the block queries."""
    names: set[str] = set()
    token = _noted.set(names)
    try:
        yield names
    finally:
        _noted.reset(token)


def note_tables(names: Iterable[str]) -> None:
    if (noted := _noted.get()) is not None:
        noted.update(names)


def note_query(sql: str) -> None:
    note_tables(_TABLE.findall(sql))
