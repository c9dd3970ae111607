"""Rates that assume no distribution: MTBUR, MTBF, no-fault-found, the life table, and rogue units."""

import polars as pl

from analytics.rates import share_bounds
from schemas.books import TOLERANCE
from schemas.feeds.shop_findings import ShopFindings
from schemas.results.components import LifeTable, PartReliability, RogueUnits
from schemas.settings import PartSettings, Settings
from schemas.table import columns_of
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
    with_pooled_numbers,
)
from tasks.modelling.life_data import evidence
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.group_fits import marked_where_groups_differ
from tasks.subjects.components.guessed_entry import without_guessed_verdicts
from tasks.subjects.components.life_bases import bases_of_lives, todays_bases
from tasks.subjects.components.life_groups import going_by_days, with_lives
from tasks.subjects.components.life_table import life_table
from tasks.subjects.components.rogues import rogue_rows
from tasks.subjects.components.rulings import ruling_periods, weighed_rulings
from tasks.subjects.components.scheduled_removals import (
    IS_CAUGHT,
    IS_SCHEDULED,
    IS_UNEXPLAINED,
    are_many,
    load_explained_stays,
)
from tasks.subjects.components.stay_times import doubts_about_time, mean_time, window_of, with_estimated_time

_DAYS_UNTIL_SENT = """
    SELECT sent_on - removed_on AS days_until_sent FROM core.shop_findings WHERE sent_on BETWEEN removed_on AND $1
"""


