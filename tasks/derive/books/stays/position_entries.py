"""What the books say of gaps, vacancies and crowded positions."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.occupancy import GRACE_HOURS, Occupancy
from tasks.derive.books.stays.places import ON_A_TAIL
from tasks.derive.books.stays.removal_gaps import in_scope
from tasks.derive.books.stays.tallies import balances, doubts_by_period
from tasks.facts.exposure import DAY
from tasks.runtime.wording import counted, joined

# A figure for a period is no longer that period's once a third of its days are left out.
_DOUBT_OF_A_GAP = 3 * TOLERANCE


def on_gaps(gaps: pl.DataFrame, watches: pl.DataFrame, check: Check, end: date) -> Iterator[Entry]:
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


def on_survivors(stand_ins: pl.DataFrame, occupancy: Occupancy) -> Iterator[Entry]:
    positions = occupancy.tails.group_by("part_number").agg(pl.col("quantity").filter(~pl.col("is_retired")).sum())
    for part, missing, held in stand_ins.group_by("part_number").len().join(positions, on="part_number").rows():
        said = (
            f"No unit is listed for {counted(missing, 'position')} whose last unit has come off. Each counts as holding "
            "one that went on that day."
        )
        yield Entry(Check.UNITS_ON_WING, "components", held, max(held - missing, 0), said, True, part_number=part)


def on_unmatched(unmatched: pl.DataFrame, removed: pl.DataFrame, end: date) -> Iterator[Entry]:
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
            f"{counted(part['whole'] - part['doubtful'], 'recorded removal')}. "
            "Removals are missing, or the export leaves out the scheduled ones or an alternate's."
        ),
        end,
    )


def on_crowding(occupancy: Occupancy, end: date) -> Iterator[Entry]:
    """Hours of more units than positions; and, for a fitting that is carried in bulk, of fewer."""
    levels = occupancy.levels.join(occupancy.tails.select(*ON_A_TAIL, "part_number"), on=ON_A_TAIL)
    yield from doubts_by_period(
        _hours_of(levels, (pl.col("units") - pl.col("room")).clip(0)),
        Check.ONE_UNIT_A_POSITION,
        lambda part: (
            f"More units are on wing than there are positions, for {part['doubtful']:,.0f} hours beside the positions' "
            f"{part['whole']:,.0f}. Some stays are on record twice, or lack their removal."
        ),
        end,
    )
    # No aircraft flies with half of them empty. Until then, its records had not begun.
    has_begun = (2 * pl.col("units") >= pl.col("quantity")).cum_max().over(ON_A_TAIL)
    yield from doubts_by_period(
        _hours_of(
            levels.filter("in_bulk").sort("after").filter(has_begun), (pl.col("quantity") - pl.col("units")).clip(0)
        ),
        Check.POSITION_FILLED,
        lambda part: (
            f"No unit is on record for {part['doubtful']:,.0f} of its positions' {part['whole']:,.0f} hours. Stays are "
            "missing, and perhaps their removals."
        ),
        end,
    )


def _hours_of(levels: pl.DataFrame, units: pl.Expr) -> pl.DataFrame:
    """The `doubtful` hours of so many units, and the `whole` of the positions', for the parts that have any."""
    levels = levels.filter((units > 0).any().over("part_number"))
    # Cut into quarters, so that each piece counts in its own period.
    pieces = levels.with_columns(day=pl.date_ranges(pl.col("after") + DAY, "until", "91d")).with_columns(
        hours=pl.col("hours") / pl.col("day").list.len()
    )
    return pieces.explode("day").select(
        *("part_number", "day"),
        record_key=pl.lit(None, pl.String),
        whole=(pl.col("hours") * pl.col("quantity")).round(),
        doubtful=(pl.col("hours") * units).round(),
    )


def on_surplus(occupancy: Occupancy, removed: pl.DataFrame, end: date) -> Iterator[Entry]:
    """A removal that leaves every position filled, with no unit going on, took nothing off."""
    is_same = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in ON_A_TAIL)
    fall = pl.col("units") - pl.max_horizontal(pl.col("units").shift(-1), "room")
    surplus = occupancy.levels.with_columns(doubtful=fall).filter(
        is_same, fall > 0, pl.col("hours") > GRACE_HOURS, ~pl.col("in_bulk")
    )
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


def balanced_positions(occupancy: Occupancy, entries: list[Entry]) -> Iterator[Entry]:
    levels = occupancy.levels.join(occupancy.tails.select(*ON_A_TAIL, "part_number"), on=ON_A_TAIL)
    totals = levels.group_by("part_number").agg(
        expected=(pl.col("hours") * pl.col("quantity")).sum().round(),
        observed=(pl.col("hours") * pl.col("units")).sum().round(),
    )
    yield from balances(totals, Check.POSITION_FILLED, "Its stays' hours fill its positions' flying.", entries)
    yield from balances(totals, Check.ONE_UNIT_A_POSITION, "No position holds two units at once.", entries)


def on_lost_time(gaps: pl.DataFrame, unfollowed: pl.DataFrame) -> Iterator[Entry]:
    """A removal that is missing takes its whole stay with it. Without positions to follow, nothing can stand in for that."""
    rows = unfollowed.with_columns(listed=(~pl.col("is_removed")).sum().over("part_number"))
    pairs = in_scope(rows.select("fitting", "model", "tail", "part_number", "installed_on", "listed"), gaps)
    went_on = pairs.filter(pl.col("installed_on").is_between("first_day", "last_day"), pl.col("listed") > 0)
    for part, first, last, listed, units in (
        went_on.group_by("part_number", "first_day", "last_day", "listed").len().rows()
    ):
        said = (
            f"{counted(units, 'unit')} went on while no removals were recorded. The time of those that came off is missing "
            "from before then too. Give the stays' tails, or add the missing removals."
        )
        days = {"first_day": first - timedelta(days=365), "last_day": last}
        yield Entry(
            Check.POSITION_FILLED, "components", units, 0, said, doubt=units / listed / 2, part_number=part, **days
        )
