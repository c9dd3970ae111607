"""Since when removals are on record, and how old each unit was on that day.

An export lists the units on wing, which may have gone on ten years ago, and the removals of its last few years. The
units are then at risk only from the day on which a removal would have been listed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from pandera.typing.polars import DataFrame
from scipy.special import pdtr

from analytics.false_alarms import discoveries
from analytics.late_entry import removals_missed
from schemas.frames.stays import WatchedStays
from schemas.table import checked
from tasks.facts.exposure import DAY
from tasks.facts.fleet_plans import ODOMETER, odometers_of
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.paces import with_paces_filled
from tasks.facts.remarks import Remark
from tasks.facts.tails import by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch

_FALSE_SHARE = 0.02
# A start that would add less than this share to the removals is taken only if it is beyond doubt.
_SHARE_THAT_MATTERS, _BEYOND_DOUBT = 0.05, 1e-6
_FEWEST_REMOVAL_DAYS = 5
# By the calendar alone, a start counts as late if the first removal has less than this chance to come so late.
_UNLIKELY = 0.002
# A few earlier removals, a long way apart, are strays and no sign that all were listed.
_STRAY_SHARE, _STRAY_WAITS, _STRAYS_PER_EXPECTED = 0.05, 20, 0.1
# Where no pace is known, a late start must show even at this many hours a day.
_FASTEST_PACE = 14.0
# A new registration has a day of its own, which is not when the aircraft came.
_JOINING_DAYS = f"""
    SELECT tail, min(joined_on) AS joined_on FROM {by_airframe("core.aircraft")}
    GROUP BY tail HAVING count(joined_on) = count(*)
"""


@dataclass(frozen=True)
class Pace:
    """How units age from day to day. `by_dates` puts a dated stay's own average before its tail's flying."""

    odometers: Odometers
    assumed_hours_a_day: float
    by_dates: bool = False

    def time_after(self, stays: pl.DataFrame, eve: str) -> pl.DataFrame:
        """The `hours` and `cycles` that each stay gained after the day in the column `eve`, and whether `is_assumed`."""
        flown = self.odometers.between(odometers_of(stays), stays[eve], stays["aged_on"], beyond_days=LAG_DAYS)
        days = (pl.col("aged_on") - pl.col(eve)).dt.total_days().clip(0)
        days_on = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()

        def known(clock: str) -> pl.Expr:
            by_tail = pl.col(f"{clock}_factor") * flown[clock]
            evenly = pl.col(f"{clock}_since_installation") * days / days_on.replace(0, None)
            sources = (evenly, by_tail) if self.by_dates else (by_tail, evenly)
            return pl.coalesce(*sources, pl.col(f"pace_{clock}") * days).clip(0)

        hours = pl.coalesce(known("hours"), self.assumed_hours_a_day * days)
        in_proportion = hours * pl.col("cycles") / pl.col("hours").replace(0, None)
        return stays.select(
            hours=hours,
            cycles=pl.coalesce(known("cycles"), in_proportion),
            is_assumed=known("hours").is_null() & (days > 0),
        )


def with_late_entry(
    db: Connection,
    stays: pl.DataFrame,
    subject: str,
    groupings: Sequence[Sequence[str]],
    pace: Pace,
    plan_starts: Mapping[str, date | None] | None = None,
) -> pl.DataFrame:
    """Fills `records_begin` where no setting has and the removals show one, and raises the entry ages to that day's.

    It serves stays and engine runs; the column `subject` names their part or family. A start is looked for in each of
    the `groupings` in turn, from the widest, and last by subject. So a part with two removals takes the start of its
    export. `plan_starts` are the days on which the fleets of plans came. Adds `begin_basis`.
    """
    stays = stays.join(fetch(db, _JOINING_DAYS), on="tail", how="left", maintain_order="left")
    if plan_starts:
        of_plan = pl.col("fleet_plan").replace_strict(plan_starts, default=None, return_dtype=pl.Date)
        has_earlier_removals = (pl.col("removed_on") < of_plan).any().over("fleet_plan")
        stays = stays.with_columns(pl.col("joined_on").fill_null(pl.when(~has_earlier_removals).then(of_plan - DAY)))
    stays = _with_usual_paces(stays.with_columns(subject=subject), pace.odometers)
    is_set = pl.col("records_begin").is_not_null()
    stays = stays.with_columns(
        begin_basis=pl.when(is_set).then(pl.lit("setting")), is_entry_assumed=False, everything=True
    )
    stays = _entered_on(_entered_on_joining(stays, pace).with_columns(begins="records_begin"), pace)
    for keys in (*groupings, ["subject"]):
        starts = _late_starts(stays, list(keys) or ["everything"], pace)
        if starts.height:
            stays = stays.join(starts, on=starts.columns[:-1], how="left", nulls_equal=True, maintain_order="left")
            stays = stays.with_columns(begins=pl.when(pl.col("begin_basis").ne_missing("setting")).then("begins"))
            stays = _entered_on(stays, pace).with_columns(
                begin_basis=pl.when(is_set).then(pl.col("begin_basis").fill_null("inferred"))
            )
    is_a_guess = pl.col("is_entry_assumed").any().over("subject")
    stays = stays.with_columns(begin_basis=pl.when(is_a_guess).then(pl.lit("assumed_pace")).otherwise("begin_basis"))
    return stays.drop(
        "subject", "joined_on", "pace_hours", "pace_cycles", "is_pace_borrowed", "is_entry_assumed", "everything"
    )


def _with_usual_paces(stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Adds `pace_hours` and `pace_cycles` a day: the tail's, else what the subject's own records show."""
    of_tails = odometers.latest_paces.filter(pl.col("pace_hours") > 0)
    days_on = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
    dated = {
        f"dated_{clock}": pl.when(days_on >= 30).then(pl.col(f"{clock}_since_installation") / days_on)
        for clock in CLOCKS
    }
    stays = stays.hstack(
        stays.select(tail=ODOMETER).join(of_tails, on="tail", how="left", maintain_order="left").drop("tail")
    )
    stays = with_paces_filled(stays, stays.with_columns(**dated), odometers)
    # No setting guesses at cycles, and without hours they cannot be had in proportion.
    of_all = pl.when(pl.col("hours").count().over("subject") == 0).then(of_tails["pace_cycles"].median())
    is_borrowed = pl.col("pace_cycles").is_null() & of_all.is_not_null()
    return stays.with_columns(pl.coalesce("pace_cycles", of_all), is_pace_borrowed=is_borrowed)


