"""Sets the roster's dates of leaving against the flying."""

import polars as pl

from schemas.books import Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.facts.tails import by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch

_FERRY_DAYS, _FEWEST_SIGNS = 45, 3
_SIGNS = f"""
    SELECT tail, date AS day FROM {by_airframe("core.logbook")} WHERE tail IN (SELECT unnest($1))
    UNION SELECT tail, unnest([installed_on, removed_on]) FROM {by_airframe("core.component_records")}
    WHERE tail IN (SELECT unnest($1))
"""


def without_false_retirements(
    db: Connection, roster: pl.DataFrame, utilization: pl.DataFrame
) -> tuple[pl.DataFrame, list[Entry]]:
    """An aircraft that flies on has not left, if its defects or its units go on too."""
    left = roster.select("tail", "retired_on").drop_nulls()
    is_later = (pl.col("day") - pl.col("retired_on")).dt.total_days() > _FERRY_DAYS
    flown = utilization.join(left, on="tail").with_columns(day="date").filter(is_later, pl.col("flight_hours") > 0)
    if flown.is_empty():
        return roster, []
    signs = fetch(db, _SIGNS, flown["tail"].unique().to_list()).join(left, on="tail").filter(is_later)
    tails = signs.filter(pl.len().over("tail") >= _FEWEST_SIGNS)["tail"].unique().sort()
    if tails.is_empty():
        return roster, []
    is_false = pl.col("tail").is_in(tails.implode())
    # One that stops before the others did leave, though later.
    last_flights = utilization.filter(pl.col("flight_hours") > 0).group_by("tail").agg(flown_until=pl.col("date").max())
    has_stopped = (pl.col("flown_until").max() - pl.col("flown_until")).dt.total_days() > _FERRY_DAYS
    ends = last_flights.select("tail", stopped_on=pl.when(has_stopped).then("flown_until"))
    mended = roster.join(ends, on="tail", how="left", maintain_order="left").with_columns(
        retired_on=pl.when(is_false).then("stopped_on").otherwise("retired_on")
    )
    hours = flown.filter(is_false)["flight_hours"].sum()
    said = (
        f"{counted(len(tails), 'tail')}, such as {painted(tails[0])}, flew {hours:,.0f} hours after their retired_on, and "
        "their other records go on too. They count for as long as they fly."
    )
    return mended.drop("stopped_on"), [Entry(Check.FLYING, "aircraft", 0, round(hours), said, is_repaired=True)]
