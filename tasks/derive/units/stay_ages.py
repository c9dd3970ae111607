"""Gives each stay its age since new or repair, its entry age, and its time since installation, on each clock."""

from datetime import date

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.stays import AgedStays, BalancedStays
from schemas.table import checked
from tasks.derive.books.stays.clocks import MOST_A_DAY, SLACK
from tasks.derive.units.stay_pairing import next_is_same
from tasks.derive.units.unit_histories import UNIT
from tasks.facts.exposure import DAY
from tasks.facts.fleet_plans import ODOMETER, odometers_of
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers

# How far a recorded age may exceed the flying before the unit must have brought some along.
_SLACK_SHARE, _SLACK_OF_ESTIMATES = 0.05, 0.3
_WORKING_COLUMNS = (
    *("^(whole|seen)_(hours|cycles|estimated_hours)$", "observed_from", "follows", "given_hours", "given_entry"),
    *("age", "time", "guessed_time", "excess", "is_excess_clear", "came_by", "holds_earlier_age", "carries", "total"),
)


def with_ages(
    balanced: DataFrame[BalancedStays], odometers: Odometers, records_end: date | None
) -> DataFrame[AgedStays]:
    stays = _with_flying(balanced, odometers, records_end).with_columns(
        follows=next_is_same(UNIT).shift().fill_null(False),
        given_hours=pl.coalesce("hours", "hours_since_installation"),
        given_entry="entry_hours",
    )
    for clock in CLOCKS:
        stays = stays.pipe(_with_own_age, clock).pipe(_with_age_carried, clock).pipe(_with_final_ages, clock)
    guessed = pl.when(pl.col("given_entry").is_null()).then("whole_estimated_hours").otherwise("seen_estimated_hours")
    source = (
        pl.when(pl.col("hours").is_null() & pl.col("cycles").is_null())
        .then(pl.lit("unknown"))
        .when("is_age_borrowed")
        .then(pl.lit("estimated"))
        .when(pl.col("hours").round(6).eq_missing(pl.col("given_hours").round(6)))
        .then(pl.lit("recorded"))
        .when(guessed > 0)
        .then(pl.lit("estimated"))
        .otherwise(pl.lit("derived"))
    )
    return checked(stays.with_columns(age_source=source).drop(_WORKING_COLUMNS), AgedStays)


def _with_flying(stays: pl.DataFrame, odometers: Odometers, records_end: date | None) -> pl.DataFrame:
    """Adds the day to which each stay is aged, and its tail's flying: in the `whole_` stay, and that which was `seen_`."""
    fleet = odometers.fleet.select("tail", "model", "first_day", "last_day", "is_retired")
    stays = stays.hstack(
        stays.select(tail=ODOMETER).join(fleet, on="tail", how="left", maintain_order="left").drop("tail")
    )
    stays = stays.with_columns(records_end=pl.lit(records_end, pl.Date))
    still_on = pl.max_horizontal(
        pl.min_horizontal("records_end", pl.when("is_retired").then("last_day")), "installed_on"
    )
    watch_begins = pl.coalesce("records_begin", "first_day")
    stays = stays.with_columns(
        aged_on=pl.when("is_removed").then("removed_on").otherwise(still_on),
        observed_from=pl.when(pl.col("installed_on").is_not_null()).then(
            pl.max_horizontal("installed_on", watch_begins - DAY)
        ),
    ).with_columns(
        # Where flying is not known that far, an open stay is censored where it is.
        aged_on=pl.when(~pl.col("is_removed") & pl.coalesce("hours", "hours_since_installation").is_null())
        .then(pl.max_horizontal(pl.min_horizontal("aged_on", "last_day"), "installed_on"))
        .otherwise("aged_on")
    )
    whole = odometers.between(odometers_of(stays), stays["installed_on"], stays["aged_on"], beyond_days=LAG_DAYS)
    is_observed = pl.col("observed_from").is_not_null()
    seen_from = stays.select(pl.when(is_observed).then(pl.min_horizontal("observed_from", "aged_on"))).to_series()
    seen = odometers.between(odometers_of(stays), seen_from, stays["aged_on"], beyond_days=LAG_DAYS)
    stays = stays.hstack(whole.select(pl.all().name.prefix("whole_"))).hstack(
        seen.select(pl.all().name.prefix("seen_"))
    )
    return stays.with_columns(
        pl.col(f"^(whole|seen)_(estimated_)?{clock}$") * pl.col(f"{clock}_factor") for clock in CLOCKS
    )


