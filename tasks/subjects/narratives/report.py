"""The report's section on what entries say."""

from collections import defaultdict

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.facts.operators import in_fleet_of_the_day
from tasks.report.blocks import Block, Grid, Group, grid
from tasks.report.columns import FLEET, Cell, ShownColumn, number, text
from tasks.report.things import thing_in, things_in
from tasks.runtime.wording import MISSING, joined
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_LONGEST_LINE = 300
_OF = "coalesce(part_number, 'ATA ' || ata) AS scope"
_MISCODED = f"""
    SELECT c.* REPLACE (coalesce(c.operator, s.operator) AS operator, coalesce(c.model, s.model_series) AS model),
        coalesce(l.discrepancy, s.discrepancy)[:{_LONGEST_LINE}] AS text, recorded_ata AS ata
    FROM {in_fleet_of_the_day("(FROM results.narrative_codes WHERE is_likely_miscoded)")} c
    LEFT JOIN core.logbook l ON feed = 'logbook' AND l.record_key = c.record_key
    LEFT JOIN core.sdr s ON feed = 'sdr' AND s.record_key = c.record_key
    ORDER BY confidence DESC, c.record_key
"""


def _line_of(entry: Row) -> Cell:
    pieces = [
        entry["date"],
        entry["ata"] and f"ATA {entry['ata']}",
        (entry["text"] or "")[:_LONGEST_LINE],
        entry["fix"] and f"({entry['fix']})",
    ]
    return Cell(joined(" ", *pieces), link=thing_in(entry, "record_key"))


def chronic(db: Connection, where: str = "true") -> Grid:
    defects = fetch(db, f"FROM results.chronic_defects WHERE {where} ORDER BY is_current DESC, rank")
    timelines = defaultdict(list)
    entries = f"""
        FROM results.chronic_entries WHERE chronic_id IN (SELECT chronic_id FROM results.chronic_defects WHERE {where})
        ORDER BY date, record_key
    """
    for entry in fetch_rows(db, entries):
        timelines[entry["chronic_id"]].append(_line_of(entry))

    def fault(defect: Row) -> Cell:
        return Cell(defect["wording"], details=timelines[defect["chronic_id"]])

    def last(defect: Row) -> Cell:
        return Cell(str(defect["last_date"]), note="current" if defect["is_current"] else "")

    columns = [
        text("Tail", "tail", "model"),
        ShownColumn("Fault", "wording", fault, "wide"),
        number("Entries", "entries"),
        text("Chapters", "chapters", link="ata"),
        ShownColumn("Last", "last_date", last),
        text("Fixes tried", "fixes_tried", "parts_changed", wide=True),
    ]
    return grid("Chronic defects", defects, columns, "results.chronic_defects")


def _scope(row: Row) -> Cell:
    named = things_in(row, "part_number", "ata")
    return Cell(named[0].name, link=named[0]) if named else Cell(MISSING)


def commonest(db: Connection, where: str) -> list[Block]:
    """Complaints, and fixes."""

    def rows(table: str) -> pl.DataFrame:
        return fetch(
            db,
            f"SELECT *, {_OF} FROM results.{table} WHERE {where} ORDER BY entries DESC, operator, model, scope, rank",
        )

    scope = [ShownColumn("Of", "scope", _scope), FLEET]
    complaints = [*scope, text("Complaint", "complaint", wide=True), number("Entries", "entries")]
    held = number("Held", "held_share", percent=True, digits=2)
    fixes = [*scope, text("Fix", "fix", wide=True), number("Entries", "entries"), held]
    caption = "A fix held if the same complaint did not soon come again on that tail. A common one also comes again by chance."
    return [
        grid("Commonest complaints", rows("common_complaints"), complaints, "results.common_complaints"),
        grid("Commonest fixes", rows("common_fixes"), fixes, "results.common_fixes", caption),
    ]


def _blocks(db: Connection) -> list[Block]:
    return [
        chronic(db),
        *commonest(db, "rank <= 3"),
        grid(
            "New and rising wording",
            fetch(db, "FROM results.rising_wording ORDER BY p_value, wording"),
            [
                text("Words", "wording", "complaint", wide=True),
                FLEET,
                number("Entries", "entries"),
                number("Expected", "expected", digits=2),
            ],
            "results.rising_wording",
        ),
        grid(
            "Likely miscoded",
            fetch(db, _MISCODED),
            [
                text("Tail", "tail", "date"),
                text("Entry", "text", wide=True, link="record_key"),
                text("Recorded", "recorded_ata"),
                text("Suggested", "suggested_ata"),
                number("Confidence", "confidence", percent=True, digits=2),
            ],
            "results.narrative_codes",
            "Recorded codes are never changed.",
            most=50,
        ),
    ]


SECTION = ReportSection(
    "narratives", "Narratives", ("narratives", "narrative_codes"), _blocks, place=35, group=Group.CAUSES
)
