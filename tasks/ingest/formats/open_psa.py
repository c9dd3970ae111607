"""Reads fault trees in the Open-PSA model exchange format."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NoReturn
from xml.parsers import expat

from analytics.trees.evaluate import Gate
from tasks.encoding import decode
from tasks.errors import RefusedError

MAX_BYTES = 20 * 2**20
MAX_NESTING = 100
MAX_BASIC_EVENTS = 5_000
MAX_GATES = 20_000

_REFERENCES = ("gate", "basic-event", "house-event", "event")
_CONTAINERS = ("opsa-mef", "define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_ONE_INPUT = ("not", "null")


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)

    @property
    def content(self) -> list["_Element"]:
        return [child for child in self.children if child.tag not in _REMARKS]

    def refuse(self, why: str) -> NoReturn:
        raise RefusedError(f"line {self.line}: {why}")

    def need(self, name: str) -> str:
        return self.attributes.get(name, "").strip() or self.refuse(f"<{self.tag}> has no {name}; add one")


@dataclass(frozen=True)
class PartEvent:
    """A unit of this age is removed within the mission."""

    part_number: str
    clock: str
    mission: float
    age: float
    line: int


@dataclass(frozen=True)
class FaultTree:
    gates: dict[str, Gate]
    events: dict[str, float | PartEvent]
    tops: list[str]


def read_tree(data: bytes) -> FaultTree:
    if len(data) > MAX_BYTES:
        raise RefusedError(f"it is larger than the limit of {MAX_BYTES:,} bytes; split it")
    root = _parse(decode(data)[0])
    if root.tag != "opsa-mef":
        root.refuse(f"it starts with <{root.tag}>, where an Open-PSA file has <opsa-mef>")
    defined: dict[str, _Element] = {}
    parameters: dict[str, _Element] = {}
    for element in _definitions(root):
        names, name = parameters if element.tag == "define-parameter" else defined, element.need("name")
        if name in names:
            element.refuse(f"{name} is already defined on line {names[name].line}; rename one of them")
        names[name] = element
    basic = {name: element for name, element in defined.items() if element.tag == "define-basic-event"}
    if len(basic) > MAX_BASIC_EVENTS or len(defined) - len(basic) > MAX_GATES:
        raise RefusedError(
            f"it exceeds the limit of {MAX_BASIC_EVENTS:,} basic events and {MAX_GATES:,} gates; split it"
        )

    gates: dict[str, Gate] = {}
    for name, element in defined.items():
        if name not in basic:
            _add_gate(name, _only_child(element), defined, gates)
    try:
        TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).prepare()
    except CycleError as error:
        cycle = [name for name in reversed(error.args[1]) if name in defined]
        defined[cycle[0]].refuse(f"the gates form a cycle ({' -> '.join(cycle[:12])}); remove one of its links")
    inputs = {source for gate in gates.values() for source in gate.inputs}
    tops = [name for name, element in defined.items() if element.tag == "define-gate" and name not in inputs]
    if not tops:
        raise RefusedError("it defines no gate; add a <define-gate> for the top event")
    return FaultTree(
        gates, {name: _event(element, parameters) for name, element in basic.items() if name in inputs}, tops
    )


def _parse(text: str) -> _Element:
    """With expat itself, since ElementTree forgets line numbers."""
    parser = expat.ParserCreate()
    open_elements = [_Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag, attributes, parser.CurrentLineNumber)
        if len(open_elements) > MAX_NESTING:
            element.refuse(f"elements nest deeper than the limit of {MAX_NESTING}; name the inner formulas as gates")
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def entity(*_: object) -> NoReturn:
        raise RefusedError(f"line {parser.CurrentLineNumber}: XML entities are not allowed; write their values out")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text), True)  # it is decoded already
    except expat.ExpatError as error:
        raise RefusedError(
            f"line {error.lineno}: it is not well-formed XML ({expat.ErrorString(error.code)})"
        ) from error
    return open_elements[0].children[0]


def _definitions(container: _Element) -> Iterator[_Element]:
    for element in container.content:
        if element.tag in _CONTAINERS:
            yield from _definitions(element)
        elif element.tag in ("define-gate", "define-basic-event", "define-house-event", "define-parameter"):
            yield element
        else:  # leaving out a common-cause group, say, would understate the risk
            element.refuse(f"<{element.tag}> is not supported; express it with gates and basic events")


def _only_child(element: _Element) -> _Element:
    if len(element.content) != 1:
        element.refuse(f"{element.need('name')} needs exactly one formula or value, and has {len(element.content)}")
    return element.content[0]


def _add_gate(name: str, formula: _Element, defined: dict[str, _Element], gates: dict[str, Gate]) -> None:
    if formula.tag == "constant":
        if formula.need("value") not in ("true", "false"):
            formula.refuse("a constant is true or false")
        gates[name] = Gate("atleast", (), needed=int(formula.need("value") == "false"))
        return
    inputs = []
    for place, argument in enumerate([formula] if formula.tag in _REFERENCES else formula.content):
        if argument.tag not in _REFERENCES:
            inputs.append(f"{name}\0{place}")  # no name in XML can hold a NUL
            _add_gate(inputs[-1], argument, defined, gates)
        elif argument.need("name") in defined:
            inputs.append(argument.need("name"))
        else:
            argument.refuse(f"{argument.need('name')} is undefined; define it, or correct the name")
    tag = "null" if formula.tag in _REFERENCES else formula.tag
    needed = {"and": len(inputs), "nand": len(inputs), "or": 1, "nor": 1, "xor": 1, "not": 1, "null": 1}.get(tag)
    if tag == "atleast":
        needed = int(text) if re.fullmatch(r"[0-9]{1,9}", text := formula.need("min")) else 0
    if needed is None:
        formula.refuse(f"<{tag}> is not supported; use and, or, atleast, not, xor, nand or nor")
    if not 1 <= needed <= len(inputs) or (tag in _ONE_INPUT and len(inputs) != 1):
        formula.refuse(f"this <{tag}> cannot take {len(inputs)} inputs; check them, and any min")
    gates[name] = Gate("xor" if tag == "xor" else "atleast", tuple(inputs), needed, tag in ("not", "nand", "nor"))


def _event(element: _Element, parameters: dict[str, _Element]) -> float | PartEvent:
    notes = {
        note.need("name"): note for group in element.children if group.tag == "attributes" for note in group.children
    }
    if "part_number" not in notes:
        chance = _value(_only_child(element), parameters, 0)
        return (
            chance if chance <= 1 else element.refuse(f"the probability of {element.need('name')} is {chance}, above 1")
        )
    clocks = [clock for clock in ("hours", "cycles") if f"mission_{clock}" in notes]
    if len(clocks) != 1:
        element.refuse(f"{element.need('name')} names a part, so it needs one of mission_hours and mission_cycles")
    age = _number(notes[f"age_{clocks[0]}"]) if f"age_{clocks[0]}" in notes else 0.0
    return PartEvent(
        notes["part_number"].need("value"), clocks[0], _number(notes[f"mission_{clocks[0]}"]), age, element.line
    )


def _value(element: _Element, parameters: dict[str, _Element], depth: int) -> float:
    if depth > 8:
        element.refuse("parameters refer to each other in a cycle, or more than 8 deep; write the value out")
    if element.tag in ("float", "int"):
        return _number(element)
    if element.tag == "parameter":
        found = parameters.get(element.need("name")) or element.refuse(f"parameter {element.need('name')} is undefined")
        return _value(_only_child(found), parameters, depth + 1)
    if element.tag == "exponential" and len(element.content) == 2:
        rate, time = (_value(child, parameters, depth + 1) for child in element.content)
        return -math.expm1(-rate * time)
    return element.refuse(
        f"<{element.tag}> is not supported here; give a <float>, an <exponential> of two, or a part_number"
    )


def _number(element: _Element) -> float:
    try:
        value = float(element.need("value"))
    except ValueError:
        value = math.nan
    return (
        value
        if 0 <= value < math.inf
        else element.refuse(f"{element.need('value')!r} is not a number from 0 up; write it like 0.001")
    )
