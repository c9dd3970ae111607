"""Makes one interruption of the records that tell of it: a delay, its defect's entry, and the engine desk's report."""

from itertools import groupby

import polars as pl

from schemas.feeds.flight_effects import GRAVEST_FIRST, LANDINGS
from tasks.warehouse.database import Row

_DAY = ("tail", "date")
_IS_LISTED = pl.col("feed") == "interruptions"
_FROM_ANY = ("flight", "flight_number", "station", "delay_code", "ata", "part_number", "engine_serial", "description")


def merged(accounts: pl.DataFrame) -> pl.DataFrame:
    """`accounts` are rows of the feed, and logbook entries that tell of an interruption. The feed's word goes first."""
    gravity = pl.col("interruption").replace_strict(GRAVEST_FIRST, range(len(GRAVEST_FIRST)), default=None)
    accounts = _on_the_day_of_the_flight(accounts).with_columns(gravity=gravity, is_listed=_IS_LISTED)
    order = [*_DAY, ~_IS_LISTED, pl.col("flight").is_null(), "gravity", -pl.col("delay_minutes"), "record_key"]
    accounts = accounts.sort(order, nulls_last=True)
    is_alone = accounts.select(_DAY).is_unique()
    several, numbers = accounts.filter(~is_alone), []
    for _, rows in groupby(several.iter_rows(named=True), lambda row: (row["tail"], row["date"])):
        numbers += _numbered([*rows])
    joined = several.with_columns(number=pl.Series(numbers, dtype=pl.Int32)).group_by(*_DAY, "number")
    is_linked = pl.col("defect_key").is_not_null()
    of_several = joined.agg(
        pl.col("feed", "record_key").first(),
        pl.col(*_FROM_ANY, "chargeable").drop_nulls().first(),
        pl.col("defect_key", "defect_on", "entry_id").sort_by(~is_linked, maintain_order=True).first(),
        pl.col("interruption").sort_by("gravity", nulls_last=True, maintain_order=True).first(),
        pl.col("engine_shutdown", "etops").max(),
        delay_minutes=_minutes(),
    ).drop("number")
    return pl.concat([accounts.filter(is_alone).select(of_several.columns), of_several])


def _on_the_day_of_the_flight(accounts: pl.DataFrame) -> pl.DataFrame:
    """An entry that is a day off the feed's row for its defect tells of that row's flight."""
    days_off = (pl.col("date") - pl.col("defect_on")).dt.total_days().abs()
    flown = (
        accounts.filter(_IS_LISTED, days_off <= 1)
        .group_by("defect_key")
        .agg(flown_on=pl.col("date").sort_by(days_off, "date").first())
    )
    dated = accounts.join(flown, on="defect_key", how="left")
    return dated.with_columns(date=pl.coalesce(pl.when(~_IS_LISTED).then("flown_on"), "date")).drop("flown_on")


def _minutes() -> pl.Expr:
    """A delay that is split among several codes is their sum. Other accounts only repeat it."""
    minutes = pl.col("delay_minutes")
    is_a_share = _IS_LISTED & minutes.is_not_null() & pl.col("delay_code").is_not_null()
    shares = minutes.filter(is_a_share & pl.struct("delay_code", is_a_share.alias("is_a_share")).is_first_distinct())
    return pl.coalesce(
        pl.max_horizontal(pl.when(shares.len() > 0).then(shares.sum()), minutes.filter(_IS_LISTED).max()), minutes.max()
    )


def _numbered(accounts: list[Row]) -> list[int]:
    """Of one tail's day. An account joins the likest interruption that nothing tells it from."""
    interruptions: list[list[Row]] = []
    numbers = []
    for account in accounts:
        likeness = {
            number: max(_likeness(account, other) for other in others)
            for number, others in enumerate(interruptions)
            if not any(_are_apart(account, other) for other in others)
        }
        number = max(likeness, key=lambda number: likeness[number], default=0)
        if not likeness.get(number):
            number = len(interruptions)
            interruptions.append([])
        interruptions[number].append(account)
        numbers.append(number)
    return numbers


def _differ(one: Row, other: Row, name: str) -> bool:
    return None not in (one[name], other[name]) and one[name] != other[name]


def _share(one: Row, other: Row, name: str) -> bool:
    return one[name] is not None and one[name] == other[name]


def _are_apart(one: Row, other: Row) -> bool:
    """A delay may go with anything. What one record calls a turn-back, another may call a diversion."""
    kinds = {one["interruption"], other["interruption"]} - {None, "delay", "other"}
    if _differ(one, other, "flight_number") or (len(kinds) > 1 and kinds != set(LANDINGS)):
        return True
    if one["feed"] != other["feed"]:
        return False
    if _differ(one, other, "chargeable"):
        return True
    # The feed has a row for each event, though a delay may have one for each of its defects.
    is_twice = one["is_listed"] and _share(one, other, "interruption") and one["interruption"] != "delay"
    details = ("delay_minutes", "station", "engine_serial", *(("ata", "entry_id") if is_twice else ()))
    return not _share(one, other, "flight_number") and any(_differ(one, other, name) for name in details)


def _likeness(one: Row, other: Row) -> int:
    """0 where nothing shows them to be one. Two rows of the feed that only say `cancellation` are two flights."""
    kinds = (one["interruption"], other["interruption"])
    is_in_flight = [kind in LANDINGS or row["engine_shutdown"] for kind, row in zip(kinds, (one, other), strict=True)]
    is_two_rows = one["is_listed"] and other["is_listed"]
    is_one_kind = kinds[0] == kinds[1] and not (is_two_rows and kinds[0] in ("cancellation", "delay"))
    signs = (
        _share(one, other, "flight_number"),
        _share(one, other, "defect_key") and not is_two_rows,
        all(is_in_flight),
        _share(one, other, "delay_minutes") and one["delay_minutes"] > 0,
        is_one_kind and not _differ(one, other, "ata"),
        is_one_kind,
    )
    return sum(2**place for place, holds in enumerate(reversed(signs)) if holds)
