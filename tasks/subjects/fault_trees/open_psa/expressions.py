"""Works out expressions. Each value is an uncertain number, as in `analytics.trees.deviates`."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np

from analytics.arrays import Floats
from analytics.trees import deviates
from tasks.subjects.fault_trees.open_psa.elements import Element
from tasks.subjects.fault_trees.open_psa.operations import ARITHMETIC, DEVIATES, LAWS, CallForm
from tasks.subjects.fault_trees.open_psa.scopes import Definition, Names

MAX_DEVIATES = 5_000

_ROUNDING = 1e-12
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years"}


class Expressions:
    """A parameter is drawn once, so all events that use it move together."""

    def __init__(self, parameters: Names, mission_time: float) -> None:
        self._parameters, self._mission_time = parameters, mission_time
        self._known: dict[Definition, Floats] = {}
        self._drawn: Counter[Definition] = Counter()
        self.uses_mission_time = False

    @np.errstate(all="ignore")
    def value(self, expression: Element, owner: Definition) -> Floats:
        """`owner` is the definition in which it stands."""
        for parameter in self._still_to_work_out(expression, owner):
            self._known[parameter] = self._value(parameter.element.only_child(), parameter)
        return self._value(expression, owner)

    def chance(self, expression: Element, owner: Definition, what: str) -> Floats:
        """A value from 0 to 1. Draws beyond that are cut off."""
        chances = self.value(expression, owner)
        if np.isnan(chances).any():
            when = "" if np.isnan(chances[0]) else " in some of its draws"
            expression.refuse(f"{what} is no number{when}; look for a division by 0, or a value out of its range")
        if not -_ROUNDING <= chances[0] <= 1 + _ROUNDING:
            expression.refuse(f"{what} is {chances[0]:g}, {'above 1' if chances[0] > 1 else 'below 0'}; correct it")
        return np.clip(chances, 0, 1)

    def _still_to_work_out(self, expression: Element, owner: Definition) -> list[Definition]:
        """The parameters that it needs, each after those that it needs in turn."""
        needs: dict[Definition, list[Definition]] = {}
        pending = list(self._unknown_in(expression, owner))
        while pending:
            if (parameter := pending.pop()) not in needs:
                needs[parameter] = list(self._unknown_in(parameter.element.only_child(), parameter))
                pending += needs[parameter]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            names = " -> ".join(parameter.name for parameter in cycle[:12])
            return owner.element.refuse(f"its parameters form a cycle ({names}); write one's value out")

    def _unknown_in(self, expression: Element, owner: Definition) -> Iterator[Definition]:
        parameter = self._parameters.find(expression, owner.scope) if expression.tag == "parameter" else None
        if parameter and parameter not in self._known:
            yield parameter
        for argument in expression.content:
            yield from self._unknown_in(argument, owner)

    def _value(self, element: Element, owner: Definition) -> Floats:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return np.array([float(element.truth() if tag == "bool" else element.number())])
        if tag in ("parameter", "system-mission-time"):
            self._unit_of(element, owner)
            if tag == "parameter":
                return self._known[self._parameters.find(element, owner.scope)]
            self.uses_mission_time = True
            return np.array([self._mission_time])
        if tag in ("switch", "histogram"):
            return (self._switch if tag == "switch" else self._histogram)(element, owner)
        if tag not in (*ARITHMETIC, *LAWS, *DEVIATES):
            element.refuse(f"<{tag}> is not supported in an expression; write its value as a <float>")
        values = [self._value(argument, owner) for argument in element.content]
        if tag in LAWS:
            form = _checked_form(element, LAWS[tag], values)
            self._check_units(element, form, owner)
            return form.compute(*values)
        if tag in DEVIATES:
            return _checked_form(element, DEVIATES[tag], values).compute(self._generator(element, owner), *values)
        operation, wanted = ARITHMETIC[tag]
        if len(values) != wanted and (wanted is not None or not values):
            element.refuse(f"<{tag}> takes {wanted or 'one or more'} arguments, and has {len(values)}")
        return np.asarray(operation(*values), dtype=float)

    def _switch(self, element: Element, owner: Definition) -> Floats:
        if not element.content:
            element.refuse("<switch> is empty; give it cases, and then a default")
        *cases, default = element.content
        result = self._value(default, owner)
        for condition, value in reversed(self._pairs(cases, "case", owner)):
            result = np.where(condition, value, result)
        return result

    def _histogram(self, element: Element, owner: Definition) -> Floats:
        if len(element.content) < 2:
            element.refuse("<histogram> needs its lower edge, and then at least one <bin>")
        start, bins = self._value(element.content[0], owner), self._pairs(element.content[1:], "bin", owner)
        if any(len(value) > 1 for pair in [(start, start), *bins] for value in pair):
            element.refuse("a deviate inside a <histogram> is not supported; write its mean")
        edges = np.concatenate([start, *(edge for edge, _ in bins)])
        weights = np.concatenate([weight for _, weight in bins])
        if not ((np.diff(edges) > 0).all() and (weights >= 0).all() and 0 < weights.sum() < np.inf):
            element.refuse("the edges of a <histogram> must rise, and its weights be from 0 up and not all 0")
        return deviates.histogram(self._generator(element, owner), edges, weights)

    def _pairs(self, elements: list[Element], tag: str, owner: Definition) -> list[tuple[Floats, Floats]]:
        for element in elements:
            if element.tag != tag or len(element.content) != 2:
                element.refuse(f"a <{tag}> with two expressions belongs here")
        return [(self._value(pair.content[0], owner), self._value(pair.content[1], owner)) for pair in elements]

    def _generator(self, deviate: Element, owner: Definition) -> np.random.Generator:
        """Seeded by its place in its definition, so that draws do not depend on the order of the files."""
        self._drawn[owner] += 1
        if self._drawn.total() > MAX_DEVIATES:
            deviate.refuse(f"the model exceeds the limit of {MAX_DEVIATES:,} deviates; share them as parameters")
        seed = f"{owner.element.tag} {owner.path} {self._drawn[owner]}"
        return np.random.default_rng(list(hashlib.sha256(seed.encode()).digest()))

    def _unit_of(self, element: Element, owner: Definition) -> str | None:
        """Only parameters and the mission time declare one."""
        if element.tag not in ("parameter", "system-mission-time"):
            return None
        declared: str | None = "hours"
        if element.tag == "parameter":
            declared = self._parameters.find(element, owner.scope).element.attributes.get("unit")
        asked = element.attributes.get("unit")
        if asked and declared and asked != declared:
            element.refuse(f"it asks for {asked}, but the value is in {declared}; convert it with <mul> or <div>")
        return asked or declared

    def _check_units(self, law: Element, form: CallForm, owner: Definition) -> None:
        """The format declares units but converts none, so a rate per year times hours would pass unseen."""
        timed = [element for element, argument in zip(law.content, form.arguments, strict=True) if argument.is_timed]
        units = sorted({unit for element in timed if (unit := self._unit_of(element, owner))})
        if "fit" in units:
            law.refuse(f"<{law.tag}> is given a rate in fit; multiply it by 1e-9 with <mul>")
        if len({_TIME_UNITS[unit] for unit in units if unit in _TIME_UNITS}) > 1:
            law.refuse(f"<{law.tag}> mixes {' and '.join(units)}; convert one with <mul> or <div>")


def _checked_form(element: Element, forms: list[CallForm], values: list[Floats]) -> CallForm:
    form = next((form for form in forms if len(form.arguments) == len(values)), None)
    if form is None:
        counts = " or ".join(str(len(form.arguments)) for form in forms)
        element.refuse(f"<{element.tag}> takes {counts} arguments, and has {len(values)}")
    for argument, value in zip(form.arguments, values, strict=True):
        if not argument.allows(value[0]):
            element.refuse(f"the {argument.name} in <{element.tag}> is {value[0]:g}; it must be {argument.allowed}")
    for first, second in form.in_order:
        if values[first][0] > values[second][0]:
            names = form.arguments[first].name, form.arguments[second].name
            element.refuse(f"the {names[0]} in <{element.tag}> exceeds the {names[1]}; swap or correct them")
    return form
