"""A position is always filled. Where one is not, a stay or a removal is missing from the records.

Days on which removals were not recorded are left out, and a stand-in takes the place of each unit that is known to have
flown. What cannot be placed in time stays in doubt, since no removal is ever made up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from schemas.registrations import painted
from schemas.settings import Settings
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.late_removals import unsettled_days
from tasks.derive.books.stays.occupancy import GRACE_HOURS, Occupancy, occupancy_of
from tasks.derive.books.stays.places import IS_USABLE, ON_A_TAIL
from tasks.derive.books.stays.removal_gaps import Moves, in_scope, is_in_a_gap, removal_gaps
from tasks.derive.books.stays.stand_ins import for_missing_survivors, until_a_gap
from tasks.derive.books.stays.tallies import balances, doubts_by_period
from tasks.facts.exposure import DAY
from tasks.facts.odometers import Odometers
from tasks.runtime.wording import counted, joined

_WHERE = ("fitting", "model", "tail")
_IS_UNCLOSED = pl.col("left_by").eq_missing("unrecorded")
# A figure for a period is no longer that period's once a third of its days are left out.
_DOUBT_OF_A_GAP = 3 * TOLERANCE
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
    stays: pl.DataFrame, odometers: Odometers, arrivals: pl.DataFrame, end: date, settings: Settings
) -> FilledPositions:
    usable = stays.filter(IS_USABLE)
    # Units with no tail may be the very ones that the positions lack.
    is_placed = pl.col("tail").is_null().mean().over("fitting") <= _MOST_UNPLACED
    occupancy = occupancy_of(usable.filter(is_placed), odometers)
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
    entries = list(_on_gaps(gaps, watches, Check.POSITION_FILLED, end))
    gaps = _with_installations(gaps.filter("is_proven", checks(Check.POSITION_FILLED)), usable)
    # A gap in the last year would pass for a falling off.
    has_a_late_gap = gaps.filter(pl.col("last_day") > end - timedelta(days=365), pl.col("fitting").is_null()).height
    if checks(Check.RECORDS_ARRIVED) and (arrivals.height or not has_a_late_gap):
        late = unsettled_days(removed, arrivals, odometers, end).with_columns(lacks_installations=False)
        # A delay that the nights have shown has its entry already, by source.
        entries += (
            one for one in _on_gaps(late, watches, Check.RECORDS_ARRIVED, end) if arrivals.is_empty() or one.doubt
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
    entries += [*_on_survivors(survivors, occupancy), *_on_unmatched(left, removed, end), *_on_crowding(occupancy, end)]
    entries += _on_surplus(occupancy, removed, end)
    entries += _balances(occupancy, entries)
    fleets = occupancy.tails.filter("is_original").group_by("fitting", "model")
    most_held = fleets.agg(most_held=pl.when(pl.len() >= _MANY_TAILS).then(pl.col("quantity").max()))
    return FilledPositions(stand_ins, _by_part_and_tail(gaps, usable, odometers), most_held, entries)


def _watches(stays: pl.DataFrame, occupancy: Occupancy, unmatched: pl.DataFrame) -> pl.DataFrame:
    watches = stays.group_by(_WHERE).agg(
        opens=pl.coalesce(pl.col("records_begin").max(), pl.coalesce("installed_on", "removed_on").min()),
        closes=pl.col("records_end").max(),
        part_number=pl.col("part_number").min(),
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


def _on_gaps(gaps: pl.DataFrame, watches: pl.DataFrame, check: Check, end: date) -> Iterator[Entry]:
    covered = in_scope(watches, gaps.with_row_index("gap"))
    tails = dict(watches.group_by("fitting").len().rows())
    for place, gap in enumerate(gaps.iter_rows(named=True)):
        own, first, last = covered.filter(gap=place), gap["first_day"], gap["last_day"]
        on = gap["tails"] and f"{counted(len(gap['tails']), 'tail')}, such as {painted(gap['tails'][0])},"
        where = joined(" ", (gap["model"] or on) and "on", gap["model"], on)
        said = joined(
            " ", "No removal", where, f"is on record from {first} to {last}, where about {gap['missed']:,.0f} are due."
        )
        if check == Check.RECORDS_ARRIVED:
            said = (
                f"Removals reach the records late: about {gap['missed']:,.0f} of those since {first} have yet to come."
            )
        part = gap["fitting"] and own["part_number"].min()
        scope = {"part_number": part, "first_day": first, "last_day": last}
        if not gap["is_proven"]:
            said += " Add the missing file, or the utilization if the fleet stood."
            yield Entry(check, "components", round(gap["missed"]), 0, said, doubt=1.0, **scope)
            continue
        yield Entry(check, "components", round(gap["missed"]), 0, f"{said} Those days are left out.", True, **scope)

        doubt = _DOUBT_OF_A_GAP * own.height / (tails[gap["fitting"]] if gap["fitting"] else watches.height)
        of_the_last_year = ((last - max(first, end - timedelta(days=365))).days + 1) / 365
        if doubt * max(of_the_last_year, ((last - first).days + 1) / (5 * 365)) >= TOLERANCE:
            said += " A figure for a period that loses a third of its days cannot stand for it."
            touches = (Basis.REMOVAL_WINDOWS,)
            # The other tails stand for all history. In one year they may have too few removals to.
            scope |= {"first_day": max(first, end - timedelta(days=364))} if on and of_the_last_year > 0 else {}
            yield Entry(check, "components", round(gap["missed"]), 0, said, doubt=doubt, touches=touches, **scope)


def _on_survivors(stand_ins: pl.DataFrame, occupancy: Occupancy) -> Iterator[Entry]:
    positions = occupancy.tails.group_by("part_number").agg(pl.col("quantity").filter(~pl.col("is_retired")).sum())
    for part, missing, held in stand_ins.group_by("part_number").len().join(positions, on="part_number").rows():
        said = (
            f"No unit is listed for {counted(missing, 'position')} whose last unit has come off. Each counts as holding "
            "one that went on that day."
        )
        yield Entry(Check.UNITS_ON_WING, "components", held, max(held - missing, 0), said, True, part_number=part)


def _on_unmatched(unmatched: pl.DataFrame, removed: pl.DataFrame, end: date) -> Iterator[Entry]:
    removals = pl.concat(
        [
            removed.select("part_number", "day", "record_key", doubtful=0, whole=1),
            unmatched.select("part_number", "day", "record_key", doubtful=1, whole=1),
        ]
    )
    return doubts_by_period(
        removals,
        Check.POSITION_FILLED,
        lambda part: (
            f"{counted(part['doubtful'], 'unit')} went on to positions from which no removal is on record, beside "
            f"{counted(part['whole'] - part['doubtful'], 'recorded removal')}. The removals look incomplete."
        ),
        end,
    )


def _on_crowding(occupancy: Occupancy, end: date) -> Iterator[Entry]:
    levels = occupancy.levels.join(occupancy.tails.select(*ON_A_TAIL, "part_number"), on=ON_A_TAIL)
    levels = levels.filter((pl.col("units") > pl.col("quantity")).any().over("part_number"))
    # Cut into quarters, so that each piece counts in its own period.
    pieces = levels.with_columns(day=pl.date_ranges(pl.col("after") + DAY, "until", "91d")).with_columns(
        hours=pl.col("hours") / pl.col("day").list.len()
    )
    hours = pieces.explode("day").select(
        *("part_number", "day"),
        record_key=pl.lit(None, pl.String),
        whole=(pl.col("hours") * pl.col("quantity")).round(),
        doubtful=(pl.col("hours") * (pl.col("units") - pl.col("quantity")).clip(0)).round(),
    )
    return doubts_by_period(
        hours,
        Check.ONE_UNIT_A_POSITION,
        lambda part: (
            f"More units are on wing than there are positions, for {part['doubtful']:,.0f} hours beside the positions' "
            f"{part['whole']:,.0f}. Some stays are on record twice, or lack their removal."
        ),
        end,
    )


def _on_surplus(occupancy: Occupancy, removed: pl.DataFrame, end: date) -> Iterator[Entry]:
    """A removal that leaves every position filled, with no unit going on, took nothing off."""
    is_same = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in ON_A_TAIL)
    fall = pl.col("units") - pl.max_horizontal(pl.col("units").shift(-1), "quantity")
    surplus = occupancy.levels.with_columns(doubtful=fall).filter(is_same, fall > 0, pl.col("hours") > GRACE_HOURS)
    surplus = surplus.join(occupancy.tails.select(*ON_A_TAIL, "part_number"), on=ON_A_TAIL)
    rows = pl.concat(
        [
            removed.select("part_number", "day", "record_key", whole=1),
            surplus.select("part_number", "doubtful", day="until"),
        ],
        how="diagonal",
    )
    return doubts_by_period(
        rows.with_columns(pl.col("whole", "doubtful").fill_null(0)),
        Check.POSITION_FILLED,
        lambda part: (
            f"{part['doubtful']:,} of its {counted(part['whole'], 'removal')} have no successor, yet leave every position "
            "filled. They are misdated, on the wrong tail, or on record twice."
        ),
        end,
    )


def _balances(occupancy: Occupancy, entries: list[Entry]) -> Iterator[Entry]:
    levels = occupancy.levels.join(occupancy.tails.select(*ON_A_TAIL, "part_number"), on=ON_A_TAIL)
    totals = levels.group_by("part_number").agg(
        expected=(pl.col("hours") * pl.col("quantity")).sum().round(),
        observed=(pl.col("hours") * pl.col("units")).sum().round(),
    )
    yield from balances(totals, Check.POSITION_FILLED, "Its stays' hours fill its positions' flying.", entries)
    yield from balances(totals, Check.ONE_UNIT_A_POSITION, "No position holds two units at once.", entries)
