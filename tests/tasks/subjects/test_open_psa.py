"""Open-PSA files through `onwing fault-tree`, against hand calculations, SciPy and SCRAM."""

import json
import math

import pytest
from scipy import stats

from analytics.trees import building
from tasks.subjects.fault_trees.open_psa.model import read_model
from tests.support import cli


def xml(gates, events=("a", "b"), before=""):
    defined = "".join(f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>' for name in events)
    return f"{before}<opsa-mef>\n<define-fault-tree name='t'>\n{gates}\n</define-fault-tree>{defined}</opsa-mef>"


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


BOTH = gate("top", '<and><basic-event name="a"/><event name="b"/></and>')


TIME, RATE = "<system-mission-time/>", '<parameter name="rate"/>'


def value(given):
    return given if isinstance(given, str) else f'<float value="{given}"/>'


def call(tag, *arguments):
    return f"<{tag}>{''.join(map(value, arguments))}</{tag}>"


def events(names):
    return "".join(f'<basic-event name="{name}"/>' for name in names)


def event(name, content):
    return f'<define-basic-event name="{name}">{value(content)}</define-basic-event>'


def parameter(name, content, unit="float"):
    return f'<define-parameter name="{name}" unit="{unit}">{value(content)}</define-parameter>'


def one(expression, more=""):
    return xml(gate("top", events("a")) + event("a", expression) + more, ())


def part(**notes):
    notes = "".join(
        f'<attribute name="{name}" value="{text}"/>' for name, text in {"part_number": "P", **notes}.items()
    )
    return one(f"<attributes>{notes}</attributes>")


def group(model, members, factors, distribution=0.1):
    factors = "".join(f'<factor level="{level}">{value(factor)}</factor>' for level, factor in factors.items())
    sections = call("members", events(members)) + call("distribution", distribution) + call("factors", factors)
    return f'<define-CCF-group name="group" model="{model}">{sections}</define-CCF-group>'


def run(tmp_path, text, *options):
    (tmp_path / "tree.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return cli("fault-tree", tmp_path / "tree.xml", *options)


def solved(tmp_path, text, *options):
    result = run(tmp_path, text, "--json", *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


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


def test_the_mission_time_is_given_or_said_to_be_a_year(tmp_path):
    text = one(call("exponential", 1e-5, TIME))
    given, assumed = solved(tmp_path, text, "--mission-time", 5), solved(tmp_path, text)
    assert given["top_probability"] == pytest.approx(4.999875e-5)
    assert given["mission_time"] == 5
    assert given["remarks"] == []
    assert assumed["top_probability"] == pytest.approx(0.0838727, rel=1e-6)
    assert "taken as 8,760 hours" in assumed["remarks"][0]
    assert "changes nothing" in run(tmp_path, xml(BOTH), "--mission-time", 5).stdout
    assert run(tmp_path, text, "--mission-time", "nan").exit_code == 2


def test_a_part_whose_mission_is_not_the_models_is_named():
    text = part(mission_hours=5).replace(events("a"), call("or", events("ab")))
    text = text.replace("</opsa-mef>", event("b", call("exponential", 1e-5, TIME)) + "</opsa-mef>")
    assert read_model({"tree.xml": text.encode()}, 10).remarks == ["a keeps its own mission of 5 hours."]


def imperfect_test(is_available):
    return call(
        "periodic-test", 1e-4, 1e-3, 0.05, 720, 100, 0.02, 20, f'<bool value="{is_available}"/>', 0.9, 0.03, TIME
    )


@pytest.mark.parametrize(
    ("expression", "hours", "expected"),
    [
        (call("Weibull", 2000, 2, 100, TIME), 1100, 1 - math.exp(-0.25)),
        (call("Weibull", 2000, 2, 100, TIME), 50, 0),
        (call("GLM", 0.01, 1e-3, 0.009, TIME), 100, 0.1 - 0.09 / math.e),
        (call("GLM", 0, 1e-18, 0, TIME), 2, 2e-18),
        (call("periodic-test", 1e-4, 720, 100, TIME), 1000, 1 - math.exp(-0.018)),
        (call("periodic-test", 1e-4, 720, 100, TIME), 820, 1 - math.exp(-0.072)),
        (call("periodic-test", 1e-4, 720, 100, TIME), 60, 1 - math.exp(-0.006)),
        (call("div", call("sub", 10, 3, 2), call("mul", 2, 5), call("pow", 2, 2)), 1, 0.125),
        (call("mean", call("neg", -0.2), call("min", 0.4, 0.9), call("sqrt", call("log10", 1))), 1, 0.2),
        (call("ite", call("gt", TIME, 10), call("div", 1, 0), call("exp", -1)), 5, 1 / math.e),
        (call("switch", call("case", call("lt", TIME, 9), 0.1), call("case", call("lt", TIME, 99), 0.2), 0.3), 5, 0.1),
        # The rest are the answers of SCRAM 0.16.2.
        (call("periodic-test", 1e-4, 0.05, 720, 100, TIME), 3000, 0.0274191),
        (call("periodic-test", 1e-3, 1e-3, 720, 100, TIME), 3000, 0.590456),
        (imperfect_test("true"), 2990, 0.108652),
        (imperfect_test("false"), 2990, 1),
        (imperfect_test("false"), 3500, 0.0627723),
    ],
    ids=lambda given: str(given)[:14],
)
def test_expressions_against_hand_calculations_and_scram(tmp_path, expression, hours, expected):
    found = solved(tmp_path, one(expression), "--mission-time", hours)
    assert found["top_probability"] == pytest.approx(expected, rel=5e-6, abs=0)


SIGMA = math.log(3) / 1.6448536


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (call("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (call("normal-deviate", 0.2, 0.03), stats.norm(0.2, 0.03)),
        (call("lognormal-deviate", -6, 0.5), stats.lognorm(0.5, scale=math.exp(-6))),
        (call("lognormal-deviate", 1e-3, 3, 0.95), stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2))),
        (call("gamma-deviate", 3, 0.01), stats.gamma(3, scale=0.01)),
        (call("beta-deviate", 2, 30), stats.beta(2, 30)),
        (
            call("histogram", 0, call("bin", 0.1, 3), call("bin", 0.5, 1)),
            stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False),
        ),
    ],
    ids=lambda given: str(given)[:10],
)
def test_deviates_against_scipy(tmp_path, deviate, law):
    found = solved(tmp_path, one(deviate))
    assert found["top_probability"] == pytest.approx(law.mean())
    # Each within three standard errors of 10,000 draws.
    assert found["top_probability_mean"] == pytest.approx(law.mean(), abs=0.03 * law.std())
    assert law.cdf([found["top_probability_lower"], found["top_probability_upper"]]) == pytest.approx(
        [0.025, 0.975], abs=0.0047
    )


