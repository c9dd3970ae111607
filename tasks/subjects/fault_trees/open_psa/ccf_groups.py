"""Reads a common-cause group: its members, and the share of their failures that each set of them has together."""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from analytics.arrays import Floats
from analytics.trees.common_cause import MODELS
from tasks.subjects.fault_trees.open_psa.elements import Element
from tasks.subjects.fault_trees.open_psa.expressions import Expressions
from tasks.subjects.fault_trees.open_psa.scopes import Definition, Names

MAX_SETS = 1_023
_SECTIONS = ("members", "distribution", "factors", "factor")
_SUM_TOLERANCE = 1e-4


@dataclass(frozen=True)
class CcfGroup:
    definition: Definition
    members: list[Definition]

    @property
    def distribution(self) -> Element | None:
        """The expression of each member's whole chance to fail."""
        section = _section(self.definition.element, "distribution")
        return section.only_child() if section else None


def declare(group: Definition, events: Names, earlier: list[CcfGroup]) -> CcfGroup:
    """A group defines its members, unless they are basic events already."""
    for section in group.element.content:
        if section.tag not in _SECTIONS:
            section.refuse(f"<{section.tag}> is not supported in a common-cause group; remove it")
    listed = _section(group.element, "members")
    if listed is None or len(listed.content) < 2:
        group.element.refuse(f"{group.name} needs <members> with at least two basic events")
    taken = {member: other.definition for other in earlier for member in other.members}
    members = []
    for element in listed.content:
        member = events.visible(element.need("name"), group.scope)
        is_own_name = not group.is_public and member is not None and member.scope != group.scope
        if member is None or is_own_name:
            events.add(member := Definition(element, group.scope, group.is_public))
        if member.element.tag not in ("basic-event", "define-basic-event"):
            element.refuse(f"{member.name} is no basic event, so it cannot be a member of {group.name}")
        if member in taken:
            element.refuse(f"{member.name} is a member of {taken[member].name} already; an event can be in one group")
        taken[member] = group
        members.append(member)
    return CcfGroup(group, members)


def shares_of_sets(group: CcfGroup, expressions: Expressions) -> dict[tuple[Definition, ...], Floats]:
    """For each set of members that can fail as one, its chance as a share of a member's whole chance."""
    element, size = group.definition.element, len(group.members)
    if (model := element.need("model")) not in MODELS:
        element.refuse(f"the model {model} is not supported; use {', '.join(MODELS)}")
    factors = [
        expressions.chance(factor.only_child(), group.definition, f"a factor of {group.definition.name}")
        for factor in _factors_by_level(element, model, size)
    ]
    total = sum(factor[0] for factor in factors)
    if (model == "phi-factor" and abs(total - 1) > _SUM_TOLERANCE) or (model == "alpha-factor" and total == 0):
        element.refuse(f"the factors of {group.definition.name} add up to {total:g}; make them add up to 1")
    with np.errstate(all="ignore"):
        shares = {together: np.nan_to_num(share) for together, share in MODELS[model](size, factors).items()}
    if sum(comb(size, together) for together in shares) > max(MAX_SETS, size + 1):
        element.refuse(
            f"its members form more than the limit of {MAX_SETS:,} sets; give fewer levels, or a beta factor"
        )
    return {members: share for together, share in shares.items() for members in combinations(group.members, together)}


def _section(group: Element, *tags: str) -> Element | None:
    sections = [section for section in group.content if section.tag in tags]
    if len(sections) > 1:
        sections[1].refuse(f"a group has one <{tags[0]}>; join them")
    return sections[0] if sections else None


def _factors_by_level(group: Element, model: str, size: int) -> list[Element]:
    section = _section(group, "factors", "factor") or group.refuse(f"{group.need('name')} has no <factors>; add them")
    factors = section.content if section.tag == "factors" else [section]
    if not factors or any(factor.tag != "factor" for factor in factors):
        section.refuse("<factors> holds one or more of <factor>, and nothing else")
    first = 1 if model in ("alpha-factor", "phi-factor") else 2
    levels: list[int] = []
    for factor in factors:
        following = levels[-1] + 1 if levels else first
        levels.append(factor.whole_number("level") if "level" in factor.attributes else following)
    if model == "beta-factor":
        if levels not in ([2], [size]):
            section.refuse(f"the beta-factor model has one factor, at level {size}")
    elif sorted(levels) != list(range(first, first + len(levels))) or not 2 <= max(levels) <= size:
        section.refuse(
            f"the levels are {levels}; in this model they run from {first} without a gap, to between 2 and {size}"
        )
    return [factors[levels.index(level)] for level in sorted(levels)]
