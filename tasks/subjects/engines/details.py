"""What the explorer's pages say of an engine."""

from collections.abc import Iterator
from datetime import date

from tasks.facts.departures import day_of_leaving
from tasks.facts.tails import by_airframe
from tasks.facts.whereabouts import has_left_with_its_aircraft, on_it_when_it_left, places_of_engine
from tasks.modelling.backtest_table import backtests
from tasks.report.blocks import Block, Grid, grid
from tasks.report.columns import text
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing
from tasks.runtime.wording import bounds_of, joined, percent_of
from tasks.subjects.engines.engine_charts import hours_and_cycles
from tasks.subjects.engines.findings import risks_of
from tasks.subjects.engines.report import visits_by_quarter, watch_list
from tasks.subjects.engines.wording import cycles_left, cycles_remaining, deadline
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, literal


def figures(db: Connection, engine: Thing) -> Iterator[KeyFigure]:
    risks = risks_of(db, engine)
    for risk in risks[:1]:
        if risk["cycle_limit"] is not None:
            yield _due("Must come off", risk)
    for risk in risks:
        title = f"Any shop visit in {risk['horizon_months']} months"
        if risk["any_visit_probability"] == 1 and risk["due_on"]:
            yield KeyFigure(title, "100%", "at its cycle limit, or before")
        elif risk["any_visit_probability"] is not None:
            unplanned = f"unplanned {percent_of(risk['probability_before_planned'], 2)}"
            yield _chance(title, risk, "any_visit_probability", unplanned)
    for risk in risks[-1:]:
        if risk["probability_before_limit"] is not None:
            yield _chance("Failure before its limit", risk, "probability_before_limit")


def first_due(db: Connection, tail: Thing) -> Iterator[KeyFigure]:
    for risk in risks_of(db, tail)[:1]:
        if risk["cycle_limit"] is not None:
            yield _due(f"Engine {risk['engine_serial']} must come off", risk)


def _due(title: str, risk: Row) -> KeyFigure:
    is_a_guess = risk["is_utilisation_assumed"] and cycles_remaining(risk) > 0
    note = joined("; ", f"{cycles_left(risk)} on {risk['forecast_from']}", is_a_guess and "its flying is assumed")
    return KeyFigure(title, deadline(risk), note, tone="doubt" if is_a_guess else "")


def _chance(title: str, risk: Row, name: str, remark: str = "") -> KeyFigure:
    note = joined("; ", bounds_of(risk, name, 2, percent=True), remark, risk["is_extrapolated"] and "beyond the data")
    return KeyFigure(title, percent_of(risk[name], 2), note, tone="" if risk["status"] == "ok" else "doubt")


def of_an_engine(db: Connection, engine: Thing) -> list[Block]:
    if has_left_with_its_aircraft(places_of_engine(db, engine.condition)):
        return []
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
    left_on = day_of_leaving(db, tail.key)
    return [_left_with_it(db, tail, left_on) if left_on else watch_list(db, "Engines", tail.condition)]


def _left_with_it(db: Connection, tail: Thing, left_on: date) -> Grid:
    """From the records, since core.engine_runs drops the open run of an engine that has flown elsewhere since."""
    runs = f"""
        SELECT engine_serial, model AS engine_model, run_started_on AS installed_on, removed_on, is_removed, (
            SELECT min(run_started_on) FROM core.shop_visits later
            WHERE later.engine_serial = run.engine_serial AND later.run_started_on > run.run_started_on
        ) AS next_begins
        FROM {by_airframe("core.shop_visits")} run WHERE {tail.condition}
    """
    engines = fetch(db, f"{on_it_when_it_left(runs, left_on)} ORDER BY engine_serial")
    rows = engines.select("engine_serial", "engine_model", run_started_on="installed_on")
    columns = [text("Engine", "engine_serial", "engine_model"), text("Its run began", "run_started_on")]
    return grid("Engines on it when it left", rows, columns, "core.shop_visits")


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    return [watch_list(db, "This run", Thing("engines", alert["subject"]).condition)]
