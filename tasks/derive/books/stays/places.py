"""Which part numbers take turns in the same positions, and whether a removal and an installation meet there."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from schemas.books import Check
from schemas.feeds.serials import STEM, bare
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.tallies import Checked
from tasks.facts.row_keys import places_in
from tasks.facts.successions import successions

# A `fitting` is the set of part numbers that take turns in the same positions. It goes by the first of them.
ON_A_TAIL = ["fitting", "tail"]
POSITION = pl.col("position").fill_null("")
IS_USABLE = pl.col("problem").is_null()
_FEWEST_HANDOVERS, _SHARE_OF_HANDOVERS = 2, 0.3
_MOST_SIDE_BY_SIDE = 0.3


def with_fittings(stays: pl.DataFrame, fleet: pl.DataFrame, named_parts: frozenset[str]) -> Checked:
    """Fills in `fitting`. Spellings of one number that share out the positions become one part, as the settings name it."""
    handovers = _handovers(stays)
    spellings = _spellings_of_one_part(stays, handovers, fleet, named_parts)
    if spellings.height:
        respelt = pl.col("part_number", "own_part_number", "series").replace(spellings["other"], spellings["chosen"])
        stays = stays.with_columns(respelt)
        handovers = _handovers(stays)
    in_a_series = (
        stays.filter(pl.col("series") != pl.col("part_number")).select(off="part_number", on="series").unique()
    )
    succeeding = successions(stays).select(off="part_number", on="successor")
    linked = stays.with_columns(fitting=_first_of_those_linked(pl.concat([handovers, succeeding, in_a_series])))
    # Numbers that are on wing side by side, under one label, have positions of their own. Their handovers are slips.
    labels = linked.filter(~pl.col("is_removed")).drop_nulls(["tail", "position"]).group_by(*ON_A_TAIL, "position")
    shared = (
        labels.agg(is_shared=pl.col("part_number").n_unique() > 1).group_by("fitting").agg(pl.col("is_shared").mean())
    )
    is_a_slip = pl.col("fitting").is_in(shared.filter(pl.col("is_shared") > _MOST_SIDE_BY_SIDE)["fitting"].implode())
    fitting = pl.when(is_a_slip).then(_first_of_those_linked(in_a_series)).otherwise("fitting")
    return Checked(linked.with_columns(fitting=fitting), list(_on(spellings)))


def _first_of_those_linked(links: pl.DataFrame) -> pl.Expr:
    names = pl.concat([links["off"], links["on"]]).unique().sort()
    ends = tuple(places_in(names, links[end]) for end in ("off", "on"))
    _, group = connected_components(coo_array((np.ones(links.height), ends), (len(names), len(names))), directed=False)
    firsts = pl.DataFrame({"name": names, "group": group}).select(pl.col("name").min().over("group")).to_series()
    return pl.col("part_number").replace(names, firsts)


def _handovers(stays: pl.DataFrame) -> pl.DataFrame:
    """The pairs of part numbers of which one comes `off` a position on the day that the other goes `on`."""
    place = ["tail", "position", "day"]
    off, on = (
        stays.drop_nulls(["tail", day]).select("part_number", "description", "tail", POSITION, day=day)
        for day in ("removed_on", "installed_on")
    )
    left = off.join(on, on=["part_number", *place], how="anti").with_columns(stem=STEM, plain=bare("part_number"))
    came = on.join(off, on=["part_number", *place], how="anti").with_columns(stem=STEM, plain=bare("part_number"))
    # Where several parts change on one day, as in a check, which took whose place is not known.
    is_alone = pl.struct(place).is_unique()
    left = left.with_columns(is_alone=is_alone, unmatched=pl.len().over("part_number"))
    is_related = pl.any_horizontal(pl.col(name) == pl.col(f"{name}_right") for name in ("stem", "plain", "description"))
    return (
        left.join(came.with_columns(is_alone=is_alone), on=place)
        .group_by(off="part_number", on="part_number_right")
        .agg(
            is_related=is_related.any(),
            times=(pl.col("is_alone") & pl.col("is_alone_right")).sum(),
            unmatched=pl.col("unmatched").first(),
        )
        .filter(
            pl.col("is_related")
            | (pl.col("times") >= pl.max_horizontal(_FEWEST_HANDOVERS, _SHARE_OF_HANDOVERS * pl.col("unmatched")))
        )
        .select("off", "on")
    )


def _spellings_of_one_part(
    stays: pl.DataFrame, handovers: pl.DataFrame, fleet: pl.DataFrame, named_parts: frozenset[str]
) -> pl.DataFrame:
    """Each `other` spelling with its `stays`, and the `chosen` one."""
    handing_over = handovers.filter(bare("off") == bare("on"))
    numbers = pl.concat([handing_over["off"], handing_over["on"], _sharing_out_a_fleet(stays, fleet)])
    return (
        stays.filter(pl.col("part_number").is_in(numbers.implode()))
        .group_by("part_number")
        .agg(stays=pl.len())
        .sort(pl.col("part_number").is_in(list(named_parts)), "stays", "part_number")
        .select("stays", other="part_number", chosen=pl.col("part_number").last().over(bare("part_number")))
        .filter(pl.col("other") != pl.col("chosen"))
    )


def _sharing_out_a_fleet(stays: pl.DataFrame, fleet: pl.DataFrame) -> pl.Series:
    """The spellings of one number that are on aircraft of one model, and never on the same one."""
    carried = stays.select("part_number", "tail").unique().join(fleet.select("tail", "model"), on="tail")
    carried = carried.with_columns(plain=bare("part_number"))
    is_shared_out = (pl.col("part_number").n_unique() > 1) & pl.col("tail").is_unique().all()
    return carried.filter(is_shared_out.over("plain", "model"))["part_number"]


def _on(spellings: pl.DataFrame) -> Iterator[Entry]:
    for stays, other, chosen in spellings.rows():
        said = (
            f"{other} and {chosen} share out the same positions, so the {stays:,} stays of {other} count for {chosen}."
        )
        yield Entry(Check.UNITS_ON_WING, "components", 1, 2, said, is_repaired=True, part_number=chosen)


def nearest_move(rows: pl.DataFrame, day: str, stays: pl.DataFrame, move: str, within_days: int) -> pl.Series:
    """For each of the `rows`, the `move` (installed_on or removed_on) in its position that is nearest its `day`."""
    keys = [*ON_A_TAIL, "position"]
    asked = rows.select(*ON_A_TAIL, POSITION, day=day).with_row_index().drop_nulls().sort("day")
    moves = stays.select(*ON_A_TAIL, POSITION, move=move).drop_nulls()
    moves = moves.join(asked.select(keys).unique(), on=keys, how="semi").sort("move")
    met = asked.join_asof(
        moves,
        left_on="day",
        right_on="move",
        by=keys,
        strategy="nearest",
        tolerance=f"{within_days}d",
        check_sortedness=False,
    )
    return pl.repeat(None, rows.height, dtype=pl.Date, eager=True).scatter(met["index"], met["move"])
