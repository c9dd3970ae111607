"""Finds the part numbers that are taking over another's positions: as one's units grow fewer, the other's grow more."""

from datetime import date, timedelta

import polars as pl

from schemas.feeds.serials import STEM
from tasks.facts.fleet_plans import ODOMETER

_FEWEST_POSITIONS, _WITH_THE_AIRCRAFT_DAYS = 5, 31
_FURTHEST_DAYS, _NEAR_DAYS = 365, 90
# The share of the positions that must have passed between two numbers, if they are alike and if they are not.
_OF_RELATED, _OF_UNRELATED = 0.3, 0.7
_OF_LAGGING, _NEARLY_ALL = 0.4, 0.9
_CLEAR_LEAD, _ONE_WAY = 1.4, 4
_LATEST_REMOVALS, _LATELY_DAYS = 30, 90
_FEWEST_OF_A_CAMPAIGN, _SHARE_OF_A_CAMPAIGN = 10, 0.01
_PAIR = ["part_number", "successor"]


def successions(stays: pl.DataFrame) -> pl.DataFrame:
    """Each `part_number` that is giving way, its `successor`, and the `positions` that have passed to it.

    A place is a tail, or an operator's fleet plan. Unlike a handover on one day, this needs no exact dates.
    """
    changes = _rises_and_falls(_as_on_record(stays))
    falls, rises = (
        changes.filter(pl.col(name) > 0)
        .select("part_number", "place", units=name, day=f"{name}_day", total=pl.col(name).sum().over("part_number"))
        .filter(pl.col("total") >= _FEWEST_POSITIONS)
        for name in ("fall", "rise")
    )
    apart, passed = (pl.col("day") - pl.col("day_right")).abs(), pl.min_horizontal("units", "units_right")
    pairs = (
        falls.join(rises.rename({"part_number": "successor"}), on="place")
        .filter(pl.col("part_number") != pl.col("successor"), apart <= _FURTHEST_DAYS)
        .group_by(_PAIR)
        .agg(
            pl.col("total", "total_right").first(),
            positions=passed.sum(),
            places=pl.len(),
            closeness=(passed / (1 + apart / _NEAR_DAYS)).sum(),
        )
    )
    # Where records are missing, any two parts seem to pass positions back and forth.
    back = pairs.select(part_number="successor", successor="part_number", returned="positions")
    pairs = pairs.join(back, on=_PAIR, how="left").filter(
        pl.col("positions") >= _ONE_WAY * pl.col("returned").fill_null(0)
    )
    names = stays.group_by("part_number").agg(pl.col("^description$").min()).with_columns(stem=STEM)
    pairs = pairs.join(names, on="part_number").join(names, left_on="successor", right_on="part_number")
    is_related = pl.any_horizontal(pl.col(name) == pl.col(f"{name}_right") for name in names.columns[1:])
    pairs = pairs.with_columns(is_related=is_related.fill_null(False))
    needed = (
        pl.when("is_related")
        .then(_OF_RELATED * pl.min_horizontal("total", "total_right"))
        # New units may wait for their parts. Then they are fewer, but all on the aircraft that gave up old ones.
        .when(pl.col("places") >= _FEWEST_POSITIONS, pl.col("positions") >= _NEARLY_ALL * pl.col("total_right"))
        .then(_OF_LAGGING * pl.col("total"))
        .otherwise(_OF_UNRELATED * pl.max_horizontal("total", "total_right"))
    )
    pairs = pairs.filter(pl.col("positions") >= pl.max_horizontal(needed, _FEWEST_POSITIONS))
    # Where several parts change in one check, which took whose place is not known.
    leads = pl.all_horizontal(
        ~pl.col("is_related").any().over(name)
        & (pl.col("closeness") >= _CLEAR_LEAD * pl.col("closeness").sort(descending=True).slice(1, 1).sum().over(name))
        for name in _PAIR
    )
    best = pairs.filter(pl.col("is_related") | leads).sort("closeness", "successor", descending=[True, False])
    return best.unique("part_number", keep="first").select(*_PAIR, "positions").sort("part_number")


