"""Fault trees, against SCRAM's answers and against enumeration."""

import csv
import json
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.trees import building, cut_sets
from analytics.trees.evaluate import Chance, evaluate
from analytics.trees.gates import Gate, variables
from analytics.trees.modules import split
from analytics.trees.orders import orders
from tests.support import cli, reference


@pytest.mark.slow
def test_the_aralia_trees_against_scram():
    answers = list(csv.DictReader(reference("fault-trees/expected.csv").read_text().splitlines()))
    assert len(answers) == 12
    for answer in answers:
        found = json.loads(cli("fault-tree", reference(f"fault-trees/{answer['tree']}.xml"), "--json").stdout)
        assert found["top_probability"] == pytest.approx(float(answer["top_probability"]), rel=1e-9, abs=0)
        assert (found["minimal_cut_sets"], found["basic_events"]) == (
            int(answer["minimal_cut_sets"]),
            int(answer["basic_events"]),
        )


@pytest.mark.slow
def test_the_hard_aralia_trees_against_scram():
    answers = list(csv.DictReader(reference("fault-trees/hard/expected.csv").read_text().splitlines()))
    assert len(answers) == 3
    for answer in answers:
        found = json.loads(cli("fault-tree", reference(f"fault-trees/hard/{answer['tree']}.xml"), "--json").stdout)
        assert f"{found['top_probability']:.6g}" == answer["top_probability"]


EVENTS = "abcdefg"


def certain(chance):
    return {name: Chance(value, *np.full((3, 1), float(value))) for name, value in chance.items()}


@st.composite
def trees(draw):
    """Inputs that are used up are often not used again, so that many trees have modules."""
    names, gates = list(EVENTS), {}
    for index in range(draw(st.integers(1, 6))):
        inputs = tuple(draw(st.lists(st.sampled_from(names[::-1]), min_size=1, max_size=4)))
        if draw(st.booleans()):
            names = [name for name in names if name not in inputs]
        kind = draw(st.sampled_from(["atleast", "atleast", "xor"]))
        gates[f"g{index}"] = Gate(kind, inputs, draw(st.integers(1, len(inputs))), draw(st.integers(0, 4)) == 0)
        names.append(f"g{index}")
    return gates, {name: draw(st.sampled_from([0, 1e-9, 0.1, 0.5, 1])) for name in EVENTS}


@given(trees())
def test_random_trees_against_enumeration(tree):
    gates, chance = tree
    top = list(gates)[-1]

    def occurs(name, failed):
        if name not in gates:
            return name in failed
        count = sum(occurs(source, failed) for source in gates[name].inputs)
        return (count % 2 == 1 if gates[name].kind == "xor" else count >= gates[name].needed) != gates[name].negated

    states = [
        frozenset(name for name, on in zip(EVENTS, bits, strict=True) if on)
        for bits in product([0, 1], repeat=len(EVENTS))
    ]
    failing = [state for state in states if occurs(top, state)]

    def probability(**fixed):
        return sum(
            math.prod(p if name in state else 1 - p for name, p in (chance | fixed).items()) for state in failing
        )

    found = evaluate(gates, top, certain(chance))
    assert found.top_probability == pytest.approx(probability(), rel=1e-9, abs=0)
    minimal = {state for state in failing if not any(other < state for other in failing)}
    assert ({frozenset(cut.events) for cut in found.cut_sets}, found.minimal_cut_sets) == (minimal, len(minimal))
    listed = [cut.probability for cut in found.cut_sets]
    assert listed == pytest.approx(sorted(listed, reverse=True), rel=1e-9, abs=0)
    for event in found.importance:
        with_it, without = probability(**{event.event: 1}), probability(**{event.event: 0})
        assert event.birnbaum == pytest.approx(with_it - without, abs=1e-12)
        if probability():
            assert event.risk_reduction_worth == pytest.approx(probability() / without if without else math.inf)
    for name, module in split(gates, top).items():
        assert all(sorted(order) == sorted(variables(module, name)) for order in orders(module, name))


def test_events_that_always_come_together_are_solved_apart():
    gates = {
        "top": Gate("atleast", ("left", "right"), 2),
        "left": Gate("atleast", ("a", "b", "c", "d")),
        "right": Gate("atleast", ("a", "b", "pair")),
        "pair": Gate("atleast", ("e", "f"), 2),
    }
    found = [variables(module, name) for name, module in split(gates, "top").items()]
    assert sorted(own for own in found if set(own) <= set(EVENTS)) == [["a", "b"], ["c", "d"], ["e", "f"]]


def test_a_module_that_is_nearly_certain_keeps_its_digits():
    events = tuple(f"e{index}" for index in range(400))
    gates = {"any": Gate("atleast", events), "top": Gate("atleast", ("any",), negated=True)}
    found = evaluate(gates, "top", certain(dict.fromkeys(events, 0.1)))
    assert found.top_probability == pytest.approx(0.9**400, rel=1e-9, abs=0)
    assert found.importance[0].birnbaum == pytest.approx(-(0.9**399), rel=1e-9, abs=0)


def test_a_poor_first_order_is_replaced(monkeypatch):
    """With all the left events before the right ones, the diagram would have 2 ** 30 nodes."""
    gates = {f"pair{index}": Gate("atleast", (f"left{index}", f"right{index}"), 2) for index in range(30)}
    gates |= {"pairs": Gate("atleast", tuple(gates)), "lefts": Gate("atleast", tuple(f"left{i}" for i in range(30)))}
    gates["top"] = Gate("atleast", ("lefts", "pairs"), 2)
    chances = certain(dict.fromkeys(variables(gates, "top"), 0.1))
    assert evaluate(gates, "top", chances).top_probability == pytest.approx(1 - 0.99**30)
    monkeypatch.setattr(building, "ROUNDS", ((5_000, 1), (60_000, 1)))
    with pytest.raises(building.TooLargeError):
        evaluate(gates, "top", chances)


def test_the_probability_is_given_where_the_cut_sets_are_too_many(monkeypatch):
    monkeypatch.setattr(cut_sets, "MAX_LOGIC_NODES", 0)
    found = evaluate({"top": Gate("atleast", ("a", "b"), 2)}, "top", certain({"a": 0.1, "b": 0.2}))
    assert found.top_probability == pytest.approx(0.02)
    assert found.minimal_cut_sets is None
    assert found.cut_sets == []
