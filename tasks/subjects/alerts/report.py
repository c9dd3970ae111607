"""The report's list of alerts, and of corrective actions."""

from collections import defaultdict
from dataclasses import replace

from schemas.registrations import painted
from tasks.report.blocks import Block, Grid, grid
from tasks.report.columns import Cell, ShownColumn, number, status, text
from tasks.report.things import thing_in, things_in
from tasks.runtime.wording import fleet_of, joined
from tasks.subjects.alerts.advice import NAMED
from tasks.subjects.alerts.listing import listed_alerts
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_SUMMARY_CHARACTERS, _PRINTED = 300, 100


def _record_in_words(record: Row) -> Cell:
    summary = record["summary"] and record["summary"][:_SUMMARY_CHARACTERS]
    pieces = [record["date"], painted(record["tail"] or ""), summary, f"({record['file']}, line {record['line']})"]
    return Cell(joined(" ", *pieces), link=thing_in(record, "record_key"))


def state_in_words(alert: Row) -> str:
    return "in hand" if alert["is_in_hand"] and alert["state"] != "cleared" else str(alert["state"])


def _state(alert: Row) -> Cell:
    note = joined(", ", f"raised {alert['first_raised_on']}", alert["owner"])
    return Cell(state_in_words(alert), note=note, tone="bad" if alert["state"] == "new" else "")


def _kind(alert: Row) -> Cell:
    return Cell(alert["kind"].replace("_", " "), note=alert["alert_id"], link=thing_in(alert, "alert_id"))


def _subject(alert: Row) -> Cell:
    named = things_in(alert, "serial_number", *NAMED)
    if named:
        return Cell(named[0].name, link=named[0])
    return Cell(fleet_of(alert) or alert["subject"])


def actions(db: Connection, where: str = "true") -> Grid:
    columns = [
        text("Action", "description", "action_id", wide=True),
        text("Date", "action_date", "owner"),
        number("Before", "rate_before"),
        number("Just before", "rate_just_before"),
        number("After", "rate_after"),
        status("Verdict", otherwise="meaning"),
    ]
    rows = fetch(db, f"FROM results.action_effects WHERE {where} ORDER BY action_date DESC, action_id")
    return grid("Corrective actions", rows, columns, "results.action_effects", "Rates are per 1,000 flight hours.")


def alerts(db: Connection, title: str, where: str = "true") -> Grid:
    records = defaultdict(list)
    behind = f"""
        FROM results.alert_records WHERE alert_id IN (SELECT alert_id FROM results.alerts WHERE {where})
        ORDER BY date DESC, record_key
    """
    for record in fetch_rows(db, behind):
        records[record["alert_id"]].append(_record_in_words(record))

    def message(alert: Row) -> Cell:
        return Cell(alert["message"], details=records.get(alert["alert_id"], ()))

    columns = [
        ShownColumn("Alert", "kind", _kind),
        ShownColumn("State", "state", _state),
        ShownColumn("On", "subject", _subject),
        ShownColumn("Seen against expected", "message", message, "wide"),
        number("At stake", "at_stake", digits=2),
    ]
    return replace(grid(title, listed_alerts(db, where), columns, "results.alerts"), printed=_PRINTED)


def blocks(db: Connection) -> list[Block]:
    return [alerts(db, "All alerts"), actions(db)]
