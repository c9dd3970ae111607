"""What the explorer's pages say of entries' words, and what to do about a repeat defect."""

from schemas.registrations import painted
from tasks.analysis.declarations import Response
from tasks.report.advice import Trust
from tasks.report.blocks import Block
from tasks.report.things import Thing
from tasks.subjects.narratives.report import chronic, commonest
from tasks.warehouse.database import Connection, Row, fetch_rows


def on_a_tail(db: Connection, tail: Thing) -> list[Block]:
    return [chronic(db, tail.condition)]


def of_a_part(db: Connection, part: Thing) -> list[Block]:
    return commonest(db, part.condition)


def of_a_system(db: Connection, system: Thing) -> list[Block]:
    return [chronic(db, system.condition), *commonest(db, f"{system.condition} AND part_number IS NULL")]


def on_a_repeat_defect(db: Connection, alert: Row) -> Response:
    chronic_then = "FROM results.chronic_defects WHERE is_current AND tail = ? AND last_date = ? AND expected = ?"
    if fetch_rows(db, chronic_then, alert["subject"], alert["evidence_until"], alert["expected"]):
        trust = Trust("fair", "Beyond chance, but the entries are grouped by their words: read them.")
    else:
        trust = Trust("fair", "It meets the counting rule, as some tails do by chance.")
    return Response(f"Troubleshoot the fault that keeps coming back on {painted(alert['subject'])}", trust)
