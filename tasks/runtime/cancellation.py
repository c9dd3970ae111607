"""Stops a run on a signal, on a cancellation, or at its time limit: with a flag, and DuckDB's interrupt.

DuckDB reports an interrupt as an ordinary error, which a night would book as one failed analysis and then publish. So
the flag keeps the reason, and whoever contains errors checks it first.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from tasks.runtime.errors import OnwingError

Result = TypeVar("Result")

SECONDS_TO_STOP = 5.0
# The system may hand a signal to any thread, and Python acts on it only when the main thread next wakes.
_SECONDS_ASLEEP = 0.1


class Cancellation:
    """One run's flag, which any thread may set. While it `has_stragglers`, an ordinary exit would wait for them."""

    def __init__(self) -> None:
        self.reason: BaseException | None = None
        self.is_too_late = False
        self.has_stragglers = False
        self.last_looks: list[Callable[[], None]] = []
        self._interrupts: list[Callable[[], object]] = []
        self._is_cancelled = threading.Event()
        self._lock = threading.Lock()

    def cancel(self, reason: BaseException) -> None:
        """The first reason stands."""
        with self._lock:
            if self.is_too_late:
                return
            self.reason = self.reason or reason
        self._is_cancelled.set()
        for interrupt in list(self._interrupts):
            with suppress(Exception):  # such as a connection that has just closed
                interrupt()

    def check(self) -> None:
        if self.reason:
            raise self.reason

    def sleep(self, seconds: float) -> None:
        self._is_cancelled.wait(seconds)
        self.check()

    def last_check(self) -> None:
        """Just before publishing. From here on it is too late to cancel."""
        for look in self.last_looks:
            look()
        with self._lock:
            self.check()
            self.is_too_late = True

    @contextmanager
    def calling(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Cancelling during the block calls `interrupt`. A cancelled run does not enter it."""
        self._interrupts.append(interrupt)
        try:
            self.check()
            yield
        finally:
            self._interrupts.remove(interrupt)


_of_this_run: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)


def current_cancellation() -> Cancellation:
    """Outside a run, one that nobody will cancel."""
    return _of_this_run.get() or Cancellation()


@contextmanager
def cancellation_scope() -> Iterator[Cancellation]:
    """Gives the block a flag, unless it is part of a run that has one."""
    cancellation = current_cancellation()
    token = _of_this_run.set(cancellation)
    try:
        yield cancellation
    finally:
        _of_this_run.reset(token)


@contextmanager
def time_limit(minutes: float, what: str, setting: str) -> Iterator[None]:
    reason = OnwingError(
        f"{what} was stopped at its time limit of {minutes:g} minutes. If it needs longer, raise {setting}."
    )
    with cancellation_scope() as cancellation:
        timer = threading.Timer(60 * minutes, cancellation.cancel, [reason])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


def first_done(futures: Collection[Future[Result]]) -> set[Future[Result]]:
    """Waits until some are done, unless the run is cancelled."""
    while True:
        done = wait(futures, _SECONDS_ASLEEP, FIRST_COMPLETED).done
        current_cancellation().check()
        if done:
            return done


def result_of(future: Future[Result]) -> Result:
    return first_done([future]).pop().result()


@contextmanager
def winding_down(futures: Collection[Future[Any]]) -> Iterator[None]:
    """When the block fails, work that has not begun is dropped, and the rest is waited for. Ctrl-C cancels the run.

    Work that has not heeded a cancellation in time is left behind. It can no longer open the warehouse, or publish.
    """
    cancellation = current_cancellation()
    try:
        yield
    except BaseException as error:
        if not isinstance(error, Exception):
            cancellation.cancel(error)
        cancellation.has_stragglers = True
        at_work = [future for future in futures if not future.cancel()]
        deadline = time.monotonic() + SECONDS_TO_STOP
        while wait(at_work, _SECONDS_ASLEEP).not_done:
            if cancellation.reason is None:
                deadline = time.monotonic() + SECONDS_TO_STOP
            elif time.monotonic() > deadline:
                raise
            else:  # an interrupt between two queries is lost
                cancellation.cancel(cancellation.reason)
        cancellation.has_stragglers = False
        raise
