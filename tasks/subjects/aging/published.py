"""Rows for the aging paper's change regression and its hypotheses."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from analytics.arrays import Floats
from analytics.recurrent.published import Regression, change_regressions, regressors
from tasks.subjects.aging.cases import Case

_TERMS = {
    "x1": ("The first heavy check falls in the window", [1, 0, 0, 0, 0]),
    "x2": ("Later heavy checks in the window", [0, 1, 0, 0, 0]),
    "x3": ("Change in the squared number of later checks", [0, 0, 1, 0, 0]),
    "x4": ("Change in hours since the last check", [0, 0, 0, 1, 0]),
    "x5": ("Change in squared hours since the last check", [0, 0, 0, 0, 1]),
    "h1": ("A heavy check is an incomplete repair", [-1, 1, 0, 0, 0]),
    "h2": ("Each heavy check repairs less than the one before", [0, 0, 1, 0, 0]),
    "h3": ("Events accumulate between checks (as they do at any constant rate)", [0, 0, 0, 1, 0]),
    "h4": ("Events come ever faster between checks", [0, 0, 0, 0, 1]),
}


def regressions_of(cases: Sequence[Case]) -> list[Regression | None]:
    """The cases have the same windows and checks."""
    return change_regressions(regressors(cases[0].histories), np.array([case.histories.counts for case in cases]))


def regression_rows(case: Case, regression: Regression | None, *, are_checks_told: bool) -> Iterator[dict[str, object]]:
    """Every hypothesis is about heavy checks. So none is supported unless the records can tell what those do."""
    shared = case.label | {"tails": len(case.tails), "check_source": case.watch.check_source}
    if regression is None:
        yield shared | {"status": "too_few_tails"}
        return
    f_statistic, f_p_value = regression.f_test
    shared |= {
        "regression_sum_of_squares": regression.regression_squares,
        "error_sum_of_squares": regression.error_squares,
        "regression_df": regression.regression_degrees,
        "error_df": regression.error_degrees,
        "f_statistic": f_statistic,
        "f_p_value": f_p_value,
    }
    for term, (description, weights) in _TERMS.items():
        value, error, p_value = regression.contrast(np.array(weights, dtype=float))
        row = shared | {"term": term, "description": description, "status": "regressor_dropped"}
        verdict = "Cannot be tested: these aircraft do not differ in it."
        if np.isfinite(p_value):
            reach = float(stdtrit(regression.error_degrees, 0.975)) * error
            row |= {"status": "ok", "estimate": value, "estimate_lower": value - reach, "estimate_upper": value + reach}
            row |= {"standard_error": error, "t_statistic": value / error, "p_value": p_value}
            verdict = "Supported at the 5% level." if p_value < 0.05 else "Not supported at the 5% level."
            if p_value < 0.05 and term.startswith("h") and not are_checks_told:
                verdict = (
                    "Cannot be told: the published test passes, but these records do not show what heavy checks do."
                )
        yield row | {"verdict": verdict if term.startswith("h") else None}


def expected_by_regression(change: Floats, coefficients: Floats) -> Floats:
    """Equation 11, by rising age. NaN beyond a check whose coefficient could not be estimated, and once it is negative."""
    known = np.where(np.arange(5) == 2, np.nan_to_num(coefficients), coefficients)
    expected = np.where(change != 0, change * known, 0.0).sum(axis=1)
    return np.where(np.logical_or.accumulate(expected < 0), np.nan, expected)
