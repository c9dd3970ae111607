"""Puts a model's files together as gates and basic events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from analytics.arrays import Floats
from analytics.trees.gates import Gate, joined
from tasks.runtime.errors import RefusedError
from tasks.subjects.fault_trees.open_psa import ccf_groups
from tasks.subjects.fault_trees.open_psa.elements import Element, parse
from tasks.subjects.fault_trees.open_psa.expressions import Expressions
from tasks.subjects.fault_trees.open_psa.formulas import constant, gates_of
from tasks.subjects.fault_trees.open_psa.part_events import PartEvent, part_event, speaks_of_a_part
from tasks.subjects.fault_trees.open_psa.scopes import Definition, IncompleteModelError, Names, definitions_in

MAX_BASIC_EVENTS = 5_000
MAX_GATES = 20_000
# A year, as in SCRAM.
USUAL_MISSION_HOURS = 8760.0


@dataclass(frozen=True)
class Event:
    """Its probability is `value`, an uncertain number, times the chance that `part` is removed if it has one."""

    value: Floats
    part: PartEvent | None = None


@dataclass(frozen=True)
class Top:
    name: str
    path: str
    file: str


@dataclass(frozen=True)
class Model:
    """A basic event without a probability is not among `events`. `mission_time` is None where nothing uses it."""

    gates: dict[str, Gate]
    events: dict[str, Event]
    tops: list[Top]
    mission_time: float | None
    remarks: list[str]


def read_model(files: Mapping[str, bytes], mission_time: float | None = None) -> Model:
    """Raises RefusedError, which names the file only if there are several."""
    roots = [parse(data, name if len(files) > 1 else "") for name, data in files.items()]
    return _Reader([definition for root in roots for definition in definitions_in(root)], mission_time).read()


class _Reader:
    def __init__(self, definitions: list[Definition], mission_time: float | None) -> None:
        self._given_mission_time = mission_time
        self._mission_time = USUAL_MISSION_HOURS if mission_time is None else mission_time
        self._names, parameters = Names(), Names()
        self._expressions = Expressions(parameters, self._mission_time)
        self._remarks: list[str] = []
        for definition in definitions:
            if definition.element.tag not in ("define-basic-event", "define-CCF-group") and speaks_of_a_part(
                definition.element
            ):
                definition.element.refuse(f"{definition.name} has a part's attributes; move them to a basic event")
            if definition.element.tag != "define-CCF-group":
                (parameters if definition.element.tag == "define-parameter" else self._names).add(definition)
        basic_events = len(list(self._of_kind("define-basic-event")))
        _check_size(basic_events, len(list(self._names)) - basic_events)
        self._groups: list[ccf_groups.CcfGroup] = []
        for definition in definitions:
            if definition.element.tag == "define-CCF-group":
                _check_size(2 * len(self._groups), 0)
                self._groups.append(ccf_groups.declare(definition, self._names, self._groups))

    def read(self) -> Model:
        gates = self._gates()
        used = {source for gate in gates.values() for source in gate.inputs}
        tops = [
            Top(self._names.label(definition), definition.path, definition.element.file)
            for definition in self._of_kind("define-gate")
            if self._names.label(definition) not in used
        ]
        if not tops:
            raise IncompleteModelError(
                "it defines no gate; add a <define-gate> for the top event, or the file that has one"
            )
        events = self._events(gates, used)
        return Model(gates, events, tops, self._mission_time_used(events), self._remarks)

    def _events(self, gates: dict[str, Gate], used: set[str]) -> dict[str, Event]:
        """Those that have a probability. The members of common-cause groups are added to `gates`."""
        events: dict[str, Event | None] = {}
        for group in self._groups:
            if any(self._names.label(member) in used for member in group.members):
                self._expand(group, gates, events)
            else:
                self._remarks.append(f"No gate uses a member of the common-cause group {group.definition.name}.")
        for definition in self._of_kind("define-basic-event"):
            if (label := self._names.label(definition)) in used and label not in gates:
                events[label] = self._event(
                    definition, definition.element.only_child() if definition.element.content else None
                )
        _check_size(len(events), 0)
        return {name: event for name, event in events.items() if event}

    def _mission_time_used(self, events: dict[str, Event]) -> float | None:
        """It remarks on a time that was assumed, and on a part whose own mission is another."""
        hours, is_given = self._mission_time, self._given_mission_time is not None
        parts = [event.part for event in events.values() if event.part and event.part.clock == "hours"]
        if not (self._expressions.uses_mission_time or (is_given and any(part.mission == hours for part in parts))):
            return None
        if not is_given:
            self._remarks.append(
                f"No mission time was given, so it is taken as {hours:,g} hours. Give yours with --mission-time, "
                "or as mission_hours under [fault_trees] in onwing.toml."
            )
        self._remarks += [
            f"{part.name} keeps its own mission of {part.mission:,g} hours." for part in parts if part.mission != hours
        ]
        return hours

    def _of_kind(self, tag: str) -> Iterator[Definition]:
        return (definition for definition in self._names if definition.element.tag == tag)

    def _label_of(self, scope: tuple[str, ...], reference: Element) -> str:
        return self._names.label(self._names.find(reference, scope))

    def _gates(self) -> dict[str, Gate]:
        gates, elements = {}, {}
        for definition in (*self._of_kind("define-gate"), *self._of_kind("define-house-event")):
            label = self._names.label(definition)
            elements[label] = definition.element
            if definition.element.tag == "define-house-event" and not definition.element.content:
                gates[label] = constant(is_true=False)
            else:
                gates |= gates_of(label, definition.element.only_child(), partial(self._label_of, definition.scope))
        try:
            TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).prepare()
        except CycleError as error:
            cycle = [name for name in reversed(error.args[1]) if name in elements]
            elements[cycle[0]].refuse(f"the gates form a cycle ({' -> '.join(cycle[:12])}); remove one of its links")
        return gates

    def _event(self, owner: Definition, expression: Element | None) -> Event | None:
        if speaks_of_a_part(owner.element):
            if expression:
                self._remarks.append(f"{owner.name} takes its part's fit, and not the probability written beside it.")
            return Event(np.ones(1), part_event(owner.element, self._given_mission_time))
        if expression is None:
            return None
        return Event(self._expressions.chance(expression, owner, f"the probability of {owner.name}"))

    def _expand(self, group: ccf_groups.CcfGroup, gates: dict[str, Gate], events: dict[str, Event | None]) -> None:
        """Each member becomes an OR of the sets that it is in, and each set an event, named like [a b]."""
        whole = self._event(group.definition, group.distribution)
        causes: dict[Definition, list[str]] = {member: [] for member in group.members}
        for members, share in ccf_groups.shares_of_sets(group, self._expressions).items():
            name = f"[{' '.join(self._names.label(member) for member in members)}]"
            events[name] = replace(whole, value=share * whole.value) if whole else None
            for member in members:
                causes[member].append(name)
        _check_size(len(events), 0)
        for member, names in causes.items():
            self._check_agrees(member, group, whole)
            gates[self._names.label(member)] = joined("or", names)

    def _check_agrees(self, member: Definition, group: ccf_groups.CcfGroup, whole: Event | None) -> None:
        """The models take a group's members to be alike."""
        element, name = member.element, group.definition.name
        if speaks_of_a_part(element):
            element.refuse(f"{member.name} is in the common-cause group {name}; move its attributes to the group")
        if element.content and whole is None:
            group.definition.element.refuse(f"{name} has no <distribution>; move its members' probability there")
        if element.content and whole:
            own = self._expressions.value(element.only_child(), member)[0]
            if whole.part or not np.isclose(own, whole.value[0], rtol=1e-9, atol=0):
                element.refuse(f"{member.name} has a probability other than that of its group {name}; remove its own")


def _check_size(basic_events: int, gates: int) -> None:
    if basic_events > MAX_BASIC_EVENTS or gates > MAX_GATES:
        raise RefusedError(
            f"it exceeds the limit of {MAX_BASIC_EVENTS:,} basic events and {MAX_GATES:,} gates; split it"
        )
