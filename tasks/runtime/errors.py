"""Errors meant for people. Each message says what is wrong and what to do."""

from collections.abc import Iterator

EMPTY_PATH = "The project's path is empty, as from a variable that is not set. Name its folder, or . for this one."


class OnwingError(Exception):
    """The command failed, and nothing was published."""

    exit_code = 1


class UsageError(OnwingError):
    """Wrong arguments or settings."""

    exit_code = 2


class TransientError(OnwingError):
    """A fault that may pass, so that trying again makes sense."""


class CancelledError(OnwingError):
    """Someone stopped the run on purpose."""


class RefusedError(OnwingError):
    """A file cannot be read as a whole. The caller adds the file's name."""


class NoFeedError(RefusedError):
    """A table that is empty or nothing like a feed. Beside a feed in the same file, it is only ignored."""


class OtherListError(RefusedError):
    """A table with a feed's columns that lists something else, so the feed lacks nothing without it."""


class DeliveryError(Exception):
    """An alert or a failure could not be sent. The message is safe to log."""


class StrayFileError(RefusedError):
    """A readme, a PDF or a picture: nothing that could hold records, so it is only ignored."""


def chain_of(error: BaseException | None) -> Iterator[BaseException]:
    """The error and those that led to it. Libraries wrap the system's errors in their own."""
    while error is not None:
        yield error
        error = error.__context__
