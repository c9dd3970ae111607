"""Which removals are old enough for the shop's rulings on them to be a fair sample."""

from datetime import date, timedelta

import polars as pl

from analytics.rulings import shop_finding_delay_days

_FEWEST_PENDING = 3


def ruled_until(stays: pl.DataFrame, ruling_days: int | None) -> pl.DataFrame:
    """Per part with findings: `ruled_until`, the last day whose removals count. `ruling_days` is the setting."""
    removals = stays.filter("is_failure", pl.col("removed_on").is_not_null()).select(
        "part_number", "removed_on", is_ruled=pl.col("confirmed").is_not_null()
    )
    removals = removals.filter(pl.col("is_ruled").any().over("part_number"))
    last_day = stays["aged_on"].max()
    if removals.is_empty() or not isinstance(last_day, date):
        return pl.DataFrame(schema={"part_number": pl.String, "ruled_until": pl.Date})
    removals = removals.with_columns(days=(last_day - pl.col("removed_on")).dt.total_days().cast(pl.Float64))

    def wait(of: pl.DataFrame, at_least: float) -> float:
        return shop_finding_delay_days(of["days"].to_numpy(), of["is_ruled"].to_numpy(), at_least)

    waits = {}
    usual = wait(removals, 0.0) if ruling_days is None else ruling_days
    if ruling_days is None:  # one part's shop may be slower than the rest
        is_late = ~pl.col("is_ruled") & (pl.col("days") >= usual)
        slow = removals.filter(is_late.sum().over("part_number") >= _FEWEST_PENDING)
        waits = {part: wait(own, usual) for (part,), own in slow.partition_by("part_number", as_dict=True).items()}
    parts = removals["part_number"].unique().sort()
    return parts.to_frame().with_columns(
        ruled_until=pl.Series([last_day - timedelta(days=waits.get(part, usual)) for part in parts])
    )
