"""What every step is given: the night that it is part of, and the log."""

import getpass
import logging
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Literal, TypeVar

from schemas.settings import Settings
from tasks.runtime.project import Project

log = logging.getLogger("onwing")

Item = TypeVar("Item")


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unnamed user"


def latest_today() -> date:
    """Tomorrow is today in some time zone."""
    return date.today() + timedelta(days=1)


def is_far_ahead(day: date) -> bool:
    """Such a date is most likely a slip, or that of a wrong clock."""
    return day > latest_today()


def _new_run_id() -> str:
    return f"{utc_now():%Y%m%dT%H%M%S%f}"[:-3] + f"-{secrets.token_hex(2)}"


@dataclass(frozen=True)
class Retraction:
    file: str
    revision: int | None = None
    undo: bool = False


@dataclass(frozen=True)
class Dismissal:
    file: str
    revision: int | None = None
    line: int | None = None
    undo: bool = False


@dataclass(frozen=True)
class Acceptance:
    file: str
    revision: int | None = None


@dataclass(frozen=True)
class StepStatus:
    status: Literal["ok", "no_data", "failed"]
    message: str | None = None
    traceback: str | None = None


@dataclass(frozen=True)
class StepRecord:
    """A finished step, as audit.steps lists it."""

    step: str
    status: str
    message: str | None
    seconds: float


@dataclass(frozen=True)
class Night:
    """One run. It is small, so that it can go to a cluster with each job.

    One that `is_full` links the SDRs afresh, and so takes nothing that an earlier night computed.
    """

    project: Project
    settings: Settings
    as_of: date
    runner: Literal["local", "prefect"] = "local"
    retraction: Retraction | None = None
    dismissal: Dismissal | None = None
    acceptance: Acceptance | None = None
    is_backfill: bool = False
    is_full: bool = False
    run_id: str = field(default_factory=_new_run_id)
    started_at: datetime = field(default_factory=utc_now)

    @property
    def staging(self) -> Path:
        return self.project.staging

    @property
    def database(self) -> Path:
        """Tonight's copy of the warehouse, which nobody else sees until it is published."""
        return self.staging / "warehouse.duckdb"


def show_progress(label: str, done: int, total: int) -> None:
    """Through the log, where a terminal can turn it into a bar."""
    log.debug(label, extra={"progress": (done, total)})


def tracked(label: str, items: Sequence[Item]) -> Iterator[Item]:
    for done, item in enumerate(items, 1):
        show_progress(label, done - 1, len(items))
        yield item
        show_progress(label, done, len(items))
