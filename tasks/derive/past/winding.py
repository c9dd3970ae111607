"""Winds back the ages of stays and engine runs that end after a day, and tells which of them were on wing on it."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.clocks import is_a_unit, ratio_of, steady_factor
from tasks.derive.past.list_days import STRAY_WAITS
from tasks.facts.fleet_plans import ODOMETER
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.paces import with_paces_filled
from tasks.runtime.wording import counted

_DAYS_ON = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
_TELLING_DAYS = 30
_GAINED = tuple(f"gained_{clock}" for clock in CLOCKS)
_IS_UNDATED = pl.col("installed_on").is_null()
_HAS_AN_AGE = pl.coalesce("on_hours", "on_cycles").is_not_null()
_LACKS_A_PACE = _IS_UNDATED & _HAS_AN_AGE & pl.coalesce(_GAINED).is_null()
_PLACE = ("kind", "tail", "position")
_TOUCHED = {"components": (Basis.AGES, Basis.SURVIVORS), "shop_visits": (Basis.ENGINE_RUNS,)}


def wound_back(stays: pl.DataFrame, day: date, odometers: Odometers) -> pl.DataFrame:
    """The stays that are aged to a later day, with what they had `gained_` since, and whether each `was_on` wing.

    A stay has a `kind` and a `unit`, its time `on_hours` and `on_cycles` up to `aged_on`, and whether it `is_listed`
    as on wing. A kind with such a stay among these `has_later_list`.
    """
    is_later = (pl.col("aged_on") > day).fill_null(False)
    # A unit is in one place, so only its first stay to outlast the day can be the one.
    outlasts = is_later | ~pl.col("is_removed")
    is_on_a_later_list = is_later & pl.col("is_listed")
    in_order = pl.coalesce("installed_on", "aged_on"), "aged_on", ~pl.col("is_removed"), "record_key"
    stays = stays.sort(*in_order).with_columns(
        is_first=outlasts.cum_sum().over("kind", "unit") == 1,
        is_first_in_place=(outlasts.cum_sum().over(_PLACE) == 1),
        has_own_place=pl.col("position").is_not_null() & ((~pl.col("is_removed")).sum().over(_PLACE) == 1),
        has_later_list=is_on_a_later_list.any().over("kind") | (is_on_a_later_list.any() & _is_phased_out()),
        odometer=ODOMETER,
    )
    stays = _with_flying(stays, day, odometers)
    later = _with_paces(stays.filter(is_later, (pl.col("installed_on") <= day).fill_null(True)), stays, odometers)
    later = later.with_columns(_gained(clock, day).round(6).alias(f"gained_{clock}") for clock in CLOCKS)
    time_then = pl.coalesce(pl.col(f"on_{clock}") - pl.col(f"gained_{clock}") for clock in CLOCKS)
    # Where no age tells, a unit was on unless another held its position.
    without_an_age = pl.when("has_own_place").then("is_first_in_place").otherwise(~pl.col("is_removed"))
    was_old_enough = (
        pl.when(_HAS_AN_AGE).then((time_then > 0).fill_null(~pl.col("is_removed"))).otherwise(without_an_age)
    )
    # A later removal stands for a unit that a later list has lost. Without that list, such units are no fair sample.
    may_be_on = pl.col("is_first") & pl.col("has_later_list") & was_old_enough
    return later.with_columns(was_on=pl.when(_IS_UNDATED).then(may_be_on).otherwise(True))


def _is_phased_out() -> pl.Expr:
    """Whether a kind's removals stopped long before the list was made, which then rightly has none of its units."""
    days = pl.col("removed_on").to_physical()
    usual_wait = ((days.max() - days.min()) / (days.count() - 1)).over("kind")
    listed_on = pl.col("aged_on").filter("is_listed").max().to_physical()
    return (listed_on - days.max().over("kind") > STRAY_WAITS * usual_wait.fill_nan(None)).fill_null(False)


def _with_flying(stays: pl.DataFrame, day: date, odometers: Odometers) -> pl.DataFrame:
    """Adds what was `flown_` in each stay and `after_` the day, and the `factor_` on it at which its kind ages."""
    since = stays["installed_on"], pl.repeat(day, stays.height, dtype=pl.Date, eager=True)
    flown, after = (odometers.between(stays["odometer"], own, stays["aged_on"], beyond_days=LAG_DAYS) for own in since)
    # Flying that is only estimated cannot overrule a recorded age.
    is_known = (flown["estimated_hours"] - after["estimated_hours"]).fill_null(flown["estimated_hours"]) < 1
    stays = stays.with_columns(
        share_after=pl.coalesce((after[clock] / flown[clock]).fill_nan(None) for clock in CLOCKS)
    )
    flown = flown.select(pl.when(is_known).then(pl.col(CLOCKS)).name.prefix("flown_"))
    stays = stays.hstack(flown).hstack(after.select(pl.col(CLOCKS).name.prefix("after_")))
    for clock in CLOCKS:
        stays = stays.with_columns(ratio=ratio_of(pl.col(f"on_{clock}"), clock))
        factor, own = steady_factor(pl.col("ratio")), pl.col("own")
        exports = stays.group_by("kind", "is_removed").agg(own=factor)
        # A list may be older than it seems, so it has a factor of its own only if that is another unit of time.
        of_removals = own.filter("is_removed").first().over("kind")
        chosen = pl.coalesce(pl.when(is_a_unit(own)).then(own), of_removals, stays.select(factor).item(), 1.0)
        exports = exports.select("kind", "is_removed", chosen.alias(f"factor_{clock}"))
        stays = stays.join(exports, on=["kind", "is_removed"], maintain_order="left")
    return stays


