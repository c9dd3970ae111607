"""What the explorer's pages say of a part, of a unit, and of the parts on a tail or in a system."""

from collections.abc import Iterator
from datetime import date

from tasks.facts.departures import day_of_leaving
from tasks.facts.whereabouts import on_it_when_it_left
from tasks.modelling.backtest_table import backtests
from tasks.modelling.life_data import CLOCK_ORDER
from tasks.modelling.tracked_forecasts import held_in_backtests
from tasks.report.blocks import Block, Grid, grid
from tasks.report.columns import number, status, text
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing
from tasks.runtime.wording import bounds_of, counted, figure_of, joined, percent_of
from tasks.subjects.components import causes_report, report
from tasks.subjects.components.groups_report import forecasts_by_group, lives_by_group
from tasks.subjects.components.life_charts import life_charts
from tasks.subjects.components.operators_report import by_operator
from tasks.subjects.components.removals_report import FORECAST, UNIT_RISK, units_at_risk
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_ALL_HISTORY = f"{report.IN_HOURS} AND window_years IS NULL"
_IN_PLACE = [
    text("Part", "part_number", "description"),
    text("Unit", "serial_number"),
    text("Position", "position"),
    text("Installed", "installed_on"),
]


def figures(db: Connection, part: Thing) -> Iterator[KeyFigure]:
    rates = f"""
        SELECT *, {report.CAUTION} FROM results.part_reliability
        WHERE clock <> 'cycles' AND window_years IS NULL AND {part.condition} ORDER BY {CLOCK_ORDER} LIMIT 1
    """
    for rate in fetch_rows(db, rates):
        removals = counted(rate["unscheduled_removals"] or 0, "removal")
        yield KeyFigure(
            f"MTBUR, {rate['clock']}",
            figure_of(rate["mtbur"]),
            joined("; ", bounds_of(rate, "mtbur"), removals, rate["caution"]),
        )
        if rate["no_fault_found_rate"] is not None:
            bounds = bounds_of(rate, "no_fault_found_rate", 2, percent=True)
            yield KeyFigure("No fault found", percent_of(rate["no_fault_found_rate"], 2), bounds)
    forecasts = (
        f"FROM results.removal_forecasts WHERE horizon_days = 90 AND expected_removals IS NOT NULL AND {part.condition}"
    )
    for forecast in fetch_rows(db, forecasts):
        yield KeyFigure("On wing", figure_of(forecast["units_on_wing"]), f"on {forecast['forecast_from']}")
        yield KeyFigure(
            "Removals in 90 days",
            figure_of(forecast["expected_removals"], 2),
            f"{bounds_of(forecast, 'expected_removals', 2)}; {held_in_backtests(forecast)}",
            tone="" if forecast["status"] == "ok" else "doubt",
        )


def _rates_by_window(db: Connection, part: Thing) -> Grid:
    rates = f"""
        SELECT *, {report.CAUTION}, {report.PERIOD}
        FROM results.part_reliability WHERE {report.IN_HOURS} AND {part.condition} ORDER BY window_years
    """
    columns = [text("Over", "period", "caution"), *report.RATES]
    return grid("Removal rates", fetch(db, rates), columns, "results.part_reliability", "With exact 95% bounds.")


def _forecasts(db: Connection, part: Thing) -> Grid:
    rows = fetch(db, f"FROM results.removal_forecasts WHERE {part.condition} ORDER BY horizon_days")
    columns = [number("Days ahead", "horizon_days"), *FORECAST, status()]
    return grid("Forecast", rows, columns, "results.removal_forecasts", "With 90% prediction intervals.")


def life_of_a_part(db: Connection, part: Thing) -> list[Block]:
    return [*life_charts(db, part.condition), report.lives(db, part.condition), lives_by_group(db, part.condition)]


def of_a_part(db: Connection, part: Thing) -> list[Block]:
    return [
        _rates_by_window(db, part),
        report.rates_in_days(db, part.condition),
        report.replacement(db, part.condition),
        report.replacement_by_group(db, part.condition),
        _forecasts(db, part),
        forecasts_by_group(db, part.condition),
        by_operator(db, part.condition),
        backtests(db, "Track record", "removals", part.key),
        units_at_risk("On wing", part.condition),
        report.rogue_units(db, part.condition),
        *causes_report.blocks(db, part.condition),
    ]


def of_a_unit(db: Connection, unit: Thing) -> list[Block]:
    return [units_at_risk("On wing", unit.condition), report.rogue_units(db, unit.condition)]


def _left_with_it(db: Connection, tail: Thing, left_on: date) -> Grid:
    stays = f"""
        SELECT part_number, description, serial_number, position, installed_on, removed_on,
            is_removed AND left_by IS DISTINCT FROM 'aircraft_left' AS is_removed,
            if(problem = 'removal_missing', known_on, NULL) AS next_begins
        FROM core.components WHERE {tail.condition} AND coalesce(problem = 'removal_missing', true)
    """
    units = fetch(db, f"{on_it_when_it_left(stays, left_on)} ORDER BY part_number, position, serial_number")
    return grid(
        "On it when it left", units.drop("removed_on", "is_removed", "next_begins"), _IN_PLACE, "core.components"
    )


def on_a_tail(db: Connection, tail: Thing) -> list[Block]:
    """From the records, so that a unit with no forecast is listed too."""
    if left_on := day_of_leaving(db, tail.key):
        return [_left_with_it(db, tail, left_on)]
    installed = f"""
        SELECT c.part_number, c.description, c.serial_number, c.position, c.installed_on, age, clock, removal_probability,
            removal_probability_lower, removal_probability_upper, coalesce(status, 'ok') AS status
        FROM (FROM core.components WHERE NOT is_removed AND problem IS NULL AND {tail.condition}) c
        LEFT JOIN (FROM results.unit_risk WHERE horizon_days = 90 AND {tail.condition}) r
            ON coalesce(r.serial_number, 'at ' || r.position) = coalesce(c.serial_number, 'at ' || c.position)
            AND r.part_number IN (c.part_number, c.pool)
        ORDER BY removal_probability DESC, c.part_number, c.serial_number
    """
    columns = [*_IN_PLACE, *UNIT_RISK, status()]
    return [grid("Installed, and its risk", fetch(db, installed), columns, "results.unit_risk")]


def in_a_system(db: Connection, system: Thing) -> list[Block]:
    of_the_system = f"part_number IN (SELECT part_number FROM core.components WHERE {system.condition})"
    rates = f"""
        SELECT *, {report.CAUTION} FROM results.part_reliability WHERE {_ALL_HISTORY} AND {of_the_system}
        ORDER BY unscheduled_removals DESC, part_number
    """
    columns = [text("Part", "part_number", "caution"), *report.RATES]
    return [
        grid("Its parts", fetch(db, rates), columns, "results.part_reliability"),
        report.rates_in_days(db, f"window_years IS NULL AND {of_the_system}"),
    ]


def behind_a_worsening_part(db: Connection, alert: Row) -> list[Block]:
    part = Thing("parts", alert["subject"])
    return [_rates_by_window(db, part), report.rates_in_days(db, part.condition), lives_by_group(db, part.condition)]
