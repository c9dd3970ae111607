"""Rates that assume no distribution: MTBUR, MTBF, no-fault-found, the life table, and rogue units."""

import polars as pl

from analytics.rates import poisson_bounds, share_bounds
from schemas.results.components import LifeTable, PartReliability, RogueUnits
from schemas.settings import PartSettings, Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.analysis.result_rows import in_seven_digits
from tasks.facts.exposure import known_sum
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import (
    WINDOW_YEARS,
    load_stays,
    marked_where_entry_is_assumed,
    parts_with_units_missing,
    unit_time,
    with_pooled_numbers,
)
from tasks.modelling.life_data import evidence
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.life_table import life_table
from tasks.subjects.components.rogues import rogue_rows
from tasks.subjects.components.rulings import ruled_until
from tasks.subjects.components.scheduled_removals import IS_CAUGHT, IS_UNEXPLAINED, are_many, load_explained_stays


def compute(inputs: Inputs) -> Results:
    history = load_explained_stays(inputs)
    settled = ruled_until(history.now, inputs.settings.components.ruling_days)

    def ruled(stays: pl.DataFrame) -> pl.DataFrame:
        return stays.with_columns(confirmed=pl.when(pl.col("is_failure") | IS_CAUGHT).then("confirmed"))

    rates, bands = [], []
    for years in (None, *WINDOW_YEARS):
        watched = history.last_years(years) if years else history.now
        stays = ruled(watched)
        timed = ruled(history.with_time_by_position(watched, years))
        timed = timed.join(settled, on="part_number", how="left", maintain_order="left")
        for clock in CLOCKS:
            label = {"clock": pl.lit(clock), "window_years": pl.lit(years, pl.Int64)}
            rates.append(_rates(timed, clock).with_columns(**label))
            bands.append(life_table(stays, clock).with_columns(**label))
    reliability = _against_benchmarks(_with_basis(pl.concat(rates), inputs), inputs.settings)
    reliability = with_pooled_numbers(reliability, inputs)
    return {
        PartReliability: marked_where_entry_is_assumed(reliability, inputs).sort("part_number", maintain_order=True),
        LifeTable: in_seven_digits(pl.concat(bands), "^(.*_per_1000|cumulative).*$").sort(
            "part_number", maintain_order=True
        ),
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
    ruling = pl.when(failed, pl.col("removed_on") <= pl.col("ruled_until")).then("confirmed")
    parts = stays.group_by("part_number", maintain_order=True).agg(
        evidence=evidence(clock),
        unit_time=known_sum(unit_time(clock)),
        unscheduled_removals=(aged & failed).sum(),
        scheduled_removals=(aged & pl.col("is_removed") & ~failed).sum(),
        removals_without_age=(~aged & failed).sum(),
        findings_completed=(aged & ruling.is_not_null()).sum(),
        confirmed_in_service=(aged & ruling).sum(),
        confirmed_failures=(aged & (ruling | (IS_CAUGHT & pl.col("confirmed")))).sum(),
        caught_failing=(aged & IS_CAUGHT).sum(),
        unexplained=(aged & IS_UNEXPLAINED).sum(),
        is_mtbf_in_doubt=are_many(aged & IS_UNEXPLAINED),
        ruled_until=pl.col("ruled_until").first(),
    )
    removals, completed = pl.col("unscheduled_removals"), pl.col("findings_completed")
    # The two kinds of removal are ruled on in different shares, and each weighs by the failures that it stands for.
    ruled_share = pl.when(removals > 0).then(completed / removals).otherwise(1)
    failures = pl.col("confirmed_in_service") / ruled_share + pl.col("caught_failing")
    of_both = pl.when(pl.col("confirmed_failures") > 0, pl.col("caught_failing") > 0, ruled_share > 0)
    parts = parts.with_columns(
        unit_time_with_findings=pl.col("unit_time")
        * of_both.then(pl.col("confirmed_failures") / failures).otherwise(ruled_share),
        unexplained_rate=pl.when("is_mtbf_in_doubt").then(pl.col("unexplained") / pl.col("unit_time")).otherwise(0),
    )
    trials = parts["findings_completed"].cast(pl.Float64).to_numpy()
    least, most = share_bounds(trials - parts["confirmed_in_service"].to_numpy(), trials)
    status = first_that_holds(
        no_ages=pl.col("unit_time").is_null(), no_exposure=pl.col("unit_time") == 0, no_removals=removals == 0, ok=True
    )
    # Where the unexplained removals may be failures or not, there are only bounds, which hold either way.
    mtbf = _mean_time(parts, "mtbf", "unit_time_with_findings", "confirmed_failures")
    return parts.with_columns(
        **_mean_time(parts, "mtbur", "unit_time", "unscheduled_removals"),
        mtbf=pl.when(~pl.col("is_mtbf_in_doubt")).then(mtbf["mtbf"]),
        mtbf_lower=mtbf["mtbf_lower"] / (1 + mtbf["mtbf_lower"] * pl.col("unexplained_rate")),
        mtbf_upper=mtbf["mtbf_upper"],
        no_fault_found_rate=1 - pl.col("confirmed_in_service") / completed,
        no_fault_found_rate_lower=least,
        no_fault_found_rate_upper=most,
        status=status,
    ).drop("confirmed_in_service", "unexplained", "unexplained_rate", "is_mtbf_in_doubt")


def _benchmark(part: PartSettings) -> tuple[float, str] | None:
    if part.oem_mtbf_hours:
        return part.oem_mtbf_hours, "oem_mtbf"
    # Hours from a source that does not report failures would flatter the pool.
    reporting = [source for source in part.pooled if source.failures is not None]
    if failures := sum(source.failures or 0 for source in reporting):
        return sum(source.unit_hours for source in reporting) / failures, "pooled_mtbf"
    return (part.oem_mtbur_hours, "oem_mtbur") if part.oem_mtbur_hours else None


def _against_benchmarks(rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    benchmarks = pl.DataFrame(
        [(name, "hours", *benchmark) for name, part in settings.parts.items() if (benchmark := _benchmark(part))],
        schema={"part_number": pl.String, "clock": pl.String, "benchmark": pl.Float64, "benchmark_kind": pl.String},
        orient="row",
    )
    is_mtbur = pl.col("benchmark_kind") == "oem_mtbur"
    low, high = (pl.when(is_mtbur).then(f"mtbur_{end}").otherwise(f"mtbf_{end}") for end in ("lower", "upper"))
    verdict = first_that_holds(
        better=low > pl.col("benchmark"), worse=high < pl.col("benchmark"), consistent=low <= pl.col("benchmark")
    )
    return rates.join(benchmarks, on=["part_number", "clock"], how="left", maintain_order="left").with_columns(
        against_benchmark=pl.when(pl.col("evidence") == "censored").then(verdict)
    )


ANALYSIS = Analysis("part_rates", compute, (PartReliability, LifeTable, RogueUnits), ("components",), reads=STAYS)
