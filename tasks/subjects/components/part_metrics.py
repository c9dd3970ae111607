"""Each part's removals and MTBUR, by fleet and month."""

import polars as pl

from schemas.books import TOLERANCE
from schemas.feeds.part_list import Parts
from schemas.results.components import PartMetrics, PartReliability
from schemas.results.result import WINDOWS
from schemas.table import columns_of
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.facts.coverage import spans_of
from tasks.facts.inputs import Inputs
from tasks.facts.operators import operator_periods
from tasks.facts.stay_history import StayHistory, load_stays, marked_where_entry_is_assumed, with_pooled_numbers
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.monthly_hours import CELL, hours_by_month, in_fleets
from tasks.subjects.components.scheduled_removals import IS_SCHEDULED
from tasks.subjects.components.stay_times import doubts_about_time, mean_time, window_of, with_estimated_time

MONTHS_KEPT = 25
_COUNTS = ("unscheduled_removals", "scheduled_removals", "removals_without_hours")
# Without the units on wing, a month has only the hours of those that have come off since.
_PARTS = """
    SELECT part_number, coalesce(listed.description, usual.description) AS description, coalesce(listed.ata, usual.ata) AS ata,
        status = 'needs_survivors' OR evidence <> 'censored' AS needs_survivors
    FROM results.part_reliability LEFT JOIN core.parts listed USING (part_number) LEFT JOIN (
        SELECT coalesce(pool, part_number) AS part_number, mode(description ORDER BY description) AS description,
            mode(ata ORDER BY ata) AS ata
        FROM core.components GROUP BY ALL
    ) usual USING (part_number) WHERE clock = 'hours' AND window_years IS NULL
"""
_QUANTITIES = """
    SELECT subject AS part_number, coalesce(model, 'unknown') AS model, max(quantity_per_aircraft) AS quantity_per_aircraft
    FROM core.unit_coverage WHERE feed = 'components' GROUP BY ALL
"""


def compute(inputs: Inputs) -> Results:
    history = load_stays(inputs)
    last_month = pl.lit(history.last_day).dt.month_start()
    first_month = last_month.dt.offset_by(f"{2 - MONTHS_KEPT - max(WINDOWS)}mo")
    months = pl.select(month=pl.date_range(first_month, last_month, "1mo")).to_series()
    stays = with_estimated_time(window_of(inputs, history, None).for_rates, "hours", None)
    stays = stays.filter((pl.col("aged_on") >= months[0]).fill_null(~pl.col("is_removed")))
    if stays.is_empty():
        return {}
    pieces = in_fleets(stays, operator_periods(inputs)).with_columns(cell=pl.struct(CELL).rank("dense"))
    cells = _cells(inputs, history, pieces)
    hours = hours_by_month(history, pieces, months).with_columns(has_hours=True)
    monthly = (
        _marked_partial(cells.join(months.to_frame(), how="cross"), history.gaps)
        .join(hours, on=["cell", "month"], how="left")
        .join(_removals(pieces), on=["cell", "month"], how="left")
        .select(
            *("cell", "month", "is_partial", pl.col(_COUNTS).fill_null(0)),
            unit_hours=pl.when("is_countable").then(pl.when("has_hours").then("unit_hours").otherwise(0.0)),
        )
        .sort("cell", "month")
    )
    has_anything = (pl.sum_horizontal("unit_hours", *_COUNTS) > 0) | (
        pl.col("unit_hours").is_null() & ~pl.col("is_partial")
    )
    rolled = pl.concat(_rolled(monthly, window) for window in WINDOWS)
    rows = rolled.filter(has_anything, pl.col("month") >= months[-MONTHS_KEPT]).join(cells, on="cell")
    rows = with_pooled_numbers(marked_where_entry_is_assumed(_with_rates(rows), inputs), inputs)
    rows = rows.sort("cell", "month", "window_months")
    return {PartMetrics: rows.select(name for name in rows.columns if name in columns_of(PartMetrics))}


