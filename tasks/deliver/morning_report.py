"""Gathers every subject's part of report.html."""

from collections.abc import Callable, Collection
from pathlib import Path

from tasks.analysis.containment import contained, failures_noted
from tasks.analysis.declarations import ReportSection
from tasks.catalogue import SUBJECTS
from tasks.deliver.first_screen import opening_sections
from tasks.deliver.summary import Summary
from tasks.report.blocks import Block, Grid, Group, Listing, Section
from tasks.report.columns import Cell
from tasks.report.fleets import MOST_OFFERED, known_fleets, period_of_records
from tasks.report.narrowing import Drawn, for_all, for_any
from tasks.report.page import Masthead, write_page
from tasks.report.tables import Shown, ShownTable, first_rows, is_empty
from tasks.warehouse.database import Connection


def write_report(db: Connection, summary: Summary, title: str, path: Path) -> None:
    fleets = known_fleets(db)[:MOST_OFFERED]
    sections = _drawn_sections(db, summary, [fleet.name for fleet in fleets])
    write_page(Masthead(title, summary.run_id, summary.as_of, period_of_records(db)), sections, fleets, path)


def all_sections(db: Connection, summary: Summary, only: Collection[str] | None = None) -> list[Section]:
    """The first screen, and the sections that have something to show. Each has been drawn once, so its tables work."""
    return [drawn.section for drawn in _drawn_sections(db, summary, None, only)]


def _drawn_sections(
    db: Connection, summary: Summary, offered: Collection[str] | None, only: Collection[str] | None = None
) -> list[Shown]:
    def draw(section: Section) -> Shown:
        blocks = [_drawn_block(db, block, offered) for block in section.blocks]
        return Shown(section, [block for block in blocks if not is_empty(block)])

    waiting = {problem.where for problem in summary.waiting}
    declared = [one for subject in SUBJECTS for one in subject.sections if only is None or one.name in only]
    declared.sort(key=lambda one: (list(Group).index(one.group), one.place))
    with failures_noted() as failures:
        of_subjects = [_drawn(one, db, summary, draw) for one in declared if not waiting.issuperset(one.needs)]
    # The first screen is made last, since it tells of the sections that failed.
    first, *others = map(draw, opening_sections(db, summary.with_failures(failures)))
    return [first, *(section for section in (*others, *of_subjects) if section.blocks)]


def _drawn_block(db: Connection, block: Block, offered: Collection[str] | None) -> Drawn | ShownTable:
    if isinstance(block, Grid):
        return first_rows(db, block, offered or ())
    if offered is None:
        return block
    return for_any(block, offered) if len(offered) > 1 else for_all(block, offered)


def _drawn(section: ReportSection, db: Connection, summary: Summary, draw: Callable[[Section], Shown]) -> Shown:
    alarms = [
        (f"The {problem.where} analysis failed.", "Its figures here are from an earlier night.")
        for problem in summary.failed
        if problem.where in section.needs
    ]

    def drawn_with(blocks: list[Block]) -> Shown:
        return draw(Section(section.name, section.title, blocks, section.intro, alarms, section.group))

    return contained(
        f"{section.title} section",
        lambda: drawn_with(section.blocks(db)),
        lambda error: drawn_with([Listing("This section could not be made", [("Error", Cell(error, tone="bad"))])]),
    )
