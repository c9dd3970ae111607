"""A deferral is due 3, 10 or 120 days after it was opened. That can show whether its dates have the day or the month first."""

import polars as pl

from schemas.feeds.deferrals import REPAIR_INTERVALS
from schemas.settings import DateOrder
from tasks.ingest.cells import dates

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
# Some registers count the day of discovery, and some give the first day on which the item may not fly.
_USUAL_DAYS = [days + slack for days in REPAIR_INTERVALS.values() for slack in (-1, 0, 1)]


def order_by_intervals(opened: pl.Series, due: pl.Series) -> DateOrder | None:
    """The order in which most of these texts are such an interval apart, if in the other none that reads otherwise is."""
    days = {
        order: (dates.parse_dates(due, order) - dates.parse_dates(opened, order)).dt.total_days() for order in _ORDERS
    }
    is_telling = (days["dmy"] != days["mdy"]).fill_null(False)
    fitting = {order: days[order].filter(is_telling).is_in(_USUAL_DAYS).sum() for order in _ORDERS}
    worse, better = sorted(_ORDERS, key=fitting.__getitem__)
    return better if fitting[worse] == 0 and 2 * fitting[better] > is_telling.sum() else None
