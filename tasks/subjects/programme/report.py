"""The report's sections on fleet trends and on systems."""

import polars as pl

from schemas.codes import ATA_CHAPTERS
from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, Figure, Grid, figure, grid, if_any
from tasks.report.columns import FLEET, SYSTEM, Cell, ShownColumn, number, status, text, words
from tasks.report.things import text_in, thing_in
from tasks.runtime.wording import FLEET_IN_WORDS
from tasks.warehouse.database import Connection, Row, fetch

_LEADING_DRIVERS = """
    FROM results.delay_drivers SEMI JOIN (
        SELECT operator, model, arg_max(month, (NOT is_provisional, month)) AS month FROM results.fleet_metrics
        WHERE delays IS NOT NULL GROUP BY ALL
    ) USING (operator, model, month)
    WHERE window_months = 12 AND least(rank_by_count, rank_by_minutes) <= 3 ORDER BY operator, model, driver, rank_by_count
"""
_DRIVERS = {"ata": "Chapter", "part_number": "Part", "station": "Station", "tail": "Tail"}
_DRAWN, _DRAWN_OF_A_FLEET = 30, 8
_SERIES = ("operator", "model", "ata")


def _trend(db: Connection, title: str, name: str, unit: str, bounds: str = "") -> Figure:
    rows = fetch(
        db,
        f"""
        SELECT {FLEET_IN_WORDS} AS fleet, month, is_partial OR is_provisional AS unsettled, {name} AS value{bounds},
            CASE window_months WHEN 1 THEN 'Month' ELSE '12 months rolling' END AS series
        FROM results.fleet_metrics
        WHERE ata = 'all' AND {name} IS NOT NULL AND (window_months = 1 OR (window_months = 12 AND NOT unsettled))
        QUALIFY month > max(month) OVER () - INTERVAL 3 YEAR
        ORDER BY sum(flight_hours) OVER (PARTITION BY operator, model) DESC, fleet, window_months, month
        """,
    )
    tooltip = charts.tips(month="Month", series="Window", value=unit, unsettled="Partial or provisional")
    return figure(title, charts.monthly("value", unit, tooltip, zero=bool(bounds)), [rows], charts.FAINT, pick="fleet")


def _fleet_blocks(db: Connection) -> list[Block]:
    latest = """
        SELECT *, strftime(month, '%b %Y') AS until
        FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 12
        QUALIFY row_number() OVER (PARTITION BY operator, model ORDER BY is_provisional, month DESC) = 1 ORDER BY operator, model
    """
    bounds = (
        ", CASE WHEN window_months = 1 THEN reports_per_1000_hours_lower END AS value_lower, "
        "reports_per_1000_hours_upper AS value_upper"
    )
    return [
        _trend(db, "Logbook reports", "reports_per_1000_hours", "Per 1,000 flight hours", bounds),
        _trend(db, "Dispatch reliability", "dispatch_reliability", "% of departures"),
        grid(
            "The last twelve settled months",
            fetch(db, latest).with_columns(caution=pl.when("is_partial").then(pl.lit("under 12 months of records"))),
            [
                FLEET,
                text("To", "until", "caution"),
                number("Flight hours", "flight_hours", flag=("is_estimated", "estimated")),
                number("Departures", "departures"),
                number("Pilot reports per 1,000\xa0h", "pilot_reports_per_1000_hours"),
                number("Maintenance reports per 1,000\xa0h", "maintenance_reports_per_1000_hours"),
                number("Cabin reports per 1,000\xa0h", "cabin_reports_per_1000_hours"),
                number("Dispatch reliability, %", "dispatch_reliability", digits=4),
                number("Shutdowns per 1,000 engine\xa0h", "shutdowns_per_1000_engine_hours", digits=2),
            ],
            "results.fleet_metrics",
        ),
        _drivers(db),
    ]


def _driver(row: Row) -> Cell:
    if row["driver"] == "ata":
        return SYSTEM.cell({"ata": row["name"]})
    named = {row["driver"]: row["name"]}
    return Cell(text_in(named, row["driver"]), link=thing_in(named, row["driver"]))


