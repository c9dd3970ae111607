"""The charts of engines' runs: on both clocks together, and on each alone."""

import polars as pl

from tasks.report import charts
from tasks.report.blocks import Figure, figure
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, fetch

_LEVELS = (0.9, 0.75, 0.5, 0.25, 0.1)
_LARGEST = "SELECT model FROM results.engine_fits GROUP BY model ORDER BY max(failures) DESC, model LIMIT 12"


def _contours(surface: pl.DataFrame) -> pl.DataFrame:
    """Where each level crosses the grid's lines. The surface falls along both clocks, so angle orders the points."""
    crossings = []
    for along, fixed in (("hours", "cycles"), ("cycles", "hours")):
        line = surface.sort("view", fixed, along)
        value, next_value = pl.col("airworthiness"), pl.col("airworthiness").shift(-1).over("view", fixed)
        step = pl.col(along).shift(-1).over("view", fixed) - pl.col(along)
        crossings += [
            line.with_columns(
                pl.col(along) + step * (value - level) / (value - next_value),
                crosses=(value >= level) & (next_value < level),
            )
            .filter("crosses")
            .select("view", "hours", "cycles", level=pl.lit(f"{level:.0%}"))
            for level in _LEVELS
        ]
    return (
        pl.concat(crossings).with_columns(angle=pl.col("cycles") / (pl.col("hours") + 1)).sort("view", "level", "angle")
    )


def hours_and_cycles(db: Connection, models: str = _LARGEST, engine_serial: str | None = None) -> Figure:
    """`models` is an SQL subquery. The open run of `engine_serial` is marked."""
    view = "model || CASE method WHEN 'likelihood' THEN ', chance of getting this far' ELSE ', published index' END AS view"
    surface = fetch(
        db,
        f"SELECT {view}, hours, cycles, airworthiness FROM results.engine_surface SEMI JOIN ({models}) USING (model)",
    )
    runs = fetch(
        db,
        f"""
        SELECT {view}, hours, cycles, engine_serial, due_on, series, cycle_limit FROM (
            SELECT model, hours, cycles, engine_serial, coalesce(due_on::VARCHAR, 'no date') AS due_on,
                CASE WHEN engine_serial = $1 THEN 'This engine' ELSE 'On wing' END AS series,
                CASE WHEN engine_serial = $1 THEN cycle_limit END AS cycle_limit
            FROM results.engine_risk WHERE horizon_months = 3
            UNION ALL
            SELECT model, hours, cycles, engine_serial, 'removed',
                CASE WHEN planned THEN 'Planned visit' ELSE 'Unplanned visit' END, NULL
            FROM core.shop_visits
            WHERE is_removed AND coalesce(removed_on <= (SELECT max(as_of) FROM results.engine_fits), true)
        ) JOIN (SELECT DISTINCT model, method FROM results.engine_surface) USING (model) SEMI JOIN ({models}) USING (model)
        QUALIFY row_number() OVER (PARTITION BY view, series ORDER BY hash(engine_serial, hours)) <= 200
        ORDER BY view, series, hours
        """,
        engine_serial,
    )
    x, y = charts.axis("hours", "Hours in the run"), charts.axis("cycles", "Cycles in the run")
    curves = _contours(surface)
    labels = curves.filter(pl.int_range(pl.len()).over("view", "level") == 1).select(
        "view", "hours", "cycles", label="level"
    )
    states = {"On wing": charts.BLUE, "Unplanned visit": charts.ORANGE, "Planned visit": charts.GREY}
    if "This engine" in runs["series"]:
        states["This engine"] = "#000"
    colours = {"domain": list(states), "range": list(states.values())}
    layers = [
        charts.layer(
            {"type": "line", "color": "#44515e", "strokeWidth": 1},
            "level",
            x=x,
            y=y,
            detail={"field": "level"},
            order=charts.axis("angle", None),
        ),
        charts.layer(
            {"type": "circle", "opacity": 0.7},
            "series",
            size={"condition": {"test": "datum.series == 'This engine'", "value": 220}, "value": 26},
            x=x,
            y=y,
            color=charts.series() | {"scale": colours},
            tooltip=charts.tips(
                engine_serial="Engine", series="State", due_on="Must come off by", hours="Hours", cycles="Cycles"
            ),
        ),
        charts.layer(
            {"type": "text", "align": "left", "dx": 3, "fontSize": 10}, "label", x=x, y=y, text={"field": "label"}
        ),
        charts.layer(
            {"type": "rule", "strokeDash": [6, 3]},
            "cycle_limit",
            y=charts.axis("cycle_limit", "Cycles in the run"),
            tooltip=charts.tips(cycle_limit="Cycle limit", due_on="Must come off by"),
        ),
    ]
    caption = joined(
        " ",
        "Contours of airworthiness, which ignore cycle limits, with up to 200 runs of each kind.",
        runs["cycle_limit"].count() and "This engine's limit is the dashed line.",
        "The published index is not a probability.",
    )
    return figure("Hours and cycles", {"layer": layers}, [curves, labels, runs], caption, pick="view")


def marginals(db: Connection) -> Figure:
    points = fetch(
        db,
        f"""
        SELECT c.model || ', ' || clock || ' (' || distribution || ')' AS view, reliability AS observed,
            CASE clock WHEN 'hours' THEN hours ELSE cycles END AS age,
            CASE clock WHEN 'hours' THEN hours_marginal ELSE cycles_marginal END AS fitted
        FROM results.engine_capability c JOIN results.engine_marginals m ON m.model = c.model AND is_selected
        WHERE c.model IN ({_LARGEST})
        QUALIFY row_number() OVER (PARTITION BY view ORDER BY hash(hours, cycles)) <= 200 ORDER BY c.model, clock DESC, age
        """,
    )
    x, title = charts.axis("age", "Age at the unplanned visit"), "Reliability over capability"
    layers = [
        charts.layer(
            {"type": "circle", "color": charts.ORANGE, "size": 20},
            x=x,
            y=charts.axis("observed", title),
            tooltip=charts.tips(age="Age", observed="Kaplan-Meier", fitted="Fitted"),
        ),
        charts.layer({"type": "line", "color": charts.BLUE}, x=x, y=charts.axis("fitted", title)),
    ]
    return figure(
        "Marginal fits, as published",
        {"layer": layers},
        [points],
        "After Zhou, Parlikad, Brintrup and Harrison (2023).",
        pick="view",
    )
