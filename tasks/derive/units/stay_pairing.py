"""Pairs installs with removals into stays on wing, and tells which part numbers share their units."""

from dataclasses import dataclass
from datetime import date
from itertools import permutations

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.feeds.components import AGES_AT_THE_END, ComponentRecords
from schemas.feeds.feed import key
from schemas.feeds.serials import STEM
from schemas.frames.stays import PairedStays
from schemas.table import checked, columns_of
from tasks.facts.odometers import CLOCKS
from tasks.warehouse.lineage import GOING_ON

_FROM_REMOVAL = [
    *("part_number", "removed_on", "removal_type", "removal_reason", "is_removed", "was_serviceable"),
    *CLOCKS,
    *(f"{clock}_since_installation" for clock in CLOCKS),
    "hours_since_new",
]
_FROM_EITHER = ["description", "ata", "tail", "position", "operator", "entry_hours", "entry_cycles"]
_OF_RECORDS_ONLY = [*columns_of(ComponentRecords).keys() - columns_of(PairedStays).keys(), "was_dropped"]
_AGES = [*CLOCKS, "entry_hours", "entry_cycles", "hours_since_installation", "cycles_since_installation"]
_AGE = pl.coalesce("hours", "hours_since_installation")
_MOST_CLASHES = 0.1
# The first day on which a stay is on record.
BEGINS = pl.coalesce("installed_on", "removed_on")


def in_order_of_stays(stays: pl.DataFrame, unit: list[str]) -> pl.DataFrame:
    """Sorted by the columns that name a unit, and each unit's stays from its first to its last."""
    return stays.sort(*unit, BEGINS, "removed_on", "record_key", nulls_last=True)


def next_is_same(unit: list[str]) -> pl.Expr:
    """Whether the next row is of the same unit; empty in the last."""
    return pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in unit)


@dataclass(frozen=True)
class Pairing:
    """`made_from` has the rows of core.stay_records."""

    stays: DataFrame[PairedStays]
    made_from: pl.DataFrame


def paired_stays(records: pl.DataFrame) -> Pairing:
    """`records` are as `stay_records` gathers them. A unit with no serial number is followed by its place."""
    unit = pl.coalesce("serial_number", key(pl.lit("at"), "tail", "position"))
    records = records.with_columns(pl.col(_AGES).cast(pl.Float64), unit=unit)
    dropped, joins = records.filter("was_dropped"), list[pl.DataFrame]()
    stays = _paired(_told_once(records.filter(~pl.col("was_dropped")), joins), "part_number", joins)
    # Like units on one tail, with no position, come off one at a time.
    is_unplaced, count = pl.col("serial_number").is_null() & pl.col("position").is_null(), None
    while count != (count := (unplaced := stays.filter(is_unplaced)).height) and count:
        stays = pl.concat([stays.filter(~is_unplaced), _paired(unplaced, "part_number", joins)])
    if dropped.height:
        stays = _paired(pl.concat([stays, dropped]), "part_number", joins).filter(
            ~pl.col("was_dropped") | pl.col("is_removed")
        )
    stays = _with_series(stays)
    if (stays["series"] != stays["part_number"]).any():
        stays = _paired(stays, "series", joins)
    stays = _listed_once(stays, joins).with_columns(unit=pl.coalesce("serial_number", "record_key"))
    return Pairing(checked(_with_overlaps(stays.drop(_OF_RECORDS_ONLY)), PairedStays), _made_from(joins))


def _made_from(joins: list[pl.DataFrame]) -> pl.DataFrame:
    """Each of the `joins` has the `record_key` that was kept, and the one that it was `made_from`."""
    made = pl.DataFrame(schema={"record_key": pl.String, "made_from": pl.String})
    for joined in joins:
        made = pl.concat(
            [made.with_columns(pl.col("record_key").replace(joined["made_from"], joined["record_key"])), joined]
        )
    return made.with_columns(pl.col("made_from").str.strip_suffix(GOING_ON)).sort(pl.all())


