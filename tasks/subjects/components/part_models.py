"""The life models to forecast and advise with."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from analytics.arrays import Floats
from analytics.life.compound import CompoundLaw, LifeLaw
from analytics.life.confidence import Region
from analytics.life.distributions import WEIBULL, Law
from analytics.rates import poisson_bounds
from analytics.status import Status, first_status
from tasks.modelling.life_rows import Estimate
from tasks.modelling.seeding import generator_for


@dataclass(frozen=True)
class PartModels:
    """Lives that share a clock, a distribution and a method. The laws are those of new units.

    `parts` has a row per life: a part, or one of its groups where they differ. It has `part_number`, `life` and the GROUP,
    `failures`, `unit_time`, and `life_ratio` and `repaired_share` where repaired units clearly differ.
    `uncertainty` is a plain fit's region, a compound law's draws, or an assumed Weibull's bounds.
    """

    parts: pl.DataFrame
    clock: str
    method: str
    law: LifeLaw
    uncertainty: Region | LifeLaw

    @property
    def estimate(self) -> Estimate[LifeLaw]:
        edge = self.uncertainty.edge[:, ::2] if isinstance(self.uncertainty, Region) else self.uncertainty
        return Estimate(self.method, first_status((~self.law.is_known, Status.NO_FAILURES)), self.law, edge)

    @property
    def label(self) -> dict[str, str]:
        return {"clock": self.clock, "distribution": self.law.distribution.name, "method": self.method}

    @property
    def repair_effects(self) -> pl.DataFrame:
        return self.parts.drop_nulls("life_ratio")

    def draw(self, draws: int) -> LifeLaw:
        """Laws (parts, draws). Each part gets the same ones beside any others."""
        if isinstance(self.uncertainty, Region):
            return self.uncertainty.draw(generator_for("laws"), draws)
        if isinstance(self.uncertainty, CompoundLaw):
            return self.uncertainty[:, np.arange(draws) % self.uncertainty.origin.shape[1]]
        return _draw_weibayes(self.uncertainty, self.parts["failures"].to_numpy()[:, None], draws)


def _draw_weibayes(edge: Law, failures: Floats, draws: int) -> Law:
    """The shortest life is where the expected count sits at its upper bound. Jeffreys' prior gives the rest."""
    shortest = edge[:, np.zeros(draws, dtype=int)]
    counts, of_part = np.unique(failures.ravel(), return_inverse=True)
    expected = gammaincinv(counts[:, None] + 0.5, (np.arange(draws) + 0.5) / draws)[of_part]
    mu = shortest.mu + shortest.sigma * np.log(poisson_bounds(failures)[1] / expected)
    return Law(WEIBULL, mu, shortest.sigma, shortest.xi)
