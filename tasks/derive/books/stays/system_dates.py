"""Dates that belong to a system and not to a unit: the day of an extract, an aircraft's leaving, or a go-live.

Each shows as positions that are all emptied, or all filled, on one day, with no unit coming or going in exchange.
"""

from datetime import date

import polars as pl

from analytics.life.comparison import RiskSets
from analytics.life.distributions import WEIBULL
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from schemas.books import Check
from tasks.derive.books.stays.places import ON_A_TAIL, POSITION, nearest_move
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.facts.odometers import LAG_DAYS, Odometers
from tasks.facts.row_keys import places_in
from tasks.runtime.wording import counted

# A ferry flight or two may follow an aircraft's last day in service.
_FERRY_HOURS, _PARKED_DAYS = 30, 14
_FEWEST_OF_A_PILE, _TIMES_THE_BUSIEST_DAY, _FEWEST_ON_A_TAIL = 5, 3, 3
_MOST_STILL_LISTED = 0.2
_FLOWN_BEFORE_HOURS, _SHARE_OF_TAILS = 500, 0.5
_WEAR_OUT, _FEWEST_FAILURES, _MOST_SOONER = 2.0, 20, 1.5
_IS_OPEN = ~pl.col("is_removed")


def false_removals(stays: pl.DataFrame, odometers: Odometers) -> pl.Series:
    """Why each row's removal is none: `extract`, `parked` or `left`; empty where it is one. It serves engines too.

    The rows have `fitting`, `tail`, `position`, their dates, `is_removed`, `is_failure`, and whether the removal `is_typed`.
    """
    day, place = pl.col("removed_on"), [*ON_A_TAIL, POSITION]
    went_on = pl.col("installed_on").max().over(place)
    is_refilled = (went_on >= day) & (pl.col("installed_on") < day).fill_null(True) & pl.col("tail").is_not_null()
    is_emptied = day.is_not_null() & ~is_refilled.fill_null(False)
    rows = stays.with_columns(is_emptied=is_emptied).join(
        odometers.fleet.select("tail", "last_day", "is_retired"), on="tail", how="left", maintain_order="left"
    )
    since = rows.select(pl.when("is_emptied").then(pl.min_horizontal(day, "last_day"))).to_series()
    rows = rows.with_columns(flown_since=odometers.between(rows["tail"], since, rows["last_day"])["hours"])

    is_bare = pl.col("is_emptied") & ~_IS_OPEN.any().over(ON_A_TAIL) & pl.col("tail").is_not_null()
    has_stopped = pl.col("is_retired") | ((pl.col("last_day") - day).dt.total_days() >= _PARKED_DAYS)
    is_parked = is_bare & has_stopped & (pl.col("flown_since") < _FERRY_HOURS)
    is_stripped = (
        is_bare
        & (day == day.max().over("tail"))
        & ~_IS_OPEN.any().over("tail")
        & (pl.col("is_emptied").sum().over("tail", "removed_on") >= _FEWEST_ON_A_TAIL)
    )
    is_listed_elsewhere = _IS_OPEN.any().over("fitting")
    return rows.select(
        pl.when(is_parked, ~pl.col("is_typed") | is_stripped)
        .then(pl.lit("parked"))
        .when(_is_on_an_extract_day(rows))
        .then(pl.lit("extract"))
        .when(is_stripped, is_listed_elsewhere, ~pl.col("is_typed"))
        .then(pl.lit("left"))
    ).to_series()


def _is_on_an_extract_day(rows: pl.DataFrame) -> pl.Series:
    """Far more units end on one of the last days than on any other, and they are those that the list of units on wing lacks."""
    day, is_untyped = pl.col("removed_on"), ~pl.col("is_typed")
    # The removals may have been exported a little later than the list.
    is_late = day >= day.max().over("fitting") - pl.duration(days=LAG_DAYS)
    is_its_pile = day == day.filter("is_emptied").mode().max().over("fitting")
    rows = rows.with_columns(is_last=(pl.col("is_emptied") & is_late & is_its_pile).fill_null(False))
    busiest = rows.filter(~pl.col("is_last"), day.is_not_null()).group_by("removed_on").len()["len"].quantile(0.9)
    if busiest is None:
        return pl.repeat(False, rows.height, eager=True)

    def of_that_day(holds: pl.Expr) -> pl.Expr:
        return (pl.col("is_last") & holds).sum().over("removed_on")

    pile = of_that_day(pl.lit(True))
    # Where the other removals have a type, its lack is a sign of its own.
    stands_out = is_untyped & pl.col("is_typed").any()
    is_a_pile = (pile >= _FEWEST_OF_A_PILE) & (stands_out | (pile >= _TIMES_THE_BUSIEST_DAY * busiest))
    # A system may fill in a type too. But a whole fleet's units do not fail on one day.
    tails = pl.col("tail").filter("is_last", "is_failure").drop_nulls().n_unique().over("removed_on")
    is_a_default = pl.col("is_failure") & (tails >= _FEWEST_OF_A_PILE) & (2 * of_that_day(is_untyped) < pile)
    is_listed = _IS_OPEN.sum().over("fitting") > _MOST_STILL_LISTED * pl.col("is_last").sum().over("fitting")
    is_missed = ~is_listed | (stands_out & ~_IS_OPEN.any().over(ON_A_TAIL))
    return rows.select(pl.col("is_last") & is_a_pile & is_missed & (is_untyped | is_a_default)).to_series()


