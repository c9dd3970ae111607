"""Follows each unit from stay to stay. Its age carries on until a repair resets it."""

import polars as pl

from tasks.derive.units.stay_pairing import in_order_of_stays, next_is_same
from tasks.facts.odometers import CLOCKS

UNIT = ["series", "serial_number"]
# No shop turns a failed unit round as fast as this.
_DAYS_OF_A_REFIT = 2
_MOVED_WHILE_SERVICEABLE = (
    r"(?i)^\W*(?:(?:unit|part|component|removed|rmvd)\W+)?(?:(?:for|due to|due|as)\W+)?"
    r"(?:rob(?:bed|bery|bing)?|cann|cannibali[sz]\w*|swap(?:ped)?|donor|convenience|access|serviceable)\b"
    r"(?:\W*$|\W+(?:to|for|onto|with|between|from|by|removal|n?\d)|\W+(?:to\W+)?(?:service|support|troubleshoot))"
)
_NO_FAULT_FOUND = r"(?i)\bnff\b|no (?:fault|failure|defect)s? found"
# How far a recorded age may exceed the flying before the unit must have brought some along.
_SLACK = {"hours": 150.0, "cycles": 75.0}
_SLACK_SHARE, _SLACK_OF_ESTIMATES = 0.05, 0.3
_FEWEST_TO_AGREE = 8
_MOST_A_DAY = {"hours": 24, "cycles": 40}


def with_moves(stays: pl.DataFrame, shortest_repair_days: int) -> pl.DataFrame:
    """Adds `left_by`, for a removal that no repair followed, and `is_failure`. The stays have the shop's `confirmed`.

    They come back sorted by unit and date.
    """
    stays = in_order_of_stays(stays, UNIT)
    same_unit = next_is_same(UNIT)

    def next_has_other(name: str) -> pl.Expr:
        return (same_unit & (pl.col(name) != pl.col(name).shift(-1))).fill_null(False)

    days_off = pl.when(same_unit).then((pl.col("installed_on").shift(-1) - pl.col("removed_on")).dt.total_days())
    is_unscheduled = pl.col("removal_type").eq_missing("unscheduled")
    too_soon = (
        pl.when(is_unscheduled).then(min(_DAYS_OF_A_REFIT + 1, shortest_repair_days)).otherwise(shortest_repair_days)
    )
    starts_afresh = (pl.col("entry_hours").shift(-1) == 0).fill_null(False)
    is_refitted_at_once = ((days_off >= 0) & (days_off < too_soon) & ~starts_afresh).fill_null(False)
    says_so = pl.coalesce("was_serviceable", pl.col("removal_reason").str.contains(_MOVED_WHILE_SERVICEABLE), False)
    is_sound = pl.coalesce(~pl.col("confirmed"), pl.col("removal_reason").str.contains(_NO_FAULT_FOUND), False)
    left_by = (
        pl.when(~pl.col("is_removed") | pl.col("confirmed").fill_null(False))
        .then(None)
        .when(is_refitted_at_once & next_has_other("part_number"))
        .then(pl.lit("renumbering"))
        .when(says_so | (is_refitted_at_once & (next_has_other("tail") | next_has_other("position")) & ~is_sound))
        .then(pl.lit("swap"))
        # A unit that was due is overhauled although nothing is wrong with it.
        .when(is_sound & pl.col("removal_type").ne_missing("scheduled"))
        .then(pl.lit("no_fault_found"))
    )
    stays = stays.with_columns(left_by=left_by, is_said_serviceable=says_so, follows=same_unit.shift().fill_null(False))
    was_moved = pl.col("left_by").is_in(["swap", "renumbering"]).fill_null(False)
    return stays.with_columns(
        is_failure=pl.col("is_removed") & pl.col("removal_type").ne_missing("scheduled") & ~was_moved
    )


def is_a_replacement() -> pl.Expr:
    """Whether a stay began after some unit of its part had come off that aircraft."""
    return pl.col("installed_on") >= pl.col("removed_on").min().over("part_number", "tail")


