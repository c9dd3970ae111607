"""Turns what ends a command into a plain message and an exit code."""

import atexit
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

import typer

from tasks.runtime.cancellation import cancellation_scope
from tasks.runtime.errors import OnwingError

_INTERRUPTED = 130


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except OnwingError as error:
        from onwing.cli.terminal import printable

        typer.echo(f"Error: {printable(str(error))}", err=True)
        raise typer.Exit(error.exit_code) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """For a block that ends the command. Ctrl-C or SIGTERM stops it in good order, and a second signal kills."""

    def stop(number: int, _frame: FrameType | None) -> None:
        for heeded in earlier:
            signal.signal(heeded, signal.SIG_DFL)
        state = "publishing has begun, and will finish" if cancellation.is_too_late else "nothing is published"
        logging.getLogger("onwing").warning("stopping; %s. A second signal kills.", state)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    with cancellation_scope() as cancellation:
        # A shell's background job ignores Ctrl-C, and goes on doing so.
        numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
        earlier = {number: signal.signal(number, stop) for number in numbers}
        try:
            with plain_errors():
                yield
        except (typer.Exit, SystemExit, KeyboardInterrupt) as end:
            if cancellation.has_stragglers:
                _exit_at_once(int(getattr(end, "exit_code", getattr(end, "code", _INTERRUPTED))))
            raise
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)


def run_without_teardown(program: Callable[[], object]) -> None:
    """Ends the process once the libraries' exit handlers have run, and before Python takes itself apart.

    At that point Python kills the libraries' threads. One that is in Rust or C++ code then aborts the process, and a
    published night would end with exit code 134.
    """
    code = 1
    atexit.register(lambda: _exit_at_once(code))  # the first to be registered runs last
    try:
        program()
    except SystemExit as end:
        code = int(end.code or 0)
        raise


def _exit_at_once(code: int) -> NoReturn:
    """It waits for no thread."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)
