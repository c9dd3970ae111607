"""Removals on record are counted, or left out for a named reason; and units on wing are quantity times aircraft."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.places import IS_USABLE
from tasks.derive.books.stays.tallies import balances, doubts_by_period
from tasks.runtime.wording import counted

_FEWEST_TYPED = 10


def on_removals_counted(stays: pl.DataFrame, end: date) -> list[Entry]:
    """The stays have their `list_fault`."""
    usable = stays.filter(IS_USABLE)
    entries = [*_on_ageless(usable, end), *_on_untyped(usable, end)]
    totals = stays.group_by("part_number").agg(
        expected=pl.col("removed_on").count(), observed=pl.col("removed_on").filter(IS_USABLE).count()
    )
    said = "Its removals are counted, but for any with a problem in core.components."
    return [*entries, *balances(totals, Check.EVENTS_COUNTED, said, entries)]


def _on_ageless(stays: pl.DataFrame, end: date) -> Iterator[Entry]:
    """A life fit cannot use a stay without an age. That does no harm where its start is what the records lack."""
    has_age = pl.col("age_source") != "unknown"
    began_unseen = pl.col("installed_on").is_null() & pl.col("list_fault").is_not_null()
    rows = stays.filter(~began_unseen, has_age.any().over("part_number"))
    # Failures and survivors that are left out in the same share leave a fair sample.
    failed, survived = (
        (~has_age).filter(kind).mean().over("part_number") for kind in (pl.col("is_failure"), ~pl.col("is_failure"))
    )
    # The difference of the two shares is the doubt, and the stays without an age share it out.
    doubt = (failed.fill_null(0) - survived.fill_null(0)).abs()
    doubtful = pl.when(has_age).then(0.0).otherwise(doubt / (~has_age).mean().over("part_number"))
    rows = rows.select("part_number", "record_key", day=pl.lit(None, pl.Date), whole=1.0, doubtful=doubtful)
    ageless = dict(stays.filter(~began_unseen).group_by("part_number").agg((~has_age).sum()).rows())
    return doubts_by_period(
        rows,
        Check.EVENTS_COUNTED,
        lambda part: (
            f"{ageless[part['part_number']]:,} of its {part['whole']:,.0f} stays have no age, so its life fits leave them "
            "out. They are failures and survivors in other shares than the rest. Give their hours, or their dates and flying."
        ),
        end,
        (Basis.AGES,),
    )


def _on_untyped(stays: pl.DataFrame, end: date) -> Iterator[Entry]:
    """A removal with no type counts as unscheduled. The part's other removals show how often that is wrong."""
    typed = pl.col("removal_type").count().over("part_number")
    share_scheduled = (pl.col("removal_type") == "scheduled").mean().over("part_number")
    removals = stays.filter("is_removed", pl.col("left_by").is_null() | pl.col("is_failure"))
    rows = removals.with_columns(share=pl.when(typed >= _FEWEST_TYPED).then(share_scheduled)).filter("is_failure")
    rows = rows.select(
        *("part_number", "record_key"),
        day="removed_on",
        whole=1.0,
        doubtful=(pl.col("removal_type").is_null() * pl.col("share")).fill_null(0),
    )
    return doubts_by_period(
        rows,
        Check.EVENTS_COUNTED,
        lambda part: (
            f"Removals with no type count as unscheduled. By the others, about {part['doubtful']:,.0f} of these "
            f"{part['whole']:,.0f} were scheduled. Fill in removal_type."
        ),
        end,
    )


def on_units_on_wing(
    stays: pl.DataFrame, coverage: pl.DataFrame, counted_parts: pl.Series, told: list[Entry]
) -> list[Entry]:
    """`coverage` has the parts' rows of core.unit_coverage, and `counted_parts` are those in core.positions."""
    missing = coverage.group_by(part_number="subject").agg(
        missing=pl.col("positions_missing").sum(), known=pl.col("quantity_per_aircraft").count()
    )
    on_wing = ~pl.col("is_removed") & ~pl.col("is_retired").fill_null(False)
    parts = (
        stays.filter(IS_USABLE)
        .group_by("part_number")
        .agg(
            pl.col("list_fault").first(),
            observed=on_wing.sum(),
        )
        .join(missing, on="part_number")
        .with_columns(
            expected=pl.col("observed") + pl.col("missing"),
            is_counted=pl.col("part_number").is_in(counted_parts.implode()),
        )
    )
    entries = []
    lacking = parts.filter(pl.col("list_fault").is_in(["unmoved_units_missing", "survivors_missing"]))
    for part in lacking.iter_rows(named=True):
        expected = part["expected"] if part["known"] else None
        entry = partial(
            Entry, Check.UNITS_ON_WING, "components", expected, part["observed"], part_number=part["part_number"]
        )
        said = f"No unit is listed for {counted(part['missing'], 'position') if part['known'] else 'some positions'}."
        if part["is_counted"]:
            entries.append(entry(f"{said} Its rates count positions times flying.", is_repaired=True))
        if part["list_fault"] == "survivors_missing" and (part["missing"] > 1 or not expected):
            said += " Its life fits lack those survivors. Add the list of installed units."
            entries.append(
                entry(said, doubt=part["missing"] / expected if expected else 1.0, touches=(Basis.SURVIVORS,))
            )
    entries += _on_removals_alone(stays.filter(IS_USABLE), counted_parts)
    whole = parts.filter(pl.col("known") > 0, pl.col("observed") > 0)
    return [*entries, *balances(whole, Check.UNITS_ON_WING, "Its units on wing fill its positions.", [*told, *entries])]


def _on_removals_alone(stays: pl.DataFrame, counted_parts: pl.Series) -> Iterator[Entry]:
    """A fleet that flies has units on wing. If none is listed, only a part whose every position is stood in for has its time."""
    is_listed = ~pl.col("is_removed") & pl.col("is_stand_in").is_null()
    unlisted = stays.drop_nulls("model").filter(
        ~is_listed.any().over("model"), ~pl.col("is_retired").all().over("model")
    )
    if unlisted.is_empty() or stays.select((is_listed & pl.col("model").is_null()).any()).item():
        return
    is_shared = pl.col("part_number").n_unique().over("fitting") > 1
    is_on_wing = ~pl.col("is_removed") & ~pl.col("is_retired")
    aircraft = pl.col("tail").filter(~pl.col("is_retired")).n_unique().over("model")
    positions = is_on_wing.sum().over("part_number", "tail").max().over("part_number", "model") * aircraft
    unlisted = unlisted.with_columns(share=is_on_wing.sum().over("part_number", "model") / positions.clip(1))
    parts = (
        unlisted.with_columns(is_shared=is_shared)
        .group_by("part_number")
        .agg(
            is_stood_in_for=(pl.col("share").min() >= 1 - TOLERANCE) & ~pl.col("is_shared").any(),
            stays=pl.len(),
            tails=pl.col("tail").n_unique(),
        )
    )
    parts = parts.join(stays.group_by("part_number").len(), on="part_number")
    for part in parts.filter(
        ~pl.col("is_stood_in_for"), ~pl.col("part_number").is_in(counted_parts.implode())
    ).iter_rows(named=True):
        tails = counted(part["tails"], "tail")
        said = f"No unit on wing is listed for its {tails}, so their time is missing. Add the list of installed units."
        yield Entry(
            Check.UNITS_ON_WING,
            "components",
            part["tails"],
            0,
            said,
            doubt=part["stays"] / part["len"],
            part_number=part["part_number"],
        )
