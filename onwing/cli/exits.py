"""Turns what ends a command into a plain message and an exit code."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import typer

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
def exit_at_once_if(is_stuck: Callable[[], bool]) -> Iterator[None]:
    """For a block that ends the command. An ordinary exit waits for other threads, and a stuck one never ends."""
    try:
        with plain_errors():
            yield
    except (typer.Exit, SystemExit, KeyboardInterrupt) as end:
        if not is_stuck():
            raise
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(int(getattr(end, "exit_code", getattr(end, "code", _INTERRUPTED))))
