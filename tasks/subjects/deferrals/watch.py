"""Tests each fleet's deferrals for a lasting rise: in those opened, slow to close, open, overdue and extended."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.lasting_rises import LONGEST_RISE, lasting_rise
from analytics.rate_watch import BASELINE_MONTHS, STILL_HIGH
from schemas.results.deferrals import DeferralChecks, DeferralMetrics, DeferredItems
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.subjects.deferrals.backlog import is_open_on
from tasks.subjects.deferrals.rates import FLEET_MONTH

# Real rates drift by about this much, so a smaller rise is none, however many items show it.
_LEAST_RATIO = 1.1
# The chance that a night raises a false alert on any fleet is about this at most.
_RISK = 0.02
# An item is slow to close if it is among this share of the slowest of its fleet and category.
_SLOWEST_SHARE = 0.3
_MONTHS = LONGEST_RISE + BASELINE_MONTHS
_MONTHLY = "FROM results.deferral_metrics WHERE operator IS NOT NULL AND status <> 'closed_items_only' ORDER BY month"
_ITEMS = """
    SELECT operator, model, category, opened_on, due_on, limit_on, closed_on, extended, days_open
    FROM results.deferred_items WHERE closed_by IS DISTINCT FROM 'assumed'
"""


def compute(inputs: Inputs) -> Results:
    settled = inputs.as_of - timedelta(days=inputs.settings.metrics.late_report_days)
    return {DeferralChecks: checks(inputs.frame(_MONTHLY), inputs.frame(_ITEMS), inputs.as_of, settled)}


def checks(months: pl.DataFrame, items: pl.DataFrame, as_of: date, settled: date) -> pl.DataFrame:
    """A closing that is keyed in late looks like a delay, so whatever rests on closings is tested only until `settled`."""
    counted = months.drop_nulls("counted_on").filter(pl.col("month") <= settled)
    counted = counted.with_columns(day=pl.min_horizontal("counted_on", settled))
    followed = items.join(counted.group_by(FLEET).agg(until=pl.col("day").max()), on=FLEET)
    complete = counted.drop_nulls("closed").select(*FLEET_MONTH, "day")
    usual_days = pl.col("days_open").quantile(1 - _SLOWEST_SHARE, "lower").over(*FLEET, "category")
    slow_on = pl.col("opened_on") + pl.duration(days=pl.col("usual_days"))
    followed = followed.with_columns(usual_days=usual_days.cast(pl.Int64))
    may_be_extended = followed.filter(pl.col("extended").count().over(FLEET) > 0)
    series = {
        "opened": _opened(months, as_of),
        "slow_to_close": _still_open(followed, complete, slow_on, pl.col("opened_on")),
        "open_items": _backlog(followed, counted),
        "overdue": _still_open(followed, complete, pl.col("limit_on"), pl.col("limit_on")),
        "extended": _still_open(may_be_extended, complete, pl.col("due_on"), pl.col("due_on"), pl.col("extended")),
    }
    tested = [_tested(cells, name) for name, cells in series.items() if cells.height]
    if not tested:
        return pl.DataFrame()
    is_high = ((pl.col("p_value") < STILL_HIGH) & (pl.col("recent_p_value") < STILL_HIGH)).fill_null(False)
    return (
        pl.concat(tested)
        .with_columns(
            is_high=is_high,
            is_alert=is_high & (pl.col("p_value") * pl.col("p_value").count() < _RISK),
            status=pl.when(pl.col("p_value").is_null()).then(pl.lit("no_baseline")),
        )
        .drop("recent_p_value")
        .sort(*FLEET, "series", maintain_order=True)
    )


def _opened(months: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A register and a logbook's flag need not agree, so only the months of the latest source are compared."""
    months = months.drop_nulls("deferrals_per_1000_hours").filter(
        pl.col("source") == pl.col("source").last().over(FLEET)
    )
    count = (pl.col("deferrals_per_1000_hours") * pl.col("flight_hours") / 1000).round()
    return months.select(
        *FLEET_MONTH,
        day=pl.coalesce("counted_on", pl.min_horizontal(pl.col("month").dt.month_end(), as_of)),
        count=count,
        exposure="flight_hours",
        defects=pl.coalesce(count / pl.col("share_deferred").replace(0, None), "defects"),
    )


def _still_open(
    items: pl.DataFrame, months: pl.DataFrame, day: pl.Expr, dated_by: pl.Expr, counts: pl.Expr | bool = True
) -> pl.DataFrame:
    """Of the items whose `day` has passed, those that were open at its end."""
    cells = (
        items.filter(day < pl.col("until"))
        .group_by(*FLEET, month=dated_by.dt.month_start())
        .agg(count=(is_open_on(day) & counts).sum(), exposure=pl.len())
    )
    return months.join(cells, on=FLEET_MONTH)


def _backlog(items: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    """Open items follow the flying and the defects of the last weeks, so those of two months are pooled."""
    latest = items.filter(is_open_on(pl.col("until"))).group_by(*FLEET, day="until").len("open_then")
    days = pl.col("counted_on").dt.day()

    def daily(name: str) -> pl.Expr:
        return (pl.col(name).rolling_sum(2) / days.rolling_sum(2)).over(FLEET)

    has_flying = pl.col("flight_hours").count().over(FLEET) > 0
    return (
        months.join(latest, on=[*FLEET, "day"], how="left", maintain_order="left")
        .select(
            *FLEET_MONTH,
            "day",
            count=pl.when(pl.col("day") < pl.col("counted_on"))
            .then(pl.col("open_then").fill_null(0))
            .otherwise("open_items"),
            exposure=pl.when(has_flying).then(daily("flight_hours")).otherwise(1.0),
            defects=daily("defects"),
        )
        .drop_nulls("exposure")
    )


def _tested(cells: pl.DataFrame, series: str) -> pl.DataFrame:
    """`cells` have a `count` and its `exposure` by fleet and month, until a `day`.

    More defects bring more deferrals, and have an alert of their own. So where `defects` are known, a rise must hold
    against them too, and is given against whichever explains more of it.
    """
    fleets = cells.group_by(FLEET).agg(last_month=pl.col("month").max(), evidence_until=pl.col("day").max())
    fleets = fleets.sort(FLEET).with_row_index("row")

    def number(month: str) -> pl.Expr:
        return pl.col(month).dt.year() * 12 + pl.col(month).dt.month()

    cells = cells.join(fleets, on=FLEET).with_columns(column=_MONTHS - 1 - (number("last_month") - number("month")))
    cells = cells.filter(pl.col("column") >= 0)

    def by_month(name: str) -> Floats:
        figures = np.zeros((fleets.height, _MONTHS))
        figures[cells["row"].to_numpy(), cells["column"].to_numpy()] = cells[name].fill_null(0).to_numpy()
        return figures

    rises = [
        lasting_rise(by_month("count"), by_month(name), _LEAST_RATIO, is_a_level=series == "open_items")
        for name in ("exposure", "defects")
        if name in cells
    ]
    return (
        pl.concat(fleets.hstack(pl.DataFrame(vars(rise), nan_to_null=True)) for rise in rises)
        .sort("p_value", descending=True, nulls_last=True, maintain_order=True)
        .unique("row", keep="first")
        .with_columns(
            series=pl.lit(series), since=pl.col("last_month").dt.offset_by(pl.format("{}mo", 1 - pl.col("months")))
        )
        .drop("row", "last_month", "months")
    )


ANALYSIS = Analysis(
    "deferral_watch", compute, (DeferralChecks,), ("deferrals", "logbook"), reads=(DeferralMetrics, DeferredItems)
)
