"""Pairs installs with removals into stays on wing, and gives each stay its ages."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.settings import Settings
from tasks.derive.coverage import last_day_of
from tasks.derive.odometers import CLOCKS, Odometers
from tasks.derive.record_warnings import warn_about
from tasks.derive.same_stays import GOING_ON, joined_records
from tasks.warehouse.database import Connection

# Utilization often lags the removals by a few weeks.
LAG_DAYS = 62
_UNIT = ["part_number", "serial_number"]
_FROM_REMOVAL = ["removed_on", "removal_type", "removal_reason", "is_removed", *CLOCKS]
_FROM_EITHER = ["description", "ata", "tail", "position", "entry_hours", "entry_cycles"]


@dataclass(frozen=True)
class Stays:
    stays: pl.DataFrame
    warnings: pl.DataFrame


def derive_stays(db: Connection, odometers: Odometers, coverage: pl.DataFrame, settings: Settings) -> Stays:
    joined = joined_records(db, settings.parts)
    stays = _with_overlaps(_paired(joined.records))
    stays = _with_ages(stays, odometers, last_day_of(coverage, "components"), settings.components.records_begin)
    warnings = pl.concat([joined.warnings, _warnings(stays)])
    return Stays(stays.sort("record_key"), warnings.with_columns(pl.col("record_key").str.strip_suffix(GOING_ON)))


def _paired(records: pl.DataFrame) -> pl.DataFrame:
    """A removal that gives no installation date closes the unit's latest earlier install."""
    is_lone_removal = pl.col("removed_on").is_not_null() & pl.col("installed_on").is_null()
    removals, others = records.filter(is_lone_removal), records.filter(~is_lone_removal)
    if removals.is_empty():
        return records
    installs = others.filter(~pl.col("is_removed")).select(
        *_UNIT,
        "tail",
        "listed_on",
        install="record_key",
        since=pl.coalesce("installed_on", "listed_on", date.min),
        age_listed=pl.when(pl.col("installed_on").is_null()).then("hours"),
    )
    pairs = []
    # A unit swapped between tails comes off and goes on the same day, so earlier installs are matched first.
    for same_day in (False, True):
        found = (
            removals.sort("removed_on")
            .join_asof(
                installs.sort("since", "install"),
                left_on="removed_on",
                right_on="since",
                by=_UNIT,
                allow_exact_matches=same_day,
                suffix="_installed",
                check_sortedness=False,
            )
            .filter(
                pl.col("install").is_not_null(),
                (pl.col("tail") == pl.col("tail_installed")).fill_null(True),
                # A list of units on wing is later than the removals of its own file, and no unit gets younger.
                (pl.col("removed_on") > pl.col("listed_on_installed")).fill_null(True),
                (pl.col("hours") >= pl.col("age_listed")).fill_null(True),
                pl.lit(not same_day) | (pl.col("since") == pl.col("removed_on")),
            )
            .unique("install", keep="first", maintain_order=True)
        )
        pairs.append(found.select("install", pl.col("record_key").alias("removal"), *_FROM_REMOVAL, *_FROM_EITHER))
        removals = removals.join(found, on="record_key", how="anti")
        installs = installs.join(found, on="install", how="anti")

    joined = others.join(pl.concat(pairs), left_on="record_key", right_on="install", how="left", suffix="_off")
    is_paired = pl.col("removed_on_off").is_not_null()
    closed = joined.with_columns(
        *[pl.when(is_paired).then(f"{name}_off").otherwise(name).alias(name) for name in _FROM_REMOVAL],
        *[pl.coalesce(name, f"{name}_off") for name in _FROM_EITHER],
        # A unit that went on in another's removal has no row of its own until it comes off.
        record_key=pl.when(is_paired & pl.col("record_key").str.ends_with(GOING_ON))
        .then("removal")
        .otherwise("record_key"),
    )
    return pl.concat([closed.select(records.columns), removals])


def _with_overlaps(stays: pl.DataFrame) -> pl.DataFrame:
    begins = pl.coalesce("installed_on", "removed_on")
    stays = stays.sort(*_UNIT, begins, "removed_on", "record_key", nulls_last=True)
    same_unit = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in _UNIT)
    return stays.with_columns(
        next_begins=pl.when(same_unit).then(begins.shift(-1)),
        next_tail=pl.when(same_unit).then(pl.col("tail").shift(-1)),
    ).with_columns(
        problem=pl.when(~pl.col("is_removed") & pl.col("next_begins").is_not_null()).then(pl.lit("removal_missing"))
    )


