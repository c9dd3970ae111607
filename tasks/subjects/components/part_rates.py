"""Rates that assume no distribution: MTBUR, MTBF, no-fault-found, the life table, and rogue units."""

import polars as pl

from analytics.rates import poisson_bounds, share_bounds
from schemas.results.components import LifeTable, PartReliability, RogueUnits
from schemas.settings import Part, Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import evidence
from tasks.derive.exposure import known_sum
from tasks.derive.inputs import Inputs
from tasks.derive.odometers import CLOCKS
from tasks.derive.stay_history import (
    WINDOW_YEARS,
    load_stays,
    marked_where_entry_is_assumed,
    parts_with_units_missing,
    unit_time,
    with_pooled_numbers,
)
from tasks.subjects.components.rogues import rogue_rows
from tasks.subjects.components.rulings import ruled_until


def compute(inputs: Inputs) -> Results:
    history = load_stays(inputs)
    settled = ruled_until(history.now, inputs.settings.components.ruling_days)

    def ruled(stays: pl.DataFrame) -> pl.DataFrame:
        return stays.with_columns(confirmed=pl.when("is_failure").then("confirmed"))

    rates, bands = [], []
    for years in (None, *WINDOW_YEARS):
        stays = ruled(history.last_years(years) if years else history.now)
        timed = ruled(history.for_rates(years)).join(settled, on="part_number", how="left", maintain_order="left")
        for clock in CLOCKS:
            label = {"clock": pl.lit(clock), "window_years": pl.lit(years, pl.Int64)}
            rates.append(_rates(timed, clock).with_columns(**label))
            bands.append(_life_table(stays, clock).with_columns(**label))
    reliability = _against_benchmarks(_with_basis(pl.concat(rates), inputs), inputs.settings)
    reliability = with_pooled_numbers(reliability, inputs)
    return {
        PartReliability: marked_where_entry_is_assumed(reliability, inputs).sort("part_number", maintain_order=True),
        LifeTable: pl.concat(bands).sort("part_number", maintain_order=True),
        RogueUnits: rogue_rows(ruled(history.now), history, reliability, inputs.settings),
    }