def _entered_on_joining(stays: pl.DataFrame, pace: Pace) -> pl.DataFrame:
    """A second-hand aircraft comes with its units, and without their predecessors' removals, unless the records show some."""
    is_of_a_plan = ODOMETER.ne_missing(pl.col("tail")) & pl.col("joined_on").is_not_null()
    came_with_it = (pl.col("installed_on") < pl.col("joined_on")).fill_null(is_of_a_plan) & pl.col(
        "entry_hours"
    ).is_null()
    removed_before = (pl.col("removed_on") <= pl.col("joined_on")).sum()
    if not stays.select(came_with_it.any() & (removed_before <= _STRAY_SHARE * came_with_it.sum())).item():
        return stays
    day_after = pl.when(came_with_it & (pl.col("aged_on") > pl.col("joined_on"))).then(pl.col("joined_on") + DAY)
    return _entered_on(stays.with_columns(begins=day_after), pace).with_columns(stays["records_begin"])


def _entered_on(stays: pl.DataFrame, pace: Pace) -> pl.DataFrame:
    """Moves `records_begin` up to the day in `begins`, and the entry ages with it. Drops that column."""
    if not stays["begins"].count():
        return stays.drop("begins")
    stays = stays.with_columns(eve=pl.col("begins") - DAY)
    after = pace.time_after(stays, "eve")
    is_late = (pl.col("installed_on") < pl.col("eve")).fill_null(pl.col("eve").is_not_null())
    is_a_guess = (pl.col("hours").is_not_null() & after["is_assumed"]) | pl.col("is_pace_borrowed")
    age_then = {clock: pl.when(is_late).then((pl.col(clock) - after[clock]).round(6)) for clock in CLOCKS}
    return stays.with_columns(
        *[pl.max_horizontal(f"entry_{clock}", pl.when(age > 0).then(age)) for clock, age in age_then.items()],
        is_entry_assumed=pl.col("is_entry_assumed") | (is_late & is_a_guess),
        records_begin=pl.max_horizontal("records_begin", "begins"),
    ).drop("begins", "eve")


