"""Fault trees in the Open-PSA Model Exchange Format. What is not supported is refused by name."""

from collections.abc import Mapping
from pathlib import Path

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ..structure.logic import ALWAYS, INTERNAL, NEVER, Cycle, Gate, inputs_first, names_below
from .common_cause import members_of, shared_events
from .elements import Element, read_xml
from .laws import Calculator
from .tree import FaultTree

DEFAULT_HOURS = 8760.0

_CONTAINERS = ("opsa-mef", "define-fault-tree", "model-data")
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_ATTRIBUTES = {"name", "value", "role", "type", "unit", "min", "max", "model", "level"}
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


class OpenPsaModel:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.events: dict[str, Element] = {}
        """The element that defines each gate, basic event, house event and member of a group."""
        self.parameters: dict[str, Element] = {}
        self.groups: dict[str, Element] = {}
        self.gates: dict[str, Gate] = {}
        root = read_xml(path)
        if root.tag != "opsa-mef":
            raise root.error(f"not an Open-PSA file: it starts with <{root.tag}>, not <opsa-mef>")
        self._collect(root)
        for element in root.descendants()[1:]:
            _check_attributes(element)
        for name, element in self.events.items():
            if element.tag == "define-gate":
                self.gates[name] = self._gate(element.expect(1)[0], name)
        try:
            names_below(self.gates, self.gates)
        except Cycle as cycle:
            raise self.events[cycle.names[0]].error(f"a gate is {cycle}") from None

    def tree(self, top: str | None, hours: float | None, settings: Mapping[str, float]) -> FaultTree:
        """`settings` replaces the values of parameters, basic events and house events, by name."""
        calculator = Calculator(DEFAULT_HOURS if hours is None else hours)
        self._evaluate_parameters(calculator, settings)
        tree = FaultTree(str(self.path), self._top(top), dict(self.gates), {})
        for name, element in self.events.items():
            if element.tag == "define-house-event":
                tree.gates[name] = ALWAYS if settings.get(name, _house_state(element)) else NEVER
            elif element.tag == "define-basic-event" and name in settings:
                tree.chances[name] = settings[name]
            elif element.tag == "define-basic-event" and element.children:
                tree.chances[name] = calculator.probability(element.expect(1)[0], quote(name))
        for group in self.groups.values():
            for members, chance in shared_events(group, calculator).items():
                event = f"[{' '.join(members)}]"
                tree.chances[event] = chance
                for member in members:
                    tree.gates[member] = Gate("or", (*tree.gates.get(member, NEVER).inputs, event))
        for name in names_below([tree.top], tree.gates):
            if name not in tree.gates and name not in tree.chances:
                raise self.events[name].error(f"the basic event {quote(name)} has no probability")
        if calculator.used_time:
            tree.hours = calculator.hours
            if hours is None:
                tree.notes.append(f"The mission time is taken as {DEFAULT_HOURS:g} h; --time sets another.")
        if calculator.used_deviates:
            tree.notes.append("Random deviates are taken at their means.")
        return tree

    def setting_name(self, word: str) -> str:
        """The one parameter, basic event or house event that `--set` means."""
        settable = ("define-basic-event", "define-house-event")
        known = [*self.parameters, *(name for name, e in self.events.items() if e.tag in settable)]
        found = [name for name in known if name == word] or [n for n in known if n.lower() == word.lower()]
        if len(found) != 1:
            cause = "names several things" if found else f"is no parameter or event; {suggest(word, known)}"
            raise InputError("--set", f"in {self.path}, {quote(word)} {cause}")
        return found[0]

    def _collect(self, container: Element) -> None:
        for element in container.children:
            if element.tag in _CONTAINERS:
                self._collect(element)
            elif element.tag in ("define-gate", "define-basic-event", "define-house-event"):
                _define(self.events, element)
            elif element.tag == "define-parameter":
                _define(self.parameters, element)
            elif element.tag == "define-CCF-group":
                _define(self.groups, element)
                for member in members_of(element):
                    _define(self.events, member)
            else:
                raise element.unsupported()

    def _input(self, formula: Element, owner: str) -> str:
        if formula.tag not in _REFERENCES:
            return self._add(self._gate(formula, owner), owner)
        formula.expect(0)
        name = formula.attribute("name")
        if name not in self.events:
            raise formula.error(f"{quote(name)} is not defined; {suggest(name, self.events)}")
        said, kind = (
            formula.attributes.get("type", formula.tag),
            self.events[name].tag.removeprefix("define-"),
        )
        if said not in ("event", kind):
            raise formula.error(f"{quote(name)} is used as a {said}, but defined as a {kind}")
        return name

    def _add(self, gate: Gate, owner: str) -> str:
        name = f"{owner}{INTERNAL}{len(self.gates)}"
        self.gates[name] = gate
        return name

    def _gate(self, formula: Element, owner: str) -> Gate:
        tag = formula.tag
        if tag in _REFERENCES:
            return Gate("or", (self._input(formula, owner),))
        if tag == "constant":
            return ALWAYS if formula.truth() else NEVER
        if tag not in ("and", "or", "xor", "not", "nand", "nor", "iff", "imply", "atleast"):
            raise formula.unsupported("in a gate")
        count = {"not": 1, "iff": 2, "imply": 2}.get(tag, len(formula.children) or 2)
        inputs = tuple(self._input(child, owner) for child in formula.expect(count))
        if tag in ("xor", "atleast") and len(set(inputs)) < count:
            raise formula.error(f"<{tag}> lists {quote(max(inputs, key=inputs.count))} twice")
        match tag:
            case "and" | "or" | "xor" | "not":
                return Gate(tag, inputs)
            case "nand" | "nor" | "iff":
                negated = "and" if tag == "nand" else "or" if tag == "nor" else "xor"
                return Gate("not", (self._add(Gate(negated, inputs), owner),))
            case "imply":
                return Gate("or", (self._add(Gate("not", inputs[:1]), owner), inputs[1]))
        least = formula.whole_number("min")
        if not 1 <= least <= count:
            raise formula.error(f"<atleast> has {count} inputs, so min is from 1 to {count}, not {least}")
        return Gate("atleast", inputs, least)

    def _top(self, wanted: str | None) -> str:
        named = [name for name in self.gates if INTERNAL not in name]
        if wanted is not None:
            if wanted not in named:
                raise InputError(self.path, "--top", f"no gate {quote(wanted)}; {suggest(wanted, named)}")
            return wanted
        used = {name for gate in self.gates.values() for name in gate.inputs}
        tops = [name for name in named if name not in used]
        if len(tops) != 1:
            several = f"there are {len(tops)} top gates; with --top, {suggest('', tops)}"
            raise InputError(self.path, several if tops else "the file defines no gate")
        return tops[0]

    def _evaluate_parameters(self, calculator: Calculator, settings: Mapping[str, float]) -> None:
        def needs(name: str) -> list[str]:
            used = (e.attribute("name") for e in self.parameters[name].descendants() if e.tag == "parameter")
            return [other for other in used if other in self.parameters]

        try:
            order = inputs_first(self.parameters, needs)
        except Cycle as cycle:
            raise self.parameters[cycle.names[0]].error(f"a parameter is {cycle}") from None
        calculator.parameters = dict.fromkeys(order, 0.0)
        for name in order:
            expression = self.parameters[name].expect(1)[0]
            calculator.parameters[name] = settings[name] if name in settings else calculator.value(expression)


def _define(definitions: dict[str, Element], element: Element) -> None:
    name = element.attribute("name")
    if INTERNAL in name or "[" in name or " " in name:
        raise element.error(f"the name {quote(name)} should have no space, '{INTERNAL}' or '['")
    if name in definitions:
        raise element.error(f"{quote(name)} is already defined, in line {definitions[name].line}")
    definitions[name] = element


def _house_state(element: Element) -> bool:
    """False unless the file says otherwise, as the format has it."""
    for constant in element.expect(0, 1):
        if constant.tag != "constant":
            raise constant.unsupported("in a house event")
        return constant.truth()
    return False


def _check_attributes(element: Element) -> None:
    for name in element.attributes:
        if name not in _ATTRIBUTES or (name == "max" and element.tag == "atleast"):
            raise element.error(f"the attribute '{name}' of <{element.tag}> is not supported")
    if element.attributes.get("unit", "hours") not in _UNITS:
        unit = quote(element.attributes["unit"])
        raise element.error(f"the unit {unit} is not supported; give times in hours and rates per hour")