def _with_basis(rates: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Says how each part's time was counted, and withholds the rates whose time cannot be."""
    begins = inputs.frame("""
        SELECT subject AS part_number, min(records_begin) AS records_begin FROM core.unit_coverage
        WHERE feed = 'components' GROUP BY ALL
    """)
    by_position = pl.col("part_number").is_in(load_stays(inputs).positions["part_number"].implode())
    is_short = pl.col("part_number").is_in(parts_with_units_missing(inputs)["part_number"].implode()) & ~by_position
    return rates.join(begins, on="part_number", how="left", maintain_order="left").with_columns(
        pl.when(~is_short).then(pl.col("^mtb(ur|f)(_lower|_upper)?$")),
        time_basis=pl.when(by_position).then(pl.lit("positions")).otherwise(pl.lit("stays")),
        status=pl.when(is_short).then(pl.lit("needs_survivors")).otherwise("status"),
    )


def _mean_time(frame: pl.DataFrame, name: str, time: str, count: str) -> dict[str, pl.Expr]:
    fewest, most = (pl.lit(bound) for bound in poisson_bounds(frame[count].cast(pl.Float64).to_numpy()))
    exposure = pl.when(pl.col(time) > 0).then(time)
    seen = pl.col(count) > 0
    return {
        name: pl.when(seen).then(exposure / pl.col(count)),
        f"{name}_lower": exposure / most,
        f"{name}_upper": pl.when(seen).then(exposure / fewest),
    }


def _rates(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    aged, failed = pl.col(clock).is_not_null(), pl.col("is_failure")
    ruling = pl.when(pl.col("removed_on") <= pl.col("ruled_until")).then("confirmed")
    parts = stays.group_by("part_number", maintain_order=True).agg(
        evidence=evidence(clock),
        unit_time=known_sum(unit_time(clock)),
        unscheduled_removals=(aged & failed).sum(),
        scheduled_removals=(aged & pl.col("is_removed") & ~failed).sum(),
        removals_without_age=(~aged & failed).sum(),
        findings_completed=(aged & ruling.is_not_null()).sum(),
        confirmed_failures=(aged & ruling).sum(),
        ruled_until=pl.col("ruled_until").first(),
    )
    removals, completed = pl.col("unscheduled_removals"), pl.col("findings_completed")
    parts = parts.with_columns(
        unit_time_with_findings=pl.col("unit_time") * pl.when(removals > 0).then(completed / removals).otherwise(1)
    )
    trials = parts["findings_completed"].cast(pl.Float64).to_numpy()
    least, most = share_bounds(trials - parts["confirmed_failures"].to_numpy(), trials)
    status = (
        pl.when(pl.col("unit_time").is_null())
        .then(pl.lit("no_ages"))
        .when(pl.col("unit_time") == 0)
        .then(pl.lit("no_exposure"))
        .when(removals == 0)
        .then(pl.lit("no_removals"))
        .otherwise(pl.lit("ok"))
    )
    return parts.with_columns(
        **_mean_time(parts, "mtbur", "unit_time", "unscheduled_removals"),
        **_mean_time(parts, "mtbf", "unit_time_with_findings", "confirmed_failures"),
        no_fault_found_rate=1 - pl.col("confirmed_failures") / completed,
        no_fault_found_rate_lower=least,
        no_fault_found_rate_upper=most,
        status=status,
    )


def _benchmark(part: Part) -> tuple[float, str] | None:
    if part.oem_mtbf_hours:
        return part.oem_mtbf_hours, "oem_mtbf"
    # Hours from a source that does not report failures would flatter the pool.
    reporting = [source for source in part.pooled if source.failures is not None]
    if failures := sum(source.failures or 0 for source in reporting):
        return sum(source.unit_hours for source in reporting) / failures, "pooled_mtbf"
    return (part.oem_mtbur_hours, "oem_mtbur") if part.oem_mtbur_hours else None


def _against_benchmarks(rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    benchmarks = pl.DataFrame(
        [(name, "hours", *found) for name, part in settings.parts.items() if (found := _benchmark(part))],
        schema={"part_number": pl.String, "clock": pl.String, "benchmark": pl.Float64, "benchmark_kind": pl.String},
        orient="row",
    )
    is_mtbur = pl.col("benchmark_kind") == "oem_mtbur"
    low, high = (pl.when(is_mtbur).then(f"mtbur_{end}").otherwise(f"mtbf_{end}") for end in ("lower", "upper"))
    verdict = (
        pl.when(low > pl.col("benchmark"))
        .then(pl.lit("better"))
        .when(high < pl.col("benchmark"))
        .then(pl.lit("worse"))
        .when(low <= pl.col("benchmark"))
        .then(pl.lit("consistent"))
    )
    return rates.join(benchmarks, on=["part_number", "clock"], how="left", maintain_order="left").with_columns(
        against_benchmark=pl.when(pl.col("evidence") == "censored").then(verdict)
    )


def _band_width(age: pl.Expr) -> pl.Expr:
    """A round width, 1, 2 or 5 times a power of ten, that covers a part's ages in at most ten bands."""
    tenth = (age.max().over("part_number") / 10).clip(1)
    power_of_ten = 10 ** tenth.log10().floor()
    multiples = [pl.when(tenth <= multiple * power_of_ten).then(multiple) for multiple in (1, 2, 5)]
    return power_of_ten * pl.coalesce(*multiples, 10)


def _life_table(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    age, entry = pl.col(clock), pl.col(f"entry_{clock}").fill_null(0)
    width = _band_width(age)
    pieces = (
        stays.drop_nulls(clock)
        .select("part_number", "is_failure", "confirmed", age=age, entry=entry, width=width)
        .with_columns(last=((pl.col("age") / pl.col("width")).ceil() - 1).clip(0).cast(pl.Int64))
        .with_columns(band=pl.int_ranges(0, pl.col("last") + 1))
        .explode("band")
        .with_columns(age_from=pl.col("band") * pl.col("width"), age_to=(pl.col("band") + 1) * pl.col("width"))
    )
    ends_here = pl.col("band") == pl.col("last")
    bands = (
        pieces.group_by("part_number", "age_from", "age_to")
        .agg(
            unit_time=(pl.min_horizontal("age", "age_to") - pl.max_horizontal("entry", "age_from"))
            .clip(0)
            .sum()
            .round(6),
            unscheduled_removals=(ends_here & pl.col("is_failure")).sum(),
            confirmed_failures=(ends_here & pl.col("confirmed")).sum(),
            rulings=pl.col("confirmed").count(),
        )
        .sort("part_number", "age_from")
        .with_columns(
            confirmed_failures=pl.when(pl.col("rulings").sum().over("part_number") > 0).then("confirmed_failures")
        )
    )
    fewest, most = poisson_bounds(bands["unscheduled_removals"].cast(pl.Float64).to_numpy())
    per_unit = pl.when(pl.col("unit_time") > 0).then(1 / pl.col("unit_time"))

    def cumulative(count: str) -> pl.Expr:
        hazard_in_band = pl.col(count) * per_unit * (pl.col("age_to") - pl.col("age_from"))
        return 1 - (-hazard_in_band.cum_sum().over("part_number")).exp()

    return bands.with_columns(
        removals_per_1000=1000 * per_unit * pl.col("unscheduled_removals"),
        removals_per_1000_lower=1000 * per_unit * pl.lit(fewest),
        removals_per_1000_upper=1000 * per_unit * pl.lit(most),
        failures_per_1000=1000 * per_unit * pl.col("confirmed_failures"),
        cumulative_removed=cumulative("unscheduled_removals"),
        cumulative_failed=cumulative("confirmed_failures"),
        status=pl.when(per_unit.is_null()).then(pl.lit("no_exposure")).otherwise(pl.lit("ok")),
    )


ANALYSIS = Analysis("part_rates", compute, (PartReliability, LifeTable, RogueUnits), ("components",))