def _late_starts(stays: pl.DataFrame, keys: list[str], pace: Pace) -> pl.DataFrame:
    """The day that the records `begins`, by `keys` and subject, for the groups in which earlier removals are missing."""
    kind = list(dict.fromkeys([*keys, "subject"]))
    watched = stays.filter(
        pl.col("begin_basis").ne_missing("setting"),
        (pl.col("aged_on") >= pl.col("records_begin")).fill_null(pl.col("aged_on").is_not_null()),
        # Removed units alone say nothing of who was watched.
        (~pl.col("is_removed")).any().over("subject"),
    )
    units = watched.join(_candidates(watched, keys), on=keys, nulls_equal=True)
    is_early = (pl.col("removed_on") <= pl.col("eve")).fill_null(False)
    # A part with a history of its own before the day keeps it.
    has_own_history = is_early.sum() >= pl.max_horizontal(
        _FEWEST_REMOVAL_DAYS, 2 * _STRAY_SHARE * pl.col("is_removed").sum()
    )
    units = units.filter(~has_own_history.over(kind))
    if units.is_empty():
        return pl.DataFrame()
    groups = (
        units.with_columns(missed=_missed(units, kind, pace), is_stray=is_early)
        .group_by(*keys, "begins")
        .agg(pl.col("missed", "is_stray", "is_removed").sum())
    )
    missed, strays = groups["missed"].to_numpy(), groups["is_stray"].to_numpy()
    chance = np.where(strays <= _STRAYS_PER_EXPECTED * missed, pdtr(strays, missed), 1.0)
    matters = (missed >= _SHARE_THAT_MATTERS * groups["is_removed"].to_numpy()) | (chance < _BEYOND_DOUBT)
    late = groups.filter(discoveries(chance, _FALSE_SHARE) & matters)
    return units.select(kind).unique().join(late.select(*keys, "begins"), on=keys, nulls_equal=True)


