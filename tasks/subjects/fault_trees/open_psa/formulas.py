"""Turns a gate's formula into gates."""

from collections.abc import Callable

from analytics.trees.gates import Gate
from tasks.subjects.fault_trees.open_psa.elements import Element

_REFERENCES = ("gate", "basic-event", "house-event", "event")
_FIXED_INPUTS = {"not": 1, "null": 1, "iff": 2, "imply": 2}
_CONNECTIVES = ("and", "or", "atleast", "not", "xor", "nand", "nor", "iff", "imply", "cardinality")


def constant(*, is_true: bool) -> Gate:
    return Gate("atleast", (), needed=0 if is_true else 1)


def gates_of(name: str, formula: Element, label_of: Callable[[Element], str]) -> dict[str, Gate]:
    """The gate itself, and one for each formula inside it. `label_of` says what a reference refers to."""
    if formula.tag == "constant":
        return {name: constant(is_true=formula.truth())}
    if formula.tag in _REFERENCES:
        return {name: Gate("atleast", (label_of(formula),))}
    if formula.tag not in (*_CONNECTIVES, "null"):
        formula.refuse(f"<{formula.tag}> is not supported; use {', '.join(_CONNECTIVES)}")
    gates: dict[str, Gate] = {}
    inputs = []
    for place, argument in enumerate(formula.content):
        if argument.tag in _REFERENCES:
            inputs.append(label_of(argument))
        else:
            inputs.append(f"{name}\0{place}")  # no name in XML can hold a NUL
            gates |= gates_of(inputs[-1], argument, label_of)
    return gates | _connective(name, formula, tuple(inputs))


def _connective(name: str, formula: Element, inputs: tuple[str, ...]) -> dict[str, Gate]:
    tag, count = formula.tag, len(inputs)
    needed = formula.whole_number("min") if tag in ("atleast", "cardinality") else count if "and" in tag else 1
    fewest = 0 if tag == "cardinality" else 1
    if not count or not fewest <= needed <= count or _FIXED_INPUTS.get(tag, count) != count:
        formula.refuse(f"this <{tag}> cannot take {count} inputs; check them, and any min")
    first, second = f"{name}\0first", f"{name}\0second"
    if tag == "imply":
        return {first: Gate("atleast", inputs[:1], negated=True), name: Gate("atleast", (first, inputs[1]))}
    if tag == "cardinality":
        if (most := formula.whole_number("max")) < needed:
            formula.refuse("max is below min; swap or correct them")
        too_many = Gate("atleast", inputs, min(most, count) + 1, negated=True)
        return {first: Gate("atleast", inputs, needed), second: too_many, name: Gate("atleast", (first, second), 2)}
    kind = "xor" if tag in ("xor", "iff") else "atleast"
    return {name: Gate(kind, inputs, needed, negated=tag in ("not", "nand", "nor", "iff"))}
