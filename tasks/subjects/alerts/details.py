"""An alert's page in the explorer, and the alerts on other things' pages."""

from collections.abc import Iterator, Sequence

from tasks.analysis.declarations import AlertKind
from tasks.report.blocks import Block, Listing, grid
from tasks.report.columns import PLACE, Cell, text
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing, things_in
from tasks.runtime.wording import figure_of, fleet_of, joined
from tasks.subjects.alerts import report
from tasks.subjects.alerts.advice import NAMED
from tasks.warehouse.database import Connection, fetch, fetch_rows, literal


def figures(db: Connection, thing: Thing) -> Iterator[KeyFigure]:
    for alert in fetch_rows(db, f"FROM results.alerts WHERE {thing.condition}"):
        since = joined(
            ", ", f"raised {alert['first_raised_on']}", alert["cleared_on"] and f"cleared {alert['cleared_on']}"
        )
        yield KeyFigure("State", report.state_in_words(alert), since, tone="bad" if alert["state"] == "new" else "")
        if alert["series"]:
            counted = alert["series"].replace("_", " ")
            yield KeyFigure("Seen", figure_of(alert["observed"]), counted)
            yield KeyFigure("Expected", figure_of(alert["expected"], 2), counted)
        if alert["evidence_until"]:
            yield KeyFigure("Evidence until", str(alert["evidence_until"]), fleet_of(alert))


def of_an_alert(kinds: Sequence[AlertKind], db: Connection, thing: Thing) -> list[Block]:
    (alert,) = fetch_rows(db, f"FROM results.alerts WHERE {thing.condition}")
    blocks: list[Block] = []
    if alert["state"] == "cleared" or alert["is_in_hand"]:  # otherwise the advice above says all this
        named = [("About", Cell(one.name, link=one)) for one in things_in(alert, *NAMED)]
        blocks.append(Listing("The alert", [("Seen against expected", Cell(alert["message"])), *named]))
    for kind in kinds:
        if kind.name == alert["kind"] and kind.blocks:
            blocks += kind.blocks(db, alert)
    records = fetch(db, f"FROM results.alert_records WHERE {thing.condition} ORDER BY date DESC, record_key")
    columns = [text("Date", "date"), text("Tail", "tail"), text("What it says", "summary", wide=True), PLACE]
    caption = "The latest that raised it. The pages that it names have them all."
    answering = f"{thing.condition} OR action_id = {literal(alert['action_id'] or '')}"
    return [
        *blocks,
        grid("Records behind it", records, columns, "results.alert_records", caption),
        report.actions(db, answering),
    ]


def on_a_thing(db: Connection, thing: Thing) -> list[Block]:
    has_actions = thing.kind not in ("engines", "tasks")
    return [
        report.alerts(db, "Alerts", thing.condition),
        *([report.actions(db, thing.condition)] if has_actions else []),
    ]
