"""Tells whether a file is still being copied into the inbox."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from tasks.runtime.errors import RefusedError

STILL_COPYING = "it is still being copied or written; the next run will take it"
_SETTLE_SECONDS = 1.0


def wait_until_settled(path: Path) -> None:
    """Gives a copy in progress the time to show itself, and on Linux asks whether anyone has the file open to write."""
    with suppress(OSError):
        if path.is_file():
            time.sleep(min(max(path.stat().st_mtime + _SETTLE_SECONDS - time.time(), 0), _SETTLE_SECONDS))
            if sys.platform == "linux" and _is_open_for_writing(path):
                raise RefusedError(STILL_COPYING)


def mark_as_settled(path: Path) -> None:
    """For a file that onwing has itself just finished writing, so that a night need not wait for it."""
    long_enough_ago = time.time() - _SETTLE_SECONDS
    os.utime(path, (long_enough_ago, long_enough_ago))


def _is_open_for_writing(path: Path) -> bool:
    import fcntl

    with path.open("rb") as stream:
        # A read lease is refused while there is a writer. One who opens it meanwhile signals us, so choose a harmless signal.
        fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
        try:
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
    return False
