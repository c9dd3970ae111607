"""The report's section on the state of the data."""

from tasks.analysis.declarations import ReportSection
from tasks.facts.restatements import restatements
from tasks.report.blocks import Block, Group, grid
from tasks.report.columns import number, status, text
from tasks.subjects.quality import coverage_report
from tasks.warehouse.database import Connection, fetch, scalar
from tasks.warehouse.lineage import PLACE


def _blocks(db: Connection) -> list[Block]:
    def findings(table: str, order: str) -> str:
        return f"SELECT {PLACE} AS place, reason FROM audit.{table} finding WHERE is_open ORDER BY {order}, file, line, reason"

    where_and_why = [text("Where", "place"), text("Why, and the fix", "reason", wide=True)]
    restated = restatements(db, scalar(db, "SELECT arg_max(run_id, rowid) FROM audit.runs"))
    by_file = [text("File", "place"), text("What it did tonight", "said", wide=True)]
    return [
        coverage_report.timeline(db),
        coverage_report.incomplete_units(db),
        grid(
            "Feeds",
            fetch(db, "FROM results.data_quality WHERE records > 0 OR rows_quarantined > 0"),
            [
                text("Feed", "feed"),
                number("Records", "records"),
                text("From", "first_date"),
                text("To", "last_date"),
                number("Cells filled", "completeness", percent=True),
                number("Quarantined", "rows_quarantined"),
                number("Warnings", "warnings"),
                status(),
            ],
            "results.data_quality",
        ),
        grid(
            "Files",
            fetch(
                db,
                "SELECT * EXCLUDE (layout) FROM audit.files "
                "QUALIFY revision = max(revision) OVER (PARTITION BY file) ORDER BY file_id DESC",
            ),
            [
                text("File", "file", "part"),
                text("Feed", "feed"),
                *[number(name.capitalize(), f"rows_{name}") for name in ("read", "loaded", "duplicate", "quarantined")],
                text("Outcome", "status", "message", wide=True),
            ],
            "audit.files",
            most=100,
        ),
        *([grid("Restated months", restated, by_file, "audit.restatements")] if restated.height else []),
        grid(
            "Quarantined rows",
            fetch(db, findings("quarantine", "file_id DESC")),
            where_and_why,
            "audit.quarantine",
            most=100,
        ),
        grid(
            "Warnings",
            fetch(db, findings("warnings", "row_number() OVER (PARTITION BY kind ORDER BY file, line, reason), kind")),
            where_and_why,
            "audit.warnings",
            most=100,
        ),
    ]


SECTION = ReportSection("quality", "Data quality", ("data_quality",), _blocks, place=2000, group=Group.CHECKS)
