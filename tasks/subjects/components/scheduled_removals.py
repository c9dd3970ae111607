"""Tells why each scheduled removal was made: the unit was due by its age, or a check found it failing."""

from dataclasses import replace

import numpy as np
import polars as pl

from analytics.life.age_limits import age_limits, rounding_by_checks
from schemas.settings import Settings
from tasks.facts.calendar_ages import load_dated_stays
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import StayHistory

IS_SCHEDULED = pl.col("is_removed") & ~pl.col("is_failure") & pl.col("left_by").is_null()
# The stays that stand in for whole positions have none of these flags.
IS_DUE, IS_CAUGHT = IS_SCHEDULED & pl.col("is_due"), IS_SCHEDULED & pl.col("is_caught")
IS_ON_CONDITION = IS_SCHEDULED & ~pl.col("is_due")
IS_UNEXPLAINED = IS_SCHEDULED & pl.col("is_unexplained")

# Units come off a little before a hard time. Only sooner than this share of it is that a policy of its own.
WELL_BEFORE = 0.9
# A part may have two limits, so all its units are tried twice. Limits get changed, so then come those installed together.
_COHORT_DAYS, _MOST_COHORTS = (None, None, 1096, 365), 20_000
_COLUMNS = (
    *("record_key", "part_number", "tail", "position", "installed_on", "removed_on", "aged_on", *CLOCKS),
    *("is_removed", "is_failure", "left_by", "confirmed"),
)
_REASONS = ("is_due", "is_caught", "is_unexplained")
_AGES = (*CLOCKS, "days_on_wing", "days_between_changes")
# Rulings on fewer of a part's removals on condition may be just those in which the shop found something.
_FEWEST_RULINGS, _LEAST_SHARE_RULED = 5, 0.2
_FEWEST_THAT_MATTER, _SHARE_THAT_MATTERS = 5, 0.1


@once_per_night
def load_explained_stays(inputs: Inputs) -> StayHistory:
    """The stays with `is_due`, `is_caught` and `is_unexplained`, which the expressions above read."""
    history = load_dated_stays(inputs)
    reasons = explained(history.now, inputs.settings)
    flags = {name: pl.col("record_key").is_in(reasons.filter(name)["record_key"].implode()) for name in _REASONS}
    return replace(history, stays=history.stays.with_columns(**flags))


def as_lives(stays: pl.DataFrame) -> pl.DataFrame:
    """The stays with a failure at the end of every life, whether the unit failed in service or was caught first."""
    return stays.with_columns(is_failure=pl.col("is_failure") | IS_CAUGHT)


def are_many(removals: pl.Expr) -> pl.Expr:
    """An aggregate: whether these removals would change a part's figures if they were taken for failures."""
    return removals.sum() >= pl.max_horizontal(_FEWEST_THAT_MATTER, _SHARE_THAT_MATTERS * pl.col("is_failure").sum())


