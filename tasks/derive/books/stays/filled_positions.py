"""A position is always filled. Where one is not, a stay or a removal is missing from the records.

Days on which removals were not recorded are left out, and a stand-in takes the place of each unit that is known to have
flown. What cannot be placed in time stays in doubt, since no removal is ever made up.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import polars as pl

from schemas.books import Check
from schemas.settings import Settings
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.late_removals import unsettled_days
from tasks.derive.books.stays.occupancy import Occupancy, occupancy_of, without_moves
from tasks.derive.books.stays.places import IS_USABLE, ON_A_TAIL
from tasks.derive.books.stays.position_entries import (
    balanced_positions,
    on_crowding,
    on_gaps,
    on_lost_time,
    on_surplus,
    on_survivors,
    on_unmatched,
)
from tasks.derive.books.stays.removal_gaps import Moves, in_scope, is_in_a_gap, removal_gaps
from tasks.derive.books.stays.stand_ins import for_missing_survivors, until_a_gap
from tasks.facts.fleet_plans import ODOMETER
from tasks.facts.odometers import Odometers

_WHERE = ("fitting", "model", "tail")
_IS_UNCLOSED = pl.col("left_by").eq_missing("unrecorded")
_MOST_UNPLACED, _MANY_TAILS = 0.05, 10


@dataclass(frozen=True)
class FilledPositions:
    """`stand_ins` are as `stand_ins.py` makes them, and `gaps` has the rows of core.removal_gaps.

    `most_held` has, by `fitting` and `model`, the most units that any of many tails has carried at once.
    """

    stand_ins: pl.DataFrame
    gaps: pl.DataFrame
    most_held: pl.DataFrame
    entries: list[Entry]


def filled_positions(
    stays: pl.DataFrame,
    odometers: Odometers,
    arrivals: pl.DataFrame,
    end: date,
    settings: Settings,
    *,
    may_move: bool = False,
) -> FilledPositions:
    """Units that `may_move` between tails within a stay, as engines do, leave vacancies that are none."""
    usable = stays.filter(IS_USABLE)
    # Units with no tail may be the very ones that the positions lack.
    is_placed = pl.col("tail").is_null().mean().over("fitting") <= _MOST_UNPLACED
    occupancy = occupancy_of(usable.filter(is_placed), odometers)
    occupancy = without_moves(occupancy, usable) if may_move else occupancy
    removed = usable.filter(pl.col("removed_on").is_not_null(), ~_IS_UNCLOSED).with_columns(day="removed_on")
    unmatched = pl.concat(
        [
            occupancy.vacancies.filter(~pl.col("is_last")).select(*_WHERE, "part_number", since="until", day="until"),
            usable.filter(_IS_UNCLOSED).select(
                *_WHERE, "part_number", "record_key", since="installed_on", day="removed_on"
            ),
        ],
        how="diagonal",
    )
    watches = _watches(usable, occupancy, unmatched)
    gaps = removal_gaps(Moves(removed.select(*_WHERE, "day"), unmatched, watches), odometers)
    checks = partial(settings.quality.checks, "components")
    entries = list(on_gaps(gaps, watches, Check.POSITION_FILLED, end))
    gaps = _with_installations(gaps.filter("is_proven", checks(Check.POSITION_FILLED)), usable)
    is_followed = pl.col("fitting").is_in(occupancy.tails["fitting"].implode())
    entries += on_lost_time(gaps, usable.filter(~is_followed)) if gaps.height else ()
    # A gap in the last year would pass for a falling off.
    has_a_late_gap = gaps.filter(pl.col("last_day") > end - timedelta(days=365), pl.col("fitting").is_null()).height
    if checks(Check.RECORDS_ARRIVED) and (arrivals.height or not has_a_late_gap):
        late = unsettled_days(removed, arrivals, odometers, end).with_columns(lacks_installations=False)
        # A delay that the nights have shown has its entry already, by source.
        entries += (
            one for one in on_gaps(late, watches, Check.RECORDS_ARRIVED, end) if arrivals.is_empty() or one.doubt
        )
        gaps = pl.concat([gaps, late])

    said_whole = [name for name, part in settings.parts.items() if part.all_units_listed]
    survivors = for_missing_survivors(
        occupancy, usable.filter(~pl.col("part_number").is_in(said_whole), checks(Check.UNITS_ON_WING))
    )
    stand_ins = pl.concat([until_a_gap(occupancy.vacancies, gaps), survivors])
    # Where the positions can be followed, these show as vacancies.
    elsewhere = stays.filter(problem="removal_missing").join(occupancy.tails, on=ON_A_TAIL, how="anti")
    elsewhere = elsewhere.select(*_WHERE, "part_number", "record_key", since="installed_on", day="next_begins")
    unmatched = pl.concat([unmatched, elsewhere], how="diagonal")
    left = unmatched.filter(~is_in_a_gap(unmatched, gaps, "since", "day"))
    entries += [*on_survivors(survivors, occupancy), *on_unmatched(left, removed, end), *on_crowding(occupancy, end)]
    entries += on_surplus(occupancy, removed, end)
    entries += balanced_positions(occupancy, entries)
    fleets = occupancy.tails.filter("is_original").group_by("fitting", "model")
    most_held = fleets.agg(most_held=pl.when(pl.len() >= _MANY_TAILS).then(pl.col("quantity").max()))
    return FilledPositions(stand_ins, _by_part_and_tail(gaps, usable, odometers), most_held, entries)


def _watches(stays: pl.DataFrame, occupancy: Occupancy, unmatched: pl.DataFrame) -> pl.DataFrame:
    watches = (
        stays.with_columns(tail=pl.coalesce("tail", ODOMETER))
        .group_by(_WHERE)
        .agg(
            opens=pl.coalesce(pl.col("records_begin").max(), pl.coalesce("installed_on", "removed_on").min()),
            closes=pl.col("records_end").max(),
            part_number=pl.col("part_number").min(),
        )
    )
    from_the_first = occupancy.tails.filter("is_original").select(*ON_A_TAIL, joins="opens")
    watches = (
        watches.join(from_the_first, on=ON_A_TAIL, how="left")
        .with_columns(opens=pl.min_horizontal("opens", "joins"))
        .drop("joins")
    )
    followed = occupancy.tails.join(unmatched, on=ON_A_TAIL, how="anti").select(*ON_A_TAIL, followed=True)
    # One unit, seen once, vouches for nothing.
    in_turn = stays.filter(pl.col("is_removed").any().over(ON_A_TAIL), pl.len().over(ON_A_TAIL) == 1)
    followed = followed.join(in_turn, on=ON_A_TAIL, how="anti")
    return watches.join(followed, on=ON_A_TAIL, how="left").with_columns(pl.col("followed").fill_null(False))


def _with_installations(gaps: pl.DataFrame, stays: pl.DataFrame) -> pl.DataFrame:
    """Adds whether a gap `lacks_installations` too, so that a stay which seems to outlast it may have ended in it."""
    pairs = in_scope(stays.select(*_WHERE, "installed_on", "removed_on", "left_by"), gaps.with_row_index("gap"))
    is_cut = _IS_UNCLOSED & (pl.col("installed_on") < pl.col("first_day")) & (pl.col("removed_on") > pl.col("last_day"))
    is_cut |= pl.col("installed_on").is_null() & (pl.col("removed_on") > pl.col("last_day"))
    signs = pairs.group_by("gap").agg(
        cut=is_cut.sum(),
        installed=pl.col("installed_on").is_between("first_day", "last_day").sum(),
        dated=pl.col("installed_on").count(),
    )
    lacking = signs.filter(pl.col("cut") > pl.col("installed"), pl.col("dated") > 0)["gap"]
    return gaps.with_columns(lacks_installations=pl.int_range(pl.len()).is_in(lacking.cast(pl.Int64).implode()))


def _by_part_and_tail(gaps: pl.DataFrame, stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    parts = stays.select("fitting", "part_number").unique()
    of_fleets = odometers.fleet.group_by("model").agg(of_fleet=pl.col("tail"))
    return (
        gaps.join(parts, on="fitting", how="left")
        .join(of_fleets, on="model", how="left")
        .select("part_number", "first_day", "last_day", "lacks_installations", tail=pl.coalesce("tails", "of_fleet"))
        .explode("tail")
        .sort(pl.all())
    )
