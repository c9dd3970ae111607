"""Finds a rise that began in any of the last months, and has lasted. Arrays are (series, months), oldest month first."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.baseline import Baseline, fit_baseline
from analytics.rate_watch import BASELINE_MONTHS, RECENT_MONTHS, rise_p_value

# A rise that began earlier passes into the baseline, and in time becomes the usual rate.
LONGEST_RISE = 12
FEWEST_MONTHS_BEFORE = 6
# Neighbouring onsets share most of their months, so twelve looks carry about the risk of four.
_LOOKS = 4


@dataclass(frozen=True)
class LastingRise:
    """Per series, for the likeliest onset, so many `months` back. The figures are NaN without a baseline.

    `p_value` allows for the choice of onset. `recent_p_value` is for its last three months alone.
    """

    months: Ints
    observed: Floats
    expected: Floats
    p_value: Floats
    recent_p_value: Floats


def lasting_rise(counts: Floats, exposure: Floats, least_ratio: float, *, is_a_level: bool = False) -> LastingRise:
    """Tests for more than `least_ratio` times what the months before the onset lead one to expect.

    The counts of a level, such as a backlog, carry over from month to month. So only the last is tested.
    """
    back = np.arange(counts.shape[1], 0, -1)
    looks = []
    for months in range(1, LONGEST_RISE + 1):
        is_before = (exposure > 0) & (back > months) & (back <= months + BASELINE_MONTHS)
        is_before &= is_before.sum(axis=1, keepdims=True) >= FEWEST_MONTHS_BEFORE
        baseline = fit_baseline(counts, exposure, is_before)
        whole, recent = (
            _against(baseline, counts, exposure * (back <= tested), (exposure * is_before).sum(axis=1), least_ratio)
            for tested in ((1, 1) if is_a_level else (months, min(months, RECENT_MONTHS)))
        )
        looks.append([*whole, recent[-1]])
    pick = np.nan_to_num(np.array(looks)[:, 2], nan=np.inf).argmin(axis=0)
    observed, expected, p_value, recent_p_value = np.array(looks)[pick, :, np.arange(len(counts))].T
    months_back = np.ones_like(pick) if is_a_level else pick + 1
    return LastingRise(months_back, observed, expected, np.minimum(_LOOKS * p_value, 1), recent_p_value)


def _against(
    baseline: Baseline, counts: Floats, exposure: Floats, exposure_before: Floats, least_ratio: float
) -> tuple[Floats, Floats, Floats]:
    """What was observed and expected in the months that have exposure, and the p-value."""
    observed, tested, usual = (counts * (exposure > 0)).sum(axis=1), exposure.sum(axis=1), baseline.expect(exposure)
    # The exposure in which the baseline's events would come, in the season of those months.
    before = np.divide(usual.worth * tested, usual.count, out=exposure_before, where=usual.count > 0)
    before[np.isnan(usual.count)] = 0
    p_value = rise_p_value(observed, least_ratio * tested, usual.worth, before, baseline.dispersion, baseline.degrees)
    return observed, usual.count, p_value
