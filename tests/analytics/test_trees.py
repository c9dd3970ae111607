"""Fault trees, against SCRAM's answers and against enumeration."""

import csv
import json
import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.trees import diagrams
from analytics.trees.evaluate import Gate, evaluate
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


@st.composite
def trees(draw):
    names, gates = list("abcde"), {}
    for index in range(draw(st.integers(1, 6))):
        inputs = tuple(draw(st.lists(st.sampled_from(names), min_size=1, max_size=4)))
        kind = draw(st.sampled_from(["atleast", "atleast", "xor"]))
        gates[f"g{index}"] = Gate(kind, inputs, draw(st.integers(1, len(inputs))), draw(st.integers(0, 4)) == 0)
        names.append(f"g{index}")
    return gates, {name: draw(st.sampled_from([0, 1e-9, 0.1, 0.5, 1])) for name in "abcde"}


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
        frozenset(name for name, on in zip("abcde", bits, strict=True) if on) for bits in product([0, 1], repeat=5)
    ]
    failing = [state for state in states if occurs(top, state)]

    def probability(**fixed):
        return sum(
            math.prod(p if name in state else 1 - p for name, p in (chance | fixed).items()) for state in failing
        )

    found = evaluate(gates, top, {name: (p, p, p) for name, p in chance.items()})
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


def xml(gates, events=("a", "b"), before=""):
    defined = "".join(f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>' for name in events)
    return f"{before}<opsa-mef>\n<define-fault-tree name='t'>\n{gates}\n</define-fault-tree>{defined}</opsa-mef>"


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


BOTH = gate("top", '<and><basic-event name="a"/><event name="b"/></and>')


def run(tmp_path, text, *options):
    (tmp_path / "tree.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return cli("fault-tree", tmp_path / "tree.xml", *options)


def test_an_infinite_ratio_shows_as_infinite(tmp_path):
    assert json.loads(run(tmp_path, xml(BOTH), "--json").stdout)["importance"][0]["risk_reduction_worth"] == "Infinity"
    assert "\u221e" in run(tmp_path, xml(BOTH).encode("utf-16")).stdout


def test_house_events_parameters_and_several_tops(tmp_path):
    extra = (
        '<define-house-event name="on"><constant value="true"/></define-house-event>'
        '<define-parameter name="rate"><float value="1e-3"/></define-parameter>'
        '<define-basic-event name="c"><exponential><parameter name="rate"/><int value="100"/></exponential></define-basic-event>'
    )
    text = xml(BOTH + gate("other", '<and><house-event name="on"/><not><basic-event name="c"/></not></and>') + extra)
    assert "top, other; choose one with --top" in run(tmp_path, text).output
    assert json.loads(run(tmp_path, text, "--top", "other", "--json").stdout)["top_probability"] == pytest.approx(
        math.exp(-0.1)
    )


def test_a_long_chain_of_gates(tmp_path):
    chain = [
        gate(f"g{i}", f'<or><event name="e{i}"/><event name="{"a" if i == 2999 else f"g{i + 1}"}"/></or>')
        for i in range(3000)
    ]
    found = json.loads(run(tmp_path, xml("".join(chain), ["a", *[f"e{i}" for i in range(3000)]]), "--json").stdout)
    assert found["minimal_cut_sets"] == 3001


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (xml(gate("x", '<or><gate name="y"/></or>') + gate("y", '<gate name="x"/>')), "line 3: the gates form a cycle"),
        (xml(BOTH, ["a"]), "line 3: b is undefined"),
        (xml(BOTH, "aab"), "a is already defined"),
        (xml(BOTH, before='<!DOCTYPE x [<!ENTITY e "text">]>'), "XML entities are not allowed"),
        (xml(BOTH).replace("0.1", "1.5"), "is 1.5, above 1"),
        (xml(BOTH).replace("0.1", "nan"), "'nan' is not a number"),
        (xml(gate("top", '<atleast min="3"><event name="a"/><event name="b"/></atleast>')), "cannot take 2 inputs"),
        (xml(BOTH + '<define-CCF-group name="x"/>'), "<define-CCF-group> is not supported"),
        (xml(gate("top", "<or>" * 200 + "</or>" * 200)), "nest deeper than the limit"),
        (xml(BOTH, [f"e{i}" for i in range(5001)]), "limit of 5,000 basic events"),
        (xml(BOTH)[:-5], "not well-formed"),
        ("", "not well-formed"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_tree_is_refused(tmp_path, text, said):
    result = run(tmp_path, text)
    assert (result.exit_code, "tree.xml" in result.output, said in result.output) == (1, True, True), result.output


def test_a_tree_too_tangled_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(diagrams, "MAX_STEPS", 0)
    assert "too tangled" in run(tmp_path, xml(BOTH)).output
