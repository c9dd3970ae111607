"""Which aircraft is which: each tail's fleet, and the registrations that are one airframe."""

from dataclasses import dataclass

import polars as pl

from schemas.feeds.feed import plain_serial
from tasks.derive.aircraft.fleet_names import reconciled, with_names
from tasks.derive.date_limits import DateLimits
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, fetch

# Monthly rows, and reports filed late, make two registrations of one aircraft overlap a little.
_OVERLAP_DAYS = 45

_TAILS = """
    SELECT * FROM (
        SELECT tail, record_key, operator, model, serial_number, joined_on, retired_on, true AS is_listed FROM core.aircraft
    ) FULL JOIN (
        SELECT tail, min(date) AS first_flown, max(date) AS last_flown FROM core.utilization
        WHERE date <= $2 AND coalesce(flight_hours > 0, true) GROUP BY tail
    ) USING (tail) FULL JOIN (SELECT DISTINCT tail, true AS has_rows FROM core.utilization WHERE date <= $2) USING (tail)
    FULL JOIN (
        SELECT tail, arg_max(operator, (difficulty_date, operator)) AS sdr_operator,
            arg_max(model_series, (difficulty_date, model_series)) AS sdr_model,
            CASE WHEN min(ltrim(aircraft_serial_number, '0')) = max(ltrim(aircraft_serial_number, '0'))
                THEN min(aircraft_serial_number) END AS sdr_serial,
            min(difficulty_date) AS first_report, max(difficulty_date) AS last_report
        FROM core.sdr WHERE tail IS NOT NULL AND superseded_by IS NULL AND difficulty_date <= $1 GROUP BY tail
    ) USING (tail) ORDER BY tail
"""


@dataclass(frozen=True)
class Airframes:
    """`names` has each `tail` with its `operator`, `model` and `is_own`."""

    names: pl.DataFrame
    registrations: pl.DataFrame
    warnings: pl.DataFrame


def identify_airframes(db: Connection, limits: DateLimits) -> Airframes:
    tails, warnings = reconciled(with_names(fetch(db, _TAILS, limits.as_of, limits.horizon)))
    names = tails.select("tail", pl.col(FLEET).fill_null("unknown"), "is_own")
    return Airframes(names, _registrations(tails), warnings)


def _registrations(tails: pl.DataFrame) -> pl.DataFrame:
    """Tails of one fleet that share a serial number, and were in service one after the other."""
    airframe = [*FLEET, "plain_serial"]
    known = tails.with_columns(serial_number=pl.coalesce("serial_number", "sdr_serial"))
    shared = known.with_columns(plain_serial=plain_serial("serial_number")).filter(
        pl.col("serial_number").str.contains("[1-9]"), pl.struct(airframe).is_duplicated()
    )
    in_order = shared.with_columns(
        first_day=pl.coalesce("first_flown", "first_report", "joined_on"),
        last_day=pl.coalesce("last_flown", "last_report", "retired_on"),
    ).sort(*airframe, pl.col("retired_on").is_null(), "last_day", "first_day", "tail")
    overlap = (pl.col("last_day").shift() - pl.col("first_day")).dt.total_days()
    has_ended = pl.col("last_day").shift().is_not_null() | pl.col("first_day").is_not_null()
    follows = ((overlap <= _OVERLAP_DAYS) & (pl.col("first_day") > pl.col("first_day").shift())).fill_null(has_ended)
    return (
        in_order.filter(follows.slice(1).all().over(airframe))
        .select("tail", "serial_number", latest_tail=pl.col("tail").last().over(airframe))
        .filter(pl.col("tail") != pl.col("latest_tail"))
    )


def one_row_per_airframe(roster: pl.DataFrame, registrations: pl.DataFrame) -> pl.DataFrame:
    """The roster under latest registrations. An aircraft joined as its first, and retires as its last."""
    rows = roster.join(registrations.select("tail", "latest_tail"), on="tail", how="left")
    is_latest = pl.col("latest_tail").is_null()
    return (
        rows.sort(is_latest, "retired_on", "tail", nulls_last=True)
        .group_by(airframe=pl.coalesce("latest_tail", "tail"), maintain_order=True)
        .agg(
            pl.col("joined_on", "hours_at_join", "cycles_at_join").first(),
            pl.col("delivered_on").min(),
            pl.col("retired_on").filter(is_latest).first(),
        )
        .rename({"airframe": "tail"})
    )
