"""Finds each part's factor on the flying: a clock of its own, a unit to divide out, or a sign that one record is wrong."""

from collections.abc import Iterator

import polars as pl

from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.ages import AGES, DAYS_ON, IN_THE_STAY, SINCE_REPAIR, age_of, expected_age
from tasks.derive.books.stays.clocks import (
    FEWEST_TO_AGREE,
    MOST_A_DAY,
    USUAL_FACTORS,
    is_a_unit,
    ratio_of,
    steady_factor,
)
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.facts.tails import FLEET
from tasks.runtime.wording import figure_of

_IS_AN_APU = (pl.col("ata") == "49") | pl.concat_str("part_number", "description", ignore_nulls=True).str.contains(
    r"(?i)\bAPU|auxiliary power"
)


def unswapped(rows: pl.DataFrame) -> pl.DataFrame:
    """Each age is kept as `given_`, so that what was mended can be told."""
    rows = rows.with_columns(pl.col(form.format(clock)).alias(f"given_{form.format(clock)}") for clock, form in AGES)
    for form in (IN_THE_STAY, SINCE_REPAIR):
        hours, cycles = (pl.col(form.format(clock)) for clock in CLOCKS)

        def near(age: pl.Expr, clock: str) -> pl.Expr:
            return (age - pl.col(f"flown_{clock}")).abs() <= 0.05 * pl.col(f"flown_{clock}") + 10

        is_swapped = near(hours, "cycles") & near(cycles, "hours") & ~near(hours, "hours")
        # With flights of under an hour, it may as well be the flying whose columns are swapped.
        is_swapped &= (is_swapped.sum() >= FEWEST_TO_AGREE) & (pl.col("flown_hours") > pl.col("flown_cycles"))
        rows = rows.with_columns(
            pl.when(is_swapped).then(other).otherwise(own).alias(form.format(clock))
            for clock, own, other in (("hours", hours, cycles), ("cycles", cycles, hours))
        )
    return rows


def with_factors(rows: pl.DataFrame) -> pl.DataFrame:
    """A factor that no clock could have is a unit's, and is divided out."""
    for clock in CLOCKS:
        own = ratio_of(age_of(clock), clock)
        is_from_an_old_list = ~pl.col("is_removed") & own.is_between(USUAL_FACTORS[0], 0.97)
        rows = rows.with_columns(ratio=pl.when(~is_from_an_old_list).then(own))
        ratio, factor = pl.col("ratio"), pl.col("factor")
        of_all = rows.select(steady_factor(ratio)).item() or 1.0
        parts = rows.group_by("part_number").agg(
            factor=steady_factor(ratio),
            ratios=ratio.count(),
            middle=ratio.median(),
            scatter=(ratio / ratio.median() - 1).abs().median(),
            a_day=(age_of(clock) / DAYS_ON).filter(ratio.is_not_null()).median(),
        )
        is_near_the_rest = ((pl.col("middle") / of_all - 1).abs() < 0.1).fill_null(True)
        is_like_all = (pl.col("ratios") < FEWEST_TO_AGREE) & is_near_the_rest
        parts = parts.with_columns(factor=pl.coalesce(factor, pl.when(is_like_all).then(of_all), 1.0))
        is_no_clock = (factor != 1) & (is_a_unit(factor) | (pl.col("a_day") > MOST_A_DAY[clock]).fill_null(False))
        parts = parts.select(
            "part_number",
            pl.when(is_no_clock).then(1.0).otherwise(factor).round(3).alias(f"{clock}_factor"),
            pl.when(~is_no_clock, factor < USUAL_FACTORS[0])
            .then(4 * pl.col("scatter"))
            .fill_null(0)
            .alias(f"{clock}_scatter"),
            divisor=pl.when(is_no_clock).then(factor).otherwise(1.0),
        )
        rows = rows.join(parts, on="part_number", maintain_order="left")
        # A file in the right unit may lie beside one in the wrong.
        rows = rows.with_columns(pl.col(f"entry_{clock}") / pl.col("divisor"))
        for name in (clock, IN_THE_STAY.format(clock)):
            own = (pl.col(name) / pl.col(f"flown_{clock}")).log()
            is_right = (own.abs() < (own - pl.col("divisor").log()).abs()).fill_null(False)
            rows = rows.with_columns(pl.when(is_right).then(name).otherwise(pl.col(name) / pl.col("divisor")))
        rows = rows.drop("ratio", "divisor")
    return rows