def _as_on_record(stays: pl.DataFrame) -> pl.DataFrame:
    """A gap in the records cuts a stay into pieces. Each stay went on once, and no unit came off where a piece ends."""
    is_cut = pl.col("left_by").eq_missing("unrecorded")
    if not stays.select(is_cut.any()).item():
        return stays
    is_first = pl.struct("part_number", "tail", "^serial_number$", "installed_on").is_first_distinct()
    return stays.sort(is_cut).filter(~is_cut | is_first).with_columns(pl.when(~is_cut).then("removed_on"))


def _rises_and_falls(stays: pl.DataFrame) -> pl.DataFrame:
    """By part and place: the `rise` in its units to their peak and their `fall` since, each with the day when half was done."""
    rows = stays.select("part_number", "records_begin", "installed_on", "removed_on", place=ODOMETER).drop_nulls(
        "place"
    )
    opens = pl.coalesce("records_begin", pl.coalesce("installed_on", "removed_on").min().over("place"))
    rows = rows.with_columns(opens=opens + timedelta(days=_WITH_THE_AIRCRAFT_DAYS))
    moves = pl.concat(
        rows.filter(pl.col(day) > pl.col("opens")).select("part_number", "place", day=day, change=change)
        for day, change in (("installed_on", 1), ("removed_on", -1))
    )
    months = (
        moves.group_by("part_number", "place", day=pl.col("day").dt.month_start().cast(pl.Int64))
        .agg(pl.col("change").sum())
        .filter(pl.col("change") != 0)
        .sort("day")
    )
    day, level = pl.col("day"), pl.col("change").cum_sum()
    peak, before = level.max().clip(0), level - pl.col("change")
    return months.group_by("part_number", "place").agg(
        rise=peak,
        rise_day=day.filter(2 * level >= peak).first(),
        fall=peak - level.last(),
        fall_day=day.filter(2 * before > peak + level.last()).last(),
    )


def in_a_campaign() -> pl.Expr:
    """Whether a unit came off in working order on a day when far too many did for a schedule."""
    is_taken_off = pl.col("removed_on").is_not_null() & ~pl.col("is_failure")
    on_wing = (~pl.col("is_removed")).sum().over("part_number")
    many = pl.max_horizontal(_FEWEST_OF_A_CAMPAIGN, _SHARE_OF_A_CAMPAIGN * on_wing)
    return is_taken_off & (is_taken_off.sum().over("part_number", "removed_on") >= many)


def handovers(stays: pl.DataFrame, day: date) -> pl.DataFrame:
    """For the `successions` known on `day`: the share of a part's latest removals that were `handed_over`.

    `handover_rate` is the share of its units that has lately passed to the successor in a day, outside campaigns.
    """
    pairs = successions(stays)
    went_on = stays.join(pairs.select(part_number="successor"), on="part_number", how="semi")
    firsts = went_on.group_by(successor="part_number").agg(first=pl.col("installed_on").min())
    own = _as_on_record(stays).join(pairs.join(firsts, on="successor"), on="part_number")
    latest = pl.col("removed_on").drop_nulls().sort().tail(_LATEST_REMOVALS).first().over("part_number")
    lately = pl.min_horizontal(latest, day - timedelta(days=_LATELY_DAYS))
    own = own.with_columns(in_a_campaign=in_a_campaign(), eve=pl.max_horizontal(lately, "first") - timedelta(days=1))
    removed, installed = (pl.col(name) > pl.col("eve") for name in ("removed_on", "installed_on"))
    days_on = (pl.col("removed_on").fill_null(day) - pl.max_horizontal("installed_on", "eve")).dt.total_days().clip(0)
    shares = own.group_by("part_number").agg(
        handed_over=(1 - installed.sum() / removed.sum()).clip(0, 1).fill_nan(0),
        removal_rate=(removed & ~pl.col("in_a_campaign")).sum() / days_on.sum().clip(1),
    )
    return pairs.join(shares, on="part_number", maintain_order="left").select(
        *_PAIR, "handed_over", handover_rate=pl.col("handed_over") * pl.col("removal_rate")
    )
