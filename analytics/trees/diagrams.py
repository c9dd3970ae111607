"""Decision diagrams as arrays, and the probabilities that follow from them (Rauzy 1993)."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.zbdd import ZBDDFunction

from analytics.arrays import Floats, Ints

_Node = TypeVar("_Node", BDDFunction, ZBDDFunction)


@dataclass(frozen=True)
class Diagram:
    """Node 0 is false, or no set; node 1 is true, or the empty set. The others ask about one of the `variables`.

    They are numbered level by level from the top, and `starts` has each level's first, and then the number of nodes.
    `high` is the node that follows if the variable has failed, and `low` if it works.
    """

    variables: Sequence[str]
    starts: Ints
    high: Ints
    low: Ints
    root: int

    @classmethod
    def of(cls, root: _Node, false: _Node, variables: Sequence[str]) -> "Diagram":
        """Copies a diagram out of its library, a level at a time."""
        depth = len(variables)
        at_level: list[dict[_Node, int]] = [{} for _ in range(depth)]
        child_levels, child_places = array("q"), array("q")

        def note(nodes: Sequence[_Node]) -> None:
            for node in nodes:
                level = node.node_level()
                if level is None:
                    child_levels.append(depth)
                    child_places.append(node != false)
                else:
                    places = at_level[level]
                    child_levels.append(level)
                    child_places.append(places.setdefault(node, len(places)))

        note([root])
        sizes: list[int] = []
        for nodes in at_level:
            note([child for node in nodes for child in node.cofactors() or ()])
            sizes.append(len(nodes))
            nodes.clear()
        starts = np.cumsum([2, *sizes])
        numbers = np.append(starts[:-1], 0)[child_levels] + child_places
        return cls(variables, starts, np.append([0, 1], numbers[1::2]), np.append([0, 1], numbers[2::2]), numbers[0])

    @property
    def size(self) -> int:
        return len(self.high)

    @cached_property
    def level(self) -> Ints:
        """Of each node. The two ends lie below the last variable."""
        depth = len(self.variables)
        return np.append([depth, depth], np.repeat(np.arange(depth), np.diff(self.starts)))

    def nodes_at(self, level: int) -> slice:
        return slice(self.starts[level], self.starts[level + 1])

    def upwards(self) -> Iterator[tuple[int, slice]]:
        """Each level with its nodes, from the bottom."""
        for level in reversed(range(len(self.variables))):
            yield level, self.nodes_at(level)

    def outcomes(self, chances: Sequence[Floats]) -> Floats:
        """From each variable's (2, cases) chances to fail and to work, each node's (nodes, 2, cases) to be true and false.

        Both are carried, since one minus a chance near 1 would keep no digits.
        """
        by_node = np.zeros((self.size, 2, max((chance.shape[1] for chance in chances), default=1)))
        by_node[0, 1] = by_node[1, 0] = 1
        for level, nodes in self.upwards():
            fails, works = chances[level]
            by_node[nodes] = fails * by_node[self.high[nodes]] + works * by_node[self.low[nodes]]
        return by_node

    def conditionals(self, chances: Sequence[Floats]) -> Iterator[tuple[Floats, float]]:
        """Per variable: the root's chances (2, 2) to be true and false given that it fails and works, and its effect.

        `chances` has one case. The chances are sums without a subtraction, so that a true zero is zero.
        """
        below, depth = self.outcomes(chances)[:, :, 0], len(self.variables)
        reach = np.zeros(self.size)
        reach[self.root] = 1
        # The paths that have left the levels above, by the level at which they next meet a node.
        arriving = np.zeros((depth + 1, 2))
        arriving[self.level[self.root]] = below[self.root]
        for level in range(depth):
            nodes = self.nodes_at(level)
            children = self.high[nodes], self.low[nodes]
            through = np.array([(reach[nodes, None] * below[child]).sum(axis=0) for child in children])
            # The difference is taken on the side where the chances are small, and so have their digits.
            effect = through[0, 0] - through[1, 0] if through[0, 0] <= through[1, 1] else through[1, 1] - through[0, 1]
            yield through + arriving[level + 1 :].sum(axis=0), float(effect)
            for child, share in zip(children, chances[level][:, 0], strict=True):
                weight = share * reach[nodes]
                np.add.at(reach, child, weight)
                np.add.at(arriving, self.level[child], weight[:, None] * below[child])
