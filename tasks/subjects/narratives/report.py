"""The report's section on what entries say."""

from collections import defaultdict

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import FLEET, Block, Cell, Column, Grid, Row, grid, number, text
from tasks.warehouse.database import Connection, fetch, fetch_rows

_SHOWN = 200
_LONGEST_LINE = 300
_OF = "coalesce(part_number, 'ATA ' || ata) AS scope"
_MISCODED = f"""
    SELECT c.*, coalesce(l.discrepancy, s.discrepancy)[:{_LONGEST_LINE}] AS text FROM results.narrative_codes c
    LEFT JOIN core.logbook l ON feed = 'logbook' AND l.record_key = c.record_key
    LEFT JOIN core.sdr s ON feed = 'sdr' AND s.record_key = c.record_key
    WHERE is_likely_miscoded ORDER BY confidence DESC, c.record_key
"""


def _line_of(entry: Row) -> str:
    pieces = [
        entry["date"],
        entry["ata"] and f"ATA {entry['ata']}",
        (entry["text"] or "")[:_LONGEST_LINE],
        entry["fix"] and f"({entry['fix']})",
    ]
    return " ".join(str(piece) for piece in pieces if piece)


def _chronic(db: Connection) -> Grid:
    defects = fetch(db, "FROM results.chronic_defects ORDER BY is_current DESC, rank")
    timelines = defaultdict(list)
    shown = defects["chronic_id"].head(_SHOWN).to_list()
    for entry in fetch_rows(
        db, "FROM results.chronic_entries WHERE chronic_id IN ?::VARCHAR[] ORDER BY date, record_key", shown
    ):
        timelines[entry["chronic_id"]].append(_line_of(entry))
    columns = [
        text("Tail", "tail", "model"),
        Column("Fault", lambda defect: Cell(defect["wording"], details=timelines[defect["chronic_id"]]), "wide"),
        number("Entries", "entries"),
        text("Chapters", "chapters"),
        Column("Last", lambda defect: Cell(str(defect["last_date"]), note="current" if defect["is_current"] else "")),
        text("Fixes tried", "fixes_tried", "parts_changed", wide=True),
    ]
    return grid("Chronic defects", defects, columns, "results.chronic_defects", most=_SHOWN)


def _blocks(db: Connection) -> list[Block]:
    return [
        _chronic(db),
        grid(
            "Commonest complaints",
            fetch(db, f"SELECT *, {_OF} FROM results.common_complaints WHERE rank <= 3 ORDER BY entries DESC, rowid"),
            [text("Of", "scope"), FLEET, text("Complaint", "complaint", wide=True), number("Entries", "entries")],
            "results.common_complaints",
        ),
        grid(
            "Commonest fixes",
            fetch(db, f"SELECT *, {_OF} FROM results.common_fixes WHERE rank <= 3 ORDER BY entries DESC, rowid"),
            [
                text("Of", "scope"),
                FLEET,
                text("Fix", "fix", wide=True),
                number("Entries", "entries"),
                number("Held", "held_share", percent=True, digits=2),
            ],
            "results.common_fixes",
            "A fix held if the same complaint did not soon come again on that tail. A common one also comes again by chance.",
        ),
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
                text("Entry", "text", wide=True),
                text("Recorded", "recorded_ata"),
                text("Suggested", "suggested_ata"),
                number("Confidence", "confidence", percent=True, digits=2),
            ],
            "results.narrative_codes",
            "Recorded codes are never changed.",
            most=50,
        ),
    ]


SECTION = ReportSection("narratives", "Narratives", ("narratives", "narrative_codes"), _blocks, place=35)
