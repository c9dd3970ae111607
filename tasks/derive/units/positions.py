"""Tells when a part has positions whose units the records do not list, or list without an age.

Transactions name only the units that have moved. The others fly too, and leaving them out understates both MTBUR and
the removals to come. For such a part, time is counted by position: so many on each aircraft, times its flying.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.stays import WatchedStays
from schemas.settings import Settings
from tasks.derive.units.quantities import PART, could_all_be_quiet, quantity_per_aircraft, with_labels
from tasks.derive.units.records_begin import watched_span
from tasks.derive.units.unit_histories import is_a_replacement
from tasks.facts.exposure import DAY
from tasks.facts.odometers import LAG_DAYS, Odometers
from tasks.facts.remarks import Remark
from tasks.facts.removal_gaps import gaps_of
from tasks.runtime.wording import counted

_FEWEST_UNSEEN_ARRIVALS = 5
# Fewer empty positions, or stays without an age, than these shares are the everyday noise of an export.
_NOTABLY_MISSING, _NOTABLY_UNAGED = 0.1, 0.02
_SURVIVOR_DAYS = 90
# After this many removals a position, hardly one has gone unseen.
_REMOVALS_UNTIL_ALL_MOVED = 4


@dataclass(frozen=True)
class DerivedPositions:
    """The `list_fault` of each `part_number` that has one, and the rows of core.positions and core.unit_coverage."""

    list_faults: pl.DataFrame
    positions: pl.DataFrame
    coverage: pl.DataFrame
    remarks: list[Remark]


def find_positions(
    stays: DataFrame[WatchedStays],
    gaps: pl.DataFrame,
    most_held: pl.DataFrame,
    odometers: Odometers,
    settings: Settings,
) -> DerivedPositions:
    """`gaps` and `most_held` are those of FilledPositions."""
    usable = stays.filter(pl.col("problem").is_null())
    placed = usable.drop_nulls("model").join(most_held, on=["fitting", "model"], how="left", maintain_order="left")
    gone = pl.concat([placed.filter(left_by="aircraft_left")["tail"], _in_storage(odometers)])
    has_left = pl.col("is_retired") | pl.col("tail").is_in(gone.implode())
    placed, fleet = (rows.with_columns(is_retired=has_left) for rows in (placed, odometers.fleet))
    tails = _by_tail(placed)
    parts = _with_list_faults(_by_part(placed, tails, fleet, settings))
    positions = _positions(parts, tails, odometers.fleet)
    faults = pl.concat([_without_flying(usable), parts.select("part_number", "quantity", "list_fault")])
    said_whole = [name for name, part in settings.parts.items() if part.all_units_listed]
    faults = faults.filter(~pl.col("part_number").is_in(said_whole))
    of_parts = faults.group_by("part_number").agg(pl.col("list_fault").min())
    return DerivedPositions(
        of_parts, positions, _coverage(_until_the_watch_ends(usable, gaps), parts), list(_remarks(faults))
    )


def _in_storage(odometers: Odometers) -> pl.Series:
    """Stored aircraft give up their units to the others, and their empty positions miss no time. A whole fleet's do not."""
    fleet = odometers.fleet.filter(~pl.col("is_retired"), source="utilization")
    lately = odometers.between(fleet["tail"], fleet["last_day"] - timedelta(days=LAG_DAYS), fleet["last_day"])["hours"]
    is_stored = pl.col("hours") == 0
    return fleet.with_columns(lately).filter(is_stored, is_stored.mean().over("model") < 0.5)["tail"]


def _is_survivor() -> pl.Expr:
    """A unit still on wing from before the removals on record. Only a list of what is installed has such."""
    before_the_first_removal = pl.col("removed_on").min().over("part_number") - _SURVIVOR_DAYS * DAY
    is_old = (pl.col("installed_on") < pl.coalesce("records_begin", before_the_first_removal)).fill_null(True)
    return ~pl.col("is_removed") & is_old


def _without_flying(stays: pl.DataFrame) -> pl.DataFrame:
    """The parts that are known only by their moves, on aircraft whose flying is not known, so that none can be counted."""
    is_undated = pl.col("is_removed") & pl.col("installed_on").is_null()
    parts = (
        stays.filter(pl.col("model").is_null().all().over("part_number"))
        .with_columns(is_survivor=_is_survivor())
        .group_by("part_number")
        .agg(pl.col("is_survivor").any(), undated=is_undated.sum(), removals=pl.col("is_removed").sum(), stays=pl.len())
    )
    on_wing = pl.col("stays") - pl.col("removals")
    lacks_list = ~pl.col("is_survivor") & (pl.col("undated") > 0) & (pl.col("undated").sum() >= _FEWEST_UNSEEN_ARRIVALS)
    return (
        parts.filter(lacks_list, on_wing > 0, pl.col("removals") < _REMOVALS_UNTIL_ALL_MOVED * on_wing)
        .select("part_number", quantity=pl.lit(None, pl.Int64), list_fault=pl.lit("unmoved_units_missing"))
        .sort("part_number")
    )


