"""Open-PSA's Boolean formulas, as gates."""

from collections import Counter

from ...inputs.errors import quote, suggest
from ..structure.logic import ALWAYS, INTERNAL, NEVER, Gate
from .elements import CONSTANTS, Element
from .scopes import Names, Scope

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_OPERATORS = ("and", "or", "xor", "not", "nand", "nor", "iff", "imply", "atleast", "cardinality")
_ARITY = {"not": 1, "iff": 2, "imply": 2}


class Formulas:
    """Turns the formulas of a model into gates, and resolves the names that they refer to."""

    def __init__(self, events: Names) -> None:
        self.events = events
        self.gates: dict[str, Gate] = {}
        self.undeclared: dict[str, Element] = {}
        """The first use of each basic event that has no definition, as the format allows."""
        self._resolved: dict[tuple[str, str, str], str] = {}
        for event in events:
            if event.kind == "gate":
                name = events.shown(event)
                self.gates[name] = self._gate(event.element.expect(1)[0], name, event.scope)

    def not_defined(self, reference: Element) -> ValueError:
        """Make the error for a name that cannot be resolved, with the likely fix."""
        name = reference.attribute("name")
        if paths := self.events.private_paths(name):
            return reference.error(f"{quote(name)} is private to several trees; {suggest('', paths)}")
        hint = suggest(name, map(self.events.shown, self.events))
        hint = hint if hint.startswith("did") else "if another file defines it, name that file too"
        return reference.error(f"{quote(name)} is not defined; {hint}")

    def _input(self, formula: Element, owner: str, scope: Scope) -> str:
        if formula.tag not in _REFERENCES:
            return self._add(self._gate(formula, owner, scope), owner)
        if formula.children:
            formula.expect(0)
        key = formula.attribute("name"), formula.attributes.get("type", formula.tag), scope.prefix
        if key not in self._resolved:
            self._resolved[key] = self._resolve(formula, key[0], key[1], scope)
        return self._resolved[key]

    def _resolve(self, reference: Element, name: str, said: str, scope: Scope) -> str:
        for meaning in self.events.meanings(name, scope):
            if said in ("event", meaning.kind):
                return self.events.shown(meaning)
        if other := self.events.find(name, scope):
            raise reference.error(f"{quote(name)} is used as a {said}, but defined as a {other.kind}")
        may_be_basic = said in ("basic-event", "event") and INTERNAL not in name and name[0] != "["
        if not may_be_basic or self.events.private_paths(name):
            raise self.not_defined(reference)
        self.undeclared.setdefault(name, reference)
        return name

    def _add(self, gate: Gate, owner: str) -> str:
        name = f"{owner}{INTERNAL}{len(self.gates)}"
        self.gates[name] = gate
        return name

    def _gate(self, formula: Element, owner: str, scope: Scope) -> Gate:
        tag = formula.tag
        if tag in _REFERENCES:
            return Gate("or", (self._input(formula, owner, scope),))
        if tag in CONSTANTS:
            return ALWAYS if formula.truth() else NEVER
        if tag not in _OPERATORS:
            raise formula.unsupported("in a gate")
        count = _ARITY.get(tag, len(formula.children) or 2)
        inputs = tuple([self._input(child, owner, scope) for child in formula.expect(count)])
        if tag in ("xor", "atleast", "cardinality") and len(set(inputs)) < count:
            raise formula.error(f"<{tag}> lists {quote(Counter(inputs).most_common(1)[0][0])} twice")
        match tag:
            case "and" | "or" | "xor" | "not":
                return Gate(tag, inputs)
            case "nand" | "nor" | "iff":
                negated = "and" if tag == "nand" else "or" if tag == "nor" else "xor"
                return Gate("not", (self._add(Gate(negated, inputs), owner),))
            case "imply":
                return Gate("or", (self._add(Gate("not", inputs[:1]), owner), inputs[1]))
            case "cardinality":
                return self._cardinality(formula, inputs, owner)
        least = formula.whole_number("min")
        if not 1 <= least <= count:
            raise formula.error(f"<atleast> has {count} inputs, so min is from 1 to {count}, not {least}")
        return Gate("atleast", inputs, least)

    def _cardinality(self, formula: Element, inputs: tuple[str, ...], owner: str) -> Gate:
        least, most = formula.whole_number("min"), formula.whole_number("max")
        if least > min(most, len(inputs)):
            raise formula.error(f"<cardinality> has a min of {least}, above its max or its number of inputs")
        parts = [self._add(Gate("atleast", inputs, least), owner)] if least else []
        if most < len(inputs):
            too_many = self._add(Gate("atleast", inputs, most + 1), owner)
            parts.append(self._add(Gate("not", (too_many,)), owner))
        return Gate("and", tuple(parts))
