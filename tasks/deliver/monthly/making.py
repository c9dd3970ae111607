"""Makes the monthly report: checks what was asked for, builds the document, and writes it."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from tasks.catalogue import TABLES
from tasks.deliver.monthly.comments import read_comments
from tasks.deliver.monthly.cover import cover
from tasks.deliver.monthly.definitions import definitions
from tasks.deliver.monthly.document import Document, Section, day_in_words
from tasks.deliver.monthly.scope import Scope, scope_of
from tasks.deliver.monthly.sections import alerts, components, deferrals, dispatch, events, fleet, reports, summary
from tasks.deliver.monthly.writers.html import write_html
from tasks.deliver.monthly.writers.pdf import write_pdf
from tasks.deliver.monthly.writers.xlsx import write_xlsx
from tasks.facts.inputs import Inputs
from tasks.runtime.errors import OnwingError, UsageError
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project
from tasks.warehouse.database import open_published, scalar
from tasks.warehouse.failures import naming_damage
from tasks.warehouse.layout import check_format, is_up_to_date

SECTIONS = {
    "summary": ("Summary", summary.blocks),
    "fleet": ("Fleet and flying", fleet.blocks),
    "dispatch": ("Dispatch reliability", dispatch.blocks),
    "events": ("Significant events and ETOPS", events.blocks),
    "reports": ("Pilot and maintenance reports", reports.blocks),
    "components": ("Components and engines", components.blocks),
    "deferrals": ("Deferrals", deferrals.blocks),
    "alerts": ("Alerts and corrective actions", alerts.blocks),
}
_NUMBERS = {name: str(number) for number, name in enumerate(SECTIONS, 1)}
_WRITERS = {".html": write_html, ".pdf": write_pdf, ".xlsx": write_xlsx}
_MONTHS_ON_RECORD = """
    SELECT operator, model, month FROM results.exposure UNION SELECT operator, model, month FROM results.fleet_metrics
    UNION SELECT operator, model, month FROM results.part_metrics
    UNION SELECT operator, model, month FROM results.deferral_metrics
    UNION SELECT operator, model, date_trunc('month', date)::DATE FROM results.significant_events
"""


def make_report(
    project: Project,
    month: str | date,
    out: Path,
    fleet: str | None = None,
    sections: str | Sequence[str] | None = None,
    comments: Path | None = None,
) -> Document:
    """It takes no lock that a night waits for, and a failure leaves an earlier file at `out` as it was."""
    first_day, chosen = _first_day(month), _chosen(sections)
    _check_destination(out, project)
    if comments is None and (usual := project.root / "comments" / f"{first_day:%Y-%m}.md").exists():
        comments = usual
    with naming_damage(project.warehouse), open_published(project.warehouse) as db:
        # An upgraded copy would not do: its new tables would be empty, and would read as a month without events.
        if not is_up_to_date(db, check_format(db, project.warehouse), TABLES):
            raise OnwingError(f"{project.warehouse} is from an earlier onwing. Run `onwing run` first.")
        as_of = scalar(db, "SELECT max(as_of) FROM results.data_quality")
        if as_of is None:
            raise OnwingError(f"{project.warehouse} has no results. Run `onwing run` first.")
        scope = scope_of(Inputs(db, as_of, project.settings(), project.root), first_day, fleet)
        document = build(scope, chosen, comments)
    try:
        with replacing(out) as new:
            _WRITERS[out.suffix.lower()](document, new)
    except OSError as error:
        raise OnwingError(f"Cannot write {out}: {error.strerror}.") from error
    return document


def build(scope: Scope, chosen: Sequence[str], comments: Path | None = None) -> Document:
    _check_month(scope)
    said = read_comments(comments, scope, _section_named) if comments else {}
    sections = [
        Section(name, _NUMBERS[name], title, [*said.get(name, ()), *blocks(scope)])
        for name, (title, blocks) in SECTIONS.items()
        if name in chosen
    ]
    left_out = [f"{_NUMBERS[name]}. {title}" for name, (title, _) in SECTIONS.items() if name not in chosen]
    return cover(scope, [*sections, Section("definitions", "A", "Definitions", definitions(scope))], left_out)


def _first_day(month: str | date) -> date:
    if isinstance(month, date):
        return date(month.year, month.month, 1)
    if not re.fullmatch(r"[12][0-9]{3}-(0[1-9]|1[0-2])", month):
        raise UsageError(f"The month must be written YYYY-MM, as in 2026-11, and not {month!r}.")
    return date.fromisoformat(f"{month}-01")


def _chosen(sections: str | Sequence[str] | None) -> list[str]:
    if sections is None:
        return list(SECTIONS)
    names = sections if isinstance(sections, str) else ",".join(map(str, sections))
    return [_section_named(name) for name in names.split(",")]


def _section_named(words: str) -> str:
    """By its name, its number or its title."""
    for name, (title, _) in SECTIONS.items():
        if words.strip().lower() in (name, _NUMBERS[name], title.lower(), f"{_NUMBERS[name]}. {title.lower()}"):
            return name
    raise UsageError(
        f"There is no section {words.strip()!r}. Give a number from 1 to 8, or one of: {', '.join(SECTIONS)}."
    )


def _check_destination(out: Path, project: Project) -> None:
    if out.suffix.lower() not in _WRITERS:
        raise UsageError(f"{out} must end in one of {', '.join(_WRITERS)}, which chooses the format.")
    if out.is_dir():
        raise UsageError(f"{out} is a folder. Name a file.")
    if not out.parent.is_dir():
        raise UsageError(f"There is no folder {out.parent} to hold {out.name}. Create it first.")
    if out.resolve() in (project.report, project.workbook):
        raise UsageError(f"Every night writes {out}. Choose another name.")
    if project.name_in_inbox(out):
        raise UsageError(f"{out} is in the inbox, where a night would take it for records. Choose another folder.")


def _check_month(scope: Scope) -> None:
    as_of = scope.inputs.as_of
    if scope.month > as_of:
        raise UsageError(
            f"{scope.name} begins after the warehouse's date, {day_in_words(as_of)}. "
            "Choose an earlier month, or run `onwing run` first."
        )
    months = {row["month"] for row in scope.rows(_MONTHS_ON_RECORD)}
    if scope.month not in months:
        whose = " of that fleet" if scope.is_narrowed else ""
        held = (
            f"There are some from {min(months):%Y-%m} to {max(months):%Y-%m}"
            if months
            else "Load flying or a logbook first"
        )
        if "logbook" in scope.feeds and "utilization" not in scope.feeds:
            raise UsageError(
                f"There are no figures for {scope.name}. A logbook gives them only with the flying: load that."
            )
        raise UsageError(f"There are no records{whose} for {scope.name}. {held}.")