def without_false_removals(stays: pl.DataFrame, odometers: Odometers) -> Checked:
    rows = stays.with_columns(is_typed=pl.col("removal_type").is_not_null())
    rows = rows.with_columns(cause=false_removals(rows, odometers))
    if not rows["cause"].count():
        return Checked(stays)
    said = {
        "extract": "on {day}, the day of their export, with no successor. Such units count as still on wing.",
        "parked": "as the aircraft stopped flying, with no successor. Such units count as survivors, not as failures.",
        "left": "on a day that emptied the aircraft for good. Such units count as survivors, not as failures.",
    }
    entries = [
        entry
        for cause, what in said.items()
        for entry in repairs(
            rows.filter(cause=cause),
            Check.POSITION_FILLED,
            lambda part, what=what: f"{counted(part['stays'], 'stay')} ended {what.format_map(part)}",  # type: ignore[misc]
            expected=pl.lit(0),
            observed=pl.len(),
        )
    ]
    is_reopened = pl.col("cause").is_in(["extract", "parked"]).fill_null(False)
    mended = rows.with_columns(
        pl.when(~is_reopened).then(pl.col("removed_on", "removal_type", "confirmed")),
        is_removed=pl.col("is_removed") & ~is_reopened,
        is_failure=pl.col("is_failure") & pl.col("cause").is_null(),
        left_by=pl.when(cause="left").then(pl.lit("aircraft_left")).when(~is_reopened).then("left_by"),
    )
    return Checked(mended.select(stays.columns), entries)


def without_go_live(stays: pl.DataFrame, odometers: Odometers) -> Checked:
    """A system that takes over a flying fleet books every unit as fitted on its first day. Without an age, none is known."""
    has_no_age = pl.coalesce("^(entry_)?(hours|cycles)(_since_installation)?$").is_null()
    is_first = pl.col("installed_on") == pl.col("installed_on").min().over(ON_A_TAIL)
    tails = pl.col("tail").drop_nulls().n_unique()
    piles = (
        stays.filter(has_no_age, is_first)
        .group_by("installed_on")
        .agg(tails=tails)
        .filter(pl.col("tails") >= max(_FEWEST_OF_A_PILE, _SHARE_OF_TAILS * stays.select(tails).item()))
    )
    if piles.is_empty():
        return Checked(stays)
    day: date = piles.sort("tails", "installed_on").item(-1, "installed_on")
    others = stays.filter(pl.col("installed_on").ne_missing(day))
    rows = stays.with_columns(
        flown_before=odometers.at(stays["tail"], stays["installed_on"])["hours"],
        predecessor=nearest_move(stays, "installed_on", others, "removed_on", within_days=3),
    )
    was_flying = pl.col("flown_before") > _FLOWN_BEFORE_HOURS
    is_booked = (pl.col("installed_on") == day) & has_no_age & was_flying & pl.col("predecessor").is_null()
    rows = rows.with_columns(is_booked=is_booked.fill_null(False))
    rows = rows.with_columns(pl.col("is_booked") & ~pl.col("part_number").is_in(_fitted_new(rows).implode()))
    entries = repairs(
        rows.filter("is_booked"),
        Check.POSITION_FILLED,
        lambda part: (
            f"{counted(part['stays'], 'stay')} began on {day}, on aircraft that flew before, with no predecessor. That is "
            "when the records begin, so the ages of those units are not known, and rates count positions times flying."
        ),
        expected=pl.lit(0),
        observed=pl.len(),
    )
    begins_then = pl.col("is_booked").any() & ~(pl.col("removed_on") < day).any()
    mended = rows.with_columns(
        installed_on=pl.when(~pl.col("is_booked")).then("installed_on"),
        records_begin=pl.coalesce("records_begin", pl.when(begins_then.over("part_number")).then(day)),
    )
    return Checked(mended.select(stays.columns), list(entries))


def _fitted_new(stays: pl.DataFrame) -> pl.Series:
    """The parts whose units that seem `is_booked` were new all the same, as in a retrofit of the whole fleet.

    They wear out from that day on, and no sooner than the units that went on later. Older ones would.
    """
    rows = stays.filter(pl.col("is_booked").any().over("part_number"), pl.col("installed_on").is_not_null())
    parts = rows["part_number"].unique().sort()
    days = (pl.col("removed_on").fill_null(pl.col("removed_on").max()) - pl.col("installed_on")).dt.total_days()
    lives = Lives.at(
        rows.select(days.cast(pl.Float64)).to_series().to_numpy(),
        rows["is_failure"].to_numpy(),
        group=2 * places_in(parts, rows["part_number"]) + rows["is_booked"].to_numpy(),
        groups=2 * len(parts),
    )
    fit = fit_lives(lives, WEIBULL)
    wears_out = (fit.is_ok & (fit.law.parameter("shape") > _WEAR_OUT) & (lives.failures >= _FEWEST_FAILURES))[1::2]
    return parts.filter(wears_out & (RiskSets.of(lives).hazard_ratio()[2] < _MOST_SOONER))
