"""Made-up fleets that defer defects, as the deferrals analysis would describe them on a given day."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.subjects.deferrals.backlog import by_month, with_ends
from tasks.subjects.deferrals.items import with_limits
from tasks.subjects.deferrals.spans import Watch
from tasks.subjects.deferrals.watch import checks

FIRST_DAY, LAST_DAY, CHANGE_DAY = date(2023, 1, 1), date(2025, 12, 31), date(2025, 6, 1)


@dataclass(frozen=True)
class Habits:
    """The factors hold from CHANGE_DAY on. `season` and `scatter` move the share deferred and the time to close."""

    defects_a_day: float = 8
    season: float = 0
    scatter: float = 0
    more_defects: float = 1
    more_deferred: float = 1
    slower: float = 1
    share_forgotten: float = 0


def history(habits, random):
    """Each day's flying and defects, and the items."""
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True)
    is_after = (days >= CHANGE_DAY).to_numpy()
    wave = np.cos(2 * np.pi * days.dt.ordinal_day().to_numpy() / 365)
    month = days.dt.month_start().rank("dense").to_numpy() - 1

    def moved(factor):
        scatter = np.exp(random.normal(0, habits.scatter, month.max() + 1))[month]
        return (1 + habits.season * wave) * scatter * np.where(is_after, factor, 1)

    hours = 200 * (1 - 0.25 * wave)
    defects = random.poisson(habits.defects_a_day * hours / 200 * np.where(is_after, habits.more_defects, 1))
    day = np.repeat(np.arange(len(days)), random.binomial(defects, np.minimum(0.15 * moved(habits.more_deferred), 1)))
    category = random.choice(list("BCCCD"), len(day))
    interval = np.select([category == "B", category == "C"], [3, 10], 120)
    open_for = (random.gamma(2, 0.22 * interval * moved(habits.slower)[day])).astype(int)
    open_for[is_after[day] & (random.random(len(day)) < habits.share_forgotten)] = 1000
    items = pl.DataFrame({"opened_on": days.gather(day), "category": category, "days": open_for})
    items = items.with_columns(
        closed_on=pl.col("opened_on") + pl.duration(days="days"),
        extended=pl.Series((open_for > interval) & (random.random(len(day)) < 0.7)),
        **dict.fromkeys(("due_on", "extended_to", "left_on", "retired_on"), pl.lit(None, pl.Date)),
    )
    return pl.DataFrame({"date": days, "flight_hours": hours, "defects": defects}), with_limits(items)


def checked_on(day, histories):
    """Rows of results.deferral_checks. A fleet's `model` is its place in the list."""
    months, items, watch = [], [], Watch([(FIRST_DAY, day)], FIRST_DAY, day)
    for number, (daily, own) in enumerate(histories):
        fleet = {"operator": pl.lit("XX"), "model": pl.lit(f"{number:03}")}
        own = own.filter(pl.col("opened_on") <= day).with_columns(
            closed_on=pl.when(pl.col("closed_on") <= day).then("closed_on"), is_closed=False, **fleet
        )
        own = with_ends(own, watch)
        sums = daily.filter(pl.col("date") <= day).group_by(month=pl.col("date").dt.month_start())
        opened = own.group_by(month=pl.col("opened_on").dt.month_start()).len("opened")
        months.append(
            by_month(own, watch)
            .join(sums.agg(pl.col("flight_hours", "defects").sum()), on="month")
            .join(opened, on="month", how="left")
            .with_columns(
                deferrals_per_1000_hours=1000 * pl.col("opened").fill_null(0) / pl.col("flight_hours"),
                share_deferred=pl.col("opened").fill_null(0) / pl.col("defects"),
                source=pl.lit("register"),
                **fleet,
            )
        )
        items.append(own)
    return checks(pl.concat(months).sort("month"), pl.concat(items), day, day - timedelta(days=7))
