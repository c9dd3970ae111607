"""Which of the shop's rulings are a fair sample, and the periods within which they stand for the removals."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.rulings import changes_in_share_ruled, shop_finding_delay_days

_FEWEST_PENDING, _FEWEST_FOR_OWN_PERIODS = 3, 15
_SHARE_SENT = 0.9


def ruling_periods(stays: pl.DataFrame, findings: pl.DataFrame, ruling_days: int | None) -> pl.DataFrame:
    """Per part with findings: `ruled_until`, the last day whose removals count, and the `period_ends` before it.

    Within a period, a steady share of the removals is ruled on. `ruling_days` is the setting.
    """
    removals = stays.filter("is_failure", pl.col("removed_on").is_not_null()).select(
        "part_number",
        "removed_on",
        is_ruled=pl.col("confirmed").is_not_null(),
        is_confirmed=pl.col("confirmed").fill_null(False),
    )
    removals = removals.filter(pl.col("is_ruled").any().over("part_number"))
    last_day = stays["aged_on"].max()
    schema = pl.Schema({"part_number": pl.String(), "ruled_until": pl.Date(), "period_ends": pl.List(pl.Date)})
    if removals.is_empty() or not isinstance(last_day, date):
        return pl.DataFrame(schema=schema)
    removals = removals.with_columns(days=(last_day - pl.col("removed_on")).dt.total_days().cast(pl.Float64))

    usual, waits = float(ruling_days or 0), {}
    if ruling_days is None:
        usual = shop_finding_delay_days(*_arrays(removals), _days_until_sent(findings))
        # One part's shop may be slower than the rest.
        slow = _with_unruled(removals.filter(pl.col("days") >= usual), _FEWEST_PENDING)
        waits = {part: shop_finding_delay_days(*_arrays(own), usual) for part, own in slow.items()}
    settled = removals.filter(
        pl.col("days") >= pl.col("part_number").replace_strict(waits, default=usual, return_dtype=pl.Float64)
    )
    shared = changes_in_share_ruled(*_arrays(settled)[:2])
    own_changes = {
        part: changes_in_share_ruled(*_arrays(own)[:2])
        for part, own in _with_unruled(settled, _FEWEST_FOR_OWN_PERIODS).items()
    }
    rows = [
        (
            part,
            last_day - timedelta(waits.get(part, usual)),
            [last_day - timedelta(days) for days in own_changes.get(part) or shared],
        )
        for part in removals["part_number"].unique().sort()
    ]
    return pl.DataFrame(rows, schema, orient="row")


def _arrays(removals: pl.DataFrame) -> tuple[Floats, Bools, Bools]:
    return removals["days"].to_numpy(), removals["is_ruled"].to_numpy(), removals["is_confirmed"].to_numpy()


def _with_unruled(removals: pl.DataFrame, fewest: int) -> dict[str, pl.DataFrame]:
    removals = removals.filter((~pl.col("is_ruled")).sum().over("part_number") >= fewest)
    return {str(part): own for (part,), own in removals.partition_by("part_number", as_dict=True).items()}


def _days_until_sent(findings: pl.DataFrame) -> float:
    """No ruling comes before its unit reaches the shop, which the findings may date."""
    days = findings["days_until_sent"].drop_nulls().to_numpy()
    return float(np.ceil(np.quantile(days, _SHARE_SENT))) if len(days) else 0.0


def weighed_rulings(stays: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Per part: its rulings on these stays, each standing for the unscheduled removals of its own period.

    A `_worth` is the number of rulings of equal weight that would be as precise (Kish 1965).
    """
    removals = (
        stays.filter("is_failure").select("part_number", "removed_on", "confirmed").join(periods, on="part_number")
    )
    ends = (
        periods.select("part_number", end="period_ends").filter(pl.col("end").list.len() > 0).explode("end").sort("end")
    )
    removals = removals.drop_nulls("removed_on").drop("period_ends").sort("removed_on")
    removals = removals.join_asof(
        ends, left_on="removed_on", right_on="end", by="part_number", strategy="forward", check_sortedness=False
    )
    ruling = pl.when(pl.col("removed_on") <= pl.col("ruled_until")).then("confirmed")
    by_period = removals.group_by("part_number", "end").agg(
        removals=pl.len(), ruled=ruling.count(), confirmed=ruling.sum()
    )
    weight = pl.col("removals") / pl.col("ruled")

    def worth(count: str) -> pl.Expr:
        return ((weight * pl.col(count)).sum() ** 2 / (weight**2 * pl.col(count)).sum()).fill_nan(0).round(9)

    return (
        by_period.filter(pl.col("ruled") > 0)
        .sort("part_number", "end")
        .group_by("part_number")
        .agg(
            findings_completed=pl.col("ruled").sum(),
            confirmed_in_service=pl.col("confirmed").sum(),
            confirmed_share=((weight * pl.col("confirmed")).sum() / pl.col("removals").sum()).round(12),
            rulings_worth=worth("ruled"),
            confirmed_worth=worth("confirmed"),
        )
    )