def _absorbed(
    stays: pl.DataFrame,
    lesser: pl.DataFrame,
    own: pl.DataFrame,
    is_one: pl.Expr,
    names: list[str],
    joins: list[pl.DataFrame],
) -> pl.DataFrame:
    """Drops each `lesser` row that `is_one` with one of the unit's `own`, which takes from it what it lacks of `names`."""
    pairs = own.join(lesser, on=["part_number", "unit"], suffix="_lesser")
    pairs = pairs.filter(is_one, (pl.col("tail") == pl.col("tail_lesser")).fill_null(True)).sort(
        "record_key", "record_key_lesser"
    )
    pairs = pairs.unique("record_key", keep="first", maintain_order=True).unique("record_key_lesser", keep="first")
    joins.append(pairs.select("record_key", made_from="record_key_lesser"))
    filled = pairs.select("record_key", *(pl.coalesce(name, f"{name}_lesser") for name in names))
    return stays.join(
        pairs, left_on="record_key", right_on="record_key_lesser", how="anti", maintain_order="left"
    ).update(filled, on="record_key")


def _told_once(records: pl.DataFrame, joins: list[pl.DataFrame]) -> pl.DataFrame:
    """A unit that a removal's row has going on may have a row of its own for that installation."""
    is_going_on = pl.col("record_key").str.ends_with(GOING_ON)
    if (going_on := records.filter(is_going_on)).is_empty():
        return records
    is_that_day = (pl.col("installed_on") - pl.col("installed_on_lesser")).dt.total_days().abs() <= 1
    had_ended = (pl.col("removed_on") <= pl.col("installed_on_lesser")).fill_null(False)
    own = records.filter(~is_going_on).drop_nulls("installed_on")
    return _absorbed(records, going_on, own, is_that_day & ~had_ended, ["ata", "tail", "position"], joins)


def _listed_once(stays: pl.DataFrame, joins: list[pl.DataFrame]) -> pl.DataFrame:
    """A unit on a list without dates is in the stay that its last installation began, if that is still open."""
    on_wing = stays.filter(~pl.col("is_removed"), pl.coalesce("serial_number", "position").is_not_null())
    if (listed := on_wing.filter(pl.col("installed_on").is_null())).is_empty():
        return stays
    last_day = stays.group_by("part_number", "unit").agg(installed_on=BEGINS.max())
    dated = on_wing.join(last_day, on=last_day.columns, how="semi")
    return _absorbed(stays, listed, dated, pl.lit(True), [*_FROM_EITHER, *AGES_AT_THE_END], joins)


def _with_overlaps(stays: pl.DataFrame) -> pl.DataFrame:
    """Adds where and when each unit's next stay begins. An open stay that has a next one lacks its removal."""
    unit = ["part_number", "unit"]
    stays = in_order_of_stays(stays, unit)
    same_unit = next_is_same(unit)
    return stays.with_columns(
        next_begins=pl.when(same_unit).then(BEGINS.shift(-1)),
        next_tail=pl.when(same_unit).then(pl.col("tail").shift(-1)),
    ).with_columns(
        problem=pl.when(~pl.col("is_removed") & pl.col("next_begins").is_not_null()).then(pl.lit("removal_missing"))
    )


def _with_series(stays: pl.DataFrame) -> pl.DataFrame:
    """Part numbers of one stem are a series, unless they use the same serial numbers for different units."""
    shared = stays.drop_nulls("serial_number").filter(pl.col("part_number").n_unique().over("serial_number") > 1)
    if shared.is_empty():
        return stays.with_columns(series="part_number")
    shared = shared.with_columns(stem=STEM, begins=BEGINS)
    # 123-45-1 goes with 123-45, whose own stem is 123.
    stem_of = dict(shared.select("part_number", "stem").unique().rows())
    shared = shared.with_columns(pl.col("stem").replace(stem_of))
    shared = shared.with_columns(pl.col("stem").replace(_stems_changed_on_wing(shared)))
    unit = ["stem", "serial_number"]
    shared = in_order_of_stays(shared, unit)
    changes_number = next_is_same(unit) & (pl.col("part_number") != pl.col("part_number").shift(-1))
    next_closes_it = (
        pl.col("installed_on").shift(-1).is_null()
        & pl.col("is_removed").shift(-1)
        & pl.col("tail").eq_missing(pl.col("tail").shift(-1))
    )
    follows = pl.when("is_removed").then(pl.col("removed_on") <= pl.col("begins").shift(-1)).otherwise(next_closes_it)
    series = (
        shared.with_columns(clashes=~follows.fill_null(False), next_number=pl.col("part_number").shift(-1))
        .filter(changes_number)
        .filter(pl.col("clashes").mean().over("stem") <= _MOST_CLASHES)
        .select(part_number=pl.concat_list("part_number", "next_number"), series=pl.col("stem") + "*")
        .explode("part_number")
        .unique()
    )
    named = stays.join(series, on="part_number", how="left", maintain_order="left")
    return named.with_columns(series=pl.coalesce("series", "part_number"))


