"""An aircraft's flying, checks, defects, interruptions, chronic faults and removals on one chart."""

import polars as pl

from tasks.facts.tails import by_airframe
from tasks.report import charts
from tasks.report.blocks import Figure, figure
from tasks.report.things import Thing
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch, with_text

_LOGBOOK, _SDR_EVENTS = by_airframe("core.logbook"), by_airframe("core.sdr_events")
# A busy aircraft has thousands of entries, so these lanes show a count for each month: the source, its date and its unit.
_BY_MONTH = {
    "Logbook entries": (f"{_LOGBOOK} WHERE", "date", "record"),
    "Deferrals": (f"{by_airframe('core.deferrals')} WHERE", "opened_on", "item"),
    "Delays, cancellations": ("core.flight_interruptions WHERE counts_as IS NOT NULL AND", "date", "departure"),
    "Turn-backs, diversions": (
        "core.flight_interruptions WHERE interruption IN ('turn_back', 'diversion') AND",
        "date",
        "record",
    ),
    "Engine shutdowns": ("core.flight_interruptions WHERE engine_shutdown AND", "date", "shutdown"),
    "SDR events": (f"{_SDR_EVENTS} WHERE", "date", "event"),
    "SDR unscheduled landings": (
        f"{_SDR_EVENTS} WHERE is_unscheduled_landing AND",
        "date",
        "landing",
    ),
    "Unscheduled removals": ("core.components WHERE is_failure AND", "removed_on", "removal"),
    "Other removals": ("core.components WHERE NOT is_failure AND", "removed_on", "removal"),
    "Engine removals": (f"{by_airframe('core.shop_visits')} WHERE", "removed_on", "removal"),
}
_SPANS = f"""
    SELECT 'Checks' AS lane, started_on AS first_day, coalesce(ended_on, started_on) + 1 AS last_day,
        check_type || ' check' AS said FROM {by_airframe("core.heavy_checks")} WHERE {{tails}}
    UNION ALL SELECT 'Chronic faults', first_date, last_date + 1, wording FROM results.chronic_defects WHERE {{tails}}
"""
_LANES = ["Flying", "Checks", *list(_BY_MONTH)[:-3], "Chronic faults", *list(_BY_MONTH)[-3:]]
_ALARMING = (
    "Turn-backs, diversions",
    "Engine shutdowns",
    "SDR unscheduled landings",
    "Chronic faults",
    "Unscheduled removals",
)


def timeline(db: Connection, tail: Thing) -> Figure:
    tails = tail.condition
    counts = [
        f"SELECT '{lane}', date_trunc('month', {day})::DATE, count(*), false FROM {source} {tails} AND {day} IS NOT NULL GROUP BY ALL"
        for lane, (source, day, _) in _BY_MONTH.items()
    ]
    flying = f"""
        SELECT 'Flying' AS lane, month AS first_day, sum(flight_hours) AS amount, bool_or(is_estimated) AS is_estimated
        FROM results.exposure WHERE {tails} AND flight_hours > 0 GROUP BY month
    """
    months = with_text(fetch(db, " UNION ALL ".join([flying, *counts])), "said", _amount_in_words).with_columns(
        last_day=pl.col("first_day").dt.offset_by("1mo"),
        shade=0.25 + 0.75 * pl.col("amount") / pl.col("amount").max().over("lane"),
    )
    spans = fetch(db, _SPANS.replace("{tails}", tails)).with_columns(shade=1.0)
    colour = (
        pl.when(lane="Flying")
        .then(pl.lit(charts.GREY))
        .when(pl.col("lane").is_in(_ALARMING))
        .then(pl.lit(charts.ORANGE))
    )
    rows = pl.concat([months[spans.columns], spans]).with_columns(colour=colour.otherwise(pl.lit(charts.BLUE)))
    lanes = [lane for lane in _LANES if lane in rows["lane"]]
    bars = charts.layer(
        {"type": "bar", "height": {"band": 0.7}, "minBandSize": 3},
        x=charts.months("first_day"),
        x2={"field": "last_day"},
        y={"field": "lane", "type": "nominal", "title": None, "sort": lanes},
        color={"field": "colour", "type": "nominal", "scale": None},
        opacity={"field": "shade", "type": "quantitative", "scale": None},
        tooltip=[
            *charts.tips(lane="Of", said="What"),
            {"field": "first_day", "type": "temporal", "title": "From", "format": "%d %b %Y"},
        ],
    )
    caption = (
        "By month; darker is more, within its own row. A blank month has no record, which may mean that none was kept."
    )
    return figure("Timeline", {"layer": [bars], "height": 26 * len(lanes)}, [rows], caption, full=True)


def _amount_in_words(month: Row) -> str:
    if month["lane"] == "Flying":
        return f"{month['amount']:,.0f} hours" + (", estimated" if month["is_estimated"] else "")
    return counted(int(month["amount"]), _BY_MONTH[month["lane"]][2])
