"""The report's section on components."""

import math

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Grid, figure, grid, number, status, text
from tasks.warehouse.database import Connection, fetch

# Each part on hours, or on cycles if it has no hours.
_WEIBULLS = """
    SELECT *, part_number || ' (' || clock || ')' AS part FROM results.life_fits
    WHERE distribution = 'weibull' AND method = 'mle'
    QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY shape IS NULL, clock DESC) = 1
    ORDER BY source, failures DESC, part_number
"""
_PLOTTED = f"SELECT *, row_number() OVER () AS place FROM ({_WEIBULLS}) WHERE shape IS NOT NULL LIMIT 40"


def _blocks(db: Connection) -> list[Block]:
    return [_probability_plot(db), _reliability(db), _lives(db), *_rates(db)]


def _on_weibull_paper(reliability: pl.Expr) -> pl.Expr:
    return (-reliability.log()).log()


def _points(db: Connection) -> pl.DataFrame:
    """At most about 120 per part, with both ends kept."""
    return fetch(
        db,
        f"""
        SELECT part, age, plotted_share_failed AS share, reliability FROM results.life_points
        JOIN ({_PLOTTED}) USING (part_number, clock)
        WINDOW own AS (PARTITION BY part), rising AS (own ORDER BY age)
        QUALIFY row_number() OVER rising % (1 + count(*) OVER own // 100) = 0 OR row_number() OVER rising <= 15
            OR count(*) OVER own - row_number() OVER rising < 5
        ORDER BY place, age
        """,
    )


def _curves(db: Connection) -> pl.DataFrame:
    return fetch(
        db,
        f"""
        SELECT part, c.method, age, reliability, reliability_lower, reliability_upper
        FROM results.life_curves c JOIN ({_PLOTTED}) USING (part_number, clock)
        WHERE window_years IS NULL AND c.distribution = 'weibull' AND NOT is_report_age ORDER BY place, age
        """,
    )


def _probability_plot(db: Connection) -> Figure:
    points = _points(db).select(
        "part", "age", seen=_on_weibull_paper(1 - pl.col("share")), percent=(100 * pl.col("share")).round(2)
    )
    lines = fetch(
        db,
        f"""
        SELECT part, age, f.shape * ln(age / f.scale) AS fitted,
            CASE f.method WHEN 'mle' THEN 'Maximum likelihood' ELSE 'Rank regression' END AS series
        FROM results.life_fits f JOIN ({_PLOTTED}) USING (part_number, clock)
        JOIN (SELECT part_number, clock, unnest([min(age), max(age)]) AS age FROM results.life_points GROUP BY 1, 2)
            USING (part_number, clock)
        WHERE f.distribution = 'weibull' AND f.method <> 'weibayes' AND f.shape IS NOT NULL ORDER BY place, series, age
        """,
    )
    band = (
        _curves(db)
        .filter(pl.col("method") == "mle")
        .join(points.group_by("part").agg(low=pl.col("age").min(), high=pl.col("age").max()), on="part")
        .filter(pl.col("age").is_between("low", "high"))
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
    return figure("Weibull probability plot", {"layer": layers}, [points, lines, band], caption, pick="part")


def _reliability(db: Connection) -> Figure:
    x = charts.axis("age", "Age")
    fitted = charts.with_band(x, "reliability", "Share surviving", charts.tips(age="Age"), axis={"format": "%"})
    steps = charts.layer(
        {"type": "line", "interpolate": "step-after", "color": charts.ORANGE},
        "observed",
        x=x,
        y=charts.axis("observed", "Share surviving"),
    )
    frames = [
        _curves(db).filter(pl.col("method") == "mle").drop("method"),
        _points(db).select("part", "age", observed="reliability"),
    ]
    caption = "Blue: the Weibull fit with 95% bounds. Orange: the Kaplan-Meier estimate, which assumes no distribution."
    return figure("Reliability by age", {"layer": [*fitted, steps]}, frames, caption, pick="part")


def _lives(db: Connection) -> Grid:
    return grid(
        "Lives",
        fetch(db, _WEIBULLS).with_columns(
            about=pl.format(
                "{}, {}", "clock", pl.col("evidence").replace("censored", "with survivors").str.replace("_", " ")
            )
        ),
        [
            text("Part", "part_number", "about"),
            number("Failures", "failures"),
            number("Suspensions", "suspensions"),
            number("Shape", "shape"),
            number("Scale", "scale"),
            number("B10", "b10", flag=("is_b10_extrapolated", "beyond the data")),
            status("Reading", otherwise="meaning"),
        ],
        "results.life_fits",
        "Weibull by maximum likelihood, with 95% bounds.",
    )


def _rates(db: Connection) -> list[Grid]:
    rates = """
        FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL
        ORDER BY against_benchmark IS DISTINCT FROM 'worse', unscheduled_removals DESC, part_number
    """
    caution = pl.when(pl.col("evidence") != "censored").then(pl.lit("removed units only"))
    return [
        grid(
            "Removal rates",
            fetch(db, rates).with_columns(caution=caution),
            [
                text("Part", "part_number", "caution"),
                number("Unit hours", "unit_time"),
                number("Unscheduled removals", "unscheduled_removals"),
                number("MTBUR, hours", "mtbur"),
                number("MTBF, hours", "mtbf"),
                number("No fault found", "no_fault_found_rate", percent=True, digits=2),
                number("Benchmark, hours", "benchmark"),
                text("Against it", "against_benchmark"),
            ],
            "results.part_reliability",
            "All history, with exact 95% bounds. The table also has the last 1, 5 and 10 years.",
        ),
        grid(
            "Replace, or run to failure",
            fetch(
                db,
                "FROM results.replacement_ages WHERE status <> 'no_ages' ORDER BY saving_share DESC, part_number",
            ),
            [
                text("Part", "part_number", "clock"),
                number("Replace at", "replacement_age", flag=("is_extrapolated", "beyond the data")),
                number("Cost per hour or cycle", "cost_rate"),
                number("Under today's policy", "current_cost_rate"),
                number("Saving", "saving_share", percent=True, digits=2),
                status("Decision", otherwise="reason"),
            ],
            "results.replacement_ages",
        ),
        grid(
            "Rogue units",
            fetch(db, "SELECT * FROM results.rogue_units ORDER BY last_removed_on DESC, part_number, serial_number"),
            [
                text("Unit", "serial_number", "part_number"),
                number("Removals", "removals"),
                text("From", "first_removed_on"),
                text("To", "last_removed_on"),
                number("No fault found", "no_fault_found"),
                number("Chance by luck", "chance_of_so_many", digits=2),
            ],
            "results.rogue_units",
        ),
    ]


SECTION = ReportSection(
    "components",
    "Components",
    ("life_fits", "part_rates", "replacement"),
    _blocks,
    intro="A life ends at an unscheduled removal. Scheduled removals and units on wing count as survivors.",
    place=60,
)
