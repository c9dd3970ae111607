"""Fitted lives of parts."""

from schemas.results.result import Result, lower, upper
from schemas.table import column


class PartClockResult(Result):
    part_number: str = column("Part number.")
    clock: str = column("The unit of every age in the row.", isin=["hours", "cycles"])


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
    shape: float = column("Weibull shape; of two modes, the first's.")
    shape_se: float = column("Standard error of shape.")
    shape_lower: float = lower("shape")
    shape_upper: float = upper("shape")
    scale: float = column("Weibull scale, the age by which 63% fail; for the exponential, its mean.")
    scale_se: float = column("Standard error of scale.")
    scale_lower: float = lower("scale")
    scale_upper: float = upper("scale")
    log_likelihood: float = column("Maximised log-likelihood.")
    b10: float = column("Age by which 10% fail.")
    b10_lower: float = lower("b10")
    b10_upper: float = upper("b10")
    median: float = column("Age by which half fail.")
    median_lower: float = lower("median")
    median_upper: float = upper("median")
    mean: float = column("Mean life.")
    mean_lower: float = lower("mean")
    mean_upper: float = upper("mean")
    is_b10_extrapolated: bool = column("Whether b10 lies beyond oldest_age.")
    is_median_extrapolated: bool = column("Whether median lies beyond oldest_age.")
    is_mean_extrapolated: bool = column("Whether over a tenth of the fitted lives lie beyond oldest_age.")
    fit_p_value: float = column("Observed against expected failures by age band. Below 0.01, distrust the fit.")
    pattern: str = column("infant_mortality or wear_out where the shape's bounds exclude 1; else undetermined.")
    meaning: str = column("What the fit says, in words.")


class LifeFits(_Fit):
    """Life to failure, in service or caught by a check, over all history, by part, clock, distribution and method."""

    __table__ = "results.life_fits"
    pooled_numbers: str = column("The interchangeable part numbers that the row covers, if there are several.")
    caught_failing: int = column(
        "The part's scheduled removals that gather at no age, and that the shop confirmed as failing. Those with no "
        "ruling are counted in the same proportion."
    )
    age_since: str = column(
        "For ages from SDRs: new, or overhaul (which takes in repair). Units on the other clock are excluded."
    )
    mu: float = column("Location; for the lognormal, of log age.")
    mu_se: float = column("Standard error of mu.")
    mu_lower: float = lower("mu")
    mu_upper: float = upper("mu")
    sigma: float = column("Spread; for the lognormal, of log age.")
    sigma_se: float = column("Standard error of sigma.")
    sigma_lower: float = lower("sigma")
    sigma_upper: float = upper("sigma")
    xi: float = column("The GEV's tail index.")
    xi_se: float = column("Standard error of xi.")
    xi_lower: float = lower("xi")
    xi_upper: float = upper("xi")
    second_shape: float = column("Of competing modes, the higher shape; in a mixture, that of the longer-lived units.")
    second_shape_lower: float = lower("second_shape")
    second_shape_upper: float = upper("second_shape")
    second_scale: float = column("That mode's scale. Both are empty where it has hardly been seen to fail.")
    second_scale_lower: float = lower("second_scale")
    second_scale_upper: float = upper("second_scale")
    first_share: float = column("In a mixture, the share of the shorter-lived units.")
    first_share_lower: float = lower("first_share")
    first_share_upper: float = upper("first_share")
    threshold: float = column("For weibull_3p, the failure-free age, from which its scale counts.")
    threshold_lower: float = lower("threshold")
    threshold_upper: float = upper("threshold")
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
    window_years: int = column("Length of the window.")
    correlation: float = column("Rank regression's correlation coefficient.")


class LifeCurves(PartClockResult):
    """Reliability and hazard by age, for the Weibull fits and the selected distribution."""

    __table__ = "results.life_curves"
    window_years: int = column("Length of the window; empty for all history.")
    distribution: str = column("As in results.life_fits.")
    method: str = column("As in results.life_fits.")
    age: float = column("Age.")
    is_report_age: bool = column("Whether the age is one of report_ages in the settings.")
    reliability: float = column("Chance of reaching this age.")
    reliability_lower: float = lower("reliability")
    reliability_upper: float = upper("reliability")
    hazard: float = column("Failures per hour or cycle at this age.")
    hazard_lower: float = lower("hazard")
    hazard_upper: float = upper("hazard")
    is_extrapolated: bool = column("Whether the age lies beyond the data.")


class LifePoints(PartClockResult):
    """The Kaplan-Meier estimate, and the points of the probability plot: one row per age with failures."""

    __table__ = "results.life_points"
    age: float = column("Age.")
    at_risk: int = column("Units at risk just before it.")
    failures: int = column("Failures at it.")
    reliability: float = column("Kaplan-Meier estimate.")
    reliability_lower: float = lower("reliability")
    reliability_upper: float = upper("reliability")
    plotted_share_failed: float = column("Median rank; with late entry, the middle of the Kaplan-Meier step.")
