"""Stays for the units that a position must have held, and that no record names. None of them ends in a failure."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.stays import BalancedStays
from schemas.table import checked, conform
from tasks.derive.books.stays.occupancy import Occupancy
from tasks.derive.books.stays.places import ON_A_TAIL, nearest_move
from tasks.derive.books.stays.removal_gaps import in_scope
from tasks.facts.exposure import DAY

_COLUMNS = ("fitting", "part_number", "tail", "run", "after")
_FEWEST_REFILLS, _SHARE_REFILLED, _WAIT_DAYS, _CAMPAIGN = 5, 0.2, 21, 0.5
# Units that were really there would have come off long before they reached so many times the usual stay.
_LOST_FOR_GOOD = 2.5


def until_a_gap(vacancies: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """A unit whose removal fell in a gap was on wing at least until that began."""
    spans = in_scope(vacancies.filter(~pl.col("is_last")), gaps)
    spans = spans.filter(
        pl.col("after") < pl.col("first_day") - DAY, pl.col("until").is_between("first_day", "last_day")
    )
    return spans.sort("first_day").unique("run", keep="first").select(*_COLUMNS, removed_on=pl.col("first_day") - DAY)


def for_missing_survivors(occupancy: Occupancy, stays: pl.DataFrame) -> pl.DataFrame:
    """Where a part's units are replaced in kind, the last removal from a position had a successor too."""
    last = occupancy.vacancies.filter("is_last", ~pl.col("is_first"))
    # Units with no known tail may be the very ones that the positions lack.
    unplaced = stays.filter(~pl.col("is_removed"), pl.col("model").is_null()).group_by("fitting").agg(unplaced=pl.len())
    last = last.join(unplaced, on="fitting", how="left").filter(
        pl.col("unplaced").fill_null(0) < pl.len().over("fitting") / 2
    )
    stays = stays.join(last, on="fitting", how="semi").join(occupancy.tails, on=ON_A_TAIL, how="semi")
    removals = stays.filter("is_removed")
    successor = nearest_move(
        removals.with_columns(position=pl.lit("")),
        "removed_on",
        stays.with_columns(position=pl.lit("")),
        "installed_on",
        _WAIT_DAYS,
    )
    is_refilled, is_scheduled = pl.col("successor").is_not_null(), pl.col("removal_type").eq_missing("scheduled")
    parts = (
        removals.with_columns(successor=pl.when(successor > pl.col("installed_on")).then(successor))
        .group_by("fitting")
        .agg(
            refills=is_refilled.sum(),
            removals=pl.len(),
            usual=pl.col("hours_since_installation").mean(),
            # A campaign that takes a part off for good ends its positions in scheduled removals, unlike those before.
            is_deleted=is_scheduled.filter(~is_refilled).mean() - is_scheduled.filter(is_refilled).mean() > _CAMPAIGN,
        )
    )
    parts = parts.filter(~pl.col("is_deleted").fill_null(False))
    parts = parts.filter(pl.col("refills") >= pl.max_horizontal(_FEWEST_REFILLS, _SHARE_REFILLED * pl.col("removals")))
    left = stays.filter(left_by="aircraft_left")
    last = last.join(left, on="tail", how="anti").join(parts, on="fitting")
    # Without flying, a tail that is heard of no more may as well have left.
    is_flying = pl.col("model").is_not_null()
    last = last.filter(is_flying, pl.col("hours").mean().over("fitting") <= _LOST_FOR_GOOD * pl.col("usual"))
    return last.select(*_COLUMNS, removed_on=pl.lit(None, pl.Date))


def as_stays(stand_ins: pl.DataFrame, stays: pl.DataFrame) -> DataFrame[BalancedStays]:
    """Each takes after its part's latest stay. Where its tail's flying is not known, it ages at its part's usual pace."""
    days_on = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
    alike = (
        "own_part_number",
        "pool",
        "series",
        "description",
        "ata",
        "records_begin",
        "hours_factor",
        "cycles_factor",
    )
    parts = (
        stays.sort("installed_on", "record_key")
        .group_by("part_number")
        .agg(pl.col(alike).last(), pace=(pl.col("hours_since_installation") / days_on).filter(days_on >= 30).median())
    )
    flying = stays.drop_nulls("model")["tail"].unique().implode()
    rows = stand_ins.sort("part_number", "tail", "after", "run").join(parts, on="part_number", maintain_order="left")
    key = pl.concat_str(
        "part_number",
        pl.lit("unlisted"),
        "tail",
        "after",
        pl.int_range(1, pl.len() + 1).over("part_number", "tail", "after"),
        separator="|",
    )
    is_removed = pl.col("removed_on").is_not_null()
    rows = rows.select(
        *("fitting", "part_number", "tail", "removed_on", *alike),
        record_key=key,
        unit=key,
        installed_on="after",
        hours=pl.when(~pl.col("tail").is_in(flying)).then(
            pl.col("pace") * (pl.col("removed_on") - pl.col("after")).dt.total_days()
        ),
        is_removed=is_removed,
        is_failure=False,
        is_stand_in=True,
        left_by=pl.when(is_removed).then(pl.lit("unrecorded")),
    )
    return checked(conform(rows, BalancedStays), BalancedStays)
