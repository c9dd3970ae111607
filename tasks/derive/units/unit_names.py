"""Gives each unit one spelling, and none to those whose number is a batch's.

One system writes serial 00123 where another writes 123. Counted apart, a unit's stays would not follow each other.
"""

from collections.abc import Collection
from datetime import date

import polars as pl

from schemas.feeds.feed import plain_serial
from schemas.feeds.serials import bare, own_serial
from tasks.warehouse.database import Connection, fetch
from tasks.warehouse.lineage import GOING_ON

_UNIT = ["plain_part", "plain_serial"]
_FEWEST_OF_A_BATCH = 3
_END = pl.coalesce("removed_on", date.max)
_PARTS_OF_LINKED_STAYS = """
    SELECT DISTINCT unnest([one, other]) AS part_number FROM (
        SELECT split_part(base_key, '|', 1) AS one, split_part(other_base_key, '|', 1) AS other
        FROM audit.links WHERE feed = 'components'
    ) WHERE one <> other
"""


def with_unit_names(db: Connection, records: pl.DataFrame, named_parts: Collection[str]) -> pl.DataFrame:
    """`named_parts` are spelt as the settings do."""
    records = records.with_columns(plain_part=plain_serial("part_number"), plain_serial=own_serial())
    of_several = records.drop_nulls("plain_serial").filter(pl.struct(_UNIT).is_duplicated())
    # These may tell again what a row of the unit's own does.
    are_own = ~pl.col("record_key").str.ends_with(GOING_ON) & ~pl.col("was_dropped")
    names = pl.concat([_one_spelling(of_several), _batches(of_several.filter(are_own))], how="diagonal")
    names = names.unique(["plain_part", "serial_number"], keep="last").rename({"chosen": "chosen_serial"})
    records = records.join(
        names.with_columns(is_renamed=True), on=["plain_part", "serial_number"], how="left", maintain_order="left"
    )
    serial = (
        pl.when("is_renamed").then("chosen_serial").when(pl.col("plain_serial").is_not_null()).then("serial_number")
    )
    named = _with_one_part_number(records, of_several, fetch(db, _PARTS_OF_LINKED_STAYS), named_parts)
    return named.with_columns(serial_number=serial).drop(*_UNIT, "chosen_serial", "is_renamed")


def _one_spelling(records: pl.DataFrame) -> pl.DataFrame:
    """The fullest, unless two spellings were in two places at once, and so are two units."""
    respelt = records.filter(pl.col("serial_number").n_unique().over(_UNIT) > 1).sort(*_UNIT, "installed_on")
    is_whole = pl.col("transaction_type").ne_missing("install")
    is_overlapped = (_END.shift() - pl.col("installed_on")).dt.total_days() > 1
    are_both_listed = ~pl.col("is_removed") & ~pl.col("is_removed").shift() & pl.col("installed_on").is_null()
    clashes = (pl.col("serial_number") != pl.col("serial_number").shift()) & is_whole & is_whole.shift()
    clashes &= (is_overlapped & pl.col("installed_on").shift().is_not_null()) | are_both_listed
    fullest = (
        pl.col("serial_number")
        .sort_by(-pl.col("serial_number").str.len_chars().cast(pl.Int64), "serial_number")
        .first()
    )
    return respelt.filter(~clashes.any().over(_UNIT)).select("plain_part", "serial_number", chosen=fullest.over(_UNIT))


def _batches(records: pl.DataFrame) -> pl.DataFrame:
    """The numbers that went on one tail twice in a day to stay, or that were on wing in several places at once."""
    unit = ["plain_part", "serial_number"]
    lasting = records.filter(pl.col("installed_on").ne_missing(pl.col("removed_on")) | ~pl.col("is_removed"))
    untimed = lasting.filter(
        pl.col("installed_on").is_not_null() | ~pl.col("is_removed"), pl.col("installed_at").is_null()
    )
    start = pl.struct(*unit, "installed_on", pl.when(pl.col("installed_on").is_not_null()).then("tail"))
    side_by_side = untimed.filter(start.is_duplicated())
    off_together = records.filter(
        pl.col("installed_on").is_null(), pl.col("removed_on").is_not_null(), pl.col("removed_at").is_null()
    ).filter(pl.struct(*unit, "tail", "removed_on").is_duplicated())
    begun = lasting.filter(pl.col("installed_on").is_not_null(), pl.col("transaction_type").ne_missing("install"))
    moves = pl.concat(
        [
            begun.select(*unit, day="installed_on", change=1),
            lasting.drop_nulls("removed_on").select(*unit, day="removed_on", change=-1),
        ]
    )
    at_once = moves.sort("day", "change").filter(pl.col("change").cum_sum().over(unit) >= _FEWEST_OF_A_BATCH)
    return pl.concat(rows.select(unit) for rows in (side_by_side, off_together, at_once))


def _with_one_part_number(
    records: pl.DataFrame, of_several: pl.DataFrame, linked: pl.DataFrame, named_parts: Collection[str]
) -> pl.DataFrame:
    """Spellings of a part number are one part if they share a unit. The settings' spelling wins, else the commonest."""
    sharing = of_several.filter(pl.col("part_number").n_unique().over(_UNIT) > 1).select("part_number")
    chosen = (
        pl.concat([sharing, linked])
        .unique()
        .join(records.group_by("part_number").len(), on="part_number", how="left")
        .sort(pl.col("part_number").is_in(list(named_parts)), pl.col("len").fill_null(0), "part_number")
        .with_columns(chosen=pl.col("part_number").last().over(bare("part_number")))
    )
    return records.with_columns(pl.col("part_number").replace(chosen["part_number"], chosen["chosen"]))
