"""Whether units fail more in a recent period than they did before, at the same ages."""

import numpy as np
from scipy.special import ndtr

from analytics.arrays import Floats


def _at_risk(spans: Floats, ages: Floats) -> Floats:
    return np.searchsorted(np.sort(spans[:, 0]), ages) - np.searchsorted(np.sort(spans[:, 1]), ages) + 0.0


def log_rank_p_value(recent: Floats, recent_failures: Floats, every: Floats, all_failures: Floats) -> float:
    """The one-sided p-value of a log-rank test. Spans (units, 2) are the ages between which each was watched.

    `every` and `all_failures` take in the recent ones. A fleet that has only grown into its wear-out shows no difference.
    """
    share = np.minimum(_at_risk(recent, all_failures) / np.maximum(_at_risk(every, all_failures), 1), 1)
    variance = (share * (1 - share)).sum()
    return float(ndtr((share.sum() - len(recent_failures)) / np.sqrt(variance))) if variance > 0 else 1.0
