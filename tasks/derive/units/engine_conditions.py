"""What sets one engine run apart from another: its region, whether it is from new, its limit, and whether it flies."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from schemas.derived import NEAR_THE_LIMIT
from schemas.feeds.feed import plain_serial
from tasks.facts.remarks import Remark
from tasks.facts.tails import by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch
from tasks.warehouse.lineage import records_where

# An aircraft's first engines go on within this long of its delivery.
_DAYS_OF_DELIVERY = 90
_FEWEST_AT_A_LIMIT = 5

_AIRCRAFT = f"""
    SELECT tail, min(lower(trim(region))) AS region, min(delivered_on) AS delivered_on FROM {by_airframe("core.aircraft")}
    GROUP BY tail
"""
_SOURCES = f"""
    SELECT record_key, source FROM {records_where("feed = 'shop_visits'")} JOIN audit.files USING (file_id) WHERE is_current
"""


def with_conditions(db: Connection, runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `region` and `run`. The first of these that can tell decides: the run's number, its engine's, its tail's."""
    runs = runs.join(fetch(db, _AIRCRAFT), on="tail", how="left", maintain_order="left")
    start, number = pl.col("installed_on"), pl.col("run_number")
    # Some count the shop visits so far, so that the first run is number 0.
    first_number = pl.when(number.min() == 0).then(0).otherwise(1)
    first_visit = pl.col("removed_on").min().over(plain_serial("engine_serial"))
    follows_a_visit = pl.coalesce(
        start >= first_visit, pl.col("removed_on") > first_visit, ~pl.col("is_removed") & first_visit.is_not_null()
    )
    came_with_the_aircraft = (start - pl.col("delivered_on")).dt.total_days() <= _DAYS_OF_DELIVERY
    replaces_another = pl.when(pl.col("tail").is_not_null()).then(start >= pl.col("removed_on").min().over("tail"))
    is_first = pl.coalesce(
        number == first_number,
        pl.when(follows_a_visit | replaces_another).then(False),
        came_with_the_aircraft,
    )
    run = pl.when(is_first).then(pl.lit("first")).when(~is_first).then(pl.lit("mature"))
    return runs.with_columns(run=run).drop("delivered_on")


def with_spares(db: Connection, runs: pl.DataFrame) -> pl.DataFrame:
    has_no_tail = ~pl.col("is_removed") & pl.col("tail").is_null()
    if not runs["tail"].count() or runs.filter(has_no_tail).is_empty():
        return runs.with_columns(is_spare=False)
    runs = runs.join(fetch(db, _SOURCES).unique("record_key"), on="record_key", how="left", maintain_order="left")
    gives_tails = pl.col("tail").is_not_null().any().over("source", "family")
    return runs.with_columns(is_spare=has_no_tail & gives_tails).drop("source")


def on_spares(runs: pl.DataFrame) -> Iterator[Remark]:
    families = (
        runs.filter(~pl.col("is_removed")).group_by("family").agg(spares=pl.col("is_spare").sum(), engines=pl.len())
    )
    for family in families.filter(2 * pl.col("spares") > pl.col("engines")).sort("family").iter_rows(named=True):
        yield Remark(
            "shop_visits",
            "mostly_spares",
            f"{family['spares']} of the {counted(family['engines'], 'engine')} of {family['family']} in a run have no tail, so "
            "they count as spares that do not fly; give the tails of those on wing",
            family["spares"],
        )


def with_cycle_limits(runs: pl.DataFrame, limits: Mapping[str, int], as_of: date) -> pl.DataFrame:
    """Fills `cycle_limit`: from the engine's setting, its record, its model's or family's setting, or the planned visits."""
    of_engine, of_model, of_family = (
        pl.col(name).replace_strict(dict(limits), default=None, return_dtype=pl.Float64)
        for name in ("engine_serial", "model", "family")
    )
    # Planned visits that bunch at the greatest cycles, for over a year, can only have met a limit.
    has_ended = pl.col("removed_on") <= as_of
    most = pl.col("cycles").filter(has_ended).max()
    bunched = pl.col("removed_on").filter(has_ended & pl.col("planned") & (pl.col("cycles") >= NEAR_THE_LIMIT * most))
    has_met_a_limit = (bunched.count() >= _FEWEST_AT_A_LIMIT) & ((bunched.max() - bunched.min()).dt.total_days() > 365)
    has_met_a_limit &= NEAR_THE_LIMIT * pl.col("cycles").max() <= most  # else it has been raised since
    sources = [
        ("setting", pl.when(~pl.col("is_removed")).then(of_engine)),
        ("record", pl.col("cycle_limit")),
        ("setting", pl.coalesce(of_model, of_family)),
        ("inferred", pl.when(has_met_a_limit).then(most).over("model")),
    ]
    runs = runs.with_columns(
        cycle_limit=pl.coalesce(limit for _, limit in sources),
        limit_basis=pl.coalesce(pl.when(limit.is_not_null()).then(pl.lit(basis)) for basis, limit in sources),
    )
    was_due = pl.col("planned").is_null() & (pl.col("cycles") >= NEAR_THE_LIMIT * pl.col("cycle_limit"))
    return runs.with_columns(is_failure=pl.col("is_failure") & ~was_due.fill_null(False))


def on_limits(runs: pl.DataFrame, limits: Mapping[str, int], departed: pl.DataFrame) -> Iterator[Remark]:
    """An engine on one of the `departed` tails is not due."""
    named = {name for column in ("engine_serial", "model", "family") for name in runs[column]}
    if unknown := sorted(limits.keys() - named):
        yield Remark(
            "shop_visits",
            "limit_matches_nothing",
            f"engines.cycle_limits names {', '.join(unknown[:5])}, which is no engine, model or family on record; correct it",
        )
    past = runs.filter(~pl.col("is_removed"), pl.col("cycles") > pl.col("cycle_limit"))
    past = past.join(departed, on="tail", how="anti", maintain_order="left")
    if past.height:
        yield Remark(
            "shop_visits",
            "past_cycle_limit",
            f"the cycle limit has been passed by {counted(past.height, 'engine')}, such as {past['engine_serial'][0]}, "
            "which therefore count as due now; if they are not, correct their cycles or the limit",
            past.height,
        )