def test_events_that_share_a_parameter_are_drawn_together(tmp_path):
    deviate = call("lognormal-deviate", -6, 0.5)
    shared = solved(tmp_path, xml(BOTH + event("a", RATE) + event("b", RATE) + parameter("rate", deviate), ()))
    apart = solved(tmp_path, xml(BOTH + event("a", deviate) + event("b", deviate), ()))
    assert shared["top_probability"] == apart["top_probability"]
    assert shared["top_probability_upper"] == pytest.approx(math.exp(-12 + 1.96), rel=0.08)
    assert apart["top_probability_upper"] == pytest.approx(math.exp(-12 + 1.96 * math.sqrt(0.5)), rel=0.06)
    assert "Over 10,000 draws" in cli("fault-tree", tmp_path / "tree.xml").stdout


@pytest.mark.parametrize(
    ("model", "factors", "expected"),
    [
        ("beta-factor", {3: 0.2}, 0.02 + 0.98 * 0.08**3),
        # The rest are the answers of SCRAM 0.16.2.
        ("MGL", {2: 0.2, 3: 0.3}, 0.00829037),
        ("MGL", {2: 0.2}, 0.00314703),
        ("alpha-factor", {1: 0.7, 2: 0.2, 3: 0.1}, 0.0241766),
        ("phi-factor", {1: 0.7, 2: 0.2, 3: 0.1}, 0.0154851),
    ],
)
def test_common_cause_groups_against_scram(tmp_path, model, factors, expected):
    found = solved(tmp_path, xml(gate("top", call("and", events("abc"))) + group(model, "abc", factors), ()))
    assert found["top_probability"] == pytest.approx(expected, rel=5e-6)


