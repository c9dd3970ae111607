"""Decides which of many p-values are significant, controlling false discoveries."""

import numpy as np

from analytics.arrays import Bools, Floats


def significant_after_fdr(p_values: Floats, tests: float, allowed: float, false_share: float) -> Bools:
    """The p-values are the smallest of so many `tests`. Of those that pass, `allowed` are expected to be false.

    Where many pass, `false_share` of them may be, if that is more (Benjamini and Hochberg 1995).
    """
    ranked = np.sort(p_values[np.isfinite(p_values)])
    passing = ranked[ranked * tests <= np.maximum(allowed, false_share * np.arange(1, len(ranked) + 1))]
    return np.asarray(p_values <= passing.max(initial=-1.0))


def discoveries(p_values: Floats, false_share: float) -> Bools:
    """Benjamini and Hochberg (1995), over the p-values that are not NaN."""
    return significant_after_fdr(p_values, int(np.isfinite(p_values).sum()), 0.0, false_share)
