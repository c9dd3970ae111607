"""A position holds one unit, and a unit is in one place.

This sets aside the stays that are on record twice, and ends those that were never closed.
"""

import polars as pl

from schemas.books import Check
from tasks.derive.books.stays.places import IS_USABLE, ON_A_TAIL
from tasks.derive.books.stays.tallies import Checked, repairs
from tasks.derive.units.stay_pairing import BEGINS, next_is_same
from tasks.runtime.wording import counted

_LABELLED = [*ON_A_TAIL, "position"]
_IS_OPEN = ~pl.col("is_removed")
_SHARE_IN_TURN, _FEWEST_TWINS, _NEAR_DAYS = 0.5, 3, 3
_SHARE_CONTRADICTING = 0.8
_FEWEST_TAILS, _SHARE_FILLED, _STRAY_SHARE = 5, 0.9, 0.05


def with_units_in_one_place(stays: pl.DataFrame, fleet: pl.DataFrame) -> Checked:
    """A unit's stay that is told again, for another tail or with its dates a little off, counts once."""
    rows = stays.with_row_index("row").drop_nulls("serial_number")
    rows = rows.filter(pl.struct("fitting", "serial_number").is_duplicated(), BEGINS.is_not_null())
    rows = rows.sort("fitting", "serial_number", BEGINS, "record_key")

    def is_near(name: str) -> pl.Expr:
        day = pl.col(name)
        return ((day - day.shift()).dt.total_days().abs() <= _NEAR_DAYS).fill_null(
            day.is_null() & day.shift().is_null()
        )

    is_long = ((pl.col("removed_on") - pl.col("installed_on")).dt.total_days() > 2 * _NEAR_DAYS).fill_null(True)
    is_again = (
        next_is_same(["fitting", "serial_number"]).shift() & is_near("installed_on") & is_near("removed_on") & is_long
    )
    rows = rows.with_columns(told=(~is_again.fill_null(False)).cum_sum()).filter(pl.col("told").is_duplicated())
    # The account to keep is on a known tail, and meets its successor.
    went_on = stays.select(*ON_A_TAIL, removed_on="installed_on", is_met=True).unique()
    rows = rows.join(went_on, on=[*ON_A_TAIL, "removed_on"], how="left")
    is_known = pl.col("tail").is_in(fleet["tail"].implode()).fill_null(False)
    rows = rows.sort("told", ~is_known, pl.col("is_met").is_null(), pl.col("confirmed").is_null(), "record_key")
    twins = rows.filter(~pl.col("told").is_first_distinct())
    if twins.height < _FEWEST_TWINS:
        return Checked(stays)
    kept = rows.filter(pl.col("told").is_first_distinct())["row"]
    is_kept = pl.int_range(pl.len()).is_in(kept.cast(pl.Int64).implode())
    return _set_aside(stays.with_columns(problem=pl.when(~is_kept).then("problem")), twins, "of the same unit")


def _set_aside(stays: pl.DataFrame, twins: pl.DataFrame, where: str) -> Checked:
    entries = repairs(
        twins,
        Check.ONE_UNIT_A_POSITION,
        lambda part: f"{counted(part['stays'], 'stay')} repeated another {where}, on the same days. Each counts once.",
        expected=pl.len(),
        observed=2 * pl.len(),
    )
    is_twin = pl.int_range(pl.len()).is_in(twins["row"].cast(pl.Int64).implode())
    return Checked(
        stays.with_columns(problem=pl.when(is_twin).then(pl.lit("repeated")).otherwise("problem")), list(entries)
    )


def _is_labelled() -> pl.Expr:
    return IS_USABLE & pl.col("tail").is_not_null() & pl.col("position").is_not_null()


