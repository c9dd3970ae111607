"""The report's card of new alerts, and its list of all."""

from collections import defaultdict

from tasks.report.blocks import Block, Cell, Column, Grid, Line, Row, fleet_of, grid, number, status, text
from tasks.subjects.alerts.listing import listed_alerts
from tasks.warehouse.database import Connection, fetch, fetch_rows

_SHOWN = 5
_SUMMARY_CHARACTERS = 300


def new_alerts(db: Connection) -> list[Line]:
    alerts = listed_alerts(db).filter(state="new").head(_SHOWN)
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
    state = "in hand" if alert["is_in_hand"] and alert["state"] != "cleared" else alert["state"]
    note = ", ".join(filter(None, [f"raised {alert['first_raised_on']}", alert["owner"]]))
    return Cell(state, note=note, tone="bad" if state == "new" else "")


def _actions(db: Connection) -> Grid:
    columns = [
        text("Action", "description", "action_id", wide=True),
        text("Date", "action_date", "owner"),
        number("Before", "rate_before"),
        number("Just before", "rate_just_before"),
        number("After", "rate_after"),
        status("Verdict", otherwise="meaning"),
    ]
    actions = fetch(db, "FROM results.action_effects ORDER BY action_date DESC, action_id")
    return grid("Corrective actions", actions, columns, "results.action_effects", "Rates are per 1,000 flight hours.")


def blocks(db: Connection) -> list[Block]:
    records = defaultdict(list)
    for record in fetch_rows(db, "FROM results.alert_records ORDER BY date DESC, record_key"):
        records[record["alert_id"]].append(_record_in_words(record))
    columns = [
        Column("State", _state),
        Column("Kind", lambda alert: Cell(alert["kind"].replace("_", " "), note=alert["alert_id"])),
        Column(
            "Seen against expected", lambda alert: Cell(alert["message"], details=records[alert["alert_id"]]), "wide"
        ),
        number("At stake", "at_stake", digits=2),
    ]
    return [grid("All alerts", listed_alerts(db), columns, "results.alerts"), _actions(db)]
