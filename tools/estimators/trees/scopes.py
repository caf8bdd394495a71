"""Open-PSA's names: public ones, private ones, and full paths such as tree.component.gate."""

from collections.abc import Iterator
from typing import NamedTuple

from ..structure.logic import INTERNAL
from .elements import Element

MAX_PATH = 500


class Scope(NamedTuple):
    """The fault tree or component in which a definition or a reference stands."""

    prefix: str = ""
    """The path of a fault tree or component, with a dot at its end."""
    private: bool = False
    """The role of the definitions in it that name none."""

    def is_private(self, element: Element) -> bool:
        role = element.attributes.get("role")
        if role not in (None, "public", "private"):
            raise element.error(f"the role should be public or private, not '{role}'")
        return self.private if role is None else role == "private"

    def within(self, container: Element) -> "Scope":
        """Return the scope inside a fault tree or a component that stands in this one."""
        name = container.attributes.get("name", "").strip()
        _check_length(container, self.prefix + name)
        return Scope(f"{self.prefix}{name}." if name else self.prefix, self.is_private(container))


class Definition(NamedTuple):
    element: Element
    scope: Scope
    name: str
    kind: str
    private: bool

    @property
    def path(self) -> str:
        return self.scope.prefix + self.name


class Names:
    """The definitions that share a name space: the events, the parameters, or the common-cause groups."""

    def __init__(self) -> None:
        self.by_path: dict[str, Definition] = {}
        self._public: dict[str, Definition] = {}
        self._private: dict[str, list[Definition]] = {}

    def __iter__(self) -> Iterator[Definition]:
        return iter(self.by_path.values())

    def define(self, element: Element, scope: Scope) -> Definition:
        """Record a definition. An element that arrives twice, because its file does, counts once."""
        name, private = element.attribute("name"), scope.is_private(element)
        path = scope.prefix + name
        _check_length(element, path)
        if INTERNAL in path or name[0] == "[":
            raise element.error(f"the name {path!r} should have no '{INTERNAL}', and not start with '['")
        private = private and bool(scope.prefix)
        if earlier := self.by_path.get(path) or (None if private else self._public.get(name)):
            first = earlier.element
            if first is element:
                return earlier
            where = f"line {first.line}" + ("" if first.path == element.path else f" of {first.path}")
            raise element.error(f"{name!r} is already defined, in {where}")
        kind = element.tag.removeprefix("define-")
        definition = self.by_path[path] = Definition(element, scope, name, kind, private)
        if private:
            self._private.setdefault(name, []).append(definition)
        else:
            self._public[name] = definition
        return definition

    def shown(self, definition: Definition) -> str:
        """Return a definition's name in results: its full path only if the short name is ambiguous."""
        name = definition.name
        if not definition.private or (
            len(self._private[name]) == 1 and name not in self._public and name not in self.by_path
        ):
            return name
        return definition.path

    def meanings(self, name: str, scope: Scope) -> Iterator[Definition]:
        """Yield the definitions that a reference may stand for, the nearest first."""
        if found := self.by_path.get(scope.prefix + name):
            yield found
        if found := self._public.get(name):
            yield found
        if found := self.by_path.get(name):
            yield found
        outer = scope.prefix[:-1]
        while outer := outer.rpartition(".")[0]:
            if found := self.by_path.get(f"{outer}.{name}"):
                yield found
        if len(self._private.get(name, ())) == 1:
            yield self._private[name][0]

    def find(self, name: str, scope: Scope) -> Definition | None:
        return next(self.meanings(name, scope), None)

    def private_paths(self, name: str) -> list[str]:
        return [definition.path for definition in self._private.get(name, ())]


def _check_length(element: Element, path: str) -> None:
    if len(path) > MAX_PATH:
        raise element.error(f"this name, with its path, is longer than the limit of {MAX_PATH} characters")
