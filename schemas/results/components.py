"""Removal rates, forecasts and replacement ages of parts."""

import polars as pl

from schemas.books import Basis
from schemas.results.lives import PartClockResult
from schemas.results.result import FleetResult, Result, bounded, predicted
from schemas.results.scores import TrackedForecast
from schemas.table import column


class PartReliability(PartClockResult):
    """MTBUR, MTBF and the no-fault-found rate, with bounds. With no events, only a lower bound is given."""

    __table__ = "results.part_reliability"
    __rests_on__ = (Basis.REMOVALS, Basis.REMOVAL_WINDOWS, Basis.FLYING, Basis.RULINGS)
    pooled_numbers: str = column("The interchangeable part numbers that the row covers, if there are several.")
    window_years: int = column("Length of the window; empty for all history.")
    evidence: str = column("As in results.life_fits. Without units on wing, unit_time is understated.")
    records_begin: pl.Date = column("Since when its removals are on record; empty if always. See core.unit_coverage.")
    time_basis: str = column(
        "stays; or positions, times their tails' flying, where some units are unlisted or have no age."
    )
    unit_time: float = column(
        "Unit hours, cycles or days under watch in the window, with estimates for the stays that have no age."
    )
    unscheduled_removals: int = column("Unscheduled removals of the stays in unit_time.")
    scheduled_removals: int = column("Scheduled removals of those stays.")
    caught_failing: int = column("Those that were failing, as in results.life_fits. They count in MTBF, not in MTBUR.")
    removals_without_age: int = column(
        "Unscheduled removals whose stay has no age. They count where its time can be estimated from the part's others."
    )
    ruled_until: pl.Date = column("Later removals are too recent for their rulings to be a fair sample.")
    findings_completed: int = column("Unscheduled removals until then on which the shop has ruled.")
    confirmed_failures: int = column("Those that it confirmed, and the confirmed ones among caught_failing.")
    unit_time_with_findings: float = column(
        "unit_time x the share of removals ruled on, so pending ones do not flatter."
    )
    mtbur: float = bounded("unit_time / unscheduled_removals.")
    mtbf: float = bounded(
        "unit_time_with_findings / confirmed_failures. Where many scheduled removals are unexplained, only its bounds are given."
    )
    no_fault_found_rate: float = bounded(
        "Share of findings_completed that were not confirmed, each weighed by the removals of its period."
    )
    benchmark: float = column("From the settings, in hours.")
    benchmark_kind: str = column("oem_mtbf, pooled_mtbf or oem_mtbur.")
    against_benchmark: str = column("better or worse where the bounds exclude the benchmark; else consistent.")


class PartMetrics(FleetResult):
    """Removals and MTBUR by fleet, part and month, for the last month on record and the 24 before it.

    Rolling windows are ratios of sums. A window with neither unit hours nor removals has no row.
    """

    __table__ = "results.part_metrics"
    __rests_on__ = (Basis.REMOVALS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    part_number: str = column("Part number, or that of its pool.")
    pooled_numbers: str = column("The interchangeable part numbers that the row covers, if there are several.")
    description: str = column("The part's name.")
    ata: str = column("Its ATA chapter.")
    quantity_per_aircraft: int = column("Positions on an aircraft; empty where the records cannot tell.")
    month: pl.Date = column("First day of the window's last month.")
    window_months: int = column("1, 3 or 12.")
    is_partial: bool = column("Whether the part's removals are on record for only part of the window.")
    unit_hours: float = column("Hours that its units spent on wing under watch; empty where they cannot be counted.")
    unscheduled_removals: int = column("Unscheduled removals in the window.")
    scheduled_removals: int = column("Scheduled removals in the window.")
    removals_without_hours: int = column("Unscheduled removals of stays whose hours are unknown. No rate counts them.")
    removals_per_1000_unit_hours: float = bounded("1,000 x unscheduled_removals / unit_hours.", of="the rate")
    mtbur: float = bounded("unit_hours / unscheduled_removals. With no removals, only the lower bound is given.")


class LifeTable(PartClockResult):
    """Exposure and failures by age band."""

    __table__ = "results.life_table"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    window_years: int = column("Length of the window; empty for all history.")
    age_from: float = column("The band starts after this age.")
    age_to: float = column("The band ends at this age.")
    unit_time: float = column("Unit hours, cycles or days spent in the band.")
    unscheduled_removals: int = column("Unscheduled removals in the band.")
    confirmed_failures: int = column(
        "Those that the shop confirmed, with the confirmed catches; empty without findings."
    )
    removals_per_1000: float = bounded("1,000 x unscheduled_removals / unit_time.", of="the rate")
    failures_per_1000: float = column("The same for confirmed failures, as published.")
    cumulative_removed: float = column("1 - exp(-sum of rate x band width), over the bands with exposure.")
    cumulative_failed: float = column("The same for confirmed failures, as published.")


class RogueUnits(Result):
    """Serial numbers removed unscheduled at least rogue_removals times within rogue_days: their latest such run."""

    __table__ = "results.rogue_units"
    __rests_on__ = (Basis.REMOVALS,)
    part_number: str = column("Part number.")
    serial_number: str = column("Serial number.")
    removals: int = column("Unscheduled removals in the run.")
    first_removed_on: pl.Date = column("The first of them.")
    last_removed_on: pl.Date = column("The last of them.")
    tails: int = column("Aircraft that it came off.")
    no_fault_found: int = column("Removals that the shop did not confirm.")
    unit_hours: float = column("Flight hours in those stays.")
    chance_of_so_many: float = column("Chance of that many removals in those hours at the part's MTBUR.")
    is_current: bool = column("Whether the run ends within rogue_days of the end of the records.")
    p_value: float = column("Chance of its latest removals coming so soon, judged by all the part's stays.")
    is_alert: bool = column("Whether it is current, and beyond what so many removals throw up by chance.")


class _Forecast(PartClockResult):
    distribution: str = column("The distribution used.")
    method: str = column(
        "mle; weibayes, with fewer than five failures or with positions missing from the list; or shrunk, for a small group."
    )
    failures: int = column("Failures behind the fit; for a unit, those of its group where the part's groups differ.")
    forecast_from: pl.Date = column("Horizons count from this day, the last that the records cover.")
    horizon_days: int = column("30, 90 or 365.")


class UnitRisk(_Forecast):
    """For each unit on wing, the chance of an unscheduled removal given its age."""

    __table__ = "results.unit_risk"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.FLYING, Basis.PACE)
    serial_number: str = column("Serial number.")
    tail: str = column("Where it is.")
    position: str = column("Where on the aircraft.")
    age: float = column("Its age on forecast_from.")
    usage_per_day: float = column(
        "Hours or cycles a day expected within the horizon, from its tail's recent flying; 1 in days."
    )
    removal_probability: float = bounded("Chance of removal within the horizon.")


