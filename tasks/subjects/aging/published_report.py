"""The report's section with the aging paper's own tables and charts."""

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Grid, Group, figure, grid, if_any
from tasks.report.columns import FLEET, number, status, text
from tasks.runtime.wording import FLEET_IN_WORDS
from tasks.subjects.aging.report import FITTED, LANDINGS, curve_chart, curves_of
from tasks.warehouse.database import Connection, fetch


def _regression(db: Connection) -> Figure:
    curves = curves_of(db, {"mcf": "Observed", "change_regression": "Published regression"})
    has_fallen = (pl.col("expected_events").diff() < 0).fill_null(False).cum_max().over("fleet", "series")
    remark = "The regression stops where it would fall, which a count so far cannot do."
    return curve_chart("The published regression", curves.filter(~has_fallen), remark)


def _boxplot(db: Connection) -> Figure:
    figures = "failure_order, failures, gap_min, gap_q1, gap_median, gap_q3, gap_max"
    boxes = fetch(
        db,
        f"""
        SELECT {FLEET_IN_WORDS} AS fleet, fleet || ', ' || view AS view, {figures} FROM (
            SELECT *, 'hours' AS view FROM results.aging_gaps
            UNION ALL BY NAME SELECT *, 'first ten years, days' AS view FROM results.aging_cohort_gaps WHERE clock = 'days'
        ) JOIN ({FITTED}) USING (operator, model, event) WHERE gap_median IS NOT NULL ORDER BY events DESC, 2, failure_order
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
    caption = "As MacLean, Richman and Hudak (2018) test them."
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
    return [make(db) for make in (_regression, _hypotheses, _boxplot, _gaps_by_order)]


SECTION = ReportSection(
    "aging_as_published",
    "Aging study",
    ("aging",),
    _blocks,
    intro="As in MacLean, Richman and Hudak (2018), for comparison. Decide on Aircraft aging.",
    place=10,
    group=Group.PUBLISHED,
)
