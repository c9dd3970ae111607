"""Adds a third clock to the components' stays: the days that a unit has spent on wing since it was new or repaired."""

from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np
import polars as pl

from analytics.forecast.flying import MONTHS_AHEAD
from analytics.life.comparison import RiskSets
from analytics.life.lives import Lives
from schemas.books import TOLERANCE
from tasks.facts.exposure import DAY
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.odometers import CLOCKS
from tasks.facts.removal_gaps import gaps_of
from tasks.facts.row_keys import places_in
from tasks.facts.stay_history import StayHistory, load_stays, own_pace, time_in_stay

LIFE_CLOCKS = (*CLOCKS, "days")
# Hours beyond a stay's own, as a share of its age, that are no more than uneven flying.
_SLACK = 0.05
# A normal score that chance passes once in 200 times.
_CLEARLY_SHORTER, _FEWEST_TAILS = 2.6, 3
_UNIT = ("part_number", "serial_number")


@dataclass(frozen=True)
class DatedHistory(StayHistory):
    """Its stays have `new_on`, the day from which their days count, and `watched_from`.

    The frames that it gives have `days` and `entry_days`.
    """

    def at(self, day: date) -> pl.DataFrame:
        return (
            super().at(day).with_columns(days=_days_on(pl.col("aged_on")), entry_days=_days_on(pl.col("watched_from")))
        )

    def since(self, stays: pl.DataFrame, eve: date) -> pl.DataFrame:
        entry = pl.max_horizontal("entry_days", _days_on(pl.lit(eve)))
        return super().since(stays, eve).with_columns(whole_days="days", entry_days=entry)

    def on_wing(self, stays: pl.DataFrame, day: date) -> pl.DataFrame:
        plan = pl.lit(pl.Series(np.ones((1, MONTHS_AHEAD)))).first()
        return super().on_wing(stays, day).with_columns(pace_days=1.0, plan_days=plan, is_guess_days=False)


def _days_on(day: pl.Expr) -> pl.Expr:
    return (day - pl.col("new_on")).dt.total_days().cast(pl.Float64)


@once_per_night
def load_dated_stays(inputs: Inputs) -> DatedHistory:
    history = load_stays(inputs)
    known = {field.name: getattr(history, field.name) for field in fields(history)}
    dated, count = _with_dates(pl.concat([history.stays, history.unclosed]), history.gaps), history.stays.height
    return replace(DatedHistory(**known), stays=dated[:count], unclosed=dated[count:])


