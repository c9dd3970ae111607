"""Finds stretches of days with far more records than usual."""

import numpy as np

from analytics.arrays import Floats, Ints

# The log-likelihood ratio that a burst must reach: once in millions of quiet days, even where entries come in clusters.
_EVIDENCE = 20.0
_BURST_FACTOR, _BURST_EXTRA = 3.0, 2.0


def find_bursts(days: Ints, records: Floats, usual_per_day: float) -> list[tuple[int, int]]:
    """The first and last day of each burst. `days` are sorted and distinct, and each has `records`.

    This is Page's (1954) cumulative sum, of a Poisson rate well above the usual one against the usual one.
    """
    in_a_burst = _BURST_FACTOR * usual_per_day + _BURST_EXTRA
    per_record, per_day = np.log(in_a_burst / usual_per_day), in_a_burst - usual_per_day
    bursts = []
    total, peak, first, last, previous = 0.0, 0.0, 0, 0, 0
    for day, count in zip(days.tolist(), records.tolist(), strict=True):
        total -= per_day * (day - previous - 1)
        if total <= max(0.0, peak - _EVIDENCE):
            if peak >= _EVIDENCE:
                bursts.append((first, last))
            total, peak, first = 0.0, 0.0, day
        total += count * per_record - per_day
        if total > peak:
            peak, last = total, day
        previous = day
    return [*bursts, (first, last)] if peak >= _EVIDENCE else bursts
