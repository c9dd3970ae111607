"""The latest published night, held open for reading."""

import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TypeVar

from onwing.explorer.directory import Directory
from onwing.explorer.places import index_places
from onwing.explorer.search import first_days_searched
from tasks.catalogue import TABLES
from tasks.deliver.alert_work import see_latest_work
from tasks.deliver.morning_report import all_sections
from tasks.deliver.summary import summarise
from tasks.report.blocks import Listing, Section
from tasks.report.fleets import known_fleets
from tasks.report.page import Masthead
from tasks.runtime.project import Project
from tasks.subjects.alerts.work.live import SEE_LATEST_WORK
from tasks.warehouse.database import Connection, quiet
from tasks.warehouse.earlier_formats import open_as_declared
from tasks.warehouse.failures import naming_damage

Answer = TypeVar("Answer")
Identity = tuple[int, int, int] | None

_QUERIES_AT_A_TIME = 3


class PublishedNight:
    """One published warehouse, and what all its pages share.

    A night publishes by renaming a new file over the old. So this never holds one up, and stays whole for the requests
    that are under way. It closes with the last of them.
    """

    def __init__(self, project: Project) -> None:
        self.project, self._catching_up = project, threading.Lock()
        with ExitStack() as opened:
            self._db = db = opened.enter_context(open_as_declared(project.warehouse, TABLES))
            db.execute("SET temp_directory = ''; SET enable_external_access = false")
            self._work_seen = self._work_now()
            see_latest_work(db, project)
            summary = summarise(db, project.root)
            self.directory, self.fleets = Directory.of(db), known_fleets(db)
            self.sections = {one.name: _with_links(one, self.directory) for one in all_sections(db, summary)}
            self.first_days_searched = first_days_searched(db)
            index_places(db)
            weakref.finalize(self, opened.pop_all().close)
        self.failed = [problem.where for problem in summary.failed_analyses]
        self.masthead = Masthead(project.webhook_settings().title, summary.run_id, summary.as_of)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection of one's own, since requests are answered side by side."""
        with naming_damage(self.project.warehouse), quiet(self._db.cursor()) as db:
            yield db.execute(SEE_LATEST_WORK)

    def catch_up(self) -> None:
        """Shows what has been written in the journal since, by anyone. A new day may make work overdue."""
        with self._catching_up:
            if (now := self._work_now()) == self._work_seen:
                return
            with self.reading() as db:
                see_latest_work(db, self.project)
                redrawn = all_sections(db, summarise(db, self.project.root), only=("alerts",))
            others = {name: one for name, one in self.sections.items() if name != "findings"}
            fresh = {one.name: _with_links(one, self.directory) for one in redrawn}
            self.sections, self._work_seen = fresh | {name: fresh.get(name, one) for name, one in others.items()}, now

    def _work_now(self) -> tuple[Identity, date]:
        return _identity(self.project.journal), date.today()

    def side_by_side(self, jobs: Sequence[Callable[[Connection], Answer]]) -> list[Answer]:
        """A page takes dozens of small queries, and DuckDB plans each on one core."""

        def run(job: Callable[[Connection], Answer]) -> Answer:
            with self.reading() as db:
                return job(db)

        with ThreadPoolExecutor(_QUERIES_AT_A_TIME) as pool:
            return list(pool.map(run, jobs))


def _with_links(section: Section, directory: Directory) -> Section:
    """Findings are plain sentences, and only the directory can tell which of their words are names."""

    def linked(listing: Listing) -> Listing:
        rows = [(term, replace(cell, mentions=directory.mentioned_in(cell.text))) for term, cell in listing.rows]
        return replace(listing, rows=rows)

    return replace(section, blocks=[linked(block) if isinstance(block, Listing) else block for block in section.blocks])


class Published:
    def __init__(self, project: Project) -> None:
        self.project = project
        self._opening = threading.Lock()
        self._night: PublishedNight | None = None
        self._file: Identity = None

    def latest(self) -> PublishedNight:
        """Raises OnwingError while there is no usable warehouse."""
        with self._opening:
            file = _identity(self.project.warehouse)
            if self._night is None or file != self._file:
                self._night = None  # its memory is free before the next is loaded
                self._night, self._file = PublishedNight(self.project), file
            night = self._night
        night.catch_up()
        return night


def _identity(path: Path) -> Identity:
    try:
        state = path.stat()
    except FileNotFoundError:
        return None
    return state.st_ino, state.st_mtime_ns, state.st_size
