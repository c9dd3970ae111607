"""Learns codes from the terms of coded entries: TF-IDF, a linear SVM, and a confidence fitted on entries held out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from analytics.arrays import Bools, Floats, Ints

FOLDS = 4
_FEWEST_OF_A_CODE, _WEIGHT_OF_THE_CODE = 3, 0.15
_RIDGE_PENALTY = 0.1


@dataclass(frozen=True)
class Suggestions:
    """`confidence` is the chance that the code is the one a person would have given."""

    code: Ints
    confidence: Floats


@dataclass(frozen=True)
class Classifier:
    """`weights` (terms, codes) is the mean of the folds' models. `calibration` turns its scores into a logit."""

    codes: Ints
    weights: Floats
    intercepts: Floats
    calibration: Floats

    def suggest(self, features: sparse.csr_array) -> Suggestions:
        return _suggestions(features @ self.weights + self.intercepts, self.codes, self.calibration)


def learn(features: sparse.csr_array, code: Ints, fold: Ints, count: Floats) -> tuple[Classifier, Suggestions] | None:
    """A classifier, and for each row what the model that did not see its fold suggests. A row stands for `count` entries.

    None unless every fold leaves two codes to learn from.
    """
    # Importing it takes a second, which a night without narratives should not pay.
    from sklearn.svm import LinearSVC

    codes = np.flatnonzero(np.bincount(code, count) >= _FEWEST_OF_A_CODE)
    is_taught = [np.isin(code, codes) & (fold != left_out) for left_out in range(FOLDS)]
    if any(len(np.unique(code[rows])) < 2 for rows in is_taught):
        return None
    weights, intercepts = np.zeros((features.shape[1], len(codes))), np.zeros(len(codes))
    scores = np.zeros((len(code), len(codes)))
    for left_out, rows in enumerate(is_taught):
        # Real narratives settle within 30 rounds. A few texts that are often repeated, under several codes, take far more.
        model = LinearSVC(C=0.7, dual=True, tol=0.05, max_iter=100_000, random_state=0)
        model.fit(features[rows], code[rows], sample_weight=np.sqrt(count[rows]))
        own_weights, own_intercepts = np.zeros_like(weights), np.full(len(codes), -1.0)
        signs = np.array([-1.0, 1.0]) if len(model.classes_) == 2 else np.ones(len(model.classes_))
        seen = np.searchsorted(codes, model.classes_)
        own_weights[:, seen], own_intercepts[seen] = model.coef_.T * signs, model.intercept_ * signs
        scores[fold == left_out] = features[fold == left_out] @ own_weights + own_intercepts
        weights += own_weights / FOLDS
        intercepts += own_intercepts / FOLDS

    # One made-up entry of each outcome keeps a record without a slip from giving certainty.
    evidence = _evidence(scores)
    evidence = np.vstack([evidence, np.tile(evidence.mean(axis=0), (2, 1))])
    is_right = np.append(codes[scores.argmax(axis=1)] == code, [True, False])
    calibration = logistic_fit(evidence, is_right, np.append(count, [1.0, 1.0]))
    return Classifier(codes, weights, intercepts, calibration), _suggestions(scores, codes, calibration)


def logistic_fit(evidence: Floats, is_right: Bools, count: Floats) -> Floats:
    """The coefficients and then the intercept, under a weak ridge penalty."""
    from sklearn.linear_model import LogisticRegression

    # scikit-learn 1.10 renames the penalty's parameter. Weighing the entries up gives the same fit in any version.
    fitted = LogisticRegression(max_iter=1000).fit(evidence, is_right, sample_weight=count / _RIDGE_PENALTY)
    return np.append(fitted.coef_[0], fitted.intercept_)


def _evidence(scores: Floats) -> Floats:
    """The best score and the next, how far the best falls short of 0, and whose it is: reporters mix up some codes more."""
    second, best = np.sort(scores, axis=1)[:, -2:].T
    is_best = scores.argmax(axis=1)[:, None] == np.arange(scores.shape[1])
    return np.column_stack([best, second, np.minimum(best, 0), _WEIGHT_OF_THE_CODE * is_best])


def _suggestions(scores: Floats, codes: Ints, calibration: Floats) -> Suggestions:
    return Suggestions(codes[scores.argmax(axis=1)], expit(_evidence(scores) @ calibration[:-1] + calibration[-1]))