def _candidates(stays: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Per group, the `eve` of its first removal but for strays, and the day on which its records then `begins`."""
    days = stays.select(*keys, day="removed_on").drop_nulls("day").sort("day")
    place, count = pl.int_range(pl.len()), pl.len()
    usual_wait = (pl.col("day").max() - pl.col("day")).dt.total_days() / (count - place - 1).clip(1)
    follows_strays = (place <= _STRAY_SHARE * count) & (
        pl.col("day").diff().dt.total_days() > _STRAY_WAITS * usual_wait.clip(1)
    )
    is_first = (place == 0) | follows_strays
    return (
        days.group_by(keys)
        .agg(
            first=pl.col("day").filter(is_first).last(),
            wait=usual_wait.filter(is_first).last(),
            days=pl.col("day").n_unique(),
        )
        .filter(pl.col("days") >= _FEWEST_REMOVAL_DAYS)
        # On average, the watch began one usual wait before its first removal.
        .select(
            *keys,
            eve=pl.col("first") - DAY,
            begins=pl.col("first") - pl.duration(days=pl.col("wait").floor().cast(pl.Int64)),
        )
    )


def _missed(units: pl.DataFrame, kind: list[str], pace: Pace) -> pl.Series:
    after = Pace(pace.odometers, _FASTEST_PACE, pace.by_dates).time_after(units, "eve")
    has_hours = (pl.col("hours").count() > 0).over("subject")

    def on_its_clock(hours: pl.Expr, cycles: pl.Expr) -> pl.Expr:
        return pl.when(has_hours).then(hours).otherwise(cycles)

    age = on_its_clock(pl.col("hours"), pl.col("cycles"))
    entry = on_its_clock(pl.col("entry_hours"), pl.col("entry_cycles")).fill_null(0)
    gained = on_its_clock(pl.lit(after["hours"]), pl.lit(after["cycles"]))
    was_on = (pl.col("installed_on") < pl.col("eve")).fill_null(True)
    lives = units.select(
        kind=pl.struct(kind).rank("dense").cast(pl.Int64),
        entry=pl.min_horizontal(entry, age.fill_null(0)),
        then=pl.when(was_on).then(age - gained).fill_null(0),
        age=age.fill_null(0),
        removed_later=(pl.col("removed_on") > pl.col("eve")).fill_null(False),
    )
    return pl.Series(removals_missed(*(column.to_numpy() for column in lives)))


def with_begin_of_transactions(
    watched: DataFrame[WatchedStays], odometers: Odometers, records_end: date | None
) -> DataFrame[WatchedStays]:
    """Fills `records_begin` for parts with removals of neither installation date nor age, by the calendar alone."""
    has_no_start = (
        pl.col("removed_on").is_not_null() & pl.col("installed_on").is_null() & (pl.col("age_source") == "unknown")
    )
    needs_begin = pl.col("records_begin").is_null() & has_no_start.any().over("part_number")
    if odometers.fleet.is_empty() or not watched.select(needs_begin.any()).item():
        return watched
    stays = watched.with_columns(needs_begin=needs_begin)
    day, end = pl.col("removed_on").filter("needs_begin"), pl.lit(records_end, pl.Date)

    def start(earliest: pl.Expr) -> pl.Expr:
        days_left, count = (end - day.min()).dt.total_days() + 1, day.count()
        chance_of_so_late = (days_left / ((end - earliest).dt.total_days() + 1)) ** count
        one_wait_earlier = day.min() - pl.duration(days=days_left // count)
        return (
            pl.when(chance_of_so_late < _UNLIKELY)
            .then(one_wait_earlier)
            .otherwise(pl.min_horizontal(earliest, day.min()))
        )

    of_all = pl.lit(stays.select(start(pl.lit(odometers.fleet["first_day"].min()))).item())
    # Where dated stays reach back further, the history is whole, and these few removals only lack their dates.
    has_history = (pl.col("installed_on") < of_all - 365 * DAY).any()
    own = pl.when(pl.col("needs_begin") & ~has_history.over("part_number")).then(start(of_all).over("part_number"))
    stays = stays.with_columns(
        records_begin=pl.coalesce("records_begin", own),
        begin_basis=pl.coalesce("begin_basis", pl.when(own.is_not_null()).then(pl.lit("inferred"))),
    )
    return checked(stays.drop("needs_begin"), WatchedStays)


def watched_span() -> list[pl.Expr]:
    """Aggregates a group of stays to the columns of core.unit_coverage that say when it was watched."""
    begin = pl.col("records_begin").min()
    first_on_record = pl.coalesce("installed_on", "removed_on").min()
    return [
        begin,
        pl.col("begin_basis").min().alias("basis"),
        pl.coalesce(begin, first_on_record).alias("first_day"),
        pl.col("aged_on").max().alias("last_day"),
    ]


def begin_remarks(stays: pl.DataFrame, subject: str, feed: str, noun: str, section: str) -> Iterator[Remark]:
    """What was inferred, and what it leaves out. `noun` is what the column `subject` names, and `section` has its setting."""
    inferred = stays.filter(pl.col("records_begin").is_not_null(), pl.col("begin_basis") != "setting")
    if inferred.height:
        starts = inferred.group_by(subject).agg(pl.col("records_begin").max()).sort("records_begin", subject)
        (first_name, first_day), last_day = starts.row(0), starts["records_begin"][-1]
        days = f"{first_day}" if first_day == last_day else f"days from {first_day} to {last_day}"
        yield Remark(
            feed,
            "late_entry_suspected",
            f"removals of {counted(starts.height, noun)}, such as {first_name}, are on record only since {days}, so units "
            f"count from the age that they had then (core.unit_coverage). If that is wrong, set records_begin under [{section}]",
        )
    if (guessed := stays.filter(begin_basis="assumed_pace")[subject]).len():
        reason = (
            f"how old the units of {counted(guessed.n_unique(), noun)}, such as {guessed.min()!s}, were when their records "
            "begin is guessed from engines.hours_per_year; give their installation dates, or their tails' utilization"
        )
        yield Remark(feed, "entry_age_assumed", reason)
    if earlier := stays.filter(pl.col("removed_on") < pl.col("records_begin")).height:
        reason = (
            f"left out: {counted(earlier, 'removal')} before the day on which the records begin (core.unit_coverage)"
        )
        yield Remark(feed, "before_records_begin", reason)
