"""The report's list of alerts, and of corrective actions."""

from collections import defaultdict
from dataclasses import replace

from schemas.registrations import painted
from tasks.report.blocks import Block, Grid, grid
from tasks.report.columns import Cell, ShownColumn, number, status, text
from tasks.report.things import thing_in, things_in
from tasks.runtime.wording import figure_of, fleet_of, joined
from tasks.subjects.alerts.advice import NAMED
from tasks.subjects.alerts.listing import IS_CURRENT, listed_alerts
from tasks.subjects.alerts.work.wording import state_in_words
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_SUMMARY_CHARACTERS, _PRINTED, _RECORDS_SHOWN = 300, 100, 25


def _record_in_words(record: Row) -> Cell:
    summary = record["summary"] and record["summary"][:_SUMMARY_CHARACTERS]
    pieces = [record["date"], painted(record["tail"] or ""), summary, f"({record['file']}, line {record['line']})"]
    return Cell(joined(" ", *pieces), link=thing_in(record, "record_key"))


def _state(alert: Row) -> Cell:
    note = joined(
        ", ", f"raised {alert['first_raised_on']}", alert["owner"], alert["due_on"] and f"due {alert['due_on']}"
    )
    return Cell(state_in_words(alert), note=note, tone=tone_of(alert))


def tone_of(alert: Row) -> str:
    return "bad" if alert["state"] == "new" or alert["is_overdue"] else ""


def _at_stake(alert: Row) -> Cell:
    note = alert["at_stake"] and joined(", ", alert["currency"], alert["cost_kind"] and f"{alert['cost_kind']} so far")
    return Cell(figure_of(alert["at_stake"], 2), alert["at_stake"], note or "")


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


def alerts(db: Connection, title: str, where: str = IS_CURRENT) -> Grid:
    records = defaultdict(list)
    behind = f"""
        FROM results.alert_records WHERE alert_id IN (SELECT alert_id FROM results.alerts WHERE {where})
        QUALIFY row_number() OVER (PARTITION BY alert_id ORDER BY date DESC, record_key) <= {_RECORDS_SHOWN}
        ORDER BY date DESC, record_key
    """
    for record in fetch_rows(db, behind):
        records[record["alert_id"]].append(_record_in_words(record))

    def message(alert: Row) -> Cell:
        shown = records.get(alert["alert_id"], [])
        more = (alert["records"] or 0) - len(shown)
        rest = [Cell(f"and {more:,} more", link=thing_in(alert, "alert_id"))] if more > 0 else []
        return Cell(alert["message"], note=alert["work"] or "", details=[*shown, *rest])

    columns = [
        ShownColumn("Alert", "kind", _kind),
        ShownColumn("State", "state", _state),
        ShownColumn("On", "subject", _subject),
        ShownColumn("Seen against expected", "message", message, "wide"),
        ShownColumn("At stake", "at_stake", _at_stake, "number"),
    ]
    return replace(
        grid(title, listed_alerts(db, where), columns, "results.alerts"),
        printed=_PRINTED,
        if_none="{} has no alerts of its own.",
    )


def blocks(db: Connection) -> list[Block]:
    return [alerts(db, "All alerts"), actions(db)]