def _drivers(db: Connection) -> Grid:
    columns = [
        FLEET,
        ShownColumn("By", "driver", lambda row: Cell(_DRIVERS[row["driver"]])),
        ShownColumn("Driver", "name", _driver),
        number("Delays", "delays"),
        number("Cancellations", "cancellations"),
        number("Minutes", "delay_minutes"),
        status(),
    ]
    caption = "The first three by count and by minutes, in the last twelve settled months."
    return grid("What delays flights", fetch(db, _LEADING_DRIVERS), columns, "results.delay_drivers", caption)


def rate_chart(title: str, checks: pl.DataFrame) -> Figure:
    """Rows of results.rate_checks by month, each with the `view` that the reader may pick."""
    is_per_departure = checks["departures"].count() > 0
    rate, level, unit = (
        ("events_per_100_departures", "classic_level_per_100_departures", "Per 100 departures")
        if is_per_departure
        else ("events_per_1000_hours", "classic_level", "Per 1,000 flight hours")
    )
    lines = [
        checks.select("month", "view", "^fleet$", value=name, series=pl.lit(label), unsettled=~pl.col("is_settled"))
        for name, label in ((rate, "Rate"), (level, "Classic alert level"))
    ]
    tooltip = charts.tips(month="Month", series="Line", value=unit)
    spec = charts.monthly("value", unit, tooltip)
    return figure(title, spec, [line.drop_nulls("value") for line in lines], charts.FAINT, pick="view")


def _repeat_defects(db: Connection, where: str) -> Grid:
    runs = fetch(db, f"FROM results.repeat_defects WHERE {where} ORDER BY last_date DESC, tail, ata")
    columns = [text("Tail", "tail", "model"), SYSTEM, number("Defects", "defects"), text("Last", "last_date")]
    return grid("Repeat defects", runs, columns, "results.repeat_defects", "By the counting rule alone.")


def system_blocks(db: Connection, where: str = "ata <> 'all'") -> list[Block]:
    checks = fetch(db, f"SELECT *, {FLEET_IN_WORDS} AS fleet FROM results.rate_checks WHERE {where} ORDER BY month")
    latest = checks.unique([*_SERIES, "series"], keep="last").sort("p_value", *_SERIES, "series", nulls_last=True)
    system = pl.col("ata").replace_strict(ATA_CHAPTERS, default="", return_dtype=pl.String)
    drawn = (
        latest.filter(series="defects")
        .filter((pl.int_range(pl.len()) < _DRAWN) | (pl.int_range(pl.len()).over("fleet") < _DRAWN_OF_A_FLEET))
        .select(*_SERIES, "series", view=pl.format("{} {}, {}", "ata", system, "fleet"))
        .join(checks, on=[*_SERIES, "series"], maintain_order="left_right")
    )
    columns = [
        SYSTEM,
        FLEET,
        words("Counted", "series"),
        number("Months", "window_months"),
        number("Seen", "observed"),
        number("Expected", "expected", digits=2, flag=("is_estimated", "on estimated flying")),
        number("p", "p_value", digits=2),
        ShownColumn("Count test", "is_alert", lambda row: Cell("alert" if row["is_alert"] else "", tone="bad")),
        ShownColumn(
            "Classic level",
            "is_over_classic_level",
            lambda row: Cell("exceeded" if row["is_over_classic_level"] else ""),
        ),
        status(),
    ]
    return [
        rate_chart("Defects by system", drawn),
        _repeat_defects(db, where),
        grid("Latest rates against their past", if_any(latest, "p_value"), columns, "results.rate_checks"),
    ]


FLEETS = ReportSection("trends", "Fleet trends", ("metrics", "delay_drivers"), _fleet_blocks, place=20)

SYSTEMS = ReportSection(
    "systems",
    "Systems",
    ("watch",),
    system_blocks,
    intro="In-service defects from the logbook and SDRs, each system against its own past.",
    place=30,
)
