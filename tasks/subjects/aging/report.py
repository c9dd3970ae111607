"""The report's section on aircraft aging."""

from collections.abc import Mapping

import polars as pl
from scipy.special import gammainc

from schemas.results.result import STATUSES
from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Grid, Group, figure, grid, if_any
from tasks.report.columns import FLEET, Cell, ShownColumn, number, status, text
from tasks.report.things import Thing
from tasks.runtime.wording import FLEET_IN_WORDS, joined
from tasks.warehouse.database import Connection, Row, fetch

LANDINGS = "event = 'unscheduled_landing'"
FITTED = f"SELECT operator, model, event, events FROM results.aging_models WHERE {LANDINGS} AND method = 'power_law'"
# Beyond the ages that so many aircraft were seen at, one aircraft's luck would set the axes.
_FEWEST_SEEN = 5
_CURVES = f"""
    SELECT {FLEET_IN_WORDS} AS fleet, c.method, age, at_risk, expected_events, expected_events_lower, expected_events_upper
    FROM (
        SELECT *, at_risk >= least({_FEWEST_SEEN}, max(at_risk) OVER (PARTITION BY operator, model, event) / 2) AS is_seen
        FROM results.aging_curves
    ) c JOIN ({FITTED}) USING (operator, model, event) WINDOW fleet_ages AS (PARTITION BY operator, model)
    QUALIFY age BETWEEN min(age) FILTER (is_seen) OVER fleet_ages AND max(age) FILTER (is_seen) OVER fleet_ages
    ORDER BY events DESC, fleet, c.method, age
"""


def _event(row: Row) -> str:
    return str(row["event"]).replace("ata_", "ATA ").replace("_", " ")


def _system_of(row: Row) -> Thing | None:
    return Thing("systems", row["event"].removeprefix("ata_")) if row["event"].startswith("ata_") else None


def _event_and_sample(row: Row) -> Cell:
    left_out = row["events_of_unknown_stage"]
    notes = [
        f"{row['tails']} tails",
        row["is_estimated"] and "on estimated flying",
        left_out and f"{left_out} of unknown stage left out",
    ]
    return Cell(_event(row), note=joined(", ", *notes), link=_system_of(row))


def _finding(row: Row) -> Cell:
    """A verdict says more than a status, where there is one."""
    return Cell(row["verdict"] or STATUSES[row["status"]], tone="" if row["status"] == "ok" else "doubt")


def _event_and_checks(row: Row) -> Cell:
    return Cell(_event(row), note=f"checks {row['check_source'].replace('_', ' ')}", link=_system_of(row))


def curves_of(db: Connection, names: Mapping[str, str]) -> pl.DataFrame:
    """The curves of these methods, each with its name as its `series`."""
    curves = fetch(db, _CURVES).with_columns(series=pl.col("method").replace_strict(names, default=None))
    return curves.drop_nulls("series").drop("method")


def _curves(db: Connection) -> Figure:
    curves = curves_of(db, {"mcf": "Observed", "power_law": "Power law", "kijima_2": "With heavy checks"})
    return curve_chart("Unscheduled landings with age", curves)


def curve_chart(heading: str, curves: pl.DataFrame, remark: str = "") -> Figure:
    x, title = charts.axis("age", "Airframe hours"), "Unscheduled landings per aircraft"
    tooltip = charts.tips(series="Curve", age="Hours", expected_events="Landings", at_risk="Aircraft observed")
    band, _, points = charts.with_band(x, "expected_events", title, [])
    points["encoding"]["tooltip"] = tooltip
    lines = charts.layer("line", x=x, y=charts.axis("expected_events", title), color=charts.series())
    caption = joined(
        " ",
        "Cumulative from the youngest age observed, and drawn only where several aircraft were seen.",
        "Shaded: 95% bounds on the observed curve.",
        remark,
    )
    return figure(heading, {"layer": [band, lines, points]}, [curves], caption, pick="fleet")


def _frailest_tails(db: Connection) -> Grid:
    """The surest first. A tail with one landing has a high index only because little was expected of it."""
    frail = fetch(db, f"FROM results.tail_frailty WHERE {LANDINGS} AND observed > 1 AND frailty_index IS NOT NULL")
    chance = gammainc(frail["observed"].to_numpy().astype(float), frail["expected"].to_numpy())
    frail = frail.with_columns(is_unclear=pl.col("frailty_index_lower") <= 1, chance=chance).sort(
        "is_unclear", "chance", "tail"
    )
    columns = [
        text("Tail", "tail", "model"),
        number("Landings", "observed"),
        number("Expected", "expected", digits=2),
        number("Index", "frailty_index", digits=2, flag=("is_unclear", "may be chance")),
        number("One in 90 days", "probability_90_days", percent=True, digits=2),
    ]
    caption = "Tails with two landings or more, the least likely by chance first. An index of 1 is the fleet's average for that age."
    return grid("Frailest tails", frail, columns, "results.tail_frailty", caption)


def wear_out(db: Connection, where: str = "true") -> Grid:
    fits = f"""
        FROM results.aging_models WHERE method = 'power_law' AND {where}
        ORDER BY status <> 'ok', NOT {LANDINGS}, pattern = 'undetermined', events DESC, operator, model, event
    """
    columns = [
        FLEET,
        ShownColumn("Event", "event", _event_and_sample),
        number("Events", "events"),
        number("Shape", "shape"),
        ShownColumn("Finding", "pattern", _finding, "wide"),
    ]
    caption = "A shape above 1 means that old aircraft have more events than young ones on the same dates."
    return grid("Is it wearing out?", if_any(fetch(db, fits), "shape"), columns, "results.aging_models", caption)


def _heavy_checks(db: Connection) -> Grid:
    fits = f"""
        FROM results.aging_models WHERE method = 'kijima_2'
        ORDER BY status <> 'ok', NOT {LANDINGS}, events DESC, operator, model, event
    """
    columns = [
        FLEET,
        ShownColumn("Event", "event", _event_and_checks),
        number("Age taken back", "restoration", percent=True, digits=2),
        status("Finding", otherwise="verdict"),
    ]
    return grid("Do heavy checks help?", if_any(fetch(db, fits), "restoration"), columns, "results.aging_models")


def _blocks(db: Connection) -> list[Block]:
    makers = (_curves, _frailest_tails, wear_out, _heavy_checks)
    return [make(db) for make in makers]


SECTION = ReportSection("aging", "Aircraft aging", ("aging",), _blocks, place=100, group=Group.CAUSES)