def _with_dates(stays: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    installed, entry, begins = pl.col("installed_on"), pl.col("entry_hours").fill_null(0), pl.col("records_begin")
    beyond_its_own = pl.min_horizontal(entry, (pl.col("hours") - time_in_stay("hours")).fill_null(0))
    brought = pl.when(beyond_its_own > _SLACK * pl.col("hours")).then(beyond_its_own).otherwise(0)
    usual_pace = own_pace("hours").median().over("part_number")
    # Where the unit's earlier stays are not on record, its hours tell how long they were.
    carried = pl.coalesce(
        _days_before_a_move(stays), pl.when(brought > 0).then(_in_days(brought / usual_pace)).otherwise(0)
    )
    last_gaps = _last_gaps(stays, gaps)
    eve, is_lost = pl.lit(last_gaps["last_day"]), pl.lit(last_gaps["lacks_installations"]).fill_null(False)
    unwatched = pl.max_horizontal(pl.when(begins > installed).then(begins - DAY), eve)
    by_hours = installed + pl.duration(days=_in_days((entry - brought) / pl.col("own_hours")))

    # Dates that were worked out from hours say nothing that the hours do not.
    is_worked_out = pl.col("fleet_plan").is_not_null() & pl.col("age_source").eq_missing("recorded")
    is_unfair = pl.col("list_fault").eq_missing("unmoved_units_missing") & (installed < begins).fill_null(False)
    is_unfair |= (is_lost & pl.col("is_removed")) | _begins_with_the_system(stays)
    is_unfair |= pl.col("part_number").is_in(_parts_with_blank_dates(stays).implode())
    return stays.with_columns(
        new_on=pl.when(~is_worked_out, ~is_unfair).then(installed - pl.duration(days=carried)),
        watched_from=pl.when(is_lost).then("aged_on").otherwise(pl.coalesce(unwatched, by_hours, installed)),
    )


def _parts_with_blank_dates(stays: pl.DataFrame) -> pl.Series:
    """Those whose dated stays are no fair sample, because many replacements have no date of installation.

    Units that were on wing before the records may all be undated: then each removal still has a dated successor.
    """
    is_undated = pl.col("installed_on").is_null()
    stays = stays.filter((is_undated.any() & ~is_undated.all()).over("part_number"))
    successors = (pl.col("installed_on") >= pl.col("removed_on").min()).sum().cast(pl.Int64)
    shortfall = (pl.col("removed_on").count() - successors).clip(0)
    by_tail = stays.group_by("part_number", "tail").agg(
        blank=pl.min_horizontal(is_undated.sum(), shortfall), on_wing=(~pl.col("is_removed")).sum()
    )
    parts = by_tail.group_by("part_number").agg(pl.col("blank", "on_wing").sum())
    return parts.filter(pl.col("blank") > TOLERANCE * pl.col("on_wing"))["part_number"]


def _begins_with_the_system(stays: pl.DataFrame) -> pl.Series:
    """The stays with no other age that all begin on a part's first day, if they end clearly sooner than later ones.

    That day is then a system's first, and the units were older than their dates say.
    """
    rows = stays.select(
        *("part_number", "tail", "is_failure"),
        days=(pl.col("aged_on") - pl.col("installed_on")).dt.total_days(),
        is_first=(pl.col("installed_on") == pl.col("installed_on").min().over("part_number")).fill_null(False)
        & pl.coalesce(CLOCKS).is_null(),
    )
    tails = rows.filter("is_first").group_by("part_number").agg(pl.col("tail").n_unique())
    parts = tails.filter(pl.col("tail") >= _FEWEST_TAILS)["part_number"].sort()
    if (own := rows.filter(pl.col("part_number").is_in(parts.implode()))).height:
        group = 2 * places_in(parts, own["part_number"]) + own["is_first"].to_numpy()
        lives = Lives.at(own["days"].to_numpy(), own["is_failure"].to_numpy(), group=group, groups=2 * len(parts))
        parts = parts.filter(RiskSets.of(lives).score() > _CLEARLY_SHORTER)
    return rows["is_first"] & rows["part_number"].is_in(parts.implode())


def _in_days(days: pl.Expr) -> pl.Expr:
    return pl.when(days.is_between(0, 36_525)).then(days).round().cast(pl.Int64)


def _days_before_a_move(stays: pl.DataFrame) -> pl.Series:
    """For a unit that came from another position unrepaired, its days in those before. Empty for the others."""
    days = pl.Series([None], dtype=pl.Int64).new_from_index(0, stays.height)
    moved = stays.filter(pl.col("left_by") != "unrecorded").select(_UNIT)
    if moved.is_empty():
        return days
    rows = stays.select(*_UNIT, "installed_on", "aged_on", "left_by").with_row_index("row")
    # A stay that a gap has cut into pieces counts once, as its last.
    whole = (
        rows.join(moved, on=_UNIT, how="semi")
        .sort(*_UNIT, "installed_on", "aged_on", "row")
        .filter(pl.col("left_by").ne_missing("unrecorded"))
    )
    own = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
    whole = whole.with_columns(own=own, is_moved=pl.col("left_by").shift().over(_UNIT).is_not_null())
    before = pl.when(pl.col("own").is_null().cum_sum() == 0).then(pl.col("own").cum_sum() - pl.col("own"))
    whole = whole.with_columns(before=before.over((~pl.col("is_moved")).cum_sum())).filter("is_moved")
    carried = rows.join(whole.select(*_UNIT, "installed_on", "before"), on=[*_UNIT, "installed_on"])
    return days.scatter(carried["row"], carried["before"])


def _last_gaps(stays: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """For each stay, the `last_day` of the gaps that it has been through, and whether any `lacks_installations`."""
    rows = stays.select("installed_on", "aged_on").with_row_index()
    if gaps.is_empty():
        return rows.with_columns(last_day=pl.lit(None, pl.Date), lacks_installations=False)
    met = gaps_of(stays, gaps).join(rows, on="index")
    met = met.filter(pl.col("first_day") <= pl.col("aged_on"), pl.col("last_day") > pl.col("installed_on"))
    latest = met.group_by("index").agg(pl.col("last_day").max(), pl.col("lacks_installations").any())
    return rows.join(latest, on="index", how="left", maintain_order="left")
