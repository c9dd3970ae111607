"""The other numbers under which records tell of a unit: those that it had before, and other systems' spellings."""

import numpy as np
import polars as pl
from pandera.typing.polars import DataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from schemas.derived import UnitAliases
from schemas.feeds.serials import bare, own_serial
from schemas.frames.stays import WatchedStays
from schemas.table import columns_of
from tasks.derive.units.stay_pairing import BEGINS, in_order_of_stays, next_is_same
from tasks.warehouse.database import Connection, fetch

_NAME = ["part_number", "serial_number"]
_LATEST = ["latest_part_number", "latest_serial_number"]
_ON_RECORD = """
    SELECT DISTINCT * FROM (
        SELECT part_number, serial_number FROM core.component_records
        UNION ALL SELECT part_number, serial_number FROM core.shop_findings
        UNION ALL SELECT part_number, part_serial_number FROM core.sdr
        UNION ALL SELECT component_part_number, component_serial_number FROM core.sdr
    ) WHERE part_number IS NOT NULL AND serial_number IS NOT NULL
"""


def unit_aliases(db: Connection, watched: DataFrame[WatchedStays]) -> pl.DataFrame:
    """The rows of core.unit_aliases."""
    stays = watched.drop_nulls("serial_number").select(
        *("series", "serial_number", "record_key", "installed_on", "removed_on", "is_removed", "left_by"),
        part_number="own_part_number",
    )
    renumbered = _renumbered(stays)
    units = stays.select(_NAME).unique().join(renumbered, on=_NAME, how="left")
    units = units.with_columns(pl.coalesce("latest_part_number", "part_number"), latest_serial_number="serial_number")
    earlier = units.filter(pl.col("part_number") != pl.col("latest_part_number"))
    names = list(columns_of(UnitAliases))
    return pl.concat(rows.select(names) for rows in (earlier, _respelt(fetch(db, _ON_RECORD), units))).sort(names)


def _renumbered(stays: pl.DataFrame) -> pl.DataFrame:
    """The `latest_part_number` of each serial that a series has under several numbers.

    A series allows for a few serials that were on wing under two numbers at once. Those are two units, unless a
    removal is known to have been the renumbering.
    """
    unit = ["series", "serial_number"]
    stays = stays.filter(pl.col("series") != pl.col("part_number"))
    stays = in_order_of_stays(stays.filter(pl.col("part_number").n_unique().over(unit) > 1), unit)
    if stays.is_empty():
        return stays.select(*_NAME, latest_part_number="part_number")
    stays = stays.with_columns(name=pl.struct(_NAME).rank("dense") - 1)
    name, next_name = pl.col("name"), pl.col("name").shift(-1)
    changes = stays.select(
        one=pl.min_horizontal(name, next_name),
        other=pl.max_horizontal(name, next_name),
        is_a_change=next_is_same(unit) & (name != next_name),
        follows=pl.col("is_removed") & (pl.col("removed_on") <= BEGINS.shift(-1)).fill_null(True),
        is_known=pl.col("left_by").eq_missing("renumbering"),
    )
    links = changes.filter("is_a_change").filter(
        (pl.col("follows").all() | pl.col("is_known").any()).over("one", "other")
    )
    count = stays["name"].n_unique()
    graph = coo_array((np.ones(links.height), (links["one"].to_numpy(), links["other"].to_numpy())), (count, count))
    group = connected_components(graph, directed=False)[1][stays["name"].to_numpy()]
    return (
        stays.with_columns(group=group)
        .select(*_NAME, latest_part_number=pl.col("part_number").last().over("group"))
        .unique()
    )


def _respelt(on_record: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The names without a stay that differ from just one unit's in case, punctuation and leading zeros."""
    plain = {"plain_part": bare("part_number"), "plain_serial": own_serial()}
    others = on_record.join(units, on=_NAME, how="anti").with_columns(
        **plain, has_stays=pl.col("part_number").is_in(units["part_number"].unique().implode())
    )
    if others.is_empty():
        return units.clear()
    alike = others.join(units.with_columns(**plain), on=list(plain))
    # A part number with stays of its own is a part of its own.
    alike = alike.filter(~pl.col("has_stays") | (pl.col("part_number") == pl.col("part_number_right")))
    return alike.select(*_NAME, *_LATEST).unique().filter(pl.struct(_NAME).is_unique())
