"""Every kind of warning that the source can raise has a declared consequence."""

import ast
import re

import pytest

from schemas.dictionary import data_dictionary
from schemas.warning_kinds import WARNING_KINDS
from tests.support import ROOT

# Where each way of raising a warning takes its kind.
PLACE_OF_THE_KIND = {"Note": 0, "Remark": 1, "_Check": 1, "warn_about": 2}


def kinds_in(source):
    """Fails on a kind that cannot be told from the source, since that one would escape."""
    tree = ast.parse(source)
    kinds = set(re.findall(r"'(\w+)' AS kind\b", source))
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        place = PLACE_OF_THE_KIND.get(getattr(call.func, "id", None))
        if place is not None:
            named = [keyword.value for keyword in call.keywords if keyword.arg == "kind"]
            kinds |= values_of(named[0] if named else call.args[place], tree)
    return kinds


def values_of(kind, tree):
    if isinstance(kind, ast.Constant):
        return {kind.value}
    if isinstance(kind, ast.IfExp):
        return values_of(kind.body, tree) | values_of(kind.orelse, tree)
    if ast.unparse(kind) == "check.kind":  # found where the _Check is made
        return set()
    # Otherwise it is the first of each tuple in a list that a loop goes through.
    loops = [node for node in ast.walk(tree) if isinstance(node, ast.For | ast.comprehension)]
    lists = {ast.unparse(loop.iter) for loop in loops if re.match(rf"\({ast.unparse(kind)},", ast.unparse(loop.target))}
    assigned = [
        node.value for node in ast.walk(tree) if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in lists
    ]
    assert assigned, f"line {kind.lineno}: write the kind out"
    return {row.elts[0].value for rows in assigned for row in rows.elts}


@pytest.fixture(scope="module")
def raised():
    rooms = ("ingest", "ledger", "facts", "derive", "subjects")
    return {
        kind
        for room in rooms
        for path in (ROOT / "tasks" / room).rglob("*.py")
        for kind in kinds_in(path.read_text("utf-8"))
    }


def test_every_kind_that_is_raised_has_a_consequence(raised):
    assert raised - WARNING_KINDS.keys() == set(), "declare it in schemas/warning_kinds.py"


def test_every_declared_kind_is_raised(raised):
    assert WARNING_KINDS.keys() - raised == set()


@pytest.mark.parametrize(
    "source",
    [
        "Note('new', reason)",
        "Remark(feed, kind='new', reason=reason)",
        "warn_about(rows, feed, 'new', reason)",
        "_Check(feed, 'new', query, word)",
        "query = \"SELECT 'new' AS kind\"",
        "checks = [('new', when)]\n[warn_about(rows, feed, kind, when) for kind, when in checks]",
    ],
)
def test_each_way_of_raising_is_found(source):
    assert kinds_in(source) == {"new"}


def test_a_computed_kind_does_not_escape():
    with pytest.raises(AssertionError, match="write the kind out"):
        kinds_in("Note(name + '_assumed', reason)")


def test_the_data_dictionary_has_every_kind():
    text = data_dictionary([])
    assert [kind for kind in WARNING_KINDS if f"| `{kind}` |" not in text] == []
