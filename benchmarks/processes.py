"""What a command costs, with every process that it starts."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(frozen=True)
class Cost:
    """`peak_gb` is of all its processes together."""

    seconds: float
    cpu_seconds: float
    peak_gb: float


def measured(*words: object, **variables: str) -> Cost:
    """Runs Python with these arguments, and with these variables added to its environment."""
    started, has_ended, in_use = time.perf_counter(), threading.Event(), [0]

    def watch(pid: int) -> None:
        while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
            in_use.append(resident_bytes(pid))

    command = [sys.executable, *map(str, words)]
    with subprocess.Popen(
        command, env=os.environ | variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        threading.Thread(target=watch, args=[process.pid], daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
    has_ended.set()
    if status:
        raise RuntimeError(f"{words} ended with status {status}")
    peak = max(*in_use, 1024 * usage.ru_maxrss)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak / 1e9)


def resident_bytes(pid: int) -> int:
    """Of a process and its descendants, on Linux. Any of them may end meanwhile."""
    total, folder = 0, Path(f"/proc/{pid}")
    with suppress(OSError):
        total += int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for listing in folder.glob("task/*/children"):
            with suppress(OSError):
                children = [int(child) for child in listing.read_text().split()]
                # Until a new process runs its own command, it shows its parent's memory as its own.
                total += sum(resident_bytes(child) for child in children if _command_of(child) != _command_of(pid))
    return total


def _command_of(pid: int) -> bytes:
    return Path(f"/proc/{pid}/cmdline").read_bytes()
