"""The ways in which a sample can be fitted."""

from dataclasses import dataclass

import numpy as np

from analytics.life.assessment import weibayes
from analytics.life.compound import FORMS, LifeLaw
from analytics.life.compound_fit import fit_compound
from analytics.life.distributions import DISTRIBUTIONS, EXPONENTIAL, WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.ranks import rank_regression
from tasks.modelling import life_rows
from tasks.runtime.errors import UsageError

METHODS = ("mle", "rank_regression", "rank_regression_x")
BEST = "best"


@dataclass(frozen=True)
class Method:
    """`shape` holds the Weibull's fixed (Weibayes), and `confidence` is a share.

    Raises UsageError for a choice that makes no sense.
    """

    distribution: str = WEIBULL.name
    name: str = "mle"
    shape: float | None = None
    confidence: float = life_rows.USUAL_CONFIDENCE

    def __post_init__(self) -> None:
        known = (*DISTRIBUTIONS, *FORMS, BEST)
        if self.distribution not in known:
            raise UsageError(f"{self.distribution!r} is not a distribution; use one of {', '.join(known)}.")
        if self.name.replace("-", "_") not in METHODS:
            raise UsageError(f"{self.name!r} is not a method; use one of {', '.join(METHODS)}.")
        has_shape, is_weibull = self.shape is not None, self.distribution == WEIBULL.name
        if (self.is_by_rank and has_shape) or ((self.is_by_rank or has_shape) and not is_weibull):
            raise UsageError("Rank regression and a fixed shape are for the Weibull only, and one at a time.")
        if self.shape is not None and not 0 < self.shape < np.inf:
            raise UsageError("The shape must be above 0.")

    @property
    def is_by_rank(self) -> bool:
        return self.name != "mle"

    def estimate(self, lives: Lives) -> life_rows.Estimate[LifeLaw]:
        """`lives` has one group."""
        is_wanted, confidence = np.array([True]), self.confidence
        if self.shape is not None:
            return life_rows.weibayes_estimate(lives, np.array([float(self.shape)]), confidence)
        if self.is_by_rank:
            ranked = rank_regression(lives, age_on_rank=self.name.endswith("x"))
            return life_rows.rank_estimate(ranked, self.name.replace("-", "_"))
        if self.distribution in FORMS:
            fit = fit_compound(lives, FORMS[self.distribution])
            return life_rows.compound_estimate(lives, fit, is_wanted, confidence)
        if self.distribution != BEST:
            return life_rows.likelihood_estimate(lives, DISTRIBUTIONS[self.distribution], confidence)
        simple, _, compounds = life_rows.with_compounds(lives, list(DISTRIBUTIONS.values()), is_wanted, confidence)
        estimates: list[life_rows.Estimate[LifeLaw]] = [*simple, *compounds]
        return next((candidate for candidate in estimates if candidate.extras["is_selected"][0]), simple[0])

    @property
    def known_shape(self) -> float | None:
        return 1.0 if self.distribution == EXPONENTIAL.name else self.shape

    def shortest_life(self, lives: Lives) -> Law | None:
        """The one-sided bound on the life of a sample without failures. None unless the shape is known."""
        shape = self.known_shape
        return None if shape is None else weibayes(lives, np.array([float(shape)]), self.confidence).shortest