def _with_ages(
    stays: pl.DataFrame, odometers: Odometers, records_end: date | None, records_begin: date | None
) -> pl.DataFrame:
    fleet = odometers.fleet.select("tail", "first_day", "last_day", "is_retired")
    stays = stays.join(fleet, on="tail", how="left", maintain_order="left")
    end = pl.lit(records_end, pl.Date)
    still_on = pl.max_horizontal(pl.min_horizontal(end, pl.when("is_retired").then("last_day")), "installed_on")
    eve = pl.col("first_day") - pl.duration(days=1)
    stays = stays.with_columns(
        aged_on=pl.when("is_removed").then("removed_on").otherwise(still_on),
        observed_from=pl.when(pl.col("installed_on").is_not_null()).then(
            pl.max_horizontal(
                "installed_on", pl.lit(records_begin, pl.Date) - pl.duration(days=1) if records_begin else eve
            )
        ),
    ).with_columns(
        # Where flying is not known that far, an open stay is censored where it is.
        aged_on=pl.when(~pl.col("is_removed") & pl.col("hours").is_null())
        .then(pl.max_horizontal(pl.min_horizontal("aged_on", "last_day"), "installed_on"))
        .otherwise("aged_on")
    )
    whole = odometers.between(stays["tail"], stays["installed_on"], stays["aged_on"], beyond_days=LAG_DAYS)
    is_observed = pl.col("observed_from").is_not_null()
    seen_from = stays.select(pl.when(is_observed).then(pl.min_horizontal("observed_from", "aged_on"))).to_series()
    seen = odometers.between(stays["tail"], seen_from, stays["aged_on"], beyond_days=LAG_DAYS)
    stays = stays.hstack(whole.select(pl.all().name.prefix("whole_")))
    stays = stays.hstack(seen.select(pl.all().name.prefix("seen_")))

    stays = stays.with_columns(given_hours="hours", given_cycles="cycles", given_entry="entry_hours")
    stays = stays.with_columns(age for clock in CLOCKS for age in _exit_and_entry_ages(clock, records_begin))
    guessed = pl.when(pl.col("given_entry").is_null()).then("whole_estimated_hours").otherwise("seen_estimated_hours")
    source = (
        pl.when(pl.col("hours").is_null() & pl.col("cycles").is_null())
        .then(pl.lit("unknown"))
        .when(pl.col("hours").round(6).eq_missing(pl.col("given_hours").round(6)))
        .then(pl.lit("recorded"))
        .when(guessed > 0)
        .then(pl.lit("estimated"))
        .otherwise(pl.lit("derived"))
    )
    return stays.with_columns(age_source=source)


def _exit_and_entry_ages(clock: str, records_begin: date | None) -> tuple[pl.Expr, pl.Expr]:
    """From the recorded ages, the tail's flying in the whole stay (`whole_`), and that while observed (`seen_`)."""
    given = pl.col(clock).cast(pl.Float64)
    given_entry = pl.col(f"entry_{clock}").cast(pl.Float64)
    flown, watched = pl.col(f"whole_{clock}"), pl.col(f"seen_{clock}")
    # An open stay's age may be from an old export. It cannot be less than what its tail has flown since.
    is_outdated = ~pl.col("is_removed") & (pl.col("seen_estimated_hours") == 0) & (watched > 1.01 * given + 24)
    age = pl.when(is_outdated).then(watched).otherwise(pl.coalesce(given, given_entry + watched, flown))

    is_late = (pl.col("observed_from") > pl.col("installed_on")) & (given.is_null() | pl.lit(bool(records_begin)))
    share_observed = (pl.col("aged_on") - pl.col("observed_from")) / (pl.col("aged_on") - pl.col("installed_on"))
    time_observed = pl.coalesce(watched, age * share_observed.clip(0, 1))
    entry = pl.coalesce(given_entry, pl.when(is_late).then((age - time_observed).clip(0)))
    digits = 0 if clock == "cycles" else 6
    return age.round(digits).alias(clock), entry.round(digits).alias(f"entry_{clock}")


def _warnings(stays: pl.DataFrame) -> pl.DataFrame:
    elsewhere = pl.format("on {} from {}", pl.col("next_tail").fill_null("an unnamed tail"), "next_begins")
    checks = [
        (
            "serial_in_two_places",
            pl.col("problem").is_not_null(),
            pl.format(
                "still open, but the unit is also {}; left out of analyses until its removal is added", elsewhere
            ),
        ),
        (
            "serial_in_two_places",
            pl.col("next_begins") < pl.col("removed_on"),
            pl.format("removed on {}, but the unit is also {}; correct one of the stays", "removed_on", elsewhere),
        ),
        (
            "removal_type_missing",
            pl.col("is_removed") & pl.col("removal_type").is_null(),
            pl.lit("removal_type is empty, so it counts as unscheduled; fill it in"),
        ),
        (
            "removal_date_missing",
            ~pl.col("is_removed") & pl.col("removal_type").is_not_null(),
            pl.lit(
                "it has a removal_type but no removed_on, so it counts as still installed; fill one or clear the other"
            ),
        ),
        (
            "age_unknown",
            pl.col("age_source") == "unknown",
            pl.lit("no age, so left out of life fits; give hours, or installed_on and the tail's utilization"),
        ),
    ]
    return pl.concat([warn_about(stays.filter(when), "components", kind, reason) for kind, when, reason in checks])
