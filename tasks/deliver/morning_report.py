"""Gathers every subject's part of report.html."""

from collections.abc import Container, Iterator
from pathlib import Path

from tasks.analysis.declarations import ReportSection
from tasks.catalogue import SUBJECTS
from tasks.deliver.summary import Summary
from tasks.report.blocks import Brief, Line, Section
from tasks.report.page import Page, write_page
from tasks.warehouse.database import Connection


def write_report(db: Connection, summary: Summary, title: str, path: Path, cache_folder: Path) -> None:
    sections = sorted((section for subject in SUBJECTS for section in subject.sections), key=lambda found: found.place)
    waiting = {problem.where: problem.message for problem in summary.waiting}
    page = Page(
        title=title,
        run_id=summary.run_id,
        as_of=summary.as_of,
        refused=[(problem.where, problem.message) for problem in summary.refused],
        failed={problem.where: problem.message for problem in summary.failed},
        waiting=waiting,
        briefs=list(_briefs(db)),
        findings=summary.findings,
        sections=[_built(section, db, waiting) for section in sections],
    )
    write_page(page, path, cache_folder)


def _built(section: ReportSection, db: Connection, waiting: Container[str]) -> Section:
    has_data = any(analysis not in waiting for analysis in section.needs)
    return Section(section.name, section.title, section.needs, section.blocks(db) if has_data else [], section.intro)


def _briefs(db: Connection) -> Iterator[Brief]:
    contents = [content for subject in SUBJECTS for content in subject.cards]
    for card in sorted({content.card for content in contents}, key=lambda card: (card.place, card.title)):
        on_card = [content for content in contents if content.card == card]
        lines = [line for content in on_card for line in content.lines(db)]
        foot = " ".join(filter(None, (content.foot(db) for content in on_card)))
        yield Brief(card, lines or [Line(card.when_empty)], foot)
