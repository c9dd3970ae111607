"""Stops a night within moments: on Ctrl-C, on a cancellation, or at its time limit.

An exception alone is not enough. It reaches one thread only, and DuckDB turns it into an ordinary error, which a night
would book as one failed analysis and then publish. So the reason is kept, and raised wherever the work comes out.
"""

import ctypes
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from types import FrameType
from typing import TypeVar

from tasks.runtime.errors import OnwingError

Result = TypeVar("Result")

_SECONDS_ASLEEP = 0.1


class _Interrupted(BaseException):
    """Thrown into a thread that is at work. No `except Exception` catches it."""


class Cancellation:
    """One run's. Any thread may pull it."""

    def __init__(self) -> None:
        self.reason: BaseException | None = None
        self.last_looks: list[Callable[[], None]] = []
        self._is_released = False
        self._interrupters: list[Callable[[], object]] = []
        self._pulled = threading.Event()
        self._lock = threading.RLock()

    def cancel(self, reason: BaseException) -> None:
        """The first reason stands."""
        with self._lock:
            if self.reason or self._is_released:
                return
            self.reason = reason
            self._pulled.set()
            for interrupt in list(self._interrupters):
                with suppress(Exception):  # such as a connection that has just closed
                    interrupt()

    def check(self) -> None:
        if self.reason:
            raise self.reason

    def sleep(self, seconds: float) -> None:
        self._pulled.wait(seconds)
        self.check()

    def release(self) -> None:
        """The last chance to stop, before publishing. From here on, pulling does nothing."""
        for look in self.last_looks:
            look()
        with self._lock:
            self.check()
            self._is_released = True

    @contextmanager
    def calling(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """A pull during the block calls `interrupt`."""
        with self._lock:
            self._interrupters.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupters.remove(interrupt)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """A pull ends the block with its reason, whatever the block was doing."""
        try:
            with self.calling(partial(_throw_into, threading.get_ident())):
                self.check()
                yield
        except BaseException:
            if self.reason:
                raise self.reason from None
            raise
        self.check()


def _throw_into(thread: int) -> None:
    """Python has no other way to end a long computation in another thread."""
    if thread != threading.get_ident():
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Interrupted))


_of_this_run: ContextVar[Cancellation | None] = ContextVar("brake", default=None)


def current_cancellation() -> Cancellation:
    """Outside a run, one that nobody will pull."""
    return _of_this_run.get() or Cancellation()


@contextmanager
def cancellation_scope() -> Iterator[Cancellation]:
    """Gives the block a brake, unless it has one. A signal that raises an exception pulls it."""
    with ExitStack() as stack:
        cancellation = current_cancellation()
        stack.callback(_of_this_run.reset, _of_this_run.set(cancellation))
        is_main = threading.current_thread() is threading.main_thread()
        for number in (signal.SIGINT, signal.SIGTERM) if is_main else ():
            if callable(handler := signal.getsignal(number)):
                signal.signal(number, partial(_pull_if_it_raises, cancellation, handler))
                stack.callback(signal.signal, number, handler)
        yield cancellation


def _pull_if_it_raises(
    cancellation: Cancellation, handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None
) -> None:
    try:
        handler(number, frame)
    except BaseException as reason:
        cancellation.cancel(reason)
        raise


def first_done(futures: Collection[Future[Result]]) -> set[Future[Result]]:
    """Waits until some are done, and wakes now and then.

    The system may hand a signal to any thread, and Python acts on it only when the main thread next runs.
    """
    while True:
        if done := wait(futures, _SECONDS_ASLEEP, FIRST_COMPLETED).done:
            return done


def result_of(future: Future[Result]) -> Result:
    """As `future.result()`, without sleeping through a signal."""
    return first_done([future]).pop().result()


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
