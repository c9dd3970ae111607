"""A position holds one unit. This sets aside the stays that are on record twice, and ends those that were never closed."""

import polars as pl

from schemas.books import Check
from tasks.derive.books.stays.places import IS_USABLE, ON_A_TAIL
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.derive.units.stay_pairing import BEGINS
from tasks.runtime.wording import counted

_LABELLED = [*ON_A_TAIL, "position"]
_IS_OPEN = ~pl.col("is_removed")
_SHARE_IN_TURN, _FEWEST_TWINS = 0.5, 3
_FEWEST_TAILS, _SHARE_FILLED, _STRAY_SHARE = 5, 0.9, 0.05


def with_one_unit_a_position(stays: pl.DataFrame) -> Checked:
    return _without_twins(stays).then(_without_unclosed).then(_without_stored)


def _is_labelled() -> pl.Expr:
    return IS_USABLE & pl.col("tail").is_not_null() & pl.col("position").is_not_null()


def _without_twins(stays: pl.DataFrame) -> Checked:
    """Units may share a label and go on together. But they do not fail together, time after time."""
    same_stay = [*_LABELLED, "installed_on", "removed_on"]
    is_dated = _is_labelled() & BEGINS.is_not_null()
    rows = stays.with_row_index("row").filter(is_dated)
    rows = rows.filter(pl.struct(*_LABELLED, BEGINS).is_duplicated())
    if rows.is_empty():
        return Checked(stays)
    rows = rows.sort(_IS_OPEN, pl.col("confirmed").is_null(), "record_key")
    has_failed_twice = ~pl.struct(same_stay).is_first_distinct() & pl.col("is_failure")
    has_failed_twice &= pl.col("installed_on").ne_missing(pl.col("removed_on"))
    rows = rows.with_columns(is_twin=has_failed_twice & (has_failed_twice.sum() >= _FEWEST_TWINS))
    rest = stays.with_row_index("row").join(rows.filter("is_twin"), on="row", how="anti")
    single = _fittings_of_single_positions(rest)
    is_repeat = ~pl.struct(same_stay).is_first_distinct() | (
        _IS_OPEN & ~pl.struct(*_LABELLED, "installed_on").is_first_distinct()
    )
    twins = rows.filter(pl.col("is_twin") | (is_repeat & pl.col("fitting").is_in(single.implode())))
    entries = repairs(
        twins,
        Check.ONE_UNIT_A_POSITION,
        lambda part: (
            f"{counted(part['stays'], 'stay')} repeat another in its position, on the same days. Each counts once."
        ),
        expected=pl.len(),
        observed=2 * pl.len(),
    )
    is_twin = pl.int_range(pl.len()).is_in(twins["row"].cast(pl.Int64).implode())
    return Checked(
        stays.with_columns(problem=pl.when(is_twin).then(pl.lit("repeated")).otherwise("problem")), list(entries)
    )


def _fittings_of_single_positions(stays: pl.DataFrame) -> pl.Series:
    """Those whose labels each name one position: no two stays that have ended held one at the same time."""
    ended = stays.filter(_is_labelled(), pl.col("installed_on") < pl.col("removed_on")).sort(*_LABELLED, "installed_on")
    follows = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _LABELLED)
    is_in_turn = (pl.col("installed_on") - pl.col("removed_on").shift()).dt.total_days() >= -3
    in_turn = (
        ended.with_columns(is_in_turn=is_in_turn)
        .filter(follows)
        .group_by("fitting")
        .agg(pl.col("is_in_turn").mean(), pairs=pl.len())
    )
    listed = (
        stays.filter(_is_labelled(), _IS_OPEN)
        .group_by(_LABELLED)
        .len()
        .group_by("fitting")
        .agg(is_alone=(pl.col("len") == 1).mean(), labels=pl.len())
    )
    by_history = in_turn.filter(pl.col("pairs") >= _FEWEST_TAILS, pl.col("is_in_turn") >= _SHARE_FILLED)
    by_the_list = listed.filter(pl.col("labels") >= _FEWEST_TAILS, pl.col("is_alone") > _SHARE_IN_TURN)
    return pl.concat([by_history["fitting"], by_the_list["fitting"]])


def _without_unclosed(stays: pl.DataFrame) -> Checked:
    """An open stay has ended by the time that another unit is seen in its position. How it ended is not on record."""
    is_early = _IS_OPEN & (pl.col("installed_on") < BEGINS.max().over(_LABELLED))
    rows = stays.with_row_index("row").filter(_is_labelled()).filter(is_early.any().over(_LABELLED))
    if rows.is_empty():
        return Checked(stays)
    rows = rows.filter(pl.col("fitting").is_in(_fittings_of_single_positions(stays).implode()), BEGINS.is_not_null())
    rows = rows.sort(*_LABELLED, BEGINS, _IS_OPEN, "record_key")
    rows = rows.with_columns(next_seen=BEGINS.shift(-1).over(_LABELLED))
    ended = rows.filter(_IS_OPEN, pl.col("next_seen") > pl.col("installed_on"))
    is_told = pl.col("removal_type").is_not_null()
    mended = ended.select(
        "row",
        *[pl.lit(None, pl.Float64).alias(f"{clock}_since_installation") for clock in ("hours", "cycles")],
        *[pl.lit(None, pl.Float64).alias(clock) for clock in ("hours", "cycles")],
        removed_on="next_seen",
        is_removed=True,
        is_failure=pl.col("removal_type").eq_missing("unscheduled"),
        left_by=pl.when(~is_told).then(pl.lit("unrecorded")),
    )
    entries = repairs(
        ended,
        Check.ONE_UNIT_A_POSITION,
        lambda part: (
            f"{counted(part['stays'], 'stay')} are still open, though another unit has since been in their position. "
            "They end when that was first seen."
        ),
        expected=pl.lit(0),
        observed=pl.len(),
    )
    return Checked(stays.with_row_index("row").update(mended, on="row", include_nulls=True).drop("row"), list(entries))


def _without_stored(stays: pl.DataFrame) -> Checked:
    """Where every position has its unit, a listed unit with no tail is in a store."""
    has_tail = pl.col("tail").is_not_null()
    if not stays.select((_IS_OPEN & ~has_tail).any() & has_tail.any()).item():
        return Checked(stays)
    tails = stays.filter(has_tail, IS_USABLE).group_by(ON_A_TAIL).agg(listed=_IS_OPEN.sum())
    usual = pl.col("listed").quantile(0.75, "higher")
    whole = tails.group_by("fitting").agg(
        is_whole=(pl.len() >= _FEWEST_TAILS) & (usual > 0) & ((pl.col("listed") >= usual).mean() >= _SHARE_FILLED)
    )
    # Units of another export, which names no tails, come off too.
    is_placed = ((pl.col("is_removed") & ~has_tail).sum() <= _STRAY_SHARE * pl.col("is_removed").sum()) & pl.col(
        "is_removed"
    ).any()
    is_stored = _IS_OPEN & ~has_tail & IS_USABLE & is_placed.over("fitting")
    rows = stays.with_columns(
        is_stored=is_stored & pl.col("fitting").is_in(whole.filter("is_whole")["fitting"].implode())
    )
    entries = repairs(
        rows.filter("is_stored"),
        Check.UNITS_ON_WING,
        lambda part: (
            f"{counted(part['stays'], 'listed unit')} have no tail, and every position has another. They count as in store."
        ),
        expected=pl.lit(0),
        observed=pl.len(),
    )
    stored = rows.with_columns(problem=pl.when("is_stored").then(pl.lit("in_store")).otherwise("problem"))
    return Checked(stored.drop("is_stored"), list(entries))
