"""The report's section on aircraft aging."""

from schemas.results.result import STATUSES
from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Grid, figure, grid, if_any
from tasks.report.columns import FLEET, Cell, ShownColumn, number, status, text
from tasks.report.things import Thing
from tasks.runtime.wording import FLEET_IN_WORDS, joined
from tasks.warehouse.database import Connection, Row, fetch

LANDINGS = "event = 'unscheduled_landing'"
_LARGEST = f"""
    SELECT operator, model, event, events FROM results.aging_models WHERE {LANDINGS} AND method = 'power_law'
    ORDER BY events DESC, operator, model LIMIT 20
"""


def _event(row: Row) -> str:
    return str(row["event"]).replace("ata_", "ATA ").replace("_", " ")


def _system_of(row: Row) -> Thing | None:
    return Thing("systems", row["event"].removeprefix("ata_")) if row["event"].startswith("ata_") else None


def _event_and_sample(row: Row) -> Cell:
    left_out = row["events_of_unknown_stage"]
    notes = [
        f"{row['tails']} tails",
        row["is_estimated"] and "estimated hours",
        left_out and f"{left_out} of unknown stage left out",
    ]
    return Cell(_event(row), note=joined(", ", *notes), link=_system_of(row))


def _finding(row: Row) -> Cell:
    """A verdict says more than a status, where there is one."""
    return Cell(row["verdict"] or STATUSES[row["status"]], tone="" if row["status"] == "ok" else "doubt")


def _boxplot(db: Connection) -> Figure:
    figures = "failure_order, failures, gap_min, gap_q1, gap_median, gap_q3, gap_max"
    boxes = fetch(
        db,
        f"""
        SELECT {FLEET_IN_WORDS} || ', ' || view AS view, {figures} FROM (
            SELECT *, 'hours' AS view FROM results.aging_gaps
            UNION ALL BY NAME SELECT *, 'first ten years, days' AS view FROM results.aging_cohort_gaps WHERE clock = 'days'
        ) JOIN ({_LARGEST}) USING (operator, model, event) WHERE gap_median IS NOT NULL ORDER BY events DESC, 1, failure_order
        """,
    )
    x = {"field": "failure_order", "type": "ordinal", "title": "Order of landing", "axis": {"labelAngle": 0}}
    title = "Time since the landing before"
    tooltip = charts.tips(failures="Gaps", gap_q1="Lower quartile", gap_median="Median", gap_q3="Upper quartile")
    box = {"type": "bar", "size": 36, "color": "#6f9fc9"}
    layers = [
        charts.layer("rule", x=x, y=charts.axis("gap_min", title), y2={"field": "gap_max"}),
        charts.layer(box, x=x, y=charts.axis("gap_q1", title), y2={"field": "gap_q3"}, tooltip=tooltip),
        charts.layer(
            {"type": "tick", "size": 36, "thickness": 2, "color": "#1b2733"}, x=x, y=charts.axis("gap_median", title)
        ),
    ]
    caption = "Completed gaps, as published: quartiles and extremes. They shrink with order even when nothing ages."
    return figure("Gaps between landings", {"layer": layers}, [boxes], caption, pick="view", full=True)


def _event_and_checks(row: Row) -> Cell:
    return Cell(_event(row), note=f"checks {row['check_source'].replace('_', ' ')}", link=_system_of(row))


def _curves(db: Connection) -> Figure:
    curves = fetch(
        db,
        f"""
        SELECT {FLEET_IN_WORDS} AS fleet, age, at_risk, expected_events, expected_events_lower, expected_events_upper,
            CASE c.method WHEN 'mcf' THEN 'Observed' WHEN 'power_law' THEN 'Power law'
                WHEN 'kijima_2' THEN 'With heavy checks' ELSE 'Published regression' END AS series
        FROM results.aging_curves c JOIN ({_LARGEST}) USING (operator, model, event) ORDER BY events DESC, fleet, series, age
        """,
    )
    x, title = charts.axis("age", "Airframe hours"), "Unscheduled landings per aircraft"
    tooltip = charts.tips(series="Curve", age="Hours", expected_events="Landings", at_risk="Aircraft observed")
    band, _, points = charts.with_band(x, "expected_events", title, [])
    points["encoding"]["tooltip"] = tooltip
    lines = charts.layer("line", x=x, y=charts.axis("expected_events", title), color=charts.series())
    caption = "Cumulative from the youngest age observed. Shaded: 95% bounds on the observed curve."
    return figure("Unscheduled landings with age", {"layer": [band, lines, points]}, [curves], caption, pick="fleet")


def _frailest_tails(db: Connection) -> Grid:
    frail = fetch(db, f"FROM results.tail_frailty WHERE {LANDINGS} ORDER BY frailty_index DESC, tail")
    columns = [
        text("Tail", "tail", "model"),
        number("Landings", "observed"),
        number("Expected", "expected", digits=2),
        number("Index", "frailty_index", digits=2),
        number("One in 90 days", "probability_90_days", percent=True, digits=2),
    ]
    caption = "An index of 1 is the fleet's average for that age."
    return grid("Frailest tails", if_any(frail, "frailty_index"), columns, "results.tail_frailty", caption)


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


def _hypotheses(db: Connection) -> Grid:
    tests = (
        f"FROM results.aging_regression WHERE {LANDINGS} AND term LIKE 'h%' ORDER BY tails DESC, operator, model, term"
    )
    columns = [
        FLEET,
        text("Hypothesis", "description", wide=True),
        number("p", "p_value", digits=2),
        status("Verdict", otherwise="verdict"),
    ]
    caption = "As MacLean, Richman and Hudak (2018) test them. Decide on the tables above."
    rows = if_any(fetch(db, tests), "p_value")
    return grid("The published hypotheses", rows, columns, "results.aging_regression", caption)


def _gaps_by_order(db: Connection) -> Grid:
    gaps = f"""
        SELECT operator, model, failure_order, max(failures) AS gaps,
            max(mean_gap) FILTER (method = 'completed_gaps') AS completed,
            max(mean_gap) FILTER (method = 'censored_gaps') AS censored,
            max(shape) FILTER (method = 'censored_gaps') AS shape,
            max(shape_p_value) FILTER (method = 'censored_gaps') AS p_value
        FROM results.aging_gaps WHERE {LANDINGS} AND failures > 0 GROUP BY ALL ORDER BY ALL
    """
    columns = [
        FLEET,
        number("Order", "failure_order"),
        number("Gaps", "gaps"),
        number("Completed only", "completed"),
        number("With open gaps", "censored"),
        number("Shape", "shape"),
        number("p, for a shape above 1", "p_value", digits=2),
    ]
    caption = "Completed gaps shrink with order even when nothing ages."
    rows = if_any(fetch(db, gaps), "completed")
    return grid("Hours between landings, by order", rows, columns, "results.aging_gaps", caption)


def _blocks(db: Connection) -> list[Block]:
    makers = (_curves, _frailest_tails, wear_out, _heavy_checks, _hypotheses, _boxplot, _gaps_by_order)
    return [make(db) for make in makers]


SECTION = ReportSection("aging", "Aircraft aging", ("aging",), _blocks, place=100)