def _with_paces(later: pl.DataFrame, stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Adds `pace_` a day, for the stays that neither their flying nor their own dates wind back."""
    paces = [f"pace_{clock}" for clock in CLOCKS]
    later = later.join(odometers.latest_paces, left_on="odometer", right_on="tail", how="left", maintain_order="left")
    needs_one = _IS_UNDATED & _HAS_AN_AGE & pl.col("after_hours").is_null() & pl.col("has_later_list")
    if not later.select(needs_one.any()).item():
        return later
    times = {clock: pl.col(f"on_{clock}") for clock in CLOCKS}
    dated = {f"dated_{clock}": pl.when(_DAYS_ON >= _TELLING_DAYS).then(times[clock] / _DAYS_ON) for clock in CLOCKS}
    later = later.with_columns(pl.when(pl.col(pace) > 0).then(pace) for pace in paces)
    return with_paces_filled(later, stays.with_columns(**times, **dated), odometers)


def _gained(clock: str, day: date) -> pl.Expr:
    time, flown, after, factor = (pl.col(f"{name}_{clock}") for name in ("on", "flown", "after", "factor"))
    days_after = (pl.col("aged_on") - day).dt.total_days()
    # A removed unit with less time than its flying gains it more slowly. One on wing may be from an older list.
    at_most = pl.when("is_removed").then((time * after / flown).fill_nan(0)).otherwise(time - factor * (flown - after))
    by_flying = pl.when(after.is_not_null()).then(pl.min_horizontal(factor * after, at_most.clip(0)))
    # A plan's pace is an average, so a stay with dates has its own.
    by_plan = pl.when(pl.col("fleet_plan").is_not_null()).then(time * pl.col("share_after"))
    return pl.coalesce(by_plan, by_flying, time * days_after / _DAYS_ON, pl.col(f"pace_{clock}") * days_after)


def on_lists_not_wound(later: pl.DataFrame, feed: str, scope: str) -> Iterator[Entry]:
    """With no pace, a list keeps its ages. Each removal since shows that they have moved by one unit's share of a life."""
    kinds = later.group_by(scope).agg(
        listed=(_LACKS_A_PACE & pl.col("was_on")).sum(),
        removals=(_IS_UNDATED & pl.col("is_removed") & ~pl.col("was_on") & (_LACKS_A_PACE | ~_HAS_AN_AGE)).sum(),
        day=pl.col("aged_on").max(),
    )
    for name, listed, removals, day in kinds.filter(pl.col("listed") > 0).sort(scope).rows():
        said = (
            f"Its list of {counted(listed, 'unit')} on wing is of {day}, and no flying winds their ages back. They keep "
            f"those ages, although {counted(removals, 'removal')} came between. Give their flying, or a fleet plan."
        )
        doubt = max(removals, 1) / listed
        yield Entry(Check.STAY_TIME, feed, None, None, said, doubt=doubt, touches=_TOUCHED[feed], **{scope: name})


def on_removals_alone(stays: pl.DataFrame, day: date, feed: str, scope: str) -> Iterator[Entry]:
    """Reopened removals look like a list of survivors. Where no unit is listed, those that lasted to the end are missing."""
    if not stays["is_removed"].all():
        return
    days_left = (pl.lit(stays["removed_on"].max(), pl.Date) - day).dt.total_days()
    kinds = stays.group_by(scope).agg(
        reopened=((pl.col("installed_on") <= day) & (pl.col("removed_on") > day)).sum(),
        missing=((_DAYS_ON - days_left).clip(0).sum() / _DAYS_ON.sum()).fill_nan(0),
    )
    for name, reopened, missing in kinds.filter(pl.col("reopened") > 0, pl.col("missing") >= TOLERANCE).rows():
        said = f"The {counted(reopened, 'unit')} on wing are only those that came off later. List the others too."
        yield Entry(
            Check.UNITS_ON_WING, feed, None, reopened, said, doubt=missing, touches=_TOUCHED[feed], **{scope: name}
        )
