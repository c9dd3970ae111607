"""What one fleet's register can tell, and for which days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.coverage import watched_ends, watched_spans

_FEWEST_TO_JUDGE = 5
# In a register that lists all items from its first day on, one is soon closed.
_FIRST_CLOSING_DAYS = 7
_SHARE_PAST_LIMIT, _FEWEST_PAST_LIMIT = 2 / 3, 10
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Watch:
    """`complete` are the spans in which every item that was opened is on record. What is open is known on `end`.

    It is known too on the days from `counted_from` on, where that is not None. A register `lacks_closings` if it says
    only when items were opened.
    """

    complete: list[tuple[date, date]]
    counted_from: date | None
    end: date
    lacks_closings: bool = False


def watch_of(items: pl.DataFrame, flying: pl.DataFrame, as_of: date, gap_days: int) -> Watch:
    """`flying` has the fleet's `flight_hours` by `month`, and its `last_day`."""
    ends = items.select(
        first=pl.col("opened_on").min(),
        last=pl.max_horizontal("opened_on", "closed_on").max(),
        first_listed=pl.col("first_listed_on").min(),
        exported=pl.col("exported_on").max(),
        flown=pl.lit(flying["last_day"].max(), pl.Date),
    ).row(0, named=True)
    exported = min(ends["exported"] or as_of, as_of)
    is_listed_only = items["is_listed_only"].fill_null(items["is_closed"].not_().fill_null(True).all()).all()
    lacks_closings = is_listed_only and _are_long_past(items, ends["last"])
    if is_listed_only and not lacks_closings:
        first_listed = ends["first_listed"] or as_of
        return Watch([], first_listed if first_listed <= as_of else None, exported)

    first = _first_complete_day(items) or ends["first"].replace(day=1)
    days = pl.date_range(first, max(ends["last"], exported, ends["flown"] or exported), eager=True)
    exposure = _daily_hours(days, flying)
    openings, closings = (_by_day(items[name], days) for name in ("opened_on", "closed_on"))
    # A register that is merely quiet runs as far as the flying or its export does. One that has stopped does not.
    last = watched_ends(openings + closings, exposure)[1]
    starts, stops = watched_spans(openings[: last + 1], exposure[: last + 1], gap_days)
    complete = [(days[int(start)], days[int(stop)]) for start, stop in zip(starts, stops, strict=True)]
    counted_from = complete[0][0] if complete else first
    return Watch(complete, None if lacks_closings else counted_from, max(days[last], ends["last"]), lacks_closings)


def _are_long_past(items: pl.DataFrame, last_day: date) -> bool:
    """Whether a table with no word on closings is a history, rather than a list of what is open."""
    limit = pl.coalesce("limit_on", pl.col("opened_on") + pl.duration(days=120))
    past = items.filter(pl.col("is_closed").is_null(), pl.col("left_on").is_null(), limit < last_day).height
    return past >= max(_FEWEST_PAST_LIMIT, _SHARE_PAST_LIMIT * items.height)


def _first_complete_day(items: pl.DataFrame) -> date | None:
    """Of an export of what is open or was lately closed. Its earlier items are only those that stayed open so long."""
    first_closing: date | None = items.select(pl.col("closed_on").min()).item()
    if first_closing is None:
        return None
    survivors = items.filter(pl.col("opened_on") < first_closing - _FIRST_CLOSING_DAYS * _DAY).height
    return first_closing if survivors >= _FEWEST_TO_JUDGE else None


def _daily_hours(days: pl.Series, flying: pl.DataFrame) -> Floats:
    """A month whose flying is not known counts as a usual one."""
    daily = flying.select("month", hours=pl.col("flight_hours") / pl.col("days"))
    hours = days.dt.month_start().to_frame("month").join(daily, on="month", how="left", maintain_order="left")["hours"]
    return hours.fill_null(hours.mean() or 1.0).to_numpy()


def _by_day(dates: pl.Series, days: pl.Series) -> Floats:
    places = (dates.drop_nulls() - days[0]).dt.total_days().to_numpy()
    return np.bincount(places[places >= 0], minlength=len(days)).astype(float)
