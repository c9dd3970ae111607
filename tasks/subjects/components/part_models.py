"""The life models to forecast and advise with: as a row for each part, which can be sent to a worker, and as laws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from analytics.arrays import Floats
from analytics.life.compound import FORMS, CompoundLaw, LifeLaw
from analytics.life.confidence import Region, radius_of
from analytics.life.distributions import DISTRIBUTIONS, WEIBULL, Law
from analytics.rates import poisson_bounds
from analytics.status import Status
from tasks.modelling.life_rows import Estimate
from tasks.modelling.seeding import generator_for

COMPOUND_DRAWS = 200
_OF_A_PART = ("part_number", "failures", "unit_time", "basis", "life_ratio", "repaired_share")


@dataclass(frozen=True)
class PartModels:
    """Parts that share a clock, a distribution and a method. The laws are those of new units.

    `parts` has `part_number`, `failures`, `unit_time`, and `life_ratio` and `repaired_share` where repaired units
    clearly differ. `draw` gives laws (parts, draws), and each part the same ones beside any others.
    """

    parts: pl.DataFrame
    clock: str
    estimate: Estimate[LifeLaw]
    draw: Callable[[int], LifeLaw]

    @property
    def label(self) -> dict[str, str]:
        return {
            "clock": self.clock,
            "distribution": self.estimate.law.distribution.name,
            "method": self.estimate.method,
        }

    @property
    def repair_effects(self) -> pl.DataFrame:
        return self.parts.drop_nulls("life_ratio")


def fitted_rows(parts: pl.DataFrame, law: Law, region: Region) -> pl.DataFrame:
    figures = {name: getattr(region, name) for name in ("pivot", "centre", "axes", "stretch")}
    return _with_figures(parts, law.distribution.name, "mle", mu=law.mu, sigma=law.sigma, **figures)


def compound_rows(parts: pl.DataFrame, law: CompoundLaw, drawn: CompoundLaw) -> pl.DataFrame:
    return _with_figures(parts, law.distribution.name, "mle", origin=law.origin, theta=law.theta, drawn=drawn.theta)


def assumed_rows(parts: pl.DataFrame, weibayes: Estimate[Law]) -> pl.DataFrame:
    law = weibayes.law
    return _with_figures(parts, WEIBULL.name, weibayes.method, mu=law.mu, sigma=law.sigma, mu_bounds=weibayes.edge.mu)


def _with_figures(parts: pl.DataFrame, distribution: str, method: str, **figures: Floats) -> pl.DataFrame:
    """A part's several numbers under one name become a list."""
    columns = [
        pl.Series(name, values) if values.ndim == 1 else pl.Series(name, values.reshape(len(values), -1)).arr.to_list()
        for name, values in figures.items()
    ]
    return parts.with_columns(*columns, distribution=pl.lit(distribution), method=pl.lit(method))


def models_in(rows: pl.DataFrame) -> Iterator[PartModels]:
    """From rows as the functions above give them."""
    if rows.is_empty():
        return
    alike = rows.sort("part_number").partition_by("clock", "method", "distribution", as_dict=True)
    for (clock, method, distribution), own in sorted(alike.items()):
        read = _assumed if method != "mle" else _compound if distribution in FORMS else _fitted
        law, edge, draw = read(own)
        status = np.where(law.is_known, Status.OK.value, Status.NO_FAILURES.value).astype(object)
        yield PartModels(own.select(_OF_A_PART), str(clock), Estimate(str(method), status, law, edge), draw)


_Laws = tuple[LifeLaw, LifeLaw, Callable[[int], LifeLaw]]


def _array(rows: pl.DataFrame, name: str, *shape: int) -> Floats:
    values = rows[name].explode() if shape else rows[name]
    return values.to_numpy().reshape(rows.height, *shape)


def _fitted(rows: pl.DataFrame) -> _Laws:
    distribution = DISTRIBUTIONS[rows["distribution"][0]]
    law = Law(distribution, _array(rows, "mu"), _array(rows, "sigma"), np.zeros(rows.height))
    figures = _array(rows, "pivot"), _array(rows, "centre", 2), _array(rows, "axes", 2, 2)
    stretch = _array(rows, "stretch", -1)
    region = Region(distribution, *figures, radius_of(0.95), stretch, np.any(stretch != 1, axis=1))
    return law, region.edge[:, ::2], lambda draws: region.draw(generator_for("laws"), draws)


def _compound(rows: pl.DataFrame) -> _Laws:
    form, origin = FORMS[rows["distribution"][0]], _array(rows, "origin")
    drawn = CompoundLaw(form, _array(rows, "drawn", COMPOUND_DRAWS, -1), np.tile(origin[:, None], COMPOUND_DRAWS))
    return CompoundLaw(form, _array(rows, "theta", -1), origin), drawn, partial(_draw_from, drawn)


def _assumed(rows: pl.DataFrame) -> _Laws:
    law = Law(WEIBULL, _array(rows, "mu"), _array(rows, "sigma"), np.zeros(rows.height))
    edge = Law(WEIBULL, _array(rows, "mu_bounds", 2), np.tile(law.sigma[:, None], 2), np.zeros((rows.height, 2)))
    return law, edge, partial(_draw_weibayes, edge, _array(rows, "failures")[:, None])


def _draw_from(drawn: LifeLaw, draws: int) -> LifeLaw:
    return drawn[:, np.arange(draws) % COMPOUND_DRAWS]


def _draw_weibayes(edge: Law, failures: Floats, draws: int) -> Law:
    """The shortest life is where the expected count sits at its upper bound. Jeffreys' prior gives the rest."""
    shortest = edge[:, np.zeros(draws, dtype=int)]
    counts, of_part = np.unique(failures.ravel(), return_inverse=True)
    expected = gammaincinv(counts[:, None] + 0.5, (np.arange(draws) + 0.5) / draws)[of_part]
    mu = shortest.mu + shortest.sigma * np.log(poisson_bounds(failures)[1] / expected)
    return Law(WEIBULL, mu, shortest.sigma, shortest.xi)
