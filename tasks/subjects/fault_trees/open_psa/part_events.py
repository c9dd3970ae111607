"""Events whose probability comes from a part's fitted life, as their attributes say."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from tasks.subjects.fault_trees.open_psa.elements import Element

_CLOCKS = ("hours", "cycles")
_KNOWN = ("part_number", "mission_hours", "age_hours", "mission_cycles", "age_cycles")
_OF_AN_ATTRIBUTE = {"name", "value", "type"}


@dataclass(frozen=True)
class PartEvent:
    """A unit of this age is removed within the mission. Where no age is given, it is new."""

    name: str
    part_number: str
    clock: str
    mission: float
    age: float | None
    where: str


def _notes(element: Element) -> list[Element]:
    return [note for group in element.children if group.tag == "attributes" for note in group.children]


def speaks_of_a_part(element: Element) -> bool:
    """Whether it has one of a part's attributes, in any spelling."""
    names = {re.sub(r"[^a-z]", "", note.attributes.get("name", "").lower()) for note in _notes(element)}
    return any(known.replace("_", "") in names for known in _KNOWN)


def part_event(element: Element, mission_time: float | None) -> PartEvent:
    """`mission_time`, if someone gave it, serves an event that has no mission of its own."""
    name, notes = element.need("name"), _checked_notes(element)
    if "part_number" not in notes:
        element.refuse(f"{name} has {', '.join(notes)} but no part_number; add it, or remove those")
    clocks = [clock for clock in _CLOCKS if f"mission_{clock}" in notes]
    if len(clocks) > 1 or (not clocks and mission_time is None):
        element.refuse(f"{name} names a part, so it needs one of mission_hours and mission_cycles")
    clock = clocks[0] if clocks else "hours"
    for other in _CLOCKS:
        if other != clock and f"age_{other}" in notes:
            notes[f"age_{other}"].refuse(
                f"{name} has age_{other}, but its mission is in {clock}; give age_{clock}, or mission_{other}"
            )
    mission = _from_zero(notes[f"mission_{clock}"]) if clocks else mission_time or 0.0
    age = _from_zero(notes[f"age_{clock}"]) if f"age_{clock}" in notes else None
    return PartEvent(name, notes["part_number"].need("value"), clock, mission, age, element.where)


def _checked_notes(element: Element) -> dict[str, Element]:
    notes: dict[str, Element] = {}
    for note in _notes(element):
        name = note.need("name")
        if name not in _KNOWN:
            nearest = get_close_matches(name.lower(), _KNOWN, n=1, cutoff=0.4)
            fix = f"write {nearest[0]} if that is meant" if nearest else "move it to a <label>"
            note.refuse(f"{name} is no attribute of a part event, which takes {', '.join(_KNOWN)}; {fix}")
        if name in notes:
            note.refuse(f"{element.need('name')} has {name} twice; remove one")
        if unknown := sorted(note.attributes.keys() - _OF_AN_ATTRIBUTE):
            note.refuse(f"{name} has a {unknown[0]}, which would not be used; remove it")
        notes[name] = note
    return notes


def _from_zero(note: Element) -> float:
    return note.number() if note.number() >= 0 else note.refuse(f"{note.need('name')} is below 0; correct it")
