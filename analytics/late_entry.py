"""Tests whether removals were on record throughout units' lives, or only from some day on."""

import numpy as np

from analytics.arrays import Bools, Floats, Ints


def removals_missed(kind: Ints, entry: Floats, age_on_the_day: Floats, age: Floats, removed_later: Bools) -> Floats:
    """Per unit: the removals that its own, after the day, leads one to expect before the day.

    Units of one `kind` are compared at the same age, so a young fleet whose parts have not yet worn out expects none.
    If records were always kept, exp(-sum) is the chance that every removal falls after the day, as in a log-rank test.
    """
    stride = 2 * float(age.max(initial=0)) + 1
    entered, reached, left = (kind * stride + ages for ages in (entry, np.clip(age_on_the_day, entry, age), age))
    counted = removed_later & (left > reached)
    at = left[counted]
    past = np.searchsorted(np.sort(left), at)
    at_risk, at_risk_later = (np.searchsorted(np.sort(start), at) - past for start in (entered, reached))
    missed = np.zeros(len(age))
    missed[counted] = np.log(at_risk / at_risk_later)
    return missed
