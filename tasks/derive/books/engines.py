"""The books of the engines' runs, by the same identities as the components' stays.

An engine may change aircraft within a run, or wait as a spare. So its tail's flying and its tail's positions are
witnesses only in a family whose records mostly agree with them.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from schemas.books import Basis, Check
from schemas.frames.stays import WatchedStays
from schemas.settings import Quality, Settings
from schemas.table import conform
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.clocks import ratio_of, with_flown
from tasks.derive.books.stays.filled_positions import filled_positions
from tasks.derive.books.stays.one_unit import with_units_in_one_place, without_twins
from tasks.derive.books.stays.places import nearest_move
from tasks.derive.books.stays.stay_time import with_stay_times_checked
from tasks.derive.books.stays.steady_types import on_removal_types
from tasks.derive.books.stays.system_dates import without_false_removals
from tasks.derive.books.stays.tallies import Checked, Step, checked_in_turn
from tasks.facts.odometers import CLOCKS, Odometers

_SHARE_AGREEING, _FEWEST = 0.3, 10
AGED_ON = pl.when("is_removed").then("removed_on").otherwise("listed_until")
_MENDED = ("installed_on", "removed_on", "is_removed", "is_failure")


def repaired_runs(runs: pl.DataFrame, odometers: Odometers, end: date, quality: Quality) -> Checked:
    """`runs` are as `engine_runs.py` reads them."""
    steps: list[tuple[Check, Step]] = [
        (Check.ONE_UNIT_A_POSITION, partial(with_units_in_one_place, fleet=odometers.fleet)),
        (Check.POSITION_FILLED, partial(without_false_removals, odometers=odometers)),
        (Check.STAY_TIME, partial(_with_run_times_checked, odometers=odometers, end=end)),
        (Check.ONE_UNIT_A_POSITION, lambda stays: without_twins(stays.with_columns(position=pl.lit("")))),
    ]
    checked = checked_in_turn(_as_stays(runs, odometers, end), steps, "shop_visits", quality)
    stays, repeated = checked.stays, checked.stays.filter(problem="repeated")
    mended_runs = runs.update(stays.select("record_key", *_MENDED, *CLOCKS), on="record_key", include_nulls=True)
    mended_runs = mended_runs.with_columns(
        aged_on=AGED_ON,
        planned=pl.when("is_removed").then("planned"),
    )
    return Checked(
        mended_runs.join(repeated, on="record_key", how="anti", maintain_order="left"), _of_engines(checked.entries)
    )


def _with_run_times_checked(stays: pl.DataFrame, odometers: Odometers, end: date) -> Checked:
    if (timed := stays.filter(_follows_its_tail(stays, odometers, end))).is_empty():
        return Checked(stays)
    # A run begins at the shop, so its hours are all its own.
    timed = timed.with_columns(hours_since_installation="hours", cycles_since_installation="cycles")
    mended = with_stay_times_checked(
        timed.with_columns(pl.lit(None, pl.Float64).alias(clock) for clock in CLOCKS), odometers, end
    )
    ages = {clock: pl.coalesce(f"{clock}_since_installation", clock) for clock in CLOCKS}
    changes = mended.stays.select("record_key", *_MENDED, **ages)
    return Checked(stays.update(changes, on="record_key", include_nulls=True), mended.entries)


def on_missing_runs(runs: pl.DataFrame, odometers: Odometers, arrivals: pl.DataFrame, end: date) -> list[Entry]:
    """No fit leaves days out of an engine's run, so what is repaired for a part stays in doubt here."""
    stays = _as_stays(runs.filter(is_spare=False), odometers, end)
    had_a_successor = nearest_move(stays, "removed_on", stays, "installed_on", within_days=7).is_not_null()
    removed = pl.col("removed_on").is_not_null()
    rows = stays.with_columns(had_a_successor=had_a_successor)
    is_chained = (pl.col("had_a_successor").sum() >= pl.max_horizontal(_FEWEST, 0.5 * removed.sum())).over("fitting")
    rows = rows.with_columns(
        installed_on=pl.when(is_chained).then("installed_on"), hours=pl.when(is_chained).then("hours")
    )
    filled = filled_positions(rows.drop("had_a_successor"), odometers, arrivals, end, Settings(), may_move=True)
    entries = [_left_in_doubt(entry) for entry in filled.entries if entry.touches != (Basis.REMOVAL_WINDOWS,)]
    return _of_engines([*entries, *on_removal_types(stays, end)])


def _left_in_doubt(entry: Entry) -> Entry:
    if not entry.is_repaired or not entry.expected:
        return entry
    said = entry.explanation.rpartition(". ")[0] + "."
    missing = 1 - (entry.observed or 0) / entry.expected
    if entry.check == Check.RECORDS_ARRIVED:
        missing /= 2  # over the unsettled days, about half have come
    return replace(entry, explanation=said, is_repaired=False, doubt=missing)


def _as_stays(runs: pl.DataFrame, odometers: Odometers, end: date) -> pl.DataFrame:
    fleet = odometers.fleet.select("tail", "model", "first_day", "last_day", "is_retired")
    kept = ("record_key", "tail", "installed_on", "removed_on", "aged_on", *CLOCKS, "is_removed", "is_failure")
    kind = pl.when("planned").then(pl.lit("scheduled")).when(~pl.col("planned")).then(pl.lit("unscheduled"))
    stays = runs.select(
        *kept,
        pl.col("^records_begin$"),
        **dict.fromkeys(("part_number", "own_part_number", "series", "fitting"), pl.col("family")),
        unit="engine_serial",
        serial_number="engine_serial",
        removal_type=pl.when("is_removed").then(kind),
        hours_since_installation="hours",
        records_end=end,
        hours_factor=1.0,
        cycles_factor=1.0,
    )
    return conform(stays.join(fleet, on="tail", how="left", maintain_order="left"), WatchedStays)


def _follows_its_tail(stays: pl.DataFrame, odometers: Odometers, end: date) -> pl.Series:
    """Whether a run stayed on its tail, in a family with many runs that gained just what their tail flew."""
    is_exact = pl.any_horizontal((ratio_of(pl.col(clock), clock) - 1).abs() < 0.02 for clock in CLOCKS).fill_null(False)
    is_more = pl.any_horizontal(ratio_of(pl.col(clock), clock) > 1.5 for clock in CLOCKS).fill_null(False)
    # One that has changed aircraft is somewhat off on both clocks, and by a ratio of its own.
    is_near = pl.all_horizontal(ratio_of(pl.col(clock), clock).is_between(1 / 3, 3) for clock in CLOCKS).fill_null(
        False
    )
    alike = pl.len().over((ratio_of(pl.col("hours"), "hours").log() * 25).round())
    has_moved = is_near & ~is_exact & (alike < _FEWEST)
    tells = (is_exact | is_more).sum() >= pl.max_horizontal(_FEWEST, _SHARE_AGREEING * pl.col("flown_hours").count())
    return with_flown(stays, odometers, end).select(tells.over("fitting") & ~has_moved).to_series()


def _of_engines(entries: Sequence[Entry]) -> list[Entry]:
    def worded(said: str) -> str:
        return said.replace("stay", "run").replace("unit", "engine").replace("no part", "no family")

    return [
        replace(
            entry,
            feed="shop_visits",
            family=entry.part_number,
            part_number=None,
            touches=None,
            explanation=worded(entry.explanation),
        )
        for entry in entries
        if entry.feed == "components"
    ]
