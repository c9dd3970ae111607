"""Builds odometers from the utilization feed, whether it gives flying per period or running totals."""

import polars as pl

from analytics.odometer import find_slips
from tasks.derive.aircraft.missing_flying import ListedFlying
from tasks.derive.doubts import NO_WARNINGS, warn_about
from tasks.facts.exposure import DAY, known_sum
from tasks.facts.odometers import CLOCKS
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET
from tasks.ingest.rows.periods import shares_its_day

# With fewer aircraft than this, a silence in the whole feed may simply be a check.
_MIN_TAILS_FOR_A_GAP = 3
# A new arrival may stand this long before its first recorded flight.
_INDUCTION_DAYS = 45


def record_odometers(
    utilization: pl.DataFrame,
    roster: pl.DataFrame,
    sdr_readings: pl.DataFrame,
    names: pl.DataFrame,
    listed: ListedFlying,
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The fleet, its odometers, and warnings about the records. `names` has each tail's operator and model."""
    periods, warnings = _periods(utilization)
    if periods.is_empty():
        return periods.select("tail"), pl.DataFrame(), warnings
    periods = _bridged(periods, names, listed)
    fleet = _windows(periods, roster, names, listed)
    odometers = _accumulated(periods, fleet)
    fleet, odometers = _from_new(fleet, odometers, sdr_readings)
    return (
        fleet.select("tail", "first_day", "last_day", "is_age_known", source=pl.lit("utilization")),
        odometers,
        warnings,
    )


def _periods(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One row per tail and day or month. Where rows of two sizes cover the same flying, the larger stands."""
    rows = rows.rename({"flight_hours": "hours"}).with_columns(pl.col("cycles", "total_cycles").cast(pl.Float64))
    warnings = [NO_WARNINGS]
    if rows["period"].n_unique() > 1:
        rows, flown = rows.with_columns(month=pl.col("date").dt.month_start()), pl.col("hours").is_not_null()
        hidden = flown & (
            ((flown & (pl.col("period") == "month")).any().over("tail", "month") & (pl.col("period") != "month"))
            | ((flown & (pl.col("period") == "day")).any().over("tail", "date") & (pl.col("period") == "flight"))
        )
        reason = "a row for the whole day or month covers this flying too, and is used instead"
        first_hidden = rows.filter(hidden).sort("record_key").unique(["tail", "month"], keep="first")
        warnings.append(warn_about(first_hidden, "utilization", "covered_twice", reason))
        rows = rows.filter(~hidden)

    periods = rows.select("tail", "date", "record_key", "period", *CLOCKS, "total_hours", "total_cycles")
    # An aircraft may have rows under two registrations on the day of the change.
    if (rows["period"] != "day").any() or shares_its_day(rows).any():
        periods = periods.group_by("tail", "date").agg(
            pl.col("record_key").filter(pl.col("hours").eq_missing(pl.col("hours").max())).min(),
            pl.col("period", "total_hours", "total_cycles").max(),
            *[known_sum(clock).alias(clock) for clock in CLOCKS],
        )
    periods = in_order(periods)
    too_long = periods.filter((pl.col("period") == "flight") & (pl.col("hours") > 24))
    reason = "this day's flights add up to more than 24 hours; look for repeated rows"
    warnings.append(warn_about(too_long, "utilization", "over_24_hours", reason))

    for clock, per_day in (("hours", 24), ("cycles", 40)):
        name = f"total_{clock}"
        read = periods.with_row_index().drop_nulls(name)
        unit, day = read["tail"].rle_id().cast(pl.Int64).to_numpy(), read["date"].cast(pl.Float64).to_numpy()
        slips = read.filter(pl.Series(find_slips(unit, day, read[name].to_numpy(), per_day, slack_days=0)))
        reason = f"{name} runs backwards or jumps against the tail's other readings, and is not used; correct it"
        warnings.append(warn_about(slips, "utilization", "odometer_slip", reason))
        periods = periods.with_columns(periods[name].clone().scatter(slips["index"], None))

    eve = pl.when(pl.col("period") == "month").then(pl.col("date").dt.month_start()).otherwise("date") - DAY
    periods = periods.filter(pl.coalesce("hours", "total_hours").is_not_null()).with_columns(
        eve=pl.when(pl.col("hours").is_not_null()).then(eve).otherwise("date"), estimated_hours=0.0
    )
    return periods.drop("record_key", "period"), pl.concat(warnings)


def _bridged(periods: pl.DataFrame, names: pl.DataFrame, listed: ListedFlying) -> pl.DataFrame:
    """Fills the gaps at each tail's own pace: a fleet's own, and the whole feed's, since fleets rarely stand together."""
    if listed.gaps.is_empty() and listed.feed_gaps.is_empty():
        return periods
    tails = (
        periods.filter(pl.col("total_hours").is_null())
        .group_by("tail")
        .agg(pl.col(CLOCKS).sum(), begins=pl.col("eve").min(), ends=pl.col("date").max())
    )
    flew_on_both_sides = (pl.col("begins") < pl.col("eve")) & (pl.col("date") < pl.col("ends"))
    of_feed = tails.join(names.join(listed.feed_gaps, on=FLEET).drop(FLEET), on="tail").filter(flew_on_both_sides)
    of_feed = of_feed.filter(pl.len().over("eve") >= _MIN_TAILS_FOR_A_GAP)
    of_fleet = tails.join(names.join(listed.gaps, on=FLEET).drop(FLEET), on="tail").filter(flew_on_both_sides)
    is_inside_another = pl.col("date") <= pl.col("date").cum_max().shift().over("tail")
    bridges = pl.concat([of_feed, of_fleet]).sort("tail", "eve", "date", descending=[False, False, True])
    bridges = bridges.filter(~is_inside_another.fill_null(False))
    days = (pl.col("date") - pl.col("eve")).dt.total_days()
    recorded_days = (pl.col("ends") - pl.col("begins")).dt.total_days() - days.sum().over("tail")
    bridges = bridges.with_columns(pl.col(CLOCKS) * days / recorded_days).select(
        "tail", "eve", "date", "hours", pl.col("cycles").replace(0, None), estimated_hours="hours"
    )
    return pl.concat([periods, bridges], how="diagonal").sort("tail", "date")


def _windows(periods: pl.DataFrame, roster: pl.DataFrame, names: pl.DataFrame, listed: ListedFlying) -> pl.DataFrame:
    tails = periods.group_by("tail").agg(
        first_eve=pl.col("eve").min(),
        last_row=pl.col("date").max(),
        lists_flying=pl.col("hours").is_not_null().any(),
        has_totals=pl.col("total_hours").is_not_null().any(),
    )
    ends = names.join(listed.fleets, on=FLEET).select("tail", "known_until")
    tails = tails.join(ends, on="tail").join(roster, on="tail", how="left")
    tails = tails.with_columns(arrived=pl.coalesce("joined_on", "delivered_on"))
    # Where flying is listed, a day without a row was not flown. Totals say nothing beyond their first and last.
    feed_starts = pl.lit(listed.fleets["first_day"].min())
    first_row = pl.col("first_eve") + DAY
    present = pl.max_horizontal(feed_starts, "arrived")
    was_standing = pl.col("lists_flying") & ((first_row - present).dt.total_days() <= _INDUCTION_DAYS)
    return tails.with_columns(
        first_day=pl.when(was_standing).then(pl.min_horizontal(present, first_row)).otherwise(first_row),
        last_day=pl.when("lists_flying")
        .then(pl.max_horizontal("last_row", pl.min_horizontal("known_until", "retired_on")))
        .otherwise("last_row"),
    )


def _accumulated(periods: pl.DataFrame, fleet: pl.DataFrame) -> pl.DataFrame:
    """Odometers that follow the running totals where there are any, and count from 0 where there are none."""
    previous = pl.when(pl.col("tail") == pl.col("tail").shift()).then(pl.col("date").shift())
    rests = pl.concat(
        [
            periods.filter(pl.col("eve") < pl.col("date"), (pl.col("eve") > previous).fill_null(True)).select(
                "tail", date="eve"
            ),
            fleet.select("tail", date=pl.col("first_day") - DAY),
            fleet.select("tail", date="last_day"),
        ]
    )
    rests = rests.unique()
    rests = rests.join(
        periods.select("tail", "date").join(rests, on=["tail", "date"], how="semi"), on=["tail", "date"], how="anti"
    )
    days = in_order(pl.concat([periods.drop("eve"), rests], how="diagonal"))

    def odometer(clock: str) -> pl.Expr:
        flown = pl.col(clock).fill_null(0).cum_sum()
        # What the totals add to the listed flying: the age at the start, and any flying that has no row.
        unlisted = (pl.col(f"total_{clock}") - flown).interpolate_by("date").forward_fill().backward_fill()
        unlisted = unlisted if days[f"total_{clock}"].count() else pl.lit(0.0)
        is_given = (
            pl.coalesce(clock, f"total_{clock}").is_not_null().sum()
            >= 0.5 * pl.coalesce("hours", "total_hours").count()
        )
        return pl.when(is_given).then((flown + unlisted.fill_null(0)).cum_max().round(6)).over("run").alias(clock)

    return days.with_columns(run=pl.col("tail").rle_id()).select(
        "tail",
        "date",
        *[odometer(clock) for clock in CLOCKS],
        pl.col("estimated_hours").fill_null(0).cum_sum().over("run"),
    )


def _from_new(
    fleet: pl.DataFrame, odometers: pl.DataFrame, sdr_readings: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Shifts odometers that count from 0 to count from new, and extends them back to joining and delivery."""
    by_sdr = (
        sdr_readings.join(odometers, on=["tail", "date"], suffix="_counted")
        .group_by("tail")
        .agg((pl.col(clock) - pl.col(f"{clock}_counted")).median().clip(0).alias(f"sdr_{clock}") for clock in CLOCKS)
    )
    ends = odometers.group_by("tail").agg(
        *[pl.col(clock).first().alias(f"start_{clock}") for clock in CLOCKS],
        *[(pl.col(clock).last() - pl.col(clock).first()).alias(f"flown_{clock}") for clock in CLOCKS],
    )
    fleet = fleet.join(by_sdr, on="tail", how="left").join(ends, on="tail")
    unrecorded_days = (pl.col("first_day") - DAY - pl.col("arrived")).dt.total_days().clip(0)
    joined_new = pl.col("joined_on").is_null() | (
        (pl.col("joined_on") - pl.col("delivered_on")).dt.total_days() <= _INDUCTION_DAYS
    )

    def shift(clock: str) -> pl.Expr:
        at_join = pl.coalesce(f"{clock}_at_join", pl.when(joined_new & pl.col("delivered_on").is_not_null()).then(0))
        pace = pl.col(f"flown_{clock}") / ((pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1)
        return (
            pl.when(pl.col("has_totals") & ((clock == "hours") | (pl.col(f"start_{clock}") > 0)))
            .then(0.0)
            .when(unrecorded_days.fill_null(0) == 0)
            .then(pl.coalesce(at_join, f"sdr_{clock}"))
            .otherwise(pl.coalesce(f"sdr_{clock}", at_join + pace * unrecorded_days))
            .alias(f"shift_{clock}")
        )

    fleet = fleet.with_columns(shift(clock) for clock in CLOCKS)
    fleet = fleet.with_columns(is_age_known=pl.col("shift_hours").is_not_null()).with_columns(
        pl.col("shift_hours", "shift_cycles").fill_null(0)
    )
    known = fleet.filter("is_age_known").with_columns(start=pl.col("start_hours") + pl.col("shift_hours"))
    earlier = pl.concat(
        [
            known.select(
                "tail", "first_day", "start", date="joined_on", hours="hours_at_join", cycles="cycles_at_join"
            ),
            known.select("tail", "first_day", "start", date="delivered_on", hours=0.0, cycles=0),
        ],
        how="vertical_relaxed",
    )
    earlier = (
        earlier.filter(pl.col("date") < pl.col("first_day") - DAY, pl.col("hours") <= pl.col("start"))
        .unique(["tail", "date"], keep="first", maintain_order=True)
        .select("tail", "date", "hours", pl.col("cycles").cast(pl.Float64), estimated_hours="hours")
    )
    shifts = fleet.select("tail", "shift_hours", "shift_cycles", "start_hours")
    shifted = odometers.join(shifts, on="tail", maintain_order="left").select(
        "tail",
        "date",
        *[(pl.col(clock) + pl.col(f"shift_{clock}")).round(6) for clock in CLOCKS],
        pl.col("estimated_hours") + pl.col("start_hours") + pl.col("shift_hours"),
    )
    return fleet, pl.concat([earlier, shifted])
