"""The charts of parts' lives: Weibull paper, and reliability by age."""

import math

import polars as pl

from tasks.modelling.life_data import CLOCK_ORDER
from tasks.report import charts
from tasks.report.blocks import Figure, figure
from tasks.warehouse.database import Connection, among, fetch

# Charts carry their own rows, so only so many parts get one.
_PLOTTED = 40
_SCALED = (
    "if(part_number IN (SELECT part_number FROM results.life_groups), ', each group scaled to the fleet average', '')"
)


def weibulls(where: str) -> str:
    """A query for each part's fit: on days if it goes by them, else on hours, or on cycles if it has no hours."""
    return f"""
        SELECT part_number, clock, source, evidence, failures, suspensions, COLUMNS('^(shape|scale|b10)(_lower|_upper)?$'),
            is_b10_extrapolated, status, meaning
        FROM results.life_fits
        WHERE distribution = 'weibull' AND method = 'mle' AND {where}
        QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY shape IS NULL, {CLOCK_ORDER}) = 1
        ORDER BY source, failures DESC, part_number
    """


def life_charts(db: Connection, where: str = "true") -> list[Figure]:
    """For the parts with the most failures."""
    plotted = f"FROM ({weibulls(where)}) WHERE shape IS NOT NULL LIMIT {_PLOTTED}"
    fits = fetch(db, f"SELECT part_number, clock, part_number || ' (' || clock || {_SCALED} || ')' AS part {plotted}")
    if fits.is_empty():
        return []
    numbers = among("part_number", fits["part_number"])

    def of_the_fits(table: str, fields: str, condition: str = "true") -> pl.DataFrame:
        rows = fetch(db, f"SELECT part_number, clock, {fields} FROM results.{table} WHERE {numbers} AND {condition}")
        return fits.join(rows, on=["part_number", "clock"], maintain_order="left_right")

    points = _thinned(of_the_fits("life_points", "age, plotted_share_failed, reliability"))
    is_the_fit = "window_years IS NULL AND distribution = 'weibull' AND method = 'mle' AND NOT is_report_age"
    curves = of_the_fits("life_curves", "age, COLUMNS('^reliability')", is_the_fit).drop("part_number", "clock")
    lines = of_the_fits(
        "life_fits", "method, shape, scale", "distribution = 'weibull' AND method <> 'weibayes' AND shape IS NOT NULL"
    )
    return [_probability_plot(points, curves, lines), _reliability(points, curves)]


def _on_weibull_paper(reliability: pl.Expr) -> pl.Expr:
    return (-reliability.log()).log()


def _thinned(points: pl.DataFrame) -> pl.DataFrame:
    """At most about 120 per part, with both ends kept."""
    place, count = pl.col("age").rank("ordinal").over("part"), pl.len().over("part")
    return points.filter((place % (1 + count // 100) == 0) | (place <= 15) | (count - place < 5))


def _probability_plot(points: pl.DataFrame, curves: pl.DataFrame, fits: pl.DataFrame) -> Figure:
    share = pl.col("plotted_share_failed")
    dots = points.select("part", "age", seen=_on_weibull_paper(1 - share), percent=(100 * share).round(2))
    spans = points.group_by("part").agg(youngest=pl.col("age").min(), oldest=pl.col("age").max())
    lines = (
        fits.join(spans, on="part", maintain_order="left")
        .with_columns(age=pl.concat_list("youngest", "oldest"))
        .explode("age")
        .select(
            "part",
            "age",
            fitted=pl.col("shape") * (pl.col("age") / pl.col("scale")).log(),
            series=pl.when(method="mle").then(pl.lit("Maximum likelihood")).otherwise(pl.lit("Rank regression")),
        )
    )
    band = (
        curves.join(spans, on="part", maintain_order="left")
        .filter(pl.col("age").is_between("youngest", "oldest"))
        .select(
            "part",
            "age",
            low=_on_weibull_paper(pl.col("reliability_upper")),
            high=_on_weibull_paper(pl.col("reliability_lower")),
        )
    )
    ticks = [math.log(-math.log(1 - percent / 100)) for percent in (0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99)]
    paper = {
        "axis": {"values": ticks, "labelExpr": "format(1 - exp(-exp(datum.value)), '.2~p')"},
        "scale": {"zero": False, "nice": False, "padding": 8},
    }
    x = charts.axis("age", "Age (log scale)", scale={"type": "log", "nice": False, "padding": 8}, axis={"tickCount": 4})
    title = "Share failed (Weibull scale)"
    layers = [
        charts.layer(
            {"type": "area", "opacity": 0.16, "color": charts.BLUE},
            "low",
            x=x,
            y=charts.axis("low", title, **paper),
            y2={"field": "high"},
        ),
        charts.layer("line", "fitted", x=x, y=charts.axis("fitted", title, **paper), color=charts.series()),
        charts.layer(
            {"type": "circle", "color": "#1b2733", "size": 24},
            "seen",
            x=x,
            y=charts.axis("seen", title, **paper),
            tooltip=charts.tips(age="Age", percent="Failed, %"),
        ),
    ]
    caption = "Points on a straight line support a Weibull; a bend suggests two failure modes. Shaded: 95% bounds."
    return figure("Weibull probability plot", {"layer": layers}, [dots, lines, band], caption, pick="part")


def _reliability(points: pl.DataFrame, curves: pl.DataFrame) -> Figure:
    x = charts.axis("age", "Age")
    fitted = charts.with_band(x, "reliability", "Share surviving", charts.tips(age="Age"), axis={"format": "%"})
    steps = charts.layer(
        {"type": "line", "interpolate": "step-after", "color": charts.ORANGE},
        "observed",
        x=x,
        y=charts.axis("observed", "Share surviving"),
    )
    frames = [curves, points.select("part", "age", observed="reliability")]
    caption = "Blue: the Weibull fit with 95% bounds. Orange: the Kaplan-Meier estimate, which assumes no distribution."
    return figure("Reliability by age", {"layer": [*fitted, steps]}, frames, caption, pick="part")
