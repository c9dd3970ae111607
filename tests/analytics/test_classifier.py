"""The classifier's fits, which must be the same, and warn of nothing, under every supported scikit-learn."""

import numpy as np
import pytest
from scipy import optimize, sparse

from analytics.text.classifier import FOLDS, learn, logistic_fit


def test_logistic_fit_against_its_penalised_likelihood():
    random = np.random.default_rng(1)
    evidence, count = random.normal(size=(30, 2)), random.integers(1, 4, 30).astype(float)
    is_right = evidence @ [2, -1] + random.logistic(size=30) > 0

    def loss(theta):
        logit = evidence @ theta[:2] + theta[2]
        return count @ (np.logaddexp(0, logit) - is_right * logit) + 0.1 / 2 * theta[:2] @ theta[:2]

    assert logistic_fit(evidence, is_right, count) == pytest.approx(optimize.minimize(loss, np.zeros(3)).x, abs=5e-3)


def test_stock_phrases_under_several_codes_are_learnt_to_the_end():
    """Each phrase is written thousands of times, and one time in ten under another code."""
    phrase, code, fold = np.indices((3, 3, FOLDS)).reshape(3, -1)
    features = sparse.csr_matrix(np.eye(3)[phrase])
    classifier, _ = learn(features, code, fold, np.where(phrase == code, 90_000.0, 5_000.0))
    suggested = classifier.suggest(sparse.csr_array(np.eye(3)))
    assert suggested.code.tolist() == [0, 1, 2]
    assert suggested.confidence == pytest.approx(0.9, abs=0.02)
