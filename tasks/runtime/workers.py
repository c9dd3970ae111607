"""Processes that take jobs which Python's threads could only do one at a time.

Run as a module, this is one such process: it reads jobs on its input until that closes, and so ends with its night.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

from tasks.runtime.errors import TransientError
from tasks.runtime.freed_memory import tune_allocators

Job = TypeVar("Job")
Done = TypeVar("Done")

# There is a worker for each core, so threads inside one would only get in the way.
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# The night's own threads hand out the work, so they come first.
_NICENESS = 5

_Process = subprocess.Popen[bytes]


class Workers:
    """Up to `count` processes, each started when it is first needed. Any thread may call `run`."""

    def __init__(self, count: int) -> None:
        self._started: list[_Process] = []
        self._idle: queue.LifoQueue[_Process | None] = queue.LifoQueue()
        self._is_stopped = False
        for _ in range(count):
            self._idle.put(None)

    def run(self, work: Callable[[Job], Done], job: Job) -> Done:
        """Waits for a free worker. What the job raises there is raised here."""
        process = self._idle.get()
        try:
            process = process or self._start()
            assert process.stdin is not None
            assert process.stdout is not None
            pickle.dump((work, job), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            has_failed, answer = pickle.load(process.stdout)
        except BaseException as error:
            if process:  # it is halfway through a message
                _end(process)
            process = None
            if isinstance(error, EOFError | BrokenPipeError | pickle.UnpicklingError):
                raise TransientError(
                    "A worker process ended in the middle of a job, perhaps for want of memory. Run again, or lower run.threads."
                ) from error
            raise
        finally:
            self._idle.put(process)
        if has_failed:
            raise answer
        return cast(Done, answer)

    def kill(self) -> None:
        """Ends the jobs in hand at once, and refuses more."""
        self._is_stopped = True
        for process in self._started:
            process.kill()

    def close(self) -> None:
        self.kill()
        for process in self._started:
            _end(process)

    def _start(self) -> _Process:
        if self._is_stopped:
            raise EOFError
        # -P keeps the current folder off the path, where a user's own tasks.py would stand in for ours.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": _search_path()},
        )
        self._started.append(process)
        return process


def _search_path() -> str:
    """This process's own, with our code first."""
    return os.pathsep.join([str(Path(__file__).parents[1]), *filter(None, sys.path)])


def _end(process: _Process) -> None:
    process.kill()
    process.wait()
    for stream in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            stream.close()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the night's to act on
    tune_allocators()
    if sys.platform != "win32":
        os.nice(_NICENESS)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that a stray print spoils no answer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            pickle.dump(_answer_to(*pickle.load(sys.stdin.buffer)), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _answer_to(work: Callable[[Job], Done], job: Job) -> tuple[bool, Done | BaseException]:
    try:
        return False, work(job)
    except BaseException as error:  # a panic in Polars is no Exception
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            return True, pickle.loads(pickle.dumps(error))
        except Exception:
            return True, RuntimeError(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    _serve()
