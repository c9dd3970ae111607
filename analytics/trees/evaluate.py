"""A fault tree's exact top probability, minimal cut sets and importance measures. Basic events are independent."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from analytics.arrays import Floats
from analytics.trees.building import TooLargeError, build
from analytics.trees.cut_sets import CutSets, minimal_sets
from analytics.trees.diagrams import Diagram
from analytics.trees.gates import Gates, are_coherent, under, variables
from analytics.trees.modules import split

LISTED_CUT_SETS = 100
# A large diagram gets fewer draws, but not too few, and takes them in batches.
_MOST_NODE_DRAWS, _FEWEST_DRAWS, _NODE_DRAWS_A_BATCH = 100_000_000, 1_000, 4_000_000

_Modules = Mapping[str, Diagram]


@dataclass(frozen=True)
class Chance:
    """A basic event's probability. `draws` show its stated uncertainty, and are that one value where it has none.

    `lower` and `upper` are the draws with any fit behind them at its bound.
    """

    value: float
    draws: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Importance:
    """Ratios are infinite where the top event needs this one, and NaN where it cannot happen at all."""

    event: str
    probability: float
    birnbaum: float
    fussell_vesely: float
    risk_achievement_worth: float
    risk_reduction_worth: float


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True)
class TreeResult:
    """Probabilities are None where a basic event has none, and `minimal_cut_sets` where they are too many to count.

    The bounds hold the middle 95% of the `draws`, with every fitted event at its own bound at once. They are NaN in a
    tree that has fitted events and NOT or XOR.
    """

    top_event: str
    top_probability: float | None
    top_probability_lower: float | None
    top_probability_upper: float | None
    basic_events: int
    minimal_cut_sets: int | None
    cut_sets: list[CutSet]
    importance: list[Importance] = field(default_factory=list)
    remarks: tuple[str, ...] = ()
    top_probability_mean: float | None = None
    draws: int = 0
    mission_time: float | None = None


def evaluate(gates: Gates, top: str, chances: Mapping[str, Chance], listed: int = LISTED_CUT_SETS) -> TreeResult:
    """If an event is missing from `chances`, gives the cut sets alone, shortest first. May raise TooLargeError."""
    events, parts = variables(gates, top), split(gates, top)
    modules = {name: build(own, name) for name, own in parts.items()}
    has_chances = all(name in chances for name in events)
    values = {name: chances[name].value if has_chances else 0.5 for name in events}
    result = TreeResult(top, None, None, None, len(events), None, [])
    try:
        cuts = CutSets({name: minimal_sets(modules[name], is_coherent=are_coherent(parts[name])) for name in parts})
    except TooLargeError:
        pass
    else:
        cut_sets = [
            CutSet(
                tuple(sorted(cut)),
                math.prod((values[name] for name in sorted(cut)), start=1.0) if has_chances else None,
            )
            for cut in islice(cuts.likeliest(values), listed)
        ]
        result = replace(result, minimal_cut_sets=cuts.count(), cut_sets=cut_sets)
    if not has_chances:
        return result
    outcomes = _outcomes(modules, {name: np.array([value]) for name, value in values.items()})
    result = replace(result, top_probability=float(outcomes[top][0, 0]), importance=_importance(modules, outcomes, top))
    own_chances = {name: chances[name] for name in events}
    return _with_bounds(result, modules, own_chances, is_coherent=are_coherent(under(gates, top)))


def _outcomes(modules: _Modules, chances: Mapping[str, Floats]) -> dict[str, Floats]:
    """The chances (2, cases) of every event and module to occur and not to."""
    by_event = {name: np.array([chance, 1 - chance]) for name, chance in chances.items()}
    for name, diagram in modules.items():
        of_nodes = diagram.outcomes([by_event[variable] for variable in diagram.variables])
        by_event[name] = np.minimum(of_nodes[diagram.root], 1)  # rounding can carry a long sum past 1
    return by_event


def _importance(modules: _Modules, outcomes: Mapping[str, Floats], top: str) -> list[Importance]:
    """An event acts on the top only through its module, so the conditional chances multiply on the way up."""
    top_given, effect_of = {top: np.eye(2)}, {top: 1.0}
    for name, diagram in reversed(list(modules.items())):
        conditionals = diagram.conditionals([outcomes[variable] for variable in diagram.variables])
        for variable, (module_given, effect) in zip(diagram.variables, conditionals, strict=True):
            top_given[variable], effect_of[variable] = module_given @ top_given[name], effect * effect_of[name]
    total, importances = float(outcomes[top][0, 0]), []
    for name in top_given.keys() - modules.keys():
        chance, effect = float(outcomes[name][0, 0]), effect_of[name]
        if_failed, if_working = top_given[name][:, 0].tolist()
        ratios = _ratio(chance * effect, total), _ratio(if_failed, total), _ratio(total, if_working)
        importances.append(Importance(name, chance, effect, *ratios))
    return sorted(importances, key=lambda event: (-event.probability * event.birnbaum, event.event))


def _with_bounds(
    result: TreeResult, modules: _Modules, chances: Mapping[str, Chance], *, is_coherent: bool
) -> TreeResult:
    nodes = sum(diagram.size for diagram in modules.values())
    available = max((len(chance.draws) for chance in chances.values()), default=1)
    draws = min(available, max(_MOST_NODE_DRAWS // nodes, _FEWEST_DRAWS))
    batch = max(_NODE_DRAWS_A_BATCH // nodes, 1)

    def tops(drawn: Mapping[str, Floats]) -> Floats:
        top_chances = []
        for start in range(0, draws, batch):
            part = slice(start, min(start + batch, draws))
            cases = {name: values[part] if len(values) > 1 else values for name, values in drawn.items()}
            top_chances.append(_outcomes(modules, cases)[result.top_event][0])
        return np.concatenate(top_chances)

    lower = upper = central = tops({name: chance.draws for name, chance in chances.items()})
    if any((chance.lower != chance.upper).any() for chance in chances.values()):
        lower = tops({name: chance.lower for name, chance in chances.items()}) if is_coherent else central * np.nan
        upper = tops({name: chance.upper for name, chance in chances.items()}) if is_coherent else central * np.nan
    return replace(
        result,
        top_probability_lower=float(np.quantile(lower, 0.025)),
        top_probability_upper=float(np.quantile(upper, 0.975)),
        top_probability_mean=float(central.mean()) if draws > 1 else None,
        draws=draws if draws > 1 else 0,
    )


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.copysign(math.inf, top) if top else math.nan