def _with_own_age(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    """What each stay's own row says: its `age`, the `time` since it went on, and the `excess` of the one over the other."""
    given, given_entry = pl.col(clock), pl.col(f"entry_{clock}")
    given_time, flown, seen = pl.col(f"{clock}_since_installation"), pl.col(f"whole_{clock}"), pl.col(f"seen_{clock}")

    def up_to_date(value: pl.Expr) -> pl.Expr:
        """An open stay's figure may be from an old export. It cannot be less than what its tail has flown since."""
        is_outdated = ~pl.col("is_removed") & (pl.col("seen_estimated_hours") == 0) & (seen > 1.01 * value + 24)
        return pl.when(is_outdated).then(seen).otherwise(value)

    time = pl.coalesce(up_to_date(given_time), flown)
    gained_since_export = (time - given_time).fill_null(0)
    age = pl.coalesce(up_to_date(given + gained_since_export), given_entry + pl.coalesce(seen, given_time), time)
    days = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
    is_possible = (days >= 30) & (given <= MOST_A_DAY[clock] * days)
    usual_pace = (given / days).filter(is_possible & pl.col("left_by").shift().is_null()).median()
    share_estimated = (pl.col("whole_estimated_hours") / pl.col("whole_hours")).fill_nan(0).fill_null(0)
    slack = SLACK[clock] + flown * (_SLACK_SHARE + _SLACK_OF_ESTIMATES * share_estimated)
    stays = stays.with_columns(age=age, time=time, guessed_time=pl.coalesce(time, days * usual_pace.over("series")))
    excess = pl.when(given.is_not_null()).then(
        pl.col("age") - pl.coalesce(up_to_date(given_time), flown, "guessed_time")
    )
    is_clear = (
        pl.when(given_time.is_not_null())
        .then(excess > 1)
        .when(flown.is_not_null())
        .then(excess > slack)
        .otherwise((given > MOST_A_DAY[clock] * (days + 1)) & (is_possible.sum().over("series") >= 5))
    )
    return stays.with_columns(excess=excess, is_excess_clear=is_clear.fill_null(False))


def _with_age_carried(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    """Adds the `total` age, which takes in the unit's earlier stays where its own row `carries` none of them."""
    given = pl.col(clock)
    earlier_age = pl.when("follows").then(pl.col("age").shift())
    holds_earlier_age = pl.coalesce(pl.col("excess") > earlier_age / 2, given >= earlier_age, "is_excess_clear")
    stays = stays.with_columns(
        came_by=pl.when("follows").then(pl.col("left_by").shift()),
        holds_earlier_age=pl.when(given.is_not_null()).then(holds_earlier_age),
    )
    # A column headed just "hours" may count from the last repair or from installation. The part's moves show which.
    mostly_holds_it = (2 * pl.col("holds_earlier_age").sum() >= pl.col("holds_earlier_age").count().clip(1)).over(
        "series", "came_by"
    )
    counts_from_repair = pl.col(f"{clock}_since_installation").is_not_null() | mostly_holds_it
    is_whole_age = given.is_not_null() & (counts_from_repair | pl.col("is_excess_clear"))
    carries = pl.col("came_by").is_not_null() & pl.col(f"entry_{clock}").is_null() & ~is_whole_age
    stays = stays.with_columns(carries=carries, total="age")
    if not stays["carries"].any():
        return stays
    all_known_so_far = pl.col("age").is_null().cum_sum() == 0
    running_total = pl.when(all_known_so_far).then(pl.col("age").cum_sum())
    is_in_a_stretch = pl.col("carries") | pl.col("carries").shift(-1, fill_value=False)
    stretches = stays.select(
        "age", stretch=(~pl.col("carries")).cum_sum(), row=pl.int_range(pl.len()), is_in=is_in_a_stretch
    )
    totals = stretches.filter("is_in").select("row", total=running_total.over("stretch"))
    return stays.with_columns(stays["total"].clone().scatter(totals["row"], totals["total"]))


def _with_final_ages(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    given, given_entry, since = pl.col(clock), pl.col(f"entry_{clock}"), f"{clock}_since_installation"
    total, previous = pl.col("total"), pl.col("total").shift()
    earlier_total = pl.when(pl.col("follows") & (previous <= total)).then(previous)
    agrees = (earlier_total - pl.col("excess")).abs() <= SLACK[clock] + _SLACK_SHARE * total
    was_moved = pl.col("came_by").is_not_null() & pl.col("holds_earlier_age")
    brought = (
        pl.when("carries")
        .then(earlier_total)
        .when(was_moved & (agrees | pl.col("time").is_null()))
        .then(pl.coalesce(earlier_total, "excess"))
        .when("is_excess_clear")
        .then("excess")
    )
    # An age that is only derived has no history behind it from before the tail's flying was listed.
    is_seen_late = given.is_null() & pl.col(since).is_null() & (pl.col("observed_from") > pl.col("installed_on"))
    when_first_seen = pl.when(is_seen_late).then((total - pl.col(f"seen_{clock}")).clip(0))
    entry = pl.coalesce(given_entry, pl.max_horizontal(brought, when_first_seen))

    from_recorded_age = pl.coalesce(
        total - brought, pl.when(given_entry > 0).then("time"), total - given_entry.fill_null(0)
    )
    time = pl.when(given.is_null() | pl.col(since).is_not_null()).then("time").otherwise(from_recorded_age)
    digits = 0 if clock == "cycles" else 6
    return stays.with_columns(
        figure.round(digits).alias(name) for name, figure in ((clock, total), (f"entry_{clock}", entry), (since, time))
    )