class RemovalForecasts(_Forecast, TrackedForecast):
    """Unscheduled removals per part, by the life model and recent experience. Failures of the replacements count too."""

    __table__ = "results.removal_forecasts"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.FLYING, Basis.PACE)
    pooled_numbers: str = column("The interchangeable part numbers that the row covers, if there are several.")
    units_on_wing: int = column("Positions forecast.")
    units_parked: int = column("Those on parked aircraft, which stay so unless their fleet returns then every year.")
    positions_missing: int = column("Those among them for which no unit is listed.")
    expected_removals: float = predicted("Mean number of unscheduled removals.")
    scheduled_removals: float = column(
        "Mean number of removals at the hard time, or on the schedule or condition that the records show."
    )
    repaired_life_ratio: float = column("A repaired unit's life over a new one's, where they clearly differ.")
    successor: str = column("The part number that is taking over its positions, if the records show one.")
    handed_over_share: float = column(
        "The share of its removals that the successor replaces. Those count in the successor's spares, and later failures "
        "there in its forecast."
    )
    turnaround_days: int = column("Days until a removed unit is back on the shelf.")
    service_level: float = column("The wanted chance of getting through one turnaround without a shortage.")
    spares: int = column("The fewest spares that reach it, scheduled removals included.")


class ReplacementAges(PartClockResult):
    """One decision for each part with costs: the policy with the lowest long-run cost, on the better clock."""

    __table__ = "results.replacement_ages"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS)
    evidence: str = column("As in results.life_fits.")
    failures: int = column("Unscheduled removals behind the fit.")
    removals_on_condition: int = column("Scheduled removals that gather at no age. Every policy is costed with them.")
    caught_failing: int = column("Those that were failing, as in results.life_fits.")
    planned_cost: float = column("Cost of a planned replacement.")
    failure_cost: float = column("Cost of a replacement after failure.")
    distribution: str = column("The law used; kaplan_meier where none fits.")
    fit_p_value: float = column("Of the best law, as in results.life_fits.")
    current_policy: str = column(
        "hard_time; schedule_on_record, if scheduled removals gather at an age; on_condition, if at none; or run_to_failure."
    )
    current_age: float = column("The age at which units come off under it.")
    current_cost_rate: float = column("Its cost per hour, cycle or day.")
    decision: str = column(
        "replace, run_to_failure, on_condition (the checks, with no age limit), keep (today's policy), or by_group (each of "
        "the part's groups has its own, in results.group_replacement_ages)."
    )
    reason: str = column("Why, in words.")
    replacement_age: float = bounded(
        "The age decided on, never past a hard time; empty with no age limit, and if by_group."
    )
    is_extrapolated: bool = column("Whether that age lies beyond the data.")
    cost_rate: float = column("Cost per hour, cycle or day under the decision.")
    run_to_failure_cost_rate: float = column(
        "The same with no planned replacement, if the data reach so far. Removals on condition count as "
        "failures here, unless the shop clears them."
    )
    saving_share: float = bounded("1 - cost_rate / current_cost_rate.")
