"""The logbook as derive has read it. Whatever counts entries goes through here."""

from datetime import date

import polars as pl

from tasks.facts.tails import FLEET, by_airframe

# Each event once, with its delay in minutes, under its aircraft's latest registration.
ENTRIES = by_airframe(
    """(
    SELECT l.* REPLACE (coalesce(d.delay_minutes, l.delay_minutes) AS delay_minutes)
    FROM core.logbook l ANTI JOIN core.repeated_entries USING (record_key) LEFT JOIN core.rescaled_delays d USING (record_key)
)""",
    "date",
)
LOGBOOK_ARRIVALS = "FROM core.arrivals WHERE feed = 'logbook' AND operator IS NOT NULL"


def with_arrivals(months: pl.DataFrame, windows: pl.DataFrame, arrivals: pl.DataFrame) -> pl.DataFrame:
    """Adds `share_arrived` to fleets' `month`s: of the entries for the days in aircraft's `windows`, the share that is in."""
    since = arrivals["date"].dt.month_start().min() or date.max
    shares = (
        windows.filter(pl.col("last_day") >= since)
        .select(*FLEET, date=pl.date_ranges(pl.col("first_day").clip(pl.lit(since)), "last_day"))
        .explode("date")
        .join(arrivals, on=[*FLEET, "date"], how="left")
        .group_by(*FLEET, month=pl.col("date").dt.month_start())
        .agg(pl.col("share_arrived").fill_null(1).mean().round(4))
    )
    months = months.join(shares, on=[*FLEET, "month"], how="left", maintain_order="left")
    return months.with_columns(pl.col("share_arrived").fill_null(1))
