"""Weighs rival explanations of each subject's record, leaning on the other subjects where its own record is short."""

import numpy as np
from scipy.special import softmax

from analytics.arrays import Floats

_ROUNDS = 10
_SUBJECTS_IN_THE_DEFAULT = 3.0
# However alike the others are, any one subject may differ from them.
_LEAST_OF_THE_DEFAULT = 0.25


def pooled_weights(log_evidence: Floats, default: Floats) -> Floats:
    """Posterior weights (explanations, subjects), under a prior learnt from all subjects by empirical Bayes."""
    prior, subjects = default, log_evidence.shape[1]
    for _ in range(_ROUNDS):
        weights = softmax(log_evidence + np.log(prior)[:, None], axis=0)
        learnt = (weights.sum(axis=1) + _SUBJECTS_IN_THE_DEFAULT * default) / (subjects + _SUBJECTS_IN_THE_DEFAULT)
        prior = _LEAST_OF_THE_DEFAULT * default + (1 - _LEAST_OF_THE_DEFAULT) * learnt
    return np.asarray(weights)
