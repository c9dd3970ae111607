"""What a model defines, and what a name refers to from inside a fault tree or a component."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tasks.runtime.errors import RefusedError
from tasks.subjects.fault_trees.open_psa.elements import Element

_SCOPES = ("define-fault-tree", "define-component")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter", "define-CCF-group")
_INCLUDES = ("include", "xi:include")


class IncompleteModelError(RefusedError):
    """A model that lacks something which another file may hold."""


@dataclass(frozen=True, eq=False)
class Definition:
    """`scope` names the fault tree and the components that it stands in."""

    element: Element
    scope: tuple[str, ...]
    is_public: bool

    @property
    def name(self) -> str:
        return self.element.need("name")

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))


def definitions_in(container: Element, scope: tuple[str, ...] = (), *, is_public: bool = True) -> Iterator[Definition]:
    for element in container.content:
        role = element.attributes.get("role")
        if role not in (None, "public", "private"):
            element.refuse(f"the role is {role!r}; make it public or private")
        is_own_public = is_public if role is None else role == "public"
        if element.tag in _SCOPES:
            yield from definitions_in(element, (*scope, element.attributes.get("name", "")), is_public=is_own_public)
        elif element.tag in ("opsa-mef", "model-data"):
            yield from definitions_in(element, scope, is_public=is_public)
        elif element.tag in _DEFINITIONS:
            yield Definition(element, scope, is_own_public or not scope)
        elif element.tag in _INCLUDES:
            element.refuse(f"<{element.tag}> is not supported; remove it, and give all the model's files together")
        else:  # leaving out a substitution, say, would misstate the risk
            element.refuse(f"<{element.tag}> is not supported; remove it, or express it with gates and basic events")


class Names:
    """One kind of name: those of events and gates, or those of parameters."""

    def __init__(self) -> None:
        self._by_path: dict[str, Definition] = {}
        self._public: dict[str, Definition] = {}
        self._by_name: dict[str, list[Definition]] = defaultdict(list)

    def __iter__(self) -> Iterator[Definition]:
        return iter(self._by_path.values())

    def add(self, new: Definition) -> None:
        if earlier := self._by_path.get(new.path) or (new.is_public and self._public.get(new.name)):
            new.element.refuse(f"{new.name} is already defined ({earlier.element.where}); rename one of them")
        self._by_path[new.path] = new
        self._by_name[new.name].append(new)
        if new.is_public:
            self._public[new.name] = new

    def label(self, definition: Definition) -> str:
        """What results call it: its name, or its whole path if it is private and others have that name."""
        return definition.name if definition.is_public or len(self._by_name[definition.name]) == 1 else definition.path

    def visible(self, name: str, scope: tuple[str, ...]) -> Definition | None:
        """The scope's own comes first, then a public one, then one of the scopes around it."""
        own, *outer = [self._by_path.get(".".join((*scope[:depth], name))) for depth in range(len(scope), -1, -1)]
        return own or self._public.get(name) or next(filter(None, outer), None)

    def find(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        name = reference.need("name")
        if in_sight := self.visible(name, scope):
            return in_sight
        private = self._by_name.get(name, [])
        if len(private) > 1:
            reference.refuse(f"{name} could be {private[0].path} or {private[1].path}; write the whole path")
        if not private:
            fix = "define it, correct the name, or add the file that defines it"
            raise IncompleteModelError(f"{reference.where}: {name} is undefined; {fix}")
        return private[0]