def without_twins(stays: pl.DataFrame) -> Checked:
    """Units may share a label and go on together. But they do not fail together, time after time."""
    same_stay = [*_LABELLED, "installed_on", "removed_on"]
    # A unit that fails on fitting shares its day with the next.
    is_dated = _is_labelled() & BEGINS.is_not_null() & pl.col("installed_on").ne_missing(pl.col("removed_on"))
    rows = stays.with_row_index("row").filter(is_dated)
    rows = rows.filter(pl.struct(*_LABELLED, BEGINS).is_duplicated())
    if rows.is_empty():
        return Checked(stays)
    rows = rows.sort(_IS_OPEN, pl.col("confirmed").is_null(), "record_key")
    has_failed_twice = ~pl.struct(same_stay).is_first_distinct() & pl.col("is_failure")
    rows = rows.with_columns(is_twin=has_failed_twice & (has_failed_twice.sum() >= _FEWEST_TWINS))
    rest = stays.with_row_index("row").join(rows.filter("is_twin"), on="row", how="anti")
    single = _fittings_of_single_positions(rest)
    is_repeat = ~pl.struct(same_stay).is_first_distinct() | (
        _IS_OPEN & ~pl.struct(*_LABELLED, "installed_on").is_first_distinct()
    )
    twins = rows.filter(pl.col("is_twin") | (is_repeat & pl.col("fitting").is_in(single.implode())))
    return _set_aside(stays, twins, "in its position")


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
    shared = in_turn.filter(pl.col("pairs") >= _FEWEST_TAILS, pl.col("is_in_turn") < _SHARE_CONTRADICTING)
    by_the_list = by_the_list.join(shared, on="fitting", how="anti")
    return pl.concat([by_history["fitting"], by_the_list["fitting"]])


def without_unclosed(stays: pl.DataFrame) -> Checked:
    """An open stay has ended by the time that another unit is seen in its position. How it ended is not on record."""
    is_early = _IS_OPEN & (pl.col("installed_on") < BEGINS.max().over(_LABELLED))
    # A label may be wrong. So the tail must also have more units on wing than it has labels.
    is_overfull = (_IS_OPEN.sum() > pl.col("position").n_unique()).over(ON_A_TAIL)
    rows = stays.with_row_index("row").filter(_is_labelled()).with_columns(is_overfull=is_overfull)
    rows = rows.filter(is_early.any().over(_LABELLED))
    if rows.is_empty():
        return Checked(stays)
    rows = rows.filter(pl.col("fitting").is_in(_fittings_of_single_positions(stays).implode()), BEGINS.is_not_null())
    rows = rows.sort(*_LABELLED, BEGINS, _IS_OPEN, "record_key")
    is_nameless = pl.col("serial_number").is_null()
    is_its_removal = pl.col("installed_on").shift(-1).is_null() & (is_nameless | is_nameless.shift(-1))
    rows = rows.with_columns(
        next_seen=BEGINS.shift(-1).over(_LABELLED), removal=pl.when(is_its_removal).then(pl.col("row").shift(-1))
    )
    is_borne_out = pl.col("is_overfull") | pl.col("removal").is_not_null() | pl.col("removal_type").is_not_null()
    ended = rows.filter(_IS_OPEN, pl.col("next_seen") > pl.col("installed_on"), is_borne_out)
    # An installation and the next removal are one stay, if one of them does not say whose it is.
    paired = ended.drop_nulls("removal")
    numbered = stays.with_row_index("row").update(paired.select("installed_on", row="removal"), on="row")
    numbered = numbered.update(paired.select("row", problem=pl.lit("repeated")), on="row")
    is_told = pl.col("removal_type").is_not_null()
    mended = ended.filter(pl.col("removal").is_null()).select(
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
            f"{counted(part['stays'], 'stay')} stayed open, though another unit has since been in the position. "
            "Each ends when that was first seen."
        ),
        expected=pl.lit(0),
        observed=pl.len(),
    )
    return Checked(numbered.update(mended, on="row", include_nulls=True).drop("row"), list(entries))


def without_stored(stays: pl.DataFrame) -> Checked:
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
            f"Every position is filled without {counted(part['stays'], 'listed unit')} with no tail. Those count as in store."
        ),
        expected=pl.lit(0),
        observed=pl.len(),
    )
    stored = rows.with_columns(problem=pl.when("is_stored").then(pl.lit("in_store")).otherwise("problem"))
    return Checked(stored.drop("is_stored"), list(entries))
