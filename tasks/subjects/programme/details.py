"""What the explorer's pages say of rates, and what to do about one that has risen."""

import polars as pl

from tasks.analysis.declarations import Response
from tasks.modelling.event_records import chapter_in_words
from tasks.report.advice import Trust
from tasks.report.blocks import Block
from tasks.report.things import Thing
from tasks.runtime.wording import FLEET_IN_WORDS, fleet_of
from tasks.subjects.programme.report import rate_chart, system_blocks
from tasks.warehouse.database import Connection, Row, fetch


def of_a_system(db: Connection, system: Thing) -> list[Block]:
    return system_blocks(db, system.condition)


def _checks_behind(db: Connection, alert: Row) -> pl.DataFrame:
    return fetch(
        db,
        f"SELECT *, {FLEET_IN_WORDS} AS view FROM results.rate_checks "
        "WHERE operator = ? AND model = ? AND ata = ? AND series = ? ORDER BY month",
        *(alert["operator"], alert["model"], alert["ata"] or "all", alert["series"]),
    )


def _events(alert: Row) -> str:
    return chapter_in_words(alert["ata"]) + (alert["series"] or "events").replace("_", " ")


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    return [rate_chart(f"The rate of {_events(alert)}", _checks_behind(db, alert))]


def on_a_rising_rate(db: Connection, alert: Row) -> Response:
    trust = Trust("fair", "Its latest month does not show a rise beyond chance.")
    for check in _checks_behind(db, alert).tail(1).filter("is_alert").to_dicts():
        trust = Trust.of(
            "Beyond chance, allowing for all the rates tested.",
            check["is_estimated"] and "Its hours are estimated.",
            status=check["status"],
        )
    return Response(f"Find the cause of the rise in {_events(alert)} on {fleet_of(alert)}", trust)