def _arrived_unseen() -> pl.Expr:
    """A unit whose going on is not among the records kept."""
    return (pl.col("installed_on") < pl.col("records_begin")).fill_null(pl.col("installed_on").is_null())


def _by_tail(stays: pl.DataFrame) -> pl.DataFrame:
    is_open = ~pl.col("is_removed")
    return stays.group_by(*PART, "tail").agg(
        units_listed=is_open.sum(),
        slots=pl.max_horizontal(pl.col("position").drop_nulls().n_unique(), is_open.sum(), 1),
        first_on=pl.when(pl.col("installed_on").null_count() == 0).then(pl.col("installed_on").min()),
        is_flying=~pl.col("is_retired").first(),
    )


def _by_part(stays: pl.DataFrame, tails: pl.DataFrame, fleet: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """What each part's records show on each model of aircraft."""
    is_open, unseen = ~pl.col("is_removed"), _arrived_unseen()
    shares_positions = pl.col("part_number").n_unique().over("fitting") > 1
    of_stays = (
        stays.with_columns(
            is_survivor=_is_survivor(),
            is_refill=is_a_replacement(),
            shares_positions=shares_positions,
        )
        .group_by(PART)
        .agg(
            pl.col("records_begin", "records_end", "most_held").max(),
            shares_positions=pl.col("shares_positions").any(),
            removals=pl.col("is_removed").sum(),
            survivors=pl.col("is_survivor").sum(),
            refills=pl.col("is_refill").sum(),
            unseen_arrivals=(~is_open & unseen).sum(),
            undated_removals=(~is_open & pl.col("installed_on").is_null()).sum(),
            share_unaged=((pl.col("age_source") == "unknown") & (pl.col("aged_on") >= pl.col("first_day"))).mean(),
            share_labelled=pl.col("position").is_not_null().mean(),
        )
    )
    of_tails = (
        tails.filter("is_flying")
        .group_by(PART)
        .agg(
            pl.col("units_listed", "slots").sum(),
            carriers=pl.len(),
            usual_units=pl.col("slots").quantile(0.5, "higher").cast(pl.Int64),
            most_units=pl.col("slots").max(),
            listed_by_tail="units_listed",
        )
    )
    declared = pl.DataFrame(
        [(name, part.quantity_per_aircraft, part.all_units_listed) for name, part in settings.parts.items()],
        schema={"part_number": pl.String, "declared": pl.Int64, "is_said_whole": pl.Boolean},
        orient="row",
    )
    return (
        with_labels(of_stays.join(of_tails, on=PART), stays, unseen)
        .join(fleet.filter(~pl.col("is_retired")).group_by("model").agg(aircraft=pl.len()), on="model")
        .join(declared, on="part_number", how="left")
        .with_columns(pl.col("is_said_whole").fill_null(False))
        .sort(PART)
    )


def _with_list_faults(parts: pl.DataFrame) -> pl.DataFrame:
    """Adds `quantity`, whether the part is `on_all_tails`, its `positions_missing`, and its `list_fault`."""
    no_list_at_all = pl.col("survivors").sum() == 0
    lacks_list = (
        (pl.col("survivors").sum().over("part_number") == 0)
        & (pl.col("unseen_arrivals") > 0)
        & (pl.col("removals") < _REMOVALS_UNTIL_ALL_MOVED * pl.col("slots"))
        & ((pl.col("undated_removals") > 0) | no_list_at_all)
        & (pl.col("unseen_arrivals").sum() >= _FEWEST_UNSEEN_ARRIVALS)
    )
    parts = parts.with_columns(lacks_list=lacks_list & ~pl.col("is_said_whole"))
    parts = parts.with_columns(quantity=quantity_per_aircraft())
    # A few removals on a fleet that lists none of the part may be another part's, and say nothing of its positions.
    a_position = pl.col("removals") / (pl.col("quantity") * pl.col("carriers"))
    where_listed = a_position.filter(pl.col("units_listed") > 0).max().over("part_number")
    is_stray = (pl.col("units_listed") == 0) & (a_position < where_listed / 2) & pl.col("declared").is_null()
    parts = parts.with_columns(
        pl.when(~is_stray.fill_null(False)).then("quantity"),
        lacks_list=pl.col("lacks_list")
        | (
            is_stray & (pl.col("removals") >= _NOTABLY_MISSING * pl.col("removals").sum().over("part_number"))
        ).fill_null(False),
    )
    parts = parts.join(_vacancies(parts), on=PART, maintain_order="left")
    is_holed = pl.col("vacant") >= _NOTABLY_MISSING * pl.col("quantity") * pl.col("carriers")
    may_be_on_all = (pl.col("lacks_list") | is_holed) & could_all_be_quiet(parts)
    parts = parts.with_columns(on_all_tails=(pl.col("declared").is_not_null() | may_be_on_all).fill_null(False))
    tails = pl.when("on_all_tails").then("aircraft").otherwise("carriers")
    parts = parts.with_columns(positions_missing=pl.col("vacant") + pl.col("quantity") * (tails - pl.col("carriers")))
    share_missing = pl.col("positions_missing") / (pl.col("quantity") * tails)
    is_replaced = pl.col("slots") - pl.col("units_listed") < _NOTABLY_MISSING * pl.col("slots")
    has_units = pl.col("units_listed").sum().over("part_number") > 0
    # A batch that is followed to its end, and not replaced in kind, leaves just as many places empty as it has lost.
    is_closed_batch = (
        (pl.col("refills") == 0)
        & (pl.col("unseen_arrivals") == 0)
        & (pl.col("survivors") > 0)
        & (pl.col("positions_missing") <= pl.col("removals"))
    ).fill_null(False)
    fault = (
        pl.when(pl.col("is_said_whole") | is_closed_batch | ~(has_units | pl.col("declared").is_not_null()))
        .then(None)
        .when(pl.col("lacks_list") & is_replaced & (share_missing >= _NOTABLY_UNAGED).fill_null(True))
        .then(pl.lit("unmoved_units_missing"))
        .when((share_missing >= _NOTABLY_MISSING).fill_null(pl.col("lacks_list")))
        .then(pl.lit("survivors_missing"))
        .when(pl.col("quantity").is_not_null() & (pl.col("share_unaged") >= _NOTABLY_UNAGED))
        .then(pl.lit("without_ages"))
    )
    parts = parts.with_columns(list_fault=fault)
    # A position that another part number has taken over, or held before, is not a missing one.
    in_transition = pl.col("shares_positions") & pl.col("list_fault").is_not_null().any()
    return parts.with_columns(
        pl.when(~in_transition).then(pl.col("quantity", "positions_missing")),
        list_fault=pl.when(~in_transition | (pl.col("list_fault") == "unmoved_units_missing")).then("list_fault"),
    )


def _vacancies(parts: pl.DataFrame) -> pl.DataFrame:
    tails = parts.select(*PART, "quantity", "listed_by_tail").explode("listed_by_tail")
    vacant = (pl.col("quantity") - pl.col("listed_by_tail")).clip(0)
    return tails.group_by(PART).agg(vacant=pl.when(vacant.count() > 0).then(vacant.sum()))


def _positions(parts: pl.DataFrame, tails: pl.DataFrame, fleet: pl.DataFrame) -> pl.DataFrame:
    is_counted = pl.col("list_fault").is_not_null().any() & pl.col("quantity").is_not_null().all()
    counted_parts = parts.filter(is_counted.over("part_number")).select(
        *PART, "quantity", "on_all_tails", "records_begin", "records_end"
    )
    rows = counted_parts.join(fleet.select("tail", "model", "first_day", "last_day"), on="model")
    rows = rows.join(tails, on=[*PART, "tail"], how="left").filter(
        pl.col("on_all_tails") | pl.col("slots").is_not_null()
    )
    # With no day on which the records begin, a history is taken to be whole from the part's first installation.
    begins = pl.coalesce("records_begin", pl.col("first_on").min().over(PART))
    rows = rows.select(
        *("part_number", "tail", "quantity"),
        first_day=pl.max_horizontal("first_day", begins),
        last_day=pl.min_horizontal("last_day", "records_end"),
    )
    return rows.filter(pl.col("first_day") <= pl.col("last_day")).sort("part_number", "tail")


def _until_the_watch_ends(stays: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    last_gaps = gaps.filter(pl.col("last_day") >= pl.lit(stays["records_end"].max(), pl.Date))
    if last_gaps.is_empty():
        return stays
    ends = gaps_of(stays, last_gaps).group_by("index").agg(watch_ends=pl.col("first_day").min() - DAY)
    return (
        stays.with_row_index()
        .join(ends, on="index", how="left")
        .with_columns(aged_on=pl.min_horizontal("aged_on", "watch_ends"))
    )


def _coverage(stays: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    missing = (
        pl.when(pl.col("list_fault").is_not_null())
        .then("positions_missing")
        .when(pl.col("quantity").is_not_null())
        .then("vacant")
    )
    counts = parts.select(*PART, quantity_per_aircraft="quantity", positions_missing=missing)
    rows = stays.group_by(PART).agg(watched_span()).join(counts, on=PART, how="left")
    return rows.with_columns(feed=pl.lit("components")).sort(PART).rename({"part_number": "subject"})


def _remarks(parts: pl.DataFrame) -> Iterator[Remark]:
    lacking = parts.filter(pl.col("list_fault").is_in(["unmoved_units_missing", "survivors_missing"]))
    is_known = pl.col("quantity").is_not_null().all().over("part_number")
    for affected, effect in (
        (lacking.filter(is_known), "rates and forecasts count every position (core.positions), at a constant rate"),
        (lacking.filter(~is_known), "there is no rate or forecast until quantity_per_aircraft is set under [parts]"),
    ):
        if affected.height:
            names = affected["part_number"]
            reason = (
                f"no unit is listed for some positions of {counted(names.n_unique(), 'part')}, such as {names[0]}; {effect}. "
                "Add the list of installed units, or set all_units_listed under [parts] if none is missing"
            )
            yield Remark("components", "positions_missing", reason)
