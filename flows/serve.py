"""A local Prefect server and the nightly schedule, until interrupted."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout
from prefect import serve
from prefect.schedules import Cron, Schedule
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from flows.backfill import backfill
from flows.client import impatient_client
from flows.deployment_names import suffix_for
from flows.fetch import fetch_sdr
from flows.nightly import nightly
from flows.server import local_server
from tasks.runtime.errors import OnwingError, UsageError
from tasks.runtime.project import Project


def _schedule(cron: str, timezone: str) -> Schedule:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=cron, timezone=timezone)
    except ValueError as error:
        raise UsageError(
            f'{cron!r} in {timezone!r} is no schedule; write it like "0 2 * * *" in "Europe/Berlin".'
        ) from error
    return Cron(cron, timezone=timezone)


def stop_on_signals() -> None:
    """SIGTERM interrupts as Ctrl-C does, so that the server is stopped too."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    usual = sys.unraisablehook

    # Python drops an interrupt that lands in a finaliser, so it is sent again once that has returned.
    def send_again(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGTERM))
            timer.daemon = True
            timer.start()
        else:
            usual(dropped)

    sys.unraisablehook = send_again


def serve_project(project: Project, port: int, cron: str, timezone: str, on_ready: Callable[[str], None]) -> None:
    schedule = _schedule(cron, timezone)
    project.scratch.mkdir(exist_ok=True)
    stop_on_signals()
    with (
        suppress(KeyboardInterrupt),
        _only_server(project),
        local_server(project.scratch / "prefect-server.log", port, ui=True, home=_home_of(project)) as url,
        temporary_settings({PREFECT_API_URL: url}),
        # A night starts in this folder, where no flows/ or tasks.py of the user's may stand in for ours.
        TemporaryDirectory() as empty,
        chdir(empty),
    ):
        with impatient_client(seconds=30, retries=3) as client:
            suffix = suffix_for(project, client)
        here = {"project_dir": str(project.root)}
        by_module = EntrypointType.MODULE_PATH
        deployments = [
            nightly.to_deployment(
                f"nightly{suffix}", parameters=here | {"retries": 2}, schedule=schedule, entrypoint_type=by_module
            ),
            fetch_sdr.to_deployment(f"fetch-sdr{suffix}", parameters=here, entrypoint_type=by_module),
            backfill.to_deployment(f"backfill{suffix}", parameters=here, entrypoint_type=by_module),
        ]
        on_ready(url)
        serve(*deployments, limit=1, print_starting_message=False)  # type: ignore[arg-type]


@contextmanager
def _only_server(project: Project) -> Iterator[None]:
    lock = FileLock(project.scratch / "serve.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise OnwingError(f"Another `onwing serve` is already serving {project.root}. Stop that one first.") from None
    try:
        yield
    finally:
        lock.release()


def _home_of(project: Project) -> Path:
    """Each project's server has a database of its own."""
    home = get_current_settings().home.resolve() / "onwing" / project.unique_name
    home.mkdir(parents=True, exist_ok=True)
    return home