def _stems_changed_on_wing(stays: pl.DataFrame) -> dict[str, str]:
    """Old and new, where a serial number comes off a position and goes straight back on under another stem."""
    place = ["serial_number", "tail", "position"]
    off = stays.drop_nulls(["tail", "removed_on"]).select(*place, "stem", day="removed_on")
    on = stays.drop_nulls(["tail", "installed_on"]).select(*place, new_stem="stem", day="installed_on")
    off, on = (rows.filter(pl.struct(*place, "day").is_unique()) for rows in (off, on))
    changes = off.join(on, on=[*place, "day"], nulls_equal=True).filter(pl.col("stem") != pl.col("new_stem"))
    renamed: dict[str, str] = {}
    for old, new in changes.sort("day", "stem", "new_stem").select("stem", "new_stem").rows():
        renamed[new] = renamed.get(old, old)
    return renamed


def _paired(records: pl.DataFrame, part: str, joins: list[pl.DataFrame]) -> pl.DataFrame:
    """A removal that gives no installation date closes the unit's latest earlier install, of the same `part`."""
    is_lone_removal = pl.col("removed_on").is_not_null() & pl.col("installed_on").is_null()
    removals, others = records.filter(is_lone_removal), records.filter(~is_lone_removal)
    if removals.is_empty():
        return records
    installs = others.filter(~pl.col("is_removed")).select(
        part,
        "unit",
        "tail",
        "listed_on",
        install="record_key",
        since=pl.coalesce("installed_on", "listed_on", date.min),
        age_listed=pl.when(pl.col("installed_on").is_null()).then(_AGE),
    )
    pairs = []
    # A unit swapped between tails comes off and goes on the same day, so earlier installs are matched first.
    for same_day in (False, True):
        matched = (
            removals.sort("removed_on")
            .join_asof(
                installs.sort("since", "install"),
                left_on="removed_on",
                right_on="since",
                by=[part, "unit"],
                allow_exact_matches=same_day,
                suffix="_installed",
                check_sortedness=False,
            )
            .filter(
                pl.col("install").is_not_null(),
                (pl.col("tail") == pl.col("tail_installed")).fill_null(True),
                # A list of units on wing is later than the removals of its own file, and no unit gets younger.
                (pl.col("removed_on") > pl.col("listed_on_installed")).fill_null(True),
                (pl.col("age_listed") <= _AGE).fill_null(True),
                pl.lit(not same_day) | (pl.col("since") == pl.col("removed_on")),
            )
            .unique("install", keep="first", maintain_order=True)
        )
        pairs.append(matched.select("install", pl.col("record_key").alias("removal"), *_FROM_REMOVAL, *_FROM_EITHER))
        removals = removals.join(matched, on="record_key", how="anti")
        installs = installs.join(matched, on="install", how="anti")

    joined = others.join(pl.concat(pairs), left_on="record_key", right_on="install", how="left", suffix="_off")
    is_paired = pl.col("removed_on_off").is_not_null()
    # A unit that went on in another's removal, or has left its list, has no row of its own until it comes off.
    has_no_row = pl.col("record_key").str.ends_with(GOING_ON) | pl.col("was_dropped")
    kept, other = (pl.when(has_no_row).then(one).otherwise(two) for one, two in permutations(("removal", "record_key")))
    joins.append(joined.filter(is_paired).select(record_key=kept, made_from=other))
    closed = joined.with_columns(
        *[pl.when(is_paired).then(f"{name}_off").otherwise(name).alias(name) for name in _FROM_REMOVAL],
        *[pl.coalesce(name, f"{name}_off") for name in _FROM_EITHER],
        record_key=pl.when(is_paired).then(kept).otherwise("record_key"),
    )
    return pl.concat([closed.select(records.columns), removals])
