"""The report's section on engines."""

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.analysis.tracked_forecasts import held_in_backtests
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Line, figure, grid, number, status, text
from tasks.subjects.engines.findings import RISKS_WITH_BACKTESTS
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, with_text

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


def _map(db: Connection) -> Figure:
    view = "model || CASE method WHEN 'likelihood' THEN ', chance of getting this far' ELSE ', published index' END AS view"
    surface = fetch(
        db,
        f"SELECT {view}, hours, cycles, airworthiness FROM results.engine_surface SEMI JOIN ({_LARGEST}) USING (model)",
    )
    runs = fetch(
        db,
        f"""
        SELECT {view}, hours, cycles, engine_serial, series FROM (
            SELECT model, hours, cycles, engine_serial, 'On wing' AS series FROM results.engine_risk WHERE horizon_months = 3
            UNION ALL
            SELECT model, hours, cycles, engine_serial, CASE WHEN planned THEN 'Planned visit' ELSE 'Unplanned visit' END
            FROM core.shop_visits
            WHERE is_removed AND coalesce(removed_on <= (SELECT max(as_of) FROM results.engine_fits), true)
        ) JOIN (SELECT DISTINCT model, method FROM results.engine_surface) USING (model) SEMI JOIN ({_LARGEST}) USING (model)
        QUALIFY row_number() OVER (PARTITION BY view, series ORDER BY hash(engine_serial, hours)) <= 200
        ORDER BY view, series, hours
        """,
    )
    x, y = charts.axis("hours", "Hours in the run"), charts.axis("cycles", "Cycles in the run")
    curves = _contours(surface)
    labels = curves.filter(pl.int_range(pl.len()).over("view", "level") == 1).select(
        "view", "hours", "cycles", label="level"
    )
    colours = {
        "domain": ["On wing", "Unplanned visit", "Planned visit"],
        "range": [charts.BLUE, charts.ORANGE, charts.GREY],
    }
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
            {"type": "circle", "size": 26, "opacity": 0.7},
            "series",
            x=x,
            y=y,
            color=charts.series() | {"scale": colours},
            tooltip=charts.tips(engine_serial="Engine", series="State", hours="Hours", cycles="Cycles"),
        ),
        charts.layer(
            {"type": "text", "align": "left", "dx": 3, "fontSize": 10}, "label", x=x, y=y, text={"field": "label"}
        ),
    ]
    caption = "Contours of airworthiness, with up to 200 runs of each kind. The published index is not a probability."
    return figure("Hours and cycles", {"layer": layers}, [curves, labels, runs], caption, pick="view")


def _marginals(db: Connection) -> Figure:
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


def _basis(fit: Row) -> str:
    if fit["evidence"] != "censored":
        return "removed engines only, which understates life"
    return f"visits on record since {fit['records_begin']}" if fit["records_begin"] else ""


def _blocks(db: Connection) -> list[Block]:
    watch = fetch(
        db,
        """
        SELECT r.* EXCLUDE (model), f.operator, f.model,
            concat_ws(' on ', r.model, r.tail, CASE WHEN is_spare THEN 'the shelf' END) AS place
        FROM results.engine_risk r LEFT JOIN core.fleet f USING (tail) WHERE horizon_months = 6
        ORDER BY shop_visit_probability DESC, engine_serial
        """,
    )
    return [
        grid(
            "Watch list",
            watch,
            [
                text("Engine", "engine_serial", "place"),
                number("Hours", "hours"),
                number("Cycles", "cycles"),
                number(
                    "Unplanned visit in 6 months",
                    "shop_visit_probability",
                    percent=True,
                    digits=2,
                    flag=("is_extrapolated", "beyond the data"),
                ),
                number("Hours left at target reliability", "remaining_hours", digits=2),
                text("At its limit on", "due_on"),
                number("Published index", "airworthiness_index", digits=2),
                text("Driven by", "driving_clock"),
                status(),
            ],
            "results.engine_risk",
        ),
        _map(db),
        _marginals(db),
        grid(
            "Shop visits by quarter",
            fetch(db, "FROM results.engine_forecast WHERE unplanned_visits IS NOT NULL ORDER BY family, quarter"),
            [
                text("Family", "family"),
                number("Quarter ahead", "quarter"),
                number("Unplanned", "unplanned_visits", digits=2),
                number("At a cycle limit", "due_visits", digits=2),
                number("All", "all_visits", digits=2),
                status("Track record", otherwise="track_record"),
            ],
            "results.engine_forecast",
            "With 90% prediction intervals.",
        ),
        grid(
            "Models in use",
            with_text(fetch(db, "FROM results.engine_fits WHERE is_selected ORDER BY family, model"), "basis", _basis),
            [
                text("Model", "model", "family"),
                text("Life model", "life_model", "basis"),
                number("Unplanned visits", "failures"),
                number("Shape", "shape"),
                number("Scale", "scale"),
            ],
            "results.engine_fits",
        ),
        grid(
            "Region and run number",
            fetch(db, "FROM results.engine_effects ORDER BY family, factor, life_factor"),
            [
                text("Family", "family"),
                text("Engines", "level", "factor"),
                number("Unplanned visits", "failures"),
                number("Life against the average", "life_factor", digits=2),
            ],
            "results.engine_effects",
        ),
    ]


def next_off_wing(db: Connection) -> list[Line]:
    engines = fetch_rows(
        db,
        f"FROM {RISKS_WITH_BACKTESTS} WHERE horizon_months = 3 AND shop_visit_probability > 0 "
        "ORDER BY shop_visit_probability DESC, engine_serial LIMIT 2",
    )
    return [
        Line(
            f"Engine {engine['engine_serial']}" + (f" on {engine['tail']}" if engine["tail"] else ""),
            f"{engine['shop_visit_probability']:.0%}",
            note="unplanned visit in 3 months: "
            f"{engine['shop_visit_probability_lower']:.0%} to {engine['shop_visit_probability_upper']:.0%}; "
            f"its family's forecast: {held_in_backtests(engine)}",
        )
        for engine in engines
    ]


SECTION = ReportSection("engines", "Engines", ("engines",), _blocks, place=90)
