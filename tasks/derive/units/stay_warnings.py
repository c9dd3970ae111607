"""What there is to say about stays: which look wrong, and which were read otherwise than they were typed."""

from collections.abc import Iterator

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.stays import WatchedStays
from schemas.registrations import painted
from tasks.derive.doubts import warn_about
from tasks.derive.units.unit_histories import IS_SAID_SERVICEABLE
from tasks.facts.remarks import Remark
from tasks.runtime.wording import counted


def on_refits(stays: DataFrame[WatchedStays]) -> Iterator[Remark]:
    overruled = stays.filter(
        pl.col("left_by").is_in(["swap", "renumbering"]),
        pl.col("removal_type") == "unscheduled",
        ~IS_SAID_SERVICEABLE,
    )
    if overruled.height:
        first = overruled.sort("record_key").row(0, named=True)
        reason = (
            f"{counted(overruled.height, 'unscheduled removal')}, such as {first['part_number']} {first['serial_number']} on "
            f"{first['removed_on']}, went back on wing too soon for a repair, and count as swaps, not failures. "
            "If that is wrong, set shortest_repair_days = 0 under [components]"
        )
        yield Remark("components", "refitted_at_once", reason)


def warnings_on(stays: DataFrame[WatchedStays]) -> pl.DataFrame:
    spellings = {tail: painted(tail) for tail in stays["next_tail"].drop_nulls().unique()}
    elsewhere = pl.format(
        "on {} from {}", pl.col("next_tail").replace(spellings).fill_null("an unnamed tail"), "next_begins"
    )
    is_ageless, is_dated = pl.col("age_source") == "unknown", pl.col("installed_on").is_not_null()
    goes_by_days = is_dated & (2 * (~is_ageless).sum() < is_dated.sum()).over("part_number")
    checks = [
        (
            "serial_in_two_places",
            pl.col("problem") == "removal_missing",
            pl.format(
                "still open, but the unit is also {}; left out of analyses until its removal is added", elsewhere
            ),
        ),
        (
            "serial_in_two_places",
            pl.col("next_begins") < pl.col("removed_on"),
            pl.format("removed on {}, but the unit is also {}; correct one of the stays", "removed_on", elsewhere),
        ),
        (
            "removal_type_missing",
            pl.col("is_failure") & pl.col("removal_type").is_null(),
            pl.lit("removal_type is empty, so it counts as unscheduled; fill it in"),
        ),
        (
            "removal_date_missing",
            ~pl.col("is_removed") & pl.col("removal_type").is_not_null(),
            pl.lit(
                "it has a removal_type but no removed_on, so it counts as still installed; fill one or clear the other"
            ),
        ),
        (
            "age_unknown",
            is_ageless & ~goes_by_days,
            pl.lit("no age, so left out of life fits; give hours, or installed_on and the tail's utilization"),
        ),
    ]
    return pl.concat([warn_about(stays.filter(when), "components", kind, reason) for kind, when, reason in checks])