def explained(stays: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The scheduled removals, each with its reasons.

    One that `is_due` came off at an age limit, so wear found in it ends no life. Of the rest, one `is_caught` if the
    shop confirmed it. Those with no ruling are caught as often as those with one, or else each `is_unexplained`.
    """
    stays = (
        stays.select(_COLUMNS)
        .filter(IS_SCHEDULED.any().over("part_number"))
        .sort("part_number", "aged_on", "record_key")
    )
    removals = stays.with_columns(is_due=_at_a_limit(stays, settings)).filter(IS_SCHEDULED)
    ruling, is_unruled = pl.when(~pl.col("is_due")).then("confirmed"), ~pl.col("is_due") & pl.col("confirmed").is_null()
    is_a_sample = ruling.count() >= pl.max_horizontal(_FEWEST_RULINGS, _LEAST_SHARE_RULED * (~pl.col("is_due")).sum())
    caught_so_far = (is_unruled.cum_sum() * ruling.mean()).round()
    is_in_turn = caught_so_far > caught_so_far.shift(fill_value=0)
    return removals.select(
        "record_key",
        "is_due",
        is_caught=pl.coalesce(ruling, is_a_sample & is_in_turn, False).over("part_number"),
        is_unexplained=(is_unruled & ~is_a_sample).over("part_number"),
    )


def _at_a_limit(stays: pl.DataFrame, settings: Settings) -> pl.Series:
    """The stays are sorted by part and date."""
    hard_times = {name: part.hard_time_hours for name, part in settings.parts.items() if part.hard_time_hours}
    hard_time = pl.col("part_number").replace_strict(hard_times, default=None, return_dtype=pl.Float64)
    is_due = stays.select((IS_SCHEDULED & (pl.col("hours") >= WELL_BEFORE * hard_time)).fill_null(False)).to_series()
    stays = _with_ages(stays).with_row_index("row")
    for days in _COHORT_DAYS:
        stays = stays.with_columns(is_tried=pl.col("is_scheduled") & ~is_due.gather(stays["row"]))
        stays = stays.filter(pl.col("is_tried").any().over("part"))
        if stays.height:
            is_due.scatter(_within_limits(stays, days), True)
    return is_due


def _with_ages(stays: pl.DataFrame) -> pl.DataFrame:
    """Each stay's age by every measure in which a limit may be set, each with its `rounding_`. Parts are numbered."""
    # Where a position is renewed at set checks whatever it holds, the units' own ages scatter.
    change = pl.when(IS_SCHEDULED & pl.col("position").is_not_null()).then("removed_on")
    between_changes = pl.coalesce(
        pl.col("aged_on") - change.shift().forward_fill(), change.shift(-1).backward_fill() - change
    )
    stays = stays.select(
        *("installed_on", *CLOCKS),
        part=pl.col("part_number").rle_id().cast(pl.Int64),
        days_on_wing=(pl.col("aged_on") - pl.col("installed_on")).dt.total_days(),
        days_between_changes=between_changes.over("part_number", "tail", "position").dt.total_days(),
        is_scheduled=IS_SCHEDULED,
    ).cast(dict.fromkeys(_AGES, pl.Float64))
    part, installed = stays["part"].to_numpy(), stays["installed_on"].cast(pl.Int64).cast(pl.Float64).to_numpy()
    return stays.with_columns(
        pl.Series(
            f"rounding_{age}", rounding_by_checks(np.where(stays["is_scheduled"], stays[age], np.nan), part, installed)
        )
        for age in _AGES
    )


def _within_limits(stays: pl.DataFrame, cohort_days: int | None) -> pl.Series:
    """The rows of the removals at the clearest limit of any of their part's cohorts, whichever of the ages that is on."""
    cohort = (pl.col("installed_on").cast(pl.Int64) // cohort_days).fill_null(0) if cohort_days else 0
    group = (
        stays.select((_MOST_COHORTS * pl.col("part") + cohort).rank("dense").cast(pl.Int64) - 1).to_series().to_numpy()
    )
    part = np.zeros(group.max() + 1, dtype=np.int64)
    part[group] = stays["part"]
    flags = stays["is_scheduled"].to_numpy(), stays["is_tried"].to_numpy()
    limits = np.array(
        [
            age_limits(stays[age].to_numpy(), group, len(part), *flags, stays[f"rounding_{age}"].to_numpy())
            for age in _AGES
        ]
    )
    clearest = np.nan_to_num(limits[:, 2]).argmax(axis=0)
    least, most, _ = limits[clearest, :, np.arange(len(part))].T
    bands = pl.DataFrame({"part": part, "clock": clearest, "least": least, "most": most}).drop_nans()
    age = pl.coalesce(pl.when(clock=index).then(name) for index, name in enumerate(_AGES))
    return (
        stays.filter("is_tried").join(bands, on="part").filter(age.is_between("least", "most"))["row"].unique().sort()
    )