def on_factors(rows: pl.DataFrame) -> Iterator[Entry]:
    factor = pl.col("hours_factor")
    parts = rows.drop_nulls("flown_hours").filter(age_of("hours").is_not_null())
    parts = parts.group_by("part_number").agg(
        factor.first(),
        is_an_apu=_IS_AN_APU.any(),
        has_own_cycles=(ratio_of(age_of("cycles"), "cycles").median() - 1).abs().fill_null(1) > 0.1,
        flown=pl.col("flown_hours").sum().round(),
    )
    is_round = ((2 * pl.max_horizontal(factor, 1 / factor) + 0.06) % 1) < 0.12
    # Some parts run on a clock of their own. That all do, by a round factor or in hours alone, is likelier a slip.
    is_suspect = ~pl.col("is_an_apu") & (is_round | ~pl.col("has_own_cycles")) & ~factor.is_between(*USUAL_FACTORS)
    parts = parts.with_columns(is_in_doubt=is_suspect & ~factor.is_between(*USUAL_FACTORS).any())
    for part in parts.filter(factor != 1).iter_rows(named=True):
        said = f"Its units gain {figure_of(part['hours_factor'])} hours to the flight hour"
        doubt = abs(part["hours_factor"] - 1) if part["is_in_doubt"] else 0
        yield Entry(
            *(Check.STAY_TIME, "components", part["flown"], round(part["flown"] * part["hours_factor"])),
            f"{said}, and no part agrees with the flying." if doubt else f"{said}. Its figures are in those hours.",
            is_repaired=not doubt,
            doubt=doubt,
            part_number=part["part_number"],
        )
    if parts["is_in_doubt"].sum() > 1:
        flown, gained = parts.select(pl.col("flown").sum(), gained=(pl.col("flown") * factor).sum().round()).row(0)
        said = (
            f"Every part's units gain {figure_of(gained / flown)} hours to the flight hour, so one of the two is wrong."
        )
        yield Entry(Check.FLYING, "utilization", gained, flown, said, doubt=abs(gained / flown - 1))


def with_contested_fleets(rows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """A fleet's flying `is_contested` if its removals and its units on wing both disagree with it, at a possible pace."""
    fleets = odometers.fleet.select("tail", *(pl.col(name).alias(f"fleet_{name}") for name in FLEET))
    ratio = ratio_of(age_of("hours"), "hours") / pl.col("hours_factor")
    is_alike = (ratio / ratio.median() - 1).abs() < 0.15
    is_possible = (age_of("hours") / DAYS_ON).median() < MOST_A_DAY["hours"]
    are_both = pl.all_horizontal(is_alike.filter(pl.col("is_removed") == kind).mean() > 0.7 for kind in (True, False))
    is_contested = are_both & is_possible & ((ratio.median() - 1).abs() > 0.15) & ~is_a_unit(ratio.median())
    is_contested &= ratio.count() >= FEWEST_TO_AGREE
    rows = rows.join(fleets, on="tail", how="left", maintain_order="left")
    return rows.with_columns(is_contested=is_contested.over("fleet_operator", "fleet_model").fill_null(False))


def on_contested_fleets(rows: pl.DataFrame) -> Iterator[Entry]:
    fleets = rows.filter("is_contested", age_of("hours").is_not_null()).group_by("fleet_operator", "fleet_model")
    for operator, model, gained, flown in fleets.agg(
        age_of("hours").sum().round(), expected_age("hours").sum().round()
    ).rows():
        said = f"Its units gain {figure_of(gained / flown)} hours to the flight hour, and other fleets' do not."
        doubt = abs(gained / flown - 1)
        yield Entry(Check.FLYING, "utilization", gained, flown, said, doubt=doubt, operator=operator, model=model)
