"""Each fleet's events and unscheduled landings by its SDRs, for the first screen."""

from collections.abc import Iterator
from statistics import mean

import polars as pl

from tasks.report.key_figures import TREND_MONTHS, KeyFigure
from tasks.runtime.wording import counted, figure_of, fleet_of, joined
from tasks.warehouse.database import Connection, fetch

_SETTLED = """
    SELECT *, EXISTS (SELECT 1 FROM results.fleet_metrics m WHERE m.operator = r.operator AND m.model = r.model) AS has_logbook
    FROM results.sdr_rates r SEMI JOIN ({fleets}) USING (operator, model)
    WHERE NOT is_provisional AND NOT is_partial_month ORDER BY month
"""


def of_the_sdrs(db: Connection, fleets: str) -> Iterator[KeyFigure]:
    """A logbook tells more of defects than SDRs do, so a fleet that has one gets only the landings."""
    for _, months in fetch(db, _SETTLED.format(fleets=fleets)).group_by("operator", "model", maintain_order=True):
        if not months["has_logbook"][0]:
            yield _monthly_mean(months, "events", "SDR events a month")
        yield _monthly_mean(months, "unscheduled_landings", "SDR unscheduled landings a month")


def _monthly_mean(months: pl.DataFrame, name: str, title: str) -> KeyFigure:
    """Over those of the last twelve months that have records, beside the twelve before if all of them have."""
    latest = months.row(-1, named=True)
    by_month = dict(months.select("month", name).rows())
    back = {month: 12 * (latest["month"].year - month.year) + latest["month"].month - month.month for month in by_month}
    year, before = ([count for month, count in by_month.items() if back[month] // 12 == years] for years in (0, 1))
    note = joined(
        "; ",
        f"{'year' if len(year) == 12 else counted(len(year), 'month')} to {latest['month']:%b %Y}",
        len(before) == 12 and f"before it {figure_of(mean(before), 2)}",
    )
    trend = {month: count for month, count in by_month.items() if back[month] < TREND_MONTHS}
    return KeyFigure(title, figure_of(mean(year), 2), note, trend, fleet_of(latest))