def test_a_model_in_several_files_in_any_order(tmp_path):
    deviate = call("beta-deviate", 1, 9)
    (tmp_path / "data.xml").write_text(call("opsa-mef", group("beta-factor", "ab", {2: 0.2}, deviate)))
    found = solved(tmp_path, xml(BOTH, ()), tmp_path / "data.xml")
    assert found["top_probability"] == pytest.approx(0.02 + 0.98 * 0.08**2)
    assert [cut["events"] for cut in found["cut_sets"]] == [["[a b]"], ["[a]", "[b]"]]
    assert json.loads(cli("fault-tree", tmp_path / "data.xml", tmp_path / "tree.xml", "--json").stdout) == found
    (tmp_path / "data.xml").write_text(call("opsa-mef", "\n" + event("a", 0.3)))
    assert "data.xml, line 2: a is already defined" in run(tmp_path, xml(BOTH), tmp_path / "data.xml").output


def test_private_names_are_found_from_their_own_scope_and_by_path(tmp_path):
    def train(name, chance):
        inside = gate("lost", call("or", events(["pump", "a"]))) + event("pump", chance)
        return f'<define-component name="{name}" role="private">{inside}</define-component>'

    top = gate("top", '<and><gate name="left.lost"/><gate name="t.right.lost"/></and>')
    found = solved(tmp_path, xml(top + train("left", 0.2) + train("right", 0.3) + event("pump", 0.9), "a"))
    assert found["top_probability"] == pytest.approx(0.1 + 0.9 * 0.2 * 0.3)
    assert [cut["events"] for cut in found["cut_sets"]] == [["a"], ["t.left.pump", "t.right.pump"]]
    vague = xml(top.replace("left.lost", "lost") + train("left", 0.2) + train("right", 0.3), "a")
    assert "lost could be t.left.lost or t.right.lost" in run(tmp_path, vague).output


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (call("iff", events("ab")), 0.1 * 0.2 + 0.9 * 0.8),
        (call("imply", events("ab")), 1 - 0.1 * 0.8),
        (f'<cardinality min="0" max="1">{events("ab")}</cardinality>', 0.98),
        (f'<cardinality min="1" max="2">{events("ab")}</cardinality>', 0.28),
        (call("and", '<house-event name="unset"/>', events("a")), 0),
    ],
)
def test_the_rarer_connectives(tmp_path, formula, expected):
    text = xml(gate("top", formula) + event("b", 0.2) + '<define-house-event name="unset"/>', "a")
    assert solved(tmp_path, text)["top_probability"] == pytest.approx(expected)


def test_a_tree_without_probabilities_gives_its_cut_sets_shortest_first(tmp_path):
    top = gate("top", call("or", call("and", events("ab")), events("c")))
    found = solved(tmp_path, xml(top + event("a", "") + event("c", ""), "b"))
    assert (found["top_probability"], found["minimal_cut_sets"], found["importance"]) == (None, 2, [])
    assert found["cut_sets"] == [{"events": ["c"], "probability": None}, {"events": ["a", "b"], "probability": None}]
    assert "No probability is given for a, c" in cli("fault-tree", tmp_path / "tree.xml").stdout


def test_an_empty_cut_set_is_explained(tmp_path):
    said = run(tmp_path, xml(gate("top", call("nor", events("ab"))))).stdout
    assert "probability 0.81" in said
    assert "occurs when nothing has failed" in said


