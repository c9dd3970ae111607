"""Builds a module's binary decision diagram with OxiDD (Husung et al. 2024), trying several orders of its variables."""

from dataclasses import dataclass
from functools import reduce
from operator import xor

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from analytics.trees.diagrams import Diagram
from analytics.trees.gates import Gate, Gates
from analytics.trees.orders import orders

# The nodes that an attempt may make, and how many orders get one. Those that came furthest go on to the next round.
ROUNDS = ((5_000, 1), (60_000, 7), (450_000, 7), (2_000_000, 4), (7_000_000, 2), (24_000_000, 1))
# Copying a diagram out costs several times as much as building it, so past this size a better order is worth a search.
_SMALL_ENOUGH = 30_000


class TooLargeError(Exception):
    pass


def room_for(most_nodes: int) -> tuple[int, int, int]:
    """What a manager is made with: its capacity in nodes, that of its cache, and one thread."""
    return int(1.25 * most_nodes) + 100, max(most_nodes // 4, 1024), 1


def check_is_within(manager: BDDManager | ZBDDManager, most_nodes: int) -> None:
    """A manager that is nearly full frees nodes in the background. What fits after that would depend on timing."""
    if manager.num_inner_nodes() > most_nodes or manager.gc_count():
        raise TooLargeError


@dataclass(frozen=True)
class _Attempt:
    """`root` is None where the order needed too many nodes."""

    order: list[str]
    gates_built: int
    root: BDDFunction | None = None


def build(gates: Gates, top: str) -> Diagram:
    """`gates` come each after its inputs. Raises TooLargeError."""
    untried = orders(gates, top)
    candidates = [next(untried)]
    for most_nodes, tried in ROUNDS:
        if tried > len(candidates):
            candidates += untried
        failed, best, best_size = [], None, 0
        for order in candidates[:tried]:
            attempt = _attempt(gates, top, order, most_nodes)
            if attempt.root is None:
                failed.append(attempt)
            elif (size := attempt.root.node_count()) < best_size or best is None:
                best, best_size = attempt, size
            if best and best_size < max(_SMALL_ENOUGH, most_nodes // 10):
                break
        if best and best.root is not None:
            return Diagram.of(best.root, best.root.manager.false(), best.order)
        candidates = [attempt.order for attempt in sorted(failed, key=lambda attempt: -attempt.gates_built)]
    raise TooLargeError


def _attempt(gates: Gates, top: str, order: list[str], most_nodes: int) -> _Attempt:
    most_nodes += len(order)
    manager = BDDManager(*room_for(most_nodes))
    manager.add_vars(len(order))
    built = {name: manager.var(level) for level, name in enumerate(order)}
    try:
        for name, gate in gates.items():
            built[name] = _gate(manager, gate, [built[source] for source in gate.inputs])
            check_is_within(manager, most_nodes)
    except (DDMemoryError, TooLargeError):
        return _Attempt(order, len(built) - len(order))
    return _Attempt(order, len(gates), built[top])


def _gate(manager: BDDManager, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
    inputs = sorted(inputs, key=lambda node: -(node.node_level() or 0))  # from the bottom up, each step adds little
    if gate.kind == "xor":
        result = reduce(xor, inputs, manager.false())
    else:
        at_least = [manager.true()] + [manager.false()] * gate.needed
        for done, node in enumerate(inputs, 1):
            # Only the counts from which the rest of the inputs can still reach the number needed.
            for count in range(min(done, gate.needed), max(0, gate.needed - (len(inputs) - done) - 1), -1):
                at_least[count] = node.ite(at_least[count - 1], at_least[count])
        result = at_least[gate.needed]
    return ~result if gate.negated else result
