"""The report's timeline of who was watching, and since when."""

import polars as pl

from tasks.report import charts
from tasks.report.blocks import Figure, Grid, figure, grid
from tasks.report.columns import number, text
from tasks.report.fleets import ALL_FLEETS
from tasks.runtime.wording import FLEET_IN_WORDS, counted, joined
from tasks.warehouse.database import Connection, Row, fetch, with_text

_FEEDS = {"utilization": "Flying", "logbook": "Logbook", "interruptions": "Interruptions", "sdr": "SDRs"}
_BASES = {"inferred": "Inferred", "setting": "From the settings", "assumed_pace": "Inferred", None: "Whole history"}

_FLEETS = f"""
    SELECT {FLEET_IN_WORDS} AS fleet, place, feed, column_name, first_day, last_day, basis
    FROM core.fleet_coverage JOIN (
        SELECT operator, model, row_number() OVER (ORDER BY bool_or(is_own) DESC, count(*) DESC, operator, model) AS place
        FROM core.operator_periods JOIN (SELECT tail, is_own FROM core.fleet) USING (tail) GROUP BY operator, model
    ) USING (operator, model) ORDER BY place, feed DESC, column_name NULLS FIRST, first_day
"""
_IN_THE_OVERVIEW = 4
# Parts whose records begin in one year share a bar.
_UNITS = """
    SELECT feed, count(DISTINCT subject) AS subjects, min(subject) AS subject, min(first_day) AS first_day,
        max(last_day) AS last_day, min(basis) AS basis
    FROM core.unit_coverage WHERE first_day IS NOT NULL AND last_day IS NOT NULL GROUP BY feed, year(records_begin)
    QUALIFY row_number() OVER (PARTITION BY feed ORDER BY subjects DESC, min(first_day)) <= 3 ORDER BY feed, first_day
"""


def _of_a_fleet(span: Row) -> str:
    return joined(": ", _FEEDS[span["feed"]], span["column_name"])


def _of_units(span: Row) -> str:
    what, noun = ("Removals", "part") if span["feed"] == "components" else ("Shop visits", "engine type")
    whose = span["subject"] if span["subjects"] == 1 else counted(span["subjects"], noun)
    return f"{what} of {whose}" + (f" since {span['first_day']:%Y}" if span["basis"] else "")


def timeline(db: Connection) -> Figure:
    fleets = with_text(fetch(db, _FLEETS), "label", _of_a_fleet)
    is_main = pl.col("column_name").fill_null("delays") == "delays"
    overview = fleets.filter(pl.col("place") <= _IN_THE_OVERVIEW, is_main).with_columns(
        label=pl.format("{}: {}", "fleet", "label"), fleet=pl.lit(ALL_FLEETS)
    )
    units = with_text(fetch(db, _UNITS), "label", _of_units).with_columns(fleet=pl.lit(ALL_FLEETS))
    spans = pl.concat([overview, units, fleets], how="diagonal_relaxed")
    spans = with_text(spans, "series", lambda span: _BASES[span["basis"]])
    days = [
        {"field": name, "type": "temporal", "title": title, "format": "%d %b %Y"}
        for name, title in (("first_day", "From"), ("last_day", "To"))
    ]
    bases = {"Inferred": charts.BLUE, "From the settings": charts.ORANGE, "Whole history": charts.GREY}
    used = [basis for basis in bases if basis in spans["series"]]
    colours = {"domain": used, "range": [bases[basis] for basis in used]}
    bars = charts.layer(
        {"type": "bar", "height": {"band": 0.6}, "minBandSize": 2},
        x=charts.months("first_day"),
        x2={"field": "last_day"},
        y={"field": "label", "type": "nominal", "title": None, "sort": None, "axis": {"labelLimit": 260}},
        color=charts.series() | {"scale": colours},
        tooltip=[*charts.tips(label="Records"), *days],
    )
    caption = "Rates, alerts, fits and risks use only the days under a bar. [[coverage]] and records_begin in the settings correct it."
    rows = spans.select("fleet", "label", "first_day", "last_day", "series")
    return figure("When records were kept", {"layer": [bars]}, [rows], caption, pick="fleet", full=True)


def incomplete_units(db: Connection) -> Grid:
    rows = fetch(
        db,
        """
        SELECT * REPLACE (replace(basis, '_', ' ') AS basis) FROM core.unit_coverage
        WHERE records_begin IS NOT NULL OR positions_missing > 0 ORDER BY positions_missing DESC, feed, subject, model
        """,
    )
    columns = [
        text("Part or engine", "subject"),
        text("Aircraft model", "model"),
        text("Removals on record since", "records_begin", "basis"),
        number("Per aircraft", "quantity_per_aircraft"),
        number("Positions with no unit listed", "positions_missing"),
    ]
    return grid("Incomplete histories", rows, columns, "core.unit_coverage", most=100)
