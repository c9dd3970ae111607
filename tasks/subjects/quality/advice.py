"""What to do about the records themselves."""

from tasks.analysis.declarations import Response
from tasks.report.advice import Advice, Trust
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, scalar

_A_COUNT = Trust("high", "It is a count, and no estimate.")


def on_a_stale_feed(db: Connection, alert: Row) -> Response:
    stake = f"The figures have nothing from it after {alert['evidence_until']}."
    return Response(f"Bring the {alert['subject']} feed up to date", _A_COUNT, stake)


def on_quarantined_rows(db: Connection, where: str) -> list[Advice]:
    rows = int(scalar(db, "SELECT coalesce(sum(rows_quarantined), 0) FROM results.data_quality"))
    if not rows:
        return []
    action = f"Mend or dismiss {counted(rows, 'quarantined row')}"
    why = "Each is listed with its file, its line and the fix."
    return [Advice("quarantine", action, why, "Until then, they count in no figure.", _A_COUNT, "quality")]
