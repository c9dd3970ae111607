"""Gathers every subject's part of report.html."""

from functools import partial
from pathlib import Path

from tasks.analysis.declarations import ReportSection
from tasks.catalogue import SUBJECTS
from tasks.deliver.first_screen import opening_sections
from tasks.deliver.summary import Summary
from tasks.report.blocks import Grid, Section
from tasks.report.page import Masthead, write_page
from tasks.report.rows import Order
from tasks.report.tables import ShownTable, shown, table_of
from tasks.warehouse.database import Connection


def write_report(db: Connection, summary: Summary, title: str, path: Path, cache_folder: Path) -> None:
    first, *others = (shown(section, partial(_first_rows, db)) for section in all_sections(db, summary))
    sections = [first, *(section for section in others if section.blocks)]
    write_page(Masthead(title, summary.run_id, summary.as_of), sections, path, cache_folder)


def all_sections(db: Connection, summary: Summary) -> list[Section]:
    """The first screen, and each subject's sections but for those that wait for a feed."""
    waiting = {problem.where for problem in summary.waiting}
    declared = sorted((section for subject in SUBJECTS for section in subject.sections), key=lambda one: one.place)
    with_data = [section for section in declared if not waiting.issuperset(section.needs)]
    return [*opening_sections(db, summary), *(_built(section, db, summary) for section in with_data)]


def _built(section: ReportSection, db: Connection, summary: Summary) -> Section:
    alarms = [
        (f"The {problem.where} analysis failed.", "Its figures here are from an earlier night.")
        for problem in summary.failed
        if problem.where in section.needs
    ]
    return Section(section.name, section.title, section.blocks(db), section.intro, alarms)


def _first_rows(db: Connection, grid: Grid) -> ShownTable:
    return table_of(grid, grid.rows.page(db, Order(), 0, grid.most), grid.rows.count(db))
