"""One fleet's items as they stand, and month by month: those closed, extended, open and overdue."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.durations import days_open
from tasks.subjects.deferrals.spans import Watch

MEAN_HORIZON_DAYS = 30
# A month's mean needs the items of its first ten days to have been followed that long.
_DAYS_FOLLOWED = MEAN_HORIZON_DAYS + 10
_AGES = {"0_to_3": (0, 3), "4_to_10": (4, 10), "11_to_30": (11, 30), "31_to_120": (31, 120), "over_120": (121, 10**6)}
_MOST_ASSUMED = 0.1
# With so many open on a usual day, chance hardly ever leaves none.
_USUALLY_OPEN = 5
_DAY = pl.duration(days=1)


def with_ends(items: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    """Each item's closing, or its age where the records end."""
    is_undated = pl.col("is_closed").fill_null(watch.lacks_closings)
    endings = {
        "register": pl.col("closed_on"),
        "list": pl.when(pl.col("left_on") <= watch.end).then("left_on"),
        "assumed": pl.when(is_undated)
        .then(pl.min_horizontal(pl.coalesce("limit_on", "opened_on"), watch.end))
        .when(pl.col("retired_on").is_not_null())
        .then(pl.min_horizontal(pl.max_horizontal("retired_on", "opened_on"), watch.end)),
    }
    items = items.with_columns(
        closed_on=pl.coalesce(endings.values()),
        closed_by=pl.coalesce(pl.when(day.is_not_null()).then(pl.lit(name)) for name, day in endings.items()),
    )
    is_open = pl.col("closed_on").is_null()
    return items.with_columns(
        is_open=is_open,
        is_overdue=is_open & (pl.col("limit_on") < watch.end).fill_null(False),
        days_open=pl.when(pl.col("closed_by").ne_missing("assumed")).then(
            (pl.col("closed_on").fill_null(watch.end) - pl.col("opened_on")).dt.total_days()
        ),
        counted_on=pl.lit(watch.end),
    )


def is_open_on(day: pl.Expr) -> pl.Expr:
    """At the end of that day."""
    return (pl.col("opened_on") <= day) & (pl.col("closed_on") > day).fill_null(True)


def by_month(items: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    """The columns of results.deferral_metrics that need no flying, for the months that the register can tell of."""
    if watch.counted_from is None:
        return pl.DataFrame(schema={"month": pl.Date})
    months = pl.date_range(watch.counted_from.replace(day=1), watch.end, "1mo", eager=True).to_frame("month")
    months = months.with_columns(counted_on=pl.min_horizontal(pl.col("month").dt.month_end(), watch.end))
    if (items["closed_by"] == "assumed").sum() > _MOST_ASSUMED * items.height:
        return _open_items(items, months.tail(1))
    if not watch.complete:
        return _open_items(items, months)
    # In a gap of the register nothing is known, but after its last new item the others are still followed.
    spans = [*watch.complete[:-1], (watch.complete[-1][0], watch.end)]
    is_watched = pl.any_horizontal(pl.col("counted_on").is_between(*span) for span in spans)
    return (
        _open_items(items, months.filter(is_watched))
        .join(_changes(items, months, watch), on="month")
        .join(_times_to_close(items, watch), on="month", how="left")
        .with_columns(lacks_open_items=pl.col("counted_on") >= _first_day_in_doubt(items, watch))
    )


def _open_items(items: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    last_month = pl.min_horizontal("closed_on", "counted_on")
    carried = (
        items.select(
            *("opened_on", "due_on", "limit_on", "closed_on", "category"),
            month=pl.date_ranges(pl.col("opened_on").dt.month_start(), last_month, "1mo"),
        )
        .explode("month")
        .join(months, on="month")
        .filter(is_open_on(day := pl.col("counted_on")))
    )
    age, category = (day - pl.col("opened_on")).dt.total_days(), pl.col("category").fill_null("")
    counts = carried.group_by("month").agg(
        open_items=pl.len(),
        **{f"open_category_{letter.lower()}": (category == letter).sum() for letter in "ABCD"},
        open_category_other=(~category.is_in(list("ABCD"))).sum(),
        **{f"open_{name}_days": age.is_between(*days).sum() for name, days in _AGES.items()},
        open_extended=((pl.col("due_on") < day) & (day <= pl.col("limit_on"))).sum(),
        overdue=(pl.col("limit_on") < day).sum(),
    )
    counts = months.join(counts, on="month", how="left").fill_null(0)
    return counts.with_columns(
        _if_any(items["limit_on"], "overdue"),
        _if_any(items["extended"], "open_extended"),
        _if_any(items["category"], "^open_category_.$"),
    )


def _if_any(said: pl.Series, counts: str) -> pl.Expr:
    """A column that the register lacks must not read as a perfect record."""
    return pl.when(said.count() > 0).then(pl.col(counts))


def _changes(items: pl.DataFrame, months: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    closed = (
        items.filter(pl.col("closed_by") != "assumed")
        .group_by(month=pl.col("closed_on").dt.month_start())
        .agg(closed=pl.len(), closed_overdue=(pl.col("closed_on") > pl.col("limit_on")).sum())
    )
    extended = (
        items.filter("extended", is_open_on(pl.col("due_on")), pl.col("due_on") < watch.end)
        .group_by(month=(pl.col("due_on") + _DAY).dt.month_start())
        .agg(extended=pl.len())
    )
    counts = months.select("month").join(closed, on="month", how="left").join(extended, on="month", how="left")
    return counts.fill_null(0).with_columns(
        _if_any(items["limit_on"], "closed_overdue"), _if_any(items["extended"], "extended")
    )


def _times_to_close(items: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    is_complete = pl.any_horizontal(pl.col("opened_on").is_between(*span) for span in watch.complete)
    items = items.filter(is_complete).drop_nulls("days_open").with_columns(month=pl.col("opened_on").dt.month_start())
    months = items["month"].unique().sort()
    if months.is_empty():
        return months.to_frame()
    group = months.search_sorted(items["month"]).to_numpy().astype(np.int64)
    times = days_open(
        items["days_open"].to_numpy(), ~items["is_open"].to_numpy(), group, len(months), MEAN_HORIZON_DAYS
    )
    figures = {
        f"{name}_days_to_close{end}": getattr(times, name + end)
        for name in ("median", "mean")
        for end in ("", "_lower", "_upper")
    }
    is_all_closed = ~months.is_in(items.filter("is_open")["month"].implode())
    is_followed = (months <= watch.end - timedelta(days=_DAYS_FOLLOWED)) | is_all_closed
    return pl.DataFrame({"month": months, **figures}, nan_to_null=True).with_columns(
        pl.when(is_followed).then(pl.col("^mean_.*$"))
    )


def _first_day_in_doubt(items: pl.DataFrame, watch: Watch) -> date:
    """An export of closed items alone lacks the slow ones among its latest."""
    days = items["days_open"].drop_nulls().to_numpy()
    usually_open = days.sum() / ((watch.end - watch.complete[0][0]).days + 1)
    if items["is_open"].any() or usually_open < _USUALLY_OPEN:
        return date.max
    return watch.end - timedelta(days=int(np.quantile(days, 0.95)))