def compute(inputs: Inputs) -> Results:
    history = load_explained_stays(inputs)
    periods = ruling_periods(history.now, inputs.frame(_DAYS_UNTIL_SENT), inputs.settings.components.ruling_days)

    def ruled(stays: pl.DataFrame) -> pl.DataFrame:
        return stays.with_columns(confirmed=pl.when(pl.col("is_failure") | IS_CAUGHT).then("confirmed"))

    rates, bands = [], []
    bases = pl.concat([todays_bases(inputs), bases_of_lives(inputs)])
    for years in (None, *WINDOW_YEARS):
        window = window_of(inputs, history, years)
        stays, timed = ruled(window.stays), ruled(window.for_rates)
        on_clocks = dict.fromkeys(CLOCKS, (timed, stays))
        if (by_days := going_by_days(timed, bases)).height:
            on_clocks["days"] = by_days, going_by_days(stays, bases)
        for clock, (own_timed, own_stays) in on_clocks.items():
            label = {"clock": pl.lit(clock), "window_years": pl.lit(years, pl.Int64)}
            rates.append(
                _rates(with_estimated_time(own_timed, clock, window.eve), periods, clock).with_columns(**label)
            )
            bands.append(life_table(own_stays, clock).with_columns(**label))
    reliability = marked_where_entry_is_assumed(_with_basis(pl.concat(rates), inputs), inputs)
    reliability = with_pooled_numbers(_against_benchmarks(reliability, inputs.settings), inputs)
    return {
        PartReliability: reliability.sort("part_number", maintain_order=True),
        LifeTable: in_seven_digits(
            marked_where_groups_differ(without_guessed_verdicts(pl.concat(bands), inputs), bases),
            "^(.*_per_1000|cumulative).*$",
        ).sort("part_number", maintain_order=True),
        RogueUnits: rogue_rows(
            with_lives(ruled(history.now), todays_bases(inputs)), history, reliability, inputs.settings
        ),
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


def _totals(stays: pl.DataFrame, periods: pl.DataFrame, clock: str) -> pl.DataFrame:
    """By part, for stays `with_estimated_time`."""
    timed, failed = pl.col("time").is_not_null(), pl.col("is_failure")
    parts = stays.group_by("part_number", maintain_order=True).agg(
        evidence=evidence(clock),
        unit_time=known_sum(pl.col("time")),
        **doubts_about_time(stays),
        unscheduled_removals=(timed & failed).sum(),
        scheduled_removals=(timed & IS_SCHEDULED).sum(),
        ageless_share=pl.col(clock).is_null().mean(),
        removals_without_age=(pl.col(clock).is_null() & failed).sum(),
        caught_failing=(timed & IS_CAUGHT).sum(),
        caught_and_confirmed=(timed & IS_CAUGHT & pl.col("confirmed")).sum(),
        unexplained=(timed & IS_UNEXPLAINED).sum(),
        is_mtbf_in_doubt=are_many(timed & IS_UNEXPLAINED),
    )
    rulings = weighed_rulings(stays.filter(timed & failed), periods)
    for by_part in (periods.drop("period_ends"), rulings):
        parts = parts.join(by_part, on="part_number", how="left", maintain_order="left")
    return parts.with_columns(pl.col(rulings.columns[1:]).fill_null(0))


def _rates(stays: pl.DataFrame, periods: pl.DataFrame, clock: str) -> pl.DataFrame:
    removals, completed = pl.col("unscheduled_removals"), pl.col("findings_completed")
    parts = _totals(stays, periods, clock).with_columns(
        confirmed_failures=pl.col("confirmed_in_service") + pl.col("caught_and_confirmed"),
        confirmed_worth=pl.col("confirmed_worth") + pl.col("caught_and_confirmed"),
    )
    # The two kinds of removal are ruled on in different shares, and each weighs by the failures that it stands for.
    ruled_share = pl.when(removals > 0).then(pl.col("rulings_worth") / removals).otherwise(1)
    failures = pl.col("confirmed_share") * removals + pl.col("caught_failing")
    has_failures = pl.when(pl.col("confirmed_failures") > 0, ruled_share > 0)
    parts = parts.with_columns(
        unit_time_with_findings=pl.col("unit_time")
        * has_failures.then(pl.col("confirmed_failures") / failures).otherwise(ruled_share),
        unexplained_rate=pl.when("is_mtbf_in_doubt").then(pl.col("unexplained") / pl.col("unit_time")).otherwise(0),
    )
    trials = parts["rulings_worth"].to_numpy()
    least, most = share_bounds((trials * (1 - parts["confirmed_share"].to_numpy())).round(6), trials.round(6))
    status = first_that_holds(
        no_ages=pl.col("unit_time").is_null(),
        no_exposure=pl.col("unit_time") == 0,
        # Undated stays are mostly those from before the records, which are unlike the others.
        too_few_ages=(pl.col("time_error") >= TOLERANCE) | ((pl.col("ageless_share") >= TOLERANCE) & (clock == "days")),
        no_removals=removals == 0,
        ok=True,
    )
    # Where the unexplained removals may be failures or not, there are only bounds, which hold either way.
    mtbf = mean_time(parts, "mtbf", "unit_time_with_findings", "confirmed_failures", "confirmed_worth")
    rates = parts.with_columns(
        **mean_time(parts, "mtbur", "unit_time", "unscheduled_removals", "unscheduled_removals"),
        mtbf=pl.when(~pl.col("is_mtbf_in_doubt")).then(mtbf["mtbf"]),
        mtbf_lower=mtbf["mtbf_lower"] / (1 + mtbf["mtbf_lower"] * pl.col("unexplained_rate")),
        mtbf_upper=mtbf["mtbf_upper"],
        no_fault_found_rate=pl.when(completed > 0).then(1 - pl.col("confirmed_share")),
        no_fault_found_rate_lower=least,
        no_fault_found_rate_upper=most,
        status=status,
    )
    return rates.select(name for name in rates.columns if name in columns_of(PartReliability))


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
        against_benchmark=pl.when(
            pl.col("evidence") == "censored", ~pl.col("status").is_in(["entry_age_assumed", "too_few_ages"])
        ).then(verdict)
    )


ANALYSIS = Analysis(
    "part_rates", compute, (PartReliability, LifeTable, RogueUnits), ("components",), reads=(*STAYS, ShopFindings)
)
