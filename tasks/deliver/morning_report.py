"""Gathers every subject's part of report.html."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from tasks.analysis.containment import contained, failures_noted
from tasks.analysis.declarations import ReportSection
from tasks.catalogue import SUBJECTS
from tasks.deliver.first_screen import opening_sections
from tasks.deliver.summary import Summary
from tasks.report.blocks import Block, Grid, Listing, Section
from tasks.report.columns import Cell
from tasks.report.page import Masthead, write_page
from tasks.report.rows import Order
from tasks.report.tables import Shown, ShownTable, shown, table_of
from tasks.warehouse.database import Connection


def write_report(db: Connection, summary: Summary, title: str, path: Path) -> None:
    write_page(Masthead(title, summary.run_id, summary.as_of), _drawn_sections(db, summary), path)


def all_sections(db: Connection, summary: Summary, only: Collection[str] | None = None) -> list[Section]:
    """The first screen, and the sections that have something to show. Each has been drawn once, so its tables work."""
    return [drawn.section for drawn in _drawn_sections(db, summary, only)]


def _drawn_sections(db: Connection, summary: Summary, only: Collection[str] | None = None) -> list[Shown]:
    waiting = {problem.where for problem in summary.waiting}
    declared = [one for subject in SUBJECTS for one in subject.sections if only is None or one.name in only]
    declared.sort(key=lambda one: one.place)
    with failures_noted() as failures:
        of_subjects = [_drawn(section, db, summary) for section in declared if not waiting.issuperset(section.needs)]
    # The first screen is made last, since it tells of the sections that failed.
    opening = opening_sections(db, summary.with_failures(failures))
    first, *others = (shown(section, partial(_first_rows, db)) for section in opening)
    return [first, *(section for section in (*others, *of_subjects) if section.blocks)]


def _drawn(section: ReportSection, db: Connection, summary: Summary) -> Shown:
    alarms = [
        (f"The {problem.where} analysis failed.", "Its figures here are from an earlier night.")
        for problem in summary.failed
        if problem.where in section.needs
    ]

    def draw(blocks: list[Block]) -> Shown:
        return shown(Section(section.name, section.title, blocks, section.intro, alarms), partial(_first_rows, db))

    return contained(
        f"{section.title} section",
        lambda: draw(section.blocks(db)),
        lambda error: draw([Listing("This section could not be made", [("Error", Cell(error, tone="bad"))])]),
    )


def _first_rows(db: Connection, grid: Grid) -> ShownTable:
    return table_of(grid, grid.rows.page(db, Order(), 0, grid.most), grid.rows.count(db))
