"""Fitted lives of parts."""

from schemas.books import Basis
from schemas.results.result import Result, bounded
from schemas.table import column


class PartClockResult(Result):
    part_number: str = column("Part number.")
    clock: str = column("The unit of every age in the row.", isin=["hours", "cycles", "days"])


class _Fit(PartClockResult):
    source: str = column("components, or sdr for part ages given in reports.")
    distribution: str = column(
        "weibull, lognormal, normal, exponential, gumbel_min, gumbel_max or gev. Where one Weibull is doubtful, also "
        "weibull_competing, weibull_mixture and weibull_3p."
    )
    method: str = column("mle (sound); rank_regression (as published, without bounds); or weibayes (shape assumed).")
    evidence: str = column(
        "censored when units on wing are included. failures_only and removals_only lack all or many of them, and misjudge life."
    )
    failures: int = column("Unscheduled removals in the fit, and units caught failing.")
    suspensions: int = column("Other scheduled removals, and units on wing, in the fit.")
    excluded: int = column("Stays left out: no age, age 0, or no time at risk.")
    oldest_age: float = column("The greatest age observed.")
    bounds_method: str = column("likelihood_ratio, normal, posterior or exact.")
    shape: float = bounded("Weibull shape; of two modes, the first's.", with_error=True)
    scale: float = bounded("Weibull scale, the age by which 63% fail; for the exponential, its mean.", with_error=True)
    log_likelihood: float = column("Maximised log-likelihood.")
    b10: float = bounded("Age by which 10% fail.")
    median: float = bounded("Age by which half fail.")
    mean: float = bounded("Mean life.")
    is_b10_extrapolated: bool = column("Whether b10 lies beyond oldest_age.")
    is_median_extrapolated: bool = column("Whether median lies beyond oldest_age.")
    is_mean_extrapolated: bool = column("Whether over a tenth of the fitted lives lie beyond oldest_age.")
    fit_p_value: float = column("Observed against expected failures by age band. Below 0.01, distrust the fit.")
    pattern: str = column("infant_mortality or wear_out where the shape's bounds exclude 1; else undetermined.")
    meaning: str = column("What the fit says, in words.")


class LifeFits(_Fit):
    """Life to failure, in service or caught by a check, over all history, by part, clock, distribution and method.

    Where a part is in results.life_groups, the shape is that within its groups, and the lives are the fleet's.
    """

    __table__ = "results.life_fits"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    pooled_numbers: str = column("The interchangeable part numbers that the row covers, if there are several.")
    caught_failing: int = column(
        "The part's scheduled removals that gather at no age, and that the shop confirmed as failing. Those with no "
        "ruling are counted in the same proportion."
    )
    age_since: str = column(
        "For ages from SDRs: new, or overhaul (which takes in repair). Units on the other clock are excluded."
    )
    mu: float = bounded("Location; for the lognormal, of log age.", with_error=True)
    sigma: float = bounded("Spread; for the lognormal, of log age.", with_error=True)
    xi: float = bounded("The GEV's tail index.", with_error=True)
    second_shape: float = bounded("Of competing modes, the higher shape; in a mixture, that of the longer-lived units.")
    second_scale: float = bounded("That mode's scale. Both are empty where it has hardly been seen to fail.")
    first_share: float = bounded("In a mixture, the share of the shorter-lived units.")
    threshold: float = bounded("For weibull_3p, the failure-free age, from which its scale counts.")
    correlation: float = column("Rank regression's correlation coefficient.")
    aicc: float = column("Corrected Akaike criterion; lower is better.")
    is_selected: bool = column(
        "Whether it has the lowest AICc for the part and clock. A compound Weibull needs a clear lead."
    )


class LifeWindows(_Fit):
    """Weibull fits on the last 1, 5 and 10 years of records. For mle, a window's start is late entry.

    rank_regression is as published: on the units that failed in the window alone.
    """

    __table__ = "results.life_windows"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    window_years: int = column("Length of the window.")
    correlation: float = column("Rank regression's correlation coefficient.")


class LifeCurves(PartClockResult):
    """Reliability and hazard by age, for the Weibull fits and the selected distribution."""

    __table__ = "results.life_curves"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    window_years: int = column("Length of the window; empty for all history.")
    distribution: str = column("As in results.life_fits.")
    method: str = column("As in results.life_fits.")
    age: float = column("Age.")
    is_report_age: bool = column("Whether the age is one of report_ages in the settings.")
    reliability: float = bounded("Chance of reaching this age.")
    hazard: float = bounded("Failures per hour, cycle or day at this age.")
    is_extrapolated: bool = column("Whether the age lies beyond the data.")


class LifePoints(PartClockResult):
    """The Kaplan-Meier estimate, and the points of the probability plot: one row per age with failures."""

    __table__ = "results.life_points"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    age: float = column("Age.")
    at_risk: int = column("Units at risk just before it.")
    failures: int = column("Failures at it.")
    reliability: float = bounded("Kaplan-Meier estimate.")
    plotted_share_failed: float = column("Median rank; with late entry, the middle of the Kaplan-Meier step.")