@pytest.mark.slow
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
        (xml(BOTH + '<define-substitution name="x"/>'), "<define-substitution> is not supported"),
        (xml(BOTH + '<define-event-tree name="x"/>'), "<define-event-tree> is not supported"),
        (xml(BOTH + '<include file="x.xml"/>'), "<include> is not supported"),
        (xml(BOTH).replace('<float value="0.1"/>', "0.1"), "'0.1' stands outside any element"),
        (one('<extern-function name="f"/>'), "<extern-function> is not supported"),
        (one(call("div", 0, 0)), "is no number"),
        (one(call("sub", 0.1, 0.2)), "is -0.1, below 0"),
        (one(call("exponential", -1, -1)), "the failure rate in <exponential> is -1"),
        (one(call("Weibull", 1, 2, 3)), "takes 4 arguments, and has 3"),
        (one(call("pow", 1)), "takes 2 arguments, and has 1"),
        (one(call("uniform-deviate", 0.2, 0.1)), "exceeds the greatest value"),
        (one(call("Weibull", call("normal-deviate", 1, 1), 1.5, 0, 1)), "in some of its draws"),
        (one(RATE, parameter("rate", RATE)), "form a cycle (rate -> rate)"),
        (one(call("exponential", RATE, TIME), parameter("rate", 0.1, "years-1")), "mixes hours and years-1"),
        (one(call("exponential", RATE, 10), parameter("rate", 50, "fit")), "multiply it by 1e-9"),
        (one(call("exponential", 0.1, '<system-mission-time unit="years"/>')), "asks for years"),
        (xml(BOTH + group("alpha-factor", "ab", {2: 0.1}), ()), "run from 1 without a gap"),
        (xml(BOTH + group("MGL", "ab", {2: 0.1, 3: 0.1}), ()), "to between 2 and 2"),
        (xml(BOTH + group("phi-factor", "ab", {1: 0.5, 2: 0.1}), ()), "add up to 0.6"),
        (xml(BOTH + group("binomial", "ab", {2: 0.1}), ()), "the model binomial is not supported"),
        (xml(BOTH + group("beta-factor", "ab", {2: 0.1}, 0.3)), "a has a probability other than that of its group"),
        (xml(BOTH + group("MGL", "abcdefghijkl", dict.fromkeys(range(2, 13), 0.1)), ()), "limit of 1,023 sets"),
        (part(mission_cycles=2, age_hours=8000), "has age_hours, but its mission is in cycles"),
        (part(mission_hours=5, age=8000), "age is no attribute of a part event"),
        (part(mission_hours=5, Age_Hours=8000), "write age_hours if that is meant"),
        (part(mission_hours=5, age_hours=1, age_cycles=1), "has age_cycles, but its mission is in hours"),
        (part(mission_hours=5, mission_cycles=2), "one of mission_hours and mission_cycles"),
        (part(mission_hours=5, age_hours=-1), "age_hours is below 0"),
        (part(mission_hours=5, age_hours=1, age_cycles=2).replace("age_cycles", "age_hours"), "has age_hours twice"),
        (part(mission_hours=5).replace("part_number", "PartNumber"), "write part_number if that is meant"),
        (part(mission_hours=5).replace('value="5"', 'value="5" unit="days"'), "has a unit, which would not be used"),
        (xml(gate("top", "<or>" * 200 + "</or>" * 200)), "nest deeper than the limit"),
        (xml(BOTH, [f"e{i}" for i in range(5001)]), "limit of 5,000 basic events"),
        (xml(BOTH)[:-5], "not well-formed"),
        ("", "not well-formed"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_tree_is_refused(tmp_path, text, said):
    result = run(tmp_path, text)
    assert result.exit_code == 1, result.output
    assert "tree.xml" in result.output, result.output
    assert said in result.output, result.output


def test_a_tree_too_tangled_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(building, "ROUNDS", ((0, 1),))
    assert "too tangled" in run(tmp_path, xml(BOTH)).output
