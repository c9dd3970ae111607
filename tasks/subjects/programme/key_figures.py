"""Each fleet's dispatch reliability and rate of reports, for the first screen."""

from collections.abc import Iterator
from datetime import date

from tasks.report.key_figures import TREND_MONTHS, KeyFigure
from tasks.runtime.wording import figure_of, fleet_of, joined
from tasks.warehouse.database import Connection, fetch

_SETTLED = """
    FROM results.fleet_metrics SEMI JOIN ({fleets}) USING (operator, model)
    WHERE ata = 'all' AND window_months IN (1, 12) AND NOT is_provisional ORDER BY month
"""
_FIGURES = {
    "dispatch_reliability": ("Dispatch reliability", "{:.2f}%".format),
    "reports_per_1000_hours": ("Reports per 1,000 hours", figure_of),
}


def of_the_logbook(db: Connection, fleets: str) -> Iterator[KeyFigure]:
    """Over the last twelve settled months, beside the twelve before."""
    for _, metrics in fetch(db, _SETTLED.format(fleets=fleets)).group_by("operator", "model", maintain_order=True):
        for name, (title, word) in _FIGURES.items():
            known = metrics.drop_nulls(name)
            years = {row["month"]: row for row in known.filter(window_months=12).iter_rows(named=True)}
            if not years:
                continue
            latest = years[max(years)]
            before = years.get(date(latest["month"].year - 1, latest["month"].month, 1))
            note = joined(
                "; ",
                f"{'under a year' if latest['is_partial'] else 'year'} to {latest['month']:%b %Y}",
                before and not before["is_partial"] and f"before it {word(before[name])}",
                latest["is_estimated"] and "estimated hours",
            )
            months = known.filter(window_months=1, is_partial=False).tail(TREND_MONTHS)
            yield KeyFigure(
                title, word(latest[name]), note, dict(months.select("month", name).rows()), fleet_of(latest)
            )
