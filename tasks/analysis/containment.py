"""Keeps a fault in one subject's code from costing the rest of the night, or from passing unseen."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

import duckdb
import polars as pl

from tasks.runtime.cancellation import current_cancellation
from tasks.runtime.errors import TransientError

Made = TypeVar("Made")


@dataclass(frozen=True)
class Failure:
    """`what` failed, by a name that can follow "the": life_fits, or "Life headline"."""

    what: str
    message: str
    traceback: str


_noted: ContextVar[list[Failure]] = ContextVar("failures")


@contextmanager
def failures_noted() -> Iterator[list[Failure]]:
    """The list fills with what is contained in this thread. A block within another shares its list."""
    token = _noted.set(_noted.get([]))
    try:
        yield _noted.get()
    finally:
        _noted.reset(token)


def contained(what: str, work: Callable[[], Made], instead: Callable[[str], Made]) -> Made:
    """What `work` returns; or if it raises, what `instead` makes of the error's message.

    A cancellation or a fault of the machine, such as a full disk, still stops the night.
    """
    try:
        return work()
    except (OSError, duckdb.IOException, TransientError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        current_cancellation().check()  # DuckDB reports its interruption as an ordinary error
        failure = Failure(what, f"{type(error).__name__}: {str(error)[:500]}", traceback.format_exc())
    _noted.get([]).append(failure)
    return instead(failure.message)


def in_words(function: Callable[..., object]) -> str:
    """A function's name, perhaps through `partial`, for what has no other: "on spares"."""
    return str(getattr(function, "func", function).__name__).replace("_", " ").strip()
