"""The aircraft that have left the fleet, and the units and engines that went with them."""

from datetime import date

import polars as pl

from tasks.facts.inputs import Inputs
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, scalar


def has_left(inputs: Inputs) -> pl.Expr:
    """On rows with a `tail`, for one who has no need of the odometers."""
    return pl.col("tail").is_in(inputs.frame("SELECT tail FROM core.departures")["tail"].implode()).fill_null(False)


def aircraft_left_on(table: str) -> str:
    """SQL on a row of core.components or core.shop_visits: the day that its aircraft left, if it is open and one has."""
    stays = table if table == "core.components" else by_airframe(table)
    left = f"SELECT record_key AS open_key, left_on FROM {stays} JOIN core.departures USING (tail) WHERE NOT is_removed"
    return f"(SELECT min(left_on) FROM ({left}) WHERE open_key = record_key)"


def day_of_leaving(db: Connection, tail: str) -> date | None:
    day: date | None = scalar(db, "SELECT min(left_on) FROM core.departures WHERE tail = ?", tail)
    return day
