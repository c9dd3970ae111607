"""Aircraft of one model are alike. One that differs in its flights and its equipment both is in the wrong fleet."""

from collections.abc import Iterator

import polars as pl

from schemas.books import Basis, Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.facts.tails import FLEET, by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch

_TIMES_THE_FLIGHT = 1.8
_FEWEST_HOURS = 500
_ENGINES = f"""
    SELECT tail, min(coalesce(family, model)) AS engines FROM {by_airframe("core.shop_visits")}
    WHERE tail IS NOT NULL GROUP BY tail HAVING count(DISTINCT coalesce(family, model)) = 1
"""


def on_mixed_fleets(db: Connection, months: pl.DataFrame) -> Iterator[Entry]:
    """`months` are as `tail_months` gives them."""
    tails = months.group_by("tail", *FLEET).agg(pl.col("hours", "cycles").sum()).join(fetch(db, _ENGINES), on="tail")
    tails = tails.filter(pl.col("hours") > _FEWEST_HOURS, pl.col("cycles") > 0, pl.col("model") != "unknown")
    groups = tails.group_by(*FLEET, "engines").agg(
        pl.col("hours").sum(),
        flight=(pl.col("hours") / pl.col("cycles")).median(),
        tails=pl.len(),
        example=pl.col("tail").min(),
    )
    usual = pl.col("flight").sort_by("hours", "engines").last().over(FLEET)
    is_odd = pl.max_horizontal(pl.col("flight") / usual, usual / pl.col("flight")) >= _TIMES_THE_FLIGHT
    groups = groups.with_columns(usual=usual, share=pl.col("hours") / pl.col("hours").sum().over(FLEET))
    for odd in groups.filter(is_odd).iter_rows(named=True):
        yield Entry(
            *(Check.STEADY_COLUMN, "aircraft", round(odd["usual"], 2), round(odd["flight"], 2)),
            f"The engines of {counted(odd['tails'], 'tail')}, such as {painted(odd['example'])}, differ from the rest's. So do "
            f"the flights: {odd['flight']:.1f} hours against {odd['usual']:.1f}. Correct their model, or give them their own.",
            doubt=odd["share"],
            touches=(Basis.DEFECTS,),
            operator=odd["operator"],
            model=odd["model"],
        )