def _cells(inputs: Inputs, history: StayHistory, pieces: pl.DataFrame) -> pl.DataFrame:
    """Each part in each fleet: what it is, the days for which its removals are on record, and the doubts about its hours."""
    is_position = pl.col("record_key").is_null()
    feed_begins = spans_of(inputs.coverage, "components")["first_day"].min()
    return (
        pieces.group_by("cell", *CELL)
        .agg(
            **doubts_about_time(pieces),
            has_ages=pl.col("time").count() > 0,
            first_day=pl.coalesce(
                pl.col("first_day").filter(is_position).min(),
                pl.col("records_begin").min(),
                pl.lit(feed_begins, pl.Date),
            ),
            last_day=pl.col("aged_on").filter(~pl.col("is_removed")).max().fill_null(history.last_day),
        )
        .join(inputs.frame(_PARTS), on="part_number")
        .join(inputs.frame(_QUANTITIES), on=["part_number", "model"], how="left")
        .with_columns(is_countable=pl.col("has_ages") & ~pl.col("needs_survivors"))
    )


def _removals(pieces: pl.DataFrame) -> pl.DataFrame:
    failed = pl.col("is_failure")
    return (
        pieces.filter("is_removed", pl.col("removed_on") == pl.col("last_day"))
        .group_by("cell", month=pl.col("removed_on").dt.month_start())
        .agg(
            unscheduled_removals=failed.sum(),
            scheduled_removals=IS_SCHEDULED.sum(),
            removals_without_hours=(failed & pl.col("time").is_null()).sum(),
        )
    )


def _marked_partial(rows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """One aircraft's gap takes its hours out with its removals, and leaves the fleet's month whole."""
    month = pl.col("month")
    missed = (
        gaps.filter(pl.col("tail").is_null())
        .join(rows.select(month.unique()), how="cross")
        .filter(pl.col("first_day") <= month.dt.month_end(), pl.col("last_day") >= month)
    )
    of_all = missed.filter(pl.col("part_number").is_null())["month"]
    of_parts = missed.drop_nulls("part_number").select("part_number", "month", is_missed=True).unique()
    is_outside = (month < pl.col("first_day")) | (month.dt.month_end() > pl.col("last_day"))
    return rows.join(of_parts, on=["part_number", "month"], how="left").with_columns(
        is_partial=(is_outside | month.is_in(of_all.implode()) | pl.col("is_missed")).fill_null(False)
    )


def _rolled(monthly: pl.DataFrame, months: int) -> pl.DataFrame:
    """Every cell has every month, so no window of a month that is kept reaches into the cell before."""
    return monthly.with_columns(
        pl.col(_COUNTS).rolling_sum(months),
        pl.sum_horizontal((pl.col("unit_hours").shift(back) for back in range(months)), ignore_nulls=False).round(4),
        pl.col("is_partial").cast(pl.Int32).rolling_sum(months) > 0,
        window_months=months,
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(counted=pl.col("unscheduled_removals") - pl.col("removals_without_hours"))
    mtbur = mean_time(rows, "mtbur", "unit_hours", "counted", "counted")
    none = pl.when(pl.col("unit_hours") > 0).then(0.0)
    are_many_left_out = pl.col("removals_without_hours") > TOLERANCE * pl.col("unscheduled_removals")
    return rows.with_columns(
        **mtbur,
        removals_per_1000_unit_hours=pl.coalesce(1000 / mtbur["mtbur"], none),
        removals_per_1000_unit_hours_lower=pl.coalesce(1000 / mtbur["mtbur_upper"], none),
        removals_per_1000_unit_hours_upper=1000 / mtbur["mtbur_lower"],
        status=first_that_holds(
            needs_survivors=pl.col("needs_survivors"),
            no_ages=pl.col("unit_hours").is_null(),
            no_exposure=pl.col("unit_hours") == 0,
            too_few_ages=(pl.col("time_error") >= TOLERANCE) | are_many_left_out,
            no_removals=pl.col("counted") == 0,
            ok=True,
        ),
    )


ANALYSIS = Analysis("part_metrics", compute, (PartMetrics,), ("components",), reads=(*STAYS, Parts, PartReliability))
