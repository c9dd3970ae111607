"""An alert's page in the explorer, and the alerts on other things' pages."""

from collections.abc import Iterator, Mapping

from tasks.analysis.declarations import AlertKind
from tasks.facts.operators import in_fleet_of_the_day
from tasks.report.blocks import Block, Listing, grid
from tasks.report.columns import PLACE, Cell, number, text, words
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing, things_in
from tasks.runtime.wording import figure_of, fleet_of, joined
from tasks.subjects.alerts import report
from tasks.subjects.alerts.advice import NAMED
from tasks.subjects.alerts.work.wording import state_in_words, step_in_words
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, literal


def figures(db: Connection, thing: Thing) -> Iterator[KeyFigure]:
    for alert in fetch_rows(db, f"FROM results.alerts WHERE {thing.condition}"):
        since = joined(
            ", ", f"raised {alert['first_raised_on']}", alert["cleared_on"] and f"cleared {alert['cleared_on']}"
        )
        yield KeyFigure("State", state_in_words(alert), since, tone=report.tone_of(alert))
        if alert["owner"] or alert["due_on"]:
            yield KeyFigure("Owner", alert["owner"] or "none", f"due {alert['due_on']}" if alert["due_on"] else "")
        if alert["series"]:
            counted = alert["series"].replace("_", " ")
            yield KeyFigure("Seen", figure_of(alert["observed"]), counted)
            yield KeyFigure("Expected", figure_of(alert["expected"], 2), counted)
        if alert["evidence_until"]:
            yield KeyFigure("Evidence until", str(alert["evidence_until"]), fleet_of(alert))


def of_an_alert(kinds: Mapping[str, AlertKind], db: Connection, thing: Thing) -> list[Block]:
    (alert,) = fetch_rows(db, f"FROM results.alerts WHERE {thing.condition}")
    blocks: list[Block] = []
    if (alert["state"] == "cleared" or alert["is_in_hand"]) and alert[
        "work_state"
    ] != "assigned":  # else the advice says this
        named = [("About", Cell(one.name, link=one)) for one in things_in(alert, *NAMED)]
        work = [("Work", Cell(alert["work"]))] if alert["work"] else []
        blocks.append(Listing("The alert", [("Seen against expected", Cell(alert["message"])), *work, *named]))
    story = fetch_rows(db, f"FROM results.alert_story WHERE {thing.condition} ORDER BY place")
    blocks.append(Listing("Its story", [(str(step["date"]), _step(step)) for step in story]))
    if (kind := kinds.get(alert["kind"])) and kind.blocks:
        blocks += kind.blocks(db, alert)
    behind = f"(FROM results.alert_records WHERE {thing.condition})"
    records = fetch(db, f"FROM {in_fleet_of_the_day(behind)} ORDER BY date DESC, record_key")
    columns = [
        *(text("Date", "date"), text("Tail", "tail"), text("What it says", "summary", wide=True)),
        *(words("It caused", "consequence"), number(joined(", ", "Cost", alert["currency"]), "loss"), PLACE),
    ]
    is_cut = (alert["records"] or 0) > records.height
    caption = f"It has {alert['records']:,}. These are the latest, and all that cost something." if is_cut else ""
    answering = f"{thing.condition} OR action_id = {literal(alert['action_id'] or '')}"
    return [
        *blocks,
        grid("Records behind it", records, columns, "results.alert_records", caption),
        report.actions(db, answering),
    ]


def _step(step: Row) -> Cell:
    return Cell(step_in_words(step), note=f"{step['written_at']:%Y-%m-%d %H:%M} UTC" if step["written_at"] else "")


def on_a_thing(db: Connection, thing: Thing) -> list[Block]:
    has_actions = thing.kind not in ("engines", "tasks")
    return [
        report.alerts(db, "Alerts", thing.condition),
        *([report.actions(db, thing.condition)] if has_actions else []),
    ]
