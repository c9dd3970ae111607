"""Orders of a module's variables. A diagram's size depends on the order a thousandfold, and no one rule suits every tree."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from analytics.trees.gates import Gates, parents_of, variables

_SETTLING_ROUNDS = 60
# Past this many inputs, a gate's are ranked once, and not anew after each is placed.
_MOST_RANKED_ANEW = 100

# From how many of an input's variables are not yet placed, and how many are: the lowest rank goes next.
_Rank = Callable[[int, int], tuple[float, int]]


def orders(gates: Gates, top: str) -> Iterator[list[str]]:
    """`gates` come each after its inputs."""
    yield _depth_first(gates, top, lambda source: source in gates)
    below = _variables_below(gates, top)
    yield _by_what_is_placed(gates, top, below, lambda new, placed: (new / (new + placed or 1), -placed))
    yield _by_what_is_placed(gates, top, below, lambda new, placed: (new, -placed))
    largest_first = _depth_first(gates, top, lambda source: -below[source].bit_count())
    yield _settled(gates, largest_first)
    yield _by_weight(gates, top)
    yield largest_first
    parents = parents_of(gates)
    yield _depth_first(gates, top, lambda source: -len(parents[source]))


def _depth_first(gates: Gates, top: str, rank: Callable[[str], int]) -> list[str]:
    """Neighbours in the tree stay neighbours."""
    ranked = {name: replace(gate, inputs=tuple(sorted(gate.inputs, key=rank))) for name, gate in gates.items()}
    return variables(ranked, top)


def _variables_below(gates: Gates, top: str) -> dict[str, int]:
    """For each name, the variables that it depends on, as the bits of a number."""
    below = {name: 1 << place for place, name in enumerate(variables(gates, top))}
    for name, gate in gates.items():
        below[name] = 0
        for source in gate.inputs:
            below[name] |= below[source]
    return below


def _by_what_is_placed(gates: Gates, top: str, below: dict[str, int], rank: _Rank) -> list[str]:
    """A depth-first walk that goes next to the input which has most in common with the variables already placed."""
    order, placed, met = [], 0, set()

    def rank_of(name: str) -> tuple[float, int]:
        shared = (below[name] & placed).bit_count()
        return rank(below[name].bit_count() - shared, shared)

    waiting = [[top]]
    while waiting:
        inputs = waiting[-1]
        if not inputs:
            waiting.pop()
            continue
        if len(inputs) <= _MOST_RANKED_ANEW:
            inputs.sort(key=rank_of, reverse=True)
        name = inputs.pop()
        if name in met:
            continue
        met.add(name)
        if name in gates:
            waiting.append(sorted(gates[name].inputs, key=rank_of)[::-1])
        else:
            order.append(name)
            placed |= below[name]
    return order


def _settled(gates: Gates, start: list[str]) -> list[str]:
    """Each name moves, again and again, to the middle of the gates that it takes part in (Aloul, Markov and Sakallah 2003)."""
    place: dict[str, float] = {name: index for index, name in enumerate(start)}
    for name, gate in gates.items():
        place[name] = sum(place[source] for source in gate.inputs) / max(len(gate.inputs), 1)
    number = {name: index for index, name in enumerate(place)}
    member = np.array([number[source] for name, gate in gates.items() for source in (name, *gate.inputs)])
    sizes = np.array([1 + len(gate.inputs) for gate in gates.values()])
    group = np.repeat(np.arange(len(gates)), sizes)
    places = np.array(list(place.values()))
    for _ in range(_SETTLING_ROUNDS):
        middles = np.bincount(group, places[member]) / sizes
        wanted = np.bincount(member, middles[group]) / np.bincount(member)
        places = wanted.argsort(kind="stable").argsort().astype(float)
    return sorted(start, key=lambda name: places[number[name]])


def _by_weight(gates: Gates, top: str) -> list[str]:
    """Each gate shares its weight among its inputs. The heaviest variable goes next, and is taken out of the tree.

    After Minato, Ishiura and Yajima (1990). A large module has several taken at a time, to bound the work.
    """
    left = {name: list(gate.inputs) for name, gate in gates.items()}
    order: list[str] = []
    at_a_time = 1 + len(variables(gates, top)) * sum(map(len, left.values())) // 1_000_000
    while left.get(top):
        weight = {top: 1.0}
        for name, inputs in reversed(left.items()):
            for source in inputs:
                weight[source] = weight.get(source, 0.0) + weight[name] / len(inputs)
        taken = sorted((name for name in weight if name not in gates), key=lambda name: -weight[name])[:at_a_time]
        order += taken
        gone = set(taken)
        for name in list(left):
            left[name] = [source for source in left[name] if source not in gone]
            if not left[name]:
                gone.add(name)
                del left[name]
    return order
