"""What the explorer's pages say of an engine, and what to do about one at risk."""

from collections.abc import Iterator

from tasks.analysis.backtest_table import backtests
from tasks.analysis.declarations import Response
from tasks.analysis.tracked_forecasts import held_in_backtests
from tasks.report.advice import Trust
from tasks.report.blocks import Block
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing
from tasks.subjects.engines.engine_charts import hours_and_cycles
from tasks.subjects.engines.findings import RISKS_WITH_BACKTESTS
from tasks.subjects.engines.report import visits_by_quarter, watch_list
from tasks.warehouse.database import Connection, Row, fetch_rows, literal
from tasks.wording import bounds_of, counted, joined, percent_of


def _risks(db: Connection, engine: Thing) -> list[Row]:
    """By horizon, the nearest first."""
    return fetch_rows(
        db,
        f"FROM {RISKS_WITH_BACKTESTS} WHERE shop_visit_probability IS NOT NULL AND {engine.condition} ORDER BY horizon_months",
    )


def figures(db: Connection, engine: Thing) -> Iterator[KeyFigure]:
    for risk in _risks(db, engine):
        bounds = bounds_of(risk, "shop_visit_probability", 2, percent=True)
        yield KeyFigure(
            f"Unplanned visit in {risk['horizon_months']} months",
            percent_of(risk["shop_visit_probability"], 2),
            joined("; ", bounds, risk["is_extrapolated"] and "beyond the data"),
            tone="" if risk["status"] == "ok" else "doubt",
        )


def of_an_engine(db: Connection, engine: Thing) -> list[Block]:
    runs = f"FROM core.shop_visits WHERE {engine.condition}"
    blocks: list[Block] = [
        watch_list(db, "This run", engine.condition),
        hours_and_cycles(db, f"SELECT model {runs}", engine.key),
    ]
    for run in fetch_rows(db, f"SELECT coalesce(family, model) AS family {runs} ORDER BY run_started_on DESC LIMIT 1"):
        blocks += [
            backtests(db, "Its family's track record", "engines", run["family"]),
            visits_by_quarter(db, f"family = {literal(run['family'])}"),
        ]
    return blocks


def on_a_tail(db: Connection, tail: Thing) -> list[Block]:
    return [watch_list(db, "Engines", tail.condition)]


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    return [watch_list(db, "This run", Thing("engines", alert["subject"]).condition)]


def on_an_engine_at_risk(db: Connection, alert: Row) -> Response:
    trust = Trust("low", "Tonight's results no longer list this engine.")
    for risk in _risks(db, Thing("engines", alert["subject"]))[:1]:
        track_record = risk["backtests"] and f"Its family's forecast {held_in_backtests(risk)}."
        trust = Trust.of(
            joined(" ", f"From {counted(risk['family_failures'], 'unplanned visit')}.", track_record),
            not risk["backtests"] and "It could not be backtested.",
            risk["is_extrapolated"] and "It is flying beyond the data.",
            risk["is_utilisation_assumed"] and "Its flying is assumed.",
            status=risk["status"],
        )
    action = f"Line up a shop slot and a spare for engine {alert['subject']}"
    return Response(action, trust, "An unplanned engine change, and its time on the ground.")
