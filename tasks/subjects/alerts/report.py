"""The report's card of new alerts, and its list of all."""

from collections import defaultdict
from collections.abc import Sequence

from tasks.analysis.declarations import AlertKind
from tasks.report.blocks import Block, Cell, Column, Line, Row, fleet_of, grid
from tasks.subjects.alerts.listing import listed_alerts
from tasks.warehouse.database import Connection, fetch, fetch_rows

_SHOWN = 5
_SUMMARY_CHARACTERS = 300


def new_alerts(kinds: Sequence[AlertKind], db: Connection) -> list[Line]:
    alerts = listed_alerts(kinds, db).filter(state="new").head(_SHOWN)
    return [
        Line(alert["message"], alert["kind"].replace("_", " "), fleet_of(alert), tone="bad")
        for alert in alerts.iter_rows(named=True)
    ]


def counts(db: Connection) -> str:
    states = fetch(db, "SELECT state FROM results.alerts")["state"]
    new, continuing, cleared = ((states == state).sum() for state in ("new", "continuing", "cleared"))
    return f"{new:,} new, {continuing:,} continuing, {cleared:,} cleared lately."


def _record_in_words(record: Row) -> str:
    summary = record["summary"] and record["summary"][:_SUMMARY_CHARACTERS]
    pieces = [record["date"], record["tail"], summary, f"({record['file']}, line {record['line']})"]
    return " ".join(str(piece) for piece in pieces if piece is not None)


def _state(alert: Row) -> Cell:
    return Cell(
        alert["state"], note=f"raised {alert['first_raised_on']}", tone="bad" if alert["state"] == "new" else ""
    )


def blocks(kinds: Sequence[AlertKind], db: Connection) -> list[Block]:
    records = defaultdict(list)
    for record in fetch_rows(db, "FROM results.alert_records ORDER BY date DESC, record_key"):
        records[record["alert_id"]].append(_record_in_words(record))
    columns = [
        Column("State", _state),
        Column("Kind", lambda alert: Cell(alert["kind"].replace("_", " "))),
        Column(
            "Seen against expected", lambda alert: Cell(alert["message"], details=records[alert["alert_id"]]), "wide"
        ),
    ]
    return [grid("All alerts", listed_alerts(kinds, db), columns, "results.alerts")]
