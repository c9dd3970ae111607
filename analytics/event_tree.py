"""The 25 operational scenarios of a failure (Ahmadi, Kumar and Söderholm 2010), and the risk that they add up to.

The paper's tree asks for the phase first. Here the same leaves are reached by asking first whether an abnormal
procedure was used, so that each branch can be estimated from one logbook column, whichever others are missing.
"""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats

PHASES = ("before_takeoff", "takeoff", "climb", "cruise", "approach_landing")
PROCEDURES = ("none", "aborted_takeoff", "turn_back", "diversion", "go_around")  # by the phase in which each is flown
BRANCHES = {
    "procedure": PROCEDURES,
    "phase": PHASES,
    "deferrable": ("yes", "no"),
    "restricted_if_deferred": ("yes", "no"),
    "restricted_if_not_deferred": ("yes", "no"),
}
COST_ITEMS = ("repair", "airborne_delay", "ground_delay", *PROCEDURES[1:])
_COSTLY_BRANCHES = tuple(name for name in BRANCHES if name != "phase")  # a delay costs the same after any phase


@dataclass(frozen=True)
class EventSequence:
    number: int
    phase: str
    is_deferrable: bool
    is_restricted: bool
    procedure: str

    @property
    def consequences(self) -> tuple[str, ...]:
        if self.procedure != "none":
            return (self.procedure,)
        return ("ground_delay",) * (not self.is_deferrable) + ("airborne_delay",) * self.is_restricted


def _scenarios() -> tuple[EventSequence, ...]:
    paths = [
        (phase, *path)
        for phase, procedure in zip(PHASES, PROCEDURES, strict=True)
        for path in [(True, True, "none"), (True, False, "none")]
        + [(False, True, procedure)] * (procedure != "none")
        + [(False, True, "none"), (False, False, "none")]
    ]
    return tuple(EventSequence(number, *path) for number, path in enumerate(paths, 1))


SCENARIOS = _scenarios()  # the 25th is "no failure"
_COST_MATRIX = np.array(
    [[item == "repair" or item in scenario.consequences for scenario in SCENARIOS] for item in COST_ITEMS], dtype=float
)
_PROCEDURE, _PHASE = (
    np.array([names.index(getattr(scenario, field)) for scenario in SCENARIOS])
    for names, field in ((PROCEDURES, "procedure"), (PHASES, "phase"))
)
_NOT_DEFERRED, _FREE = (
    np.array([int(not getattr(scenario, field)) for scenario in SCENARIOS])
    for field in ("is_deferrable", "is_restricted")
)


def scenario_probabilities(branches: dict[str, Floats]) -> Floats:
    """Given a failure (..., 24), from each branch's probabilities (..., outcomes)."""
    restricted = np.where(
        _NOT_DEFERRED,
        branches["restricted_if_not_deferred"][..., _FREE],
        branches["restricted_if_deferred"][..., _FREE],
    )
    ordinary = branches["phase"][..., _PHASE] * branches["deferrable"][..., _NOT_DEFERRED] * restricted
    return np.asarray(branches["procedure"][..., _PROCEDURE] * np.where(_PROCEDURE == 0, ordinary, 1.0))


def scenario_costs(items: Floats) -> Floats:
    """From costs (..., COST_ITEMS)."""
    return np.asarray(items @ _COST_MATRIX)


def item_chances(branches: dict[str, Floats]) -> Floats:
    """The chance (..., COST_ITEMS) that a failure brings each cost: the sum over the scenarios that have it."""
    ordinary, *abnormal = branches["procedure"].T
    deferred, not_deferred = branches["deferrable"].T
    restricted = (
        deferred * branches["restricted_if_deferred"].T[0] + not_deferred * branches["restricted_if_not_deferred"].T[0]
    )
    return np.array([np.ones_like(ordinary), ordinary * restricted, ordinary * not_deferred, *abnormal]).T


def delay_cost(minutes: Floats, curve: Floats) -> Floats:
    """Linear between the (minutes, cost) points of `curve`, from nothing at 0, and at the last slope beyond them."""
    at, cost = np.append(0, curve[:, 0]), np.append(0, curve[:, 1])
    return np.asarray(
        np.interp(minutes, at, cost) + np.maximum(minutes - at[-1], 0) * np.diff(cost)[-1] / np.diff(at)[-1]
    )


def around_one(factor: float, generator: np.random.Generator, size: int | tuple[int, int]) -> Floats:
    """Lognormal with mean 1, and 95% of its draws within about this factor either way."""
    sigma = np.log(factor) / 1.96
    return generator.lognormal(-(sigma**2) / 2, sigma, size)


@dataclass(frozen=True)
class Spread:
    """Bounds on rate x cost per failure, and the share of its variance that comes from each input."""

    lower: float
    upper: float
    shares: dict[str, float]


@dataclass(frozen=True)
class CostDraws:
    """Draws of the cost per failure, and its variance when only the branches, or only the costs, vary."""

    draws: Floats
    mean: float
    from_branches: float
    from_costs: float

    def with_recorded(self, mean: float, drawn: Floats, prices: Floats) -> "CostDraws":
        """Adds a cost that the records give, whichever way the branches go. `prices` are draws around 1."""
        return CostDraws(
            self.draws + drawn * prices,
            self.mean + mean,
            self.from_branches + float(drawn.var()),
            self.from_costs + float((mean * prices).var()),
        )

    def spread_with(self, rates: Floats) -> Spread:
        losses = np.sort(rates * self.draws)  # np.quantile takes five times as long, and there are thousands of these
        lower, upper = np.interp(np.array([0.025, 0.975]) * (len(losses) - 1), np.arange(len(losses)), losses)
        squared = float(rates.mean()) ** 2
        alone = {
            "rate": float(rates.var()) * self.mean**2,
            "branches": squared * self.from_branches,
            "costs": squared * self.from_costs,
        }
        total = sum(alone.values()) or np.nan
        return Spread(float(lower), float(upper), {name: value / total for name, value in alone.items()})


def draw_costs(
    branches: dict[str, Floats],
    weights: dict[str, float],
    costs: Floats,
    prices: Floats,
    generator: np.random.Generator,
) -> CostDraws:
    """Each branch is Dirichlet with the weight of so many observations; infinite means fixed.

    `prices` (draws, COST_ITEMS) are draws around 1, by which the costs are multiplied.
    """
    drawn = {name: _dirichlet(branches[name], weights[name], len(prices), generator) for name in _COSTLY_BRANCHES}
    chances, drawn_costs = item_chances(drawn), costs * prices
    usual_chances = item_chances(branches)
    variances = float((chances @ costs).var()), float((drawn_costs @ usual_chances).var())
    return CostDraws(np.einsum("di,di->d", chances, drawn_costs), float(usual_chances @ costs), *variances)


def _dirichlet(mean: Floats, weight: float, draws: int, generator: np.random.Generator) -> Floats:
    """(draws, outcomes). An outcome's mean may be 0, and the weight infinite."""
    gammas = np.array([generator.standard_gamma(shape, draws) for shape in mean * min(weight, 1e12)])
    gammas += 1e-300 * mean[:, None]  # with little weight, all of a draw's gammas may be 0
    return np.asarray((gammas / gammas.sum(axis=0)).T)