def with_origins(stays: pl.DataFrame) -> pl.DataFrame:
    """Adds `origin` and `is_borrowed`. The stays have been through `with_moves`, and have their entry ages."""
    stays = in_order_of_stays(stays, UNIT)
    went_to_repair = pl.col("is_removed") & pl.col("left_by").is_null()
    is_of_unknown_past = (
        pl.col("installed_on").is_null()
        | (pl.col("installed_on") < pl.col("records_begin")).fill_null(False)
        | (pl.col("entry_hours") > 0).fill_null(False)
    )
    at_first = (
        pl.when(is_of_unknown_past | pl.col("tail").is_null())
        .then(None)
        .when(is_a_replacement())
        .then(pl.lit("replacement"))
        .otherwise(pl.lit("original"))
    )
    stays = stays.with_columns(origin=at_first, repairs=went_to_repair.cast(pl.Int64))
    stays = stays.with_columns(unit=pl.struct(UNIT).rle_id())
    was_repaired = pl.col("repairs").cum_sum().over("unit") > pl.col("repairs")
    is_moved = (pl.col("unit").diff() == 0) & (pl.col("left_by").shift() == "swap")
    return stays.with_columns(
        origin=pl.when(was_repaired).then(pl.lit("repaired")).otherwise(pl.col("origin").first().over("unit")),
        is_borrowed=(is_moved & (pl.col("tail") != pl.col("tail").shift())).fill_null(False),
    )


def with_unit_ages(stays: pl.DataFrame) -> pl.DataFrame:
    """Gives each stay its age since new or repair, its entry age, and its time since installation, on each clock.

    The stays are as `with_moves` leaves them. They have the tail's flying in the whole stay (`whole_`), and that since
    the day from which they are observed (`seen_`).
    """
    for clock in CLOCKS:
        stays = stays.pipe(_with_own_age, clock).pipe(_with_age_carried, clock).pipe(_with_final_ages, clock)
    return stays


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
    is_possible = (days >= 30) & (given <= _MOST_A_DAY[clock] * days)
    usual_pace = (given / days).filter(is_possible & pl.col("left_by").shift().is_null()).median()
    share_estimated = (pl.col("whole_estimated_hours") / pl.col("whole_hours")).fill_nan(0).fill_null(0)
    slack = _SLACK[clock] + flown * (_SLACK_SHARE + _SLACK_OF_ESTIMATES * share_estimated)
    stays = stays.with_columns(age=age, time=time, guessed_time=pl.coalesce(time, days * usual_pace.over("series")))
    excess = pl.when(given.is_not_null()).then(
        pl.col("age") - pl.coalesce(up_to_date(given_time), flown * _scale(clock), "guessed_time")
    )
    is_clear = (
        pl.when(given_time.is_not_null())
        .then(excess > 1)
        .when(flown.is_not_null())
        .then(excess > slack)
        .otherwise((given > _MOST_A_DAY[clock] * (days + 1)) & (is_possible.sum().over("series") >= 5))
    )
    return stays.with_columns(excess=excess, is_excess_clear=is_clear.fill_null(False))


def _scale(clock: str) -> pl.Expr:
    """How much more the units' records count than the flying does, if most agree: block hours for flight hours, say."""
    ratio = pl.when(pl.col(f"whole_{clock}") > 500).then(pl.col(clock) / pl.col(f"whole_{clock}"))
    near_the_median = ratio.is_between(0.95 * ratio.median(), 1.05 * ratio.median()).sum()
    agreed = pl.when((near_the_median >= _FEWEST_TO_AGREE) & (near_the_median > ratio.count() / 2)).then(ratio.median())
    return pl.coalesce(agreed.over("series"), agreed, 1.0).clip(1)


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
    agrees = (earlier_total - pl.col("excess")).abs() <= _SLACK[clock] + _SLACK_SHARE * total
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
