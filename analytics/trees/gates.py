"""A fault tree's logic: gates by name. An input that names no gate is a variable."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Gate:
    """`kind` is atleast (which covers AND and OR) or xor. A NOT is a negated one-of-one."""

    kind: str
    inputs: tuple[str, ...]
    needed: int = 1
    negated: bool = False

    @property
    def joiner(self) -> str | None:
        """'or' or 'and' if the inputs are joined so, before any negation. Such inputs may be regrouped freely."""
        if self.kind != "atleast" or not self.inputs:
            return None
        return "or" if self.needed == 1 else "and" if self.needed == len(self.inputs) else None

    def occurs(self, inputs_occurring: int) -> bool:
        is_met = inputs_occurring % 2 == 1 if self.kind == "xor" else inputs_occurring >= self.needed
        return is_met != self.negated


Gates = Mapping[str, Gate]


def are_coherent(gates: Gates) -> bool:
    """Whether a failure can only bring them nearer."""
    return all(gate.kind == "atleast" and not gate.negated for gate in gates.values())


def joined(joiner: str, inputs: list[str], *, negated: bool = False) -> Gate:
    distinct = tuple(dict.fromkeys(inputs))
    return Gate("atleast", distinct, 1 if joiner == "or" else len(distinct), negated)


def walk(gates: Gates, top: str) -> Iterator[tuple[str, bool]]:
    """Each step of a depth-first walk: a name as it is met, and a gate once more, with True, as it is left."""
    entered: set[str] = set()
    pending = [(top, False)]
    while pending:
        name, is_left = step = pending.pop()
        yield step
        if not is_left and name in gates and name not in entered:
            entered.add(name)
            pending.append((name, True))
            pending += [(source, False) for source in reversed(gates[name].inputs)]


def under(gates: Gates, top: str) -> dict[str, Gate]:
    """The top gate and those under it, each after its inputs."""
    return {name: gates[name] for name, is_left in walk(gates, top) if is_left}


def variables(gates: Gates, top: str) -> list[str]:
    """In the order in which a depth-first walk meets them."""
    return list(dict.fromkeys(name for name, _ in walk(gates, top) if name not in gates))


def parents_of(gates: Gates) -> dict[str, list[str]]:
    parents = defaultdict(list)
    for name, gate in gates.items():
        for source in gate.inputs:
            parents[source].append(name)
    return parents
