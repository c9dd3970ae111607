"""Minimal cut sets, held as zero-suppressed diagrams (Rauzy 1993), since there may be billions.

A minimal cut set is a least set of failures that brings the top event about with all else working.
"""

import heapq
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from operator import sub

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from analytics.arrays import Floats
from analytics.trees.building import TooLargeError, check_is_within, room_for
from analytics.trees.diagrams import Diagram

# Past each of these lies more than a few seconds' work: nodes of the logic, nodes of the sets, and steps under NOT or XOR.
MAX_LOGIC_NODES, _MAX_SET_NODES, _MAX_STEPS = 600_000, 4_000_000, 700_000
# Most modules are tiny, and a large manager would take longer to set up than they take to solve.
_SMALL_LOGIC_NODES, _SET_NODES_FOR_SMALL_LOGIC = 100, 50_000
# An event that cannot fail still has its cut sets, after all others.
_LEAST_CHANCE = 1e-300


def minimal_sets(logic: Diagram, *, is_coherent: bool) -> Diagram:
    """Raises TooLargeError."""
    if logic.size > MAX_LOGIC_NODES:
        raise TooLargeError
    most_nodes = _SET_NODES_FOR_SMALL_LOGIC if logic.size <= _SMALL_LOGIC_NODES else _MAX_SET_NODES
    manager = ZBDDManager(*room_for(most_nodes))
    manager.add_vars(len(logic.variables))
    # A set needs a variable only if it holds no cut set of the logic with that variable working. Coherent logic has
    # such a set only where the two are equal, which the library can tell by itself.
    without = sub if is_coherent else _SupersetFilter(manager).without
    sets = [manager.empty(), *[manager.base()] * (logic.size - 1)]
    try:
        for level, nodes in logic.upwards():
            variable = manager.singleton(level)
            children = zip(logic.high[nodes].tolist(), logic.low[nodes].tolist(), strict=True)
            sets[nodes] = [variable.make_node(without(sets[high], sets[low]), sets[low]) for high, low in children]
            check_is_within(manager, most_nodes)
    except DDMemoryError:
        raise TooLargeError from None
    return Diagram.of(sets[logic.root], manager.empty(), logic.variables)


class _SupersetFilter:
    def __init__(self, manager: ZBDDManager) -> None:
        self._no_sets, self._empty_set = manager.empty(), manager.base()
        self._variables = [manager.singleton(level) for level in range(manager.num_vars())]
        self._known: dict[tuple[ZBDDFunction, ZBDDFunction], ZBDDFunction] = {}
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(self._variables) + 1000))

    def without(self, sets: ZBDDFunction, smaller: ZBDDFunction) -> ZBDDFunction:
        """The sets that hold none of the smaller ones. No smaller set holds another."""
        if smaller in (sets, self._empty_set):
            return self._no_sets
        children, smaller_children = sets.cofactors(), smaller.cofactors()
        if children is None or smaller_children is None:
            return sets
        if (remaining := self._known.get((sets, smaller))) is not None:
            return remaining
        if len(self._known) > _MAX_STEPS:
            raise TooLargeError
        level, smaller_level = sets.node_level() or 0, smaller.node_level() or 0
        if smaller_level < level:
            remaining = self.without(sets, smaller_children[1])
        else:
            (having, lacking), rest = children, smaller
            if smaller_level == level:
                having, rest = self.without(having, smaller_children[0]), smaller_children[1]
            remaining = self._variables[level].make_node(self.without(having, rest), self.without(lacking, rest))
        self._known[sets, smaller] = remaining
        return remaining


@dataclass(frozen=True)
class _Partial:
    """A cut set in the making: its events so far, and the node of each module that is still to be followed."""

    events: tuple[str, ...]
    open_nodes: tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class CutSets:
    """The sets of each module, in which the modules before it count as events. The last is the whole tree's."""

    modules: Mapping[str, Diagram]

    def count(self) -> int:
        totals: dict[str, int] = {}
        for name, sets in self.modules.items():
            sets_below = np.zeros(sets.size, dtype=object)  # Python's integers, which cannot overflow
            sets_below[1] = 1
            for level, nodes in sets.upwards():
                sets_below[nodes] = (
                    sets_below[sets.high[nodes]] * totals.get(sets.variables[level], 1) + sets_below[sets.low[nodes]]
                )
            totals[name] = sets_below[sets.root]
        return totals[name]

    def likeliest(self, chance: Mapping[str, float]) -> Iterator[tuple[str, ...]]:
        """Most probable first, without listing the rest."""
        cost = {event: -math.log(max(value, _LEAST_CHANCE)) for event, value in chance.items()}
        least_cost: dict[str, Floats] = {}
        for name, sets in self.modules.items():
            least_cost[name] = cheapest = np.full(sets.size, np.inf)
            cheapest[1] = 0
            for level, nodes in sets.upwards():
                cheapest[nodes] = np.minimum(
                    cost[sets.variables[level]] + cheapest[sets.high[nodes]], cheapest[sets.low[nodes]]
                )
            cost[name] = float(cheapest[sets.root])

        tickets = count()
        waiting = [(cost[name], next(tickets), _Partial((), ((name, sets.root),)))] if cost[name] < np.inf else []
        while waiting:
            total, _, partial = heapq.heappop(waiting)
            while partial.open_nodes:
                (least, partial), *others = sorted(self._ways_on(partial, cost, least_cost), key=lambda way: way[0])
                for more, other in others:
                    heapq.heappush(waiting, (total + more - least, next(tickets), other))
            yield partial.events

    def _ways_on(
        self, partial: _Partial, cost: Mapping[str, float], least_cost: Mapping[str, Floats]
    ) -> list[tuple[float, _Partial]]:
        """With and without the variable of the first open node, each with the least that it can cost from there."""
        (module, node), rest = partial.open_nodes[0], partial.open_nodes[1:]
        if node == 1:
            return [(0.0, _Partial(partial.events, rest))]
        sets, from_node = self.modules[module], least_cost[module]
        variable, high, low = sets.variables[sets.level[node]], sets.high[node], sets.low[node]
        if variable in self.modules:
            with_it = _Partial(partial.events, ((variable, self.modules[variable].root), (module, high), *rest))
        else:
            with_it = _Partial((*partial.events, variable), ((module, high), *rest))
        without = _Partial(partial.events, ((module, low), *rest))
        ways = [(cost[variable] + from_node[high], with_it), (from_node[low], without)]
        return [way for way in ways if way[0] < np.inf]
