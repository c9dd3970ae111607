"""Weighs rival explanations of each subject's record, leaning on the other subjects where its own record is short."""

import numpy as np
from scipy.special import softmax

from analytics.arrays import Floats

_ROUNDS = 9
_SUBJECTS_IN_THE_DEFAULT = 3.0
# However alike the others are, any one subject may differ from them.
_LEAST_OF_THE_DEFAULT, _MOST_KEPT = 0.25, 0.05


def pooled_weights(log_evidence: Floats, default: Floats) -> Floats:
    """Posterior weights (explanations, subjects), under a prior learnt from all subjects by empirical Bayes."""
    return np.asarray(softmax(pooled_log_odds(log_evidence, default), axis=0))


def pooled_log_odds(log_evidence: Floats, default: Floats) -> Floats:
    """The logarithms of those weights, but for a constant in each subject."""
    prior, subjects = default, log_evidence.shape[1]
    kept = np.minimum(_LEAST_OF_THE_DEFAULT * default, _MOST_KEPT)
    for _ in range(_ROUNDS):
        weights = softmax(log_evidence + np.log(prior)[:, None], axis=0)
        learnt = (weights.sum(axis=1) + _SUBJECTS_IN_THE_DEFAULT * default) / (subjects + _SUBJECTS_IN_THE_DEFAULT)
        prior = kept + (1 - kept.sum()) * learnt
    return np.asarray(log_evidence + np.log(prior)[:, None])
