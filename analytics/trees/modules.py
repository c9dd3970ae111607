"""Splits a tree into modules: parts that share no event with the rest, and so are solved on their own."""

from collections import defaultdict

from analytics.trees.gates import Gate, Gates, joined, parents_of, under, walk


def split(gates: Gates, top: str) -> dict[str, dict[str, Gate]]:
    """Each module's gates, by the name of its top gate. A module is a variable of the one that holds it, which comes later."""
    gates = _coalesced(under(gates, top))
    gates = under(_with_companions_grouped(gates, _module_tops(gates, top)), top)
    tops = _module_tops(gates, top)
    inner = {name: gate for name, gate in gates.items() if name not in tops}
    modules = {}
    for name in [name for name in gates if name in tops]:
        inner[name] = gates[name]
        modules[name] = under(inner, name)
        del inner[name]
    return modules


def _coalesced(gates: Gates) -> dict[str, Gate]:
    """An OR takes over the inputs of an OR that only it uses, and an AND those of an AND."""
    parents, result = parents_of(gates), dict(gates)
    for name, gate in gates.items():
        if gate.joiner is None:
            continue
        inputs: list[str] = []
        for source in gate.inputs:
            below = result.get(source)
            if below and len(parents[source]) == 1 and _fits_into(below, gate):
                inputs += result.pop(source).inputs
            else:
                inputs.append(source)
        result[name] = joined(gate.joiner, inputs, negated=gate.negated)
    return result


def _fits_into(gate: Gate, parent: Gate) -> bool:
    only_passes_on = gate.joiner is not None and len(gate.inputs) == 1
    return not gate.negated and (gate.joiner == parent.joiner or only_passes_on)


def _with_companions_grouped(gates: Gates, modules: set[str]) -> dict[str, Gate]:
    """Events and modules that only ever appear together, under ORs or under ANDs, get a gate of their own."""
    companions = defaultdict(list)
    for name, parents in parents_of(gates).items():
        joiner, *others = {gates[parent].joiner for parent in parents}
        if joiner and not others and (name in modules or name not in gates):
            companions[joiner, tuple(parents)].append(name)
    result = dict(gates)
    group_of: dict[str, str] = {}
    for (joiner, (first_parent, *other_parents)), members in companions.items():
        is_whole_gate = not other_parents and len(members) == len(gates[first_parent].inputs)
        if len(members) > 1 and not is_whole_gate:
            group = f"{members[0]}\0companions"  # no name in XML can hold a NUL
            result[group] = joined(joiner, members)
            group_of |= dict.fromkeys(members, group)
    for name, gate in gates.items():
        if gate.joiner:
            inputs = [group_of.get(source, source) for source in gate.inputs]
            result[name] = joined(gate.joiner, inputs, negated=gate.negated)
    return result


def _module_tops(gates: Gates, top: str) -> set[str]:
    """A gate is one if a walk meets all under it only between entering and leaving it (Dutuit and Rauzy 1996).

    One that occurs when nothing has failed stays with its parent, whose cut sets could not be built from its own.
    """
    first_met: dict[str, int] = {}
    last_met: dict[str, int] = {}
    left: dict[str, int] = {}
    for step, (name, is_left) in enumerate(walk(gates, top)):
        first_met.setdefault(name, step)
        (left if is_left else last_met)[name] = step
    earliest, latest = dict(first_met), dict(last_met)
    occurring: set[str] = set()
    tops = {top}
    for name, gate in gates.items():
        start = min((earliest[source] for source in gate.inputs), default=left[name])
        end = max((latest[source] for source in gate.inputs), default=first_met[name])
        earliest[name], latest[name] = min(earliest[name], start), max(latest[name], end)
        if gate.occurs(sum(source in occurring for source in gate.inputs)):
            occurring.add(name)
        elif gate.inputs and first_met[name] < start and end < left[name]:
            tops.add(name)
    return tops
