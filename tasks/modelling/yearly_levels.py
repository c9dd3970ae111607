"""Alert levels that are set once a year from earlier months, and stand until the next January."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analytics.alert_levels import BASELINES_SEARCHED, fewest_months, levels_from
from schemas.settings import AlertSettings

# December's reports are still arriving when the year begins, so a baseline ends with November at the latest.
_LEAST_LAG = 2
_MONTH = pl.col("month").dt.year().cast(pl.Int64) * 12 + pl.col("month").dt.month() - 1


def months_behind_a_level(rules: AlertSettings) -> int:
    """How far before a month its level may look."""
    return 12 + _LEAST_LAG + BASELINES_SEARCHED * rules.classic_months


def yearly_levels(months: pl.DataFrame, keys: Sequence[str], rules: AlertSettings) -> pl.DataFrame:
    """A row for each series and `year`, with `valid_from`, `level`, `mean`, `months` and `months_left_out`.

    `months` has a row for each series and `month`, with its `events`, its `exposure`, which is 0 where the month is not to
    be in a baseline, and the `window_months` over which the series is judged. No baseline reaches into a window that its
    level judges. A young series gets its first level as soon as it has the months for one.
    """
    series = months.select(*keys, "window_months").unique(maintain_order=True).with_row_index("place")
    cells = months.join(series, on=[*keys, "window_months"], nulls_equal=True).with_columns(number=_MONTH)
    numbers, searched = cells["number"].to_numpy(), BASELINES_SEARCHED * rules.classic_months
    first, last = (int(numbers.min()), int(numbers.max())) if len(numbers) else (0, 0)
    counts, exposure = np.zeros((2, series.height, last - first + 1))
    place = cells["place"].to_numpy(), numbers - first
    counts[place], exposure[place] = (cells[name].fill_null(0).to_numpy() for name in ("events", "exposure"))
    window = series["window_months"].cast(pl.Int64).to_numpy()
    earliest_end = ((exposure > 0).cumsum(axis=1) < fewest_months(rules.classic_months)).sum(axis=1)

    years = []
    for year in range(first // 12, (last + 1) // 12 + 1):
        january = 12 * year - first
        own = np.unique(place[0][(numbers >= 12 * year - _LEAST_LAG) & (numbers // 12 <= year)])
        end = np.maximum(january - np.maximum(window[own], _LEAST_LAG), earliest_end[own])
        columns = end[:, None] + np.arange(1 - searched, 1)
        is_on_record = (columns >= 0) & (columns <= last - first)
        events, flown = (values[own[:, None], columns * is_on_record] * is_on_record for values in (counts, exposure))
        levels = levels_from(events, flown, rules.classic_deviations, rules.classic_months, window[own])
        begins = pl.lit(pl.Series(np.maximum(end + window[own] - january, 0)))
        years.append(
            series[own]
            .hstack(pl.DataFrame(vars(levels), nan_to_null=True))
            .with_columns(year=pl.lit(year, pl.Int32), begins=begins)
            .filter(pl.col("level").is_not_null(), pl.col("begins") < 12)
        )
    return pl.concat(years).with_columns(valid_from=pl.date("year", pl.col("begins") + 1, 1)).drop("place", "begins")


def beside_their_levels(rows: pl.DataFrame, levels: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The rows, each with the `level` of its `month`, if it has one, and that level's `valid_from`."""
    return (
        rows.with_columns(year=pl.col("month").dt.year())
        .join(
            levels.select(*keys, "year", "level", "valid_from"),
            on=[*keys, "year"],
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        .with_columns(pl.when(pl.col("valid_from") <= pl.col("month")).then(pl.col("level", "valid_from")))
        .drop("year")
    )
