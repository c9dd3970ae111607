"""Aircraft aging. Ages are airframe flight hours."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, bounded
from schemas.table import column


class _OfEvent(FleetResult):
    event: str = column("unscheduled_landing, in_service_defect, or ata_ and a chapter.")
    is_estimated: bool = column("Whether ages and exposure are estimated from SDR odometers.")


class AgingModels(_OfEvent):
    """Whether events come faster with age, and how much a heavy check takes back. Bounds allow for unequal tails."""

    __table__ = "results.aging_models"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    method: str = column(
        "power_law; kijima_1 (a check sets back the age since the last); or kijima_2 (it sets back the whole age)."
    )
    tails: int = column("Aircraft at risk, those without events included.")
    events: int = column("Events.")
    events_of_unknown_stage: int = column("SDR events that are left out, since they may have come in the hangar.")
    flight_hours: float = column("Hours at risk.")
    records: str = column("Where the events come from: logbook (with any SDRs) or sdr.")
    check_source: str = column("The best source of the fleet's heavy checks: recorded, inferred or default_cycle.")
    shape: float = bounded("Above 1, events come faster with age.")
    is_apart_from_date: bool = column(
        "Whether shape and the trend test compare old and young aircraft on the same dates. If not, all are of one "
        "vintage, and the bounds allow that any change is the calendar's."
    )
    shape_ignoring_date: float = column("The shape if every change over the years is put down to age.")
    calendar_change: float = bounded(
        "Yearly change of the rate at a given age; 0.08 is 8%. It needs two years of records."
    )
    scale: float = column("The (virtual) age by which one event is expected.")
    log_likelihood: float = column("Log-likelihood at that shape and scale.")
    restoration: float = bounded("Share of age that a heavy check takes back: 1 - Kijima's q.")
    trend_statistic: float = column("Robust Laplace statistic; positive when the rate rises with age.")
    trend_p_value: float = column("Its two-sided p-value.")
    pattern: str = column(
        "aging or improving where the bounds and the trend test agree, apart from the date, and with false discoveries "
        "controlled across a fleet's chapters; else undetermined."
    )
    verdict: str = column("The finding in words, with what these records cannot know.")


class AgingCurves(_OfEvent):
    """Expected cumulative events per aircraft, counted from the youngest age observed."""

    __table__ = "results.aging_curves"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    method: str = column("mcf (no model), power_law, kijima_2 or change_regression (as published).")
    from_age: float = column("Where the count starts.")
    age: float = column("Age.")
    checks: int = column("Heavy checks by then, on the fleet's typical cycle.")
    at_risk: int = column("Aircraft observed at this age. Where it is 0, the mcf misses events.")
    expected_events: float = bounded("Expected events from from_age to age.", of="the mcf")


class AgingRegression(_OfEvent):
    """The published change regression: a row per coefficient and per hypothesis, each with the ANOVA."""

    __table__ = "results.aging_regression"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    term: str = column("x1 to x5, or h1 to h4.")
    description: str = column("What the term is, or what the hypothesis claims.")
    estimate: float = bounded("The coefficient or contrast, with hours in thousands.")
    standard_error: float = column("Its standard error.")
    t_statistic: float = column("estimate / standard_error.")
    p_value: float = column("One-sided, against 0 or less.")
    verdict: str = column("For hypotheses, the outcome in words.")
    tails: int = column("Aircraft in the regression.")
    check_source: str = column("As in results.aging_models.")
    regression_sum_of_squares: float = column("Unweighted, as published.")
    error_sum_of_squares: float = column("Unweighted, as published.")
    regression_df: int = column("Regressors kept.")
    error_df: int = column("Aircraft less regressors.")
    f_statistic: float = column("The ANOVA's F.")
    f_p_value: float = column("Its p-value.")


class _Gaps(_OfEvent):
    method: str = column(
        "completed_gaps (as published, by rank regression, without bounds) or censored_gaps (open gaps kept)."
    )
    failure_order: int = column("1 is from the start of observation to the first event.")
    failures: int = column("Completed gaps.")
    suspensions: int = column("Open gaps used.")
    mean_gap: float = column("Mean of the completed gaps; for censored_gaps, time at risk per event.")
    gap_sd: float = column("Standard deviation of the completed gaps.")
    shape: float = bounded("Weibull shape.")
    scale: float = bounded("Weibull scale.")
    hazard_at_half_mean: float = column("The fit's hazard at half of mean_gap.")
    shape_statistic: float = column(
        "For a shape above 1. As published, the regression's t, which finds too many; for censored_gaps, the signed root "
        "of the likelihood ratio."
    )
    shape_p_value: float = column("Its one-sided p-value.")
    gap_min: float = column("The shortest completed gap.")
    gap_q1: float = column("Their lower quartile.")
    gap_median: float = column("Their median.")
    gap_q3: float = column("Their upper quartile.")
    gap_max: float = column("The longest.")


class AgingGaps(_Gaps):
    """Hours between events, by order of event. Completed gaps shrink with order even when nothing ages."""

    __table__ = "results.aging_gaps"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)


class AgingCohortGaps(_Gaps):
    """The same for the unscheduled landings of the aircraft watched from new, in their first ten years."""

    __table__ = "results.aging_cohort_gaps"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    clock: str = column("The unit of the gaps: days, as published, or hours.")
    tails: int = column("Aircraft in the cohort.")


class AgingChecks(FleetResult):
    """The heavy checks at which each aircraft's age is split."""

    __table__ = "results.aging_checks"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    tail: str = column("Registration.")
    check_number: int = column("1 is the first.")
    date: pl.Date = column("Its first day; empty for the default cycle.")
    age: float = column("Age at the check.")
    source: str = column("recorded; inferred from time out of service; or default_cycle.")


class TailFrailty(_OfEvent):
    """Each aircraft's events against what its age predicts, shrunk toward the fleet."""

    __table__ = "results.tail_frailty"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.SDRS)
    tail: str = column("Registration.")
    age: float = column("Age at the end of observation.")
    checks: int = column("Heavy checks by then: the paper's I + k.")
    hours_since_check: float = column("The paper's r.")
    observed: int = column("Events seen.")
    expected: float = column("Events expected of the fleet's average aircraft over the same ages.")
    frailty_index: float = bounded("1 is the fleet's average.")
    rank: int = column("1 is the frailest in its fleet.")
    forecast_from: pl.Date = column("The last day observed.")
    probability_90_days: float = bounded("Chance of at least one event in the next 90 days; empty once retired.")
