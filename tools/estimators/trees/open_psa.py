"""Reading fault trees in the Open-PSA Model Exchange Format. What is not supported is refused by name."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ..structure.diagram import check_event_count
from ..structure.logic import ALWAYS, INTERNAL, NEVER, Cycle, Gate, names_below
from .common_cause import Group, members_of
from .elements import CONSTANTS, Element, Unsupported
from .expressions import Calculator
from .formulas import Formulas
from .scopes import Definition, Names, Scope
from .tree import FaultTree
from .xml_files import ROOTS, XmlFiles

DEFAULT_HOURS = 8760.0

_SCOPES = ("define-fault-tree", "define-component")
_EVENT_TREES = "Event trees are passed over, with their initiating events, rules and consequences."
_PASSED_OVER = {
    **dict.fromkeys(("define-event-tree", "define-initiating-event", "define-rule"), _EVENT_TREES),
    **dict.fromkeys(("define-initiating-event-group", "define-consequence"), _EVENT_TREES),
    "define-consequence-group": _EVENT_TREES,
    "define-alignment": "Alignments are passed over: house events keep one value throughout.",
    **dict.fromkeys(
        ("define-extern-library", "define-extern-function"), "External functions are not loaded."
    ),
}
_ATTRIBUTES = {"name", "value", "role", "type", "unit", "min", "model", "level"}
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


class OpenPsaModel:
    """The definitions in one or more Open-PSA files, from which the tree of any top gate can be built."""

    def __init__(self, *paths: Path) -> None:
        self.source = ", ".join(map(str, paths))
        self.events, self.parameters, self._groups = Names(), Names(), Names()
        self.notes: dict[str, None] = {}
        files = XmlFiles()
        self._collect([files.read(path) for path in paths], Scope())
        self.paths = files.paths
        """With the included ones."""
        self.groups = self._read_groups()
        self.formulas = Formulas(self.events)
        self.defined = {self.events.shown(event): event for event in self.events}
        try:
            names_below(self.formulas.gates, self.formulas.gates)
        except Cycle as cycle:
            raise self.defined[cycle.names[0]].element.error(f"a gate is {cycle}") from None

    def tree(
        self,
        top: str | None,
        hours: float | None,
        settings: Mapping[tuple[str, str], float],
        logic_only: bool,
    ) -> FaultTree:
        """Build the tree below a top gate, with its probabilities at one mission time.

        `settings` has keys from `setting`. With `logic_only`, a basic event may lack a probability.
        """
        tree = FaultTree(self.source, self._top(top), dict(self.formulas.gates), {}, notes=[*self.notes])
        used = dict.fromkeys(tree.names())
        basic = [name for name in used if name not in tree.gates and self._kind(name) != "house-event"]
        check_event_count(self.source, len(basic))
        # After the count, so that too large a tree is refused sooner.
        for definition in (*self.events, *self.parameters, *self._groups):
            _check_attributes(definition.element)
        calculator = Calculator(
            self.parameters,
            DEFAULT_HOURS if hours is None else hours,
            {path: value for (kind, path), value in settings.items() if kind == "parameter"},
        )
        tree.chances = {name: value for (kind, name), value in settings.items() if kind == "basic-event"}
        self._set_house_events(tree, used, settings)
        for name, (element, scope, *_) in self.defined.items():
            if element.tag == "define-basic-event" and element.children and name not in tree.chances:
                try:
                    tree.chances[name] = calculator.probability(element.expect(1)[0], scope, quote(name))
                except Unsupported:
                    if name in used:
                        raise
        self._expand_groups(tree, used, calculator)
        lacking = [name for name in basic if name not in tree.gates and name not in tree.chances]
        self._account_for(tree, lacking, logic_only)
        if calculator.used_time:
            tree.hours = calculator.hours
            if hours is None:
                tree.notes.append(f"The mission time is taken as {DEFAULT_HOURS:g} h; --time sets another.")
        if calculator.used_deviates:
            tree.notes.append("Random deviates are taken at their means.")
        for test in calculator.just_tested[:1]:
            tree.notes.append(
                f"Take care: the mission ends just after the test in line {test.line} of {test.path}, "
                "when its unit is almost surely sound. A slightly shorter mission gives a far higher figure."
            )
        return tree

    def setting(self, word: str) -> tuple[str, str]:
        """Find the kind and the name of the one parameter, basic event or house event that `--set` means."""
        members = {member for group in self.groups for member in group.members}
        known = [(name, ("basic-event", name)) for name in self.formulas.undeclared]
        for parameter in self.parameters:
            known += [(name, ("parameter", parameter.path)) for name in (parameter.name, parameter.path)]
        for shown, event in self.defined.items():
            if event.kind != "gate" and shown not in members:
                known += [(name, (event.kind, shown)) for name in (event.name, event.path)]
        found = {key for name, key in known if name == word}
        found = {key for key in found if key[1] == word} or found
        found = found or {key for name, key in known if name.lower() == word.lower()}
        if len(found) > 1:
            cause = f"names several things: {_listed(f'the {kind} {name}' for kind, name in sorted(found))}"
        elif found:
            return found.pop()
        elif word in members:
            cause = "takes its probability from its common-cause group"
        else:
            cause = f"is no parameter or event; {suggest(word, (name for name, _ in known))}"
        raise InputError("--set", f"in {self.source}, {quote(word)} {cause}")

    def _collect(self, elements: list[Element], scope: Scope) -> None:
        for element in elements:
            tag = element.tag
            if tag in ("define-gate", "define-basic-event", "define-house-event"):
                self.events.define(element, scope)
            elif tag == "define-parameter":
                self.parameters.define(element, scope)
            elif tag == "define-CCF-group":
                self._groups.define(element, scope)
            elif tag in _SCOPES:
                self._collect(element.children, scope.within(element))
            elif tag in (*ROOTS, "model-data"):
                self._collect(element.children, scope)
            elif tag in _PASSED_OVER:
                self.notes[_PASSED_OVER[tag]] = None
            else:
                raise element.unsupported()

    def _read_groups(self) -> list[Group]:
        """Read the common-cause groups.

        A group defines its members. A file may also declare one, as long as it gives no probability.
        """
        members: dict[Element, list[Definition]] = {}
        taken: set[str] = set()
        for group in self._groups:
            scope = group.scope._replace(private=group.private)
            for member in members_of(group.element):
                name = member.attribute("name")
                found = self.events.find(name, scope)
                own = found and (
                    found.path in (name, scope.prefix + name) or not (scope.private or found.private)
                )
                if not (found and own and found.kind == "basic-event" and not found.element.children):
                    member.tag = "basic-event"
                    found = self.events.define(member, scope)
                if found.path in taken:
                    raise member.error(f"{quote(name)} is already a member of a common-cause group")
                taken.add(found.path)
                members.setdefault(group.element, []).append(found)
        return [
            Group(
                group.element, group.scope, [self.events.shown(member) for member in members[group.element]]
            )
            for group in self._groups
        ]

    def _kind(self, name: str) -> str:
        return self.defined[name].kind if name in self.defined else "basic-event"

    def _top(self, wanted: str | None) -> str:
        gates = self.formulas.gates
        named = [name for name in gates if INTERNAL not in name]
        if wanted is not None:
            for meaning in self.events.meanings(wanted, Scope()):
                if meaning.kind == "gate":
                    return self.events.shown(meaning)
            paths = self.events.private_paths(wanted)
            hint = suggest("", paths) if len(paths) > 1 else suggest(wanted, named)
            raise InputError(self.source, "--top", f"no gate {quote(wanted)}; {hint}")
        used = {name for gate in gates.values() for name in gate.inputs}
        tops = [name for name in named if name not in used]
        if len(tops) != 1:
            several = f"there are {len(tops)} top gates; with --top, {suggest('', tops)}"
            raise InputError(
                self.source, several if tops else "no gate is defined; name the file with the tree too"
            )
        return tops[0]

    def _set_house_events(
        self, tree: FaultTree, used: Mapping[str, None], settings: Mapping[tuple[str, str], float]
    ) -> None:
        unset = []
        for name, event in self.defined.items():
            if event.kind == "house-event":
                constants = event.element.expect(0, 1)
                if constants and constants[0].tag not in CONSTANTS:
                    raise constants[0].unsupported("in a house event")
                state = settings.get((event.kind, name), constants[0].truth() if constants else None)
                tree.gates[name] = ALWAYS if state else NEVER
                if state is None and name in used:
                    unset.append(name)
        if unset:
            tree.notes.append(f"House events without a value are taken as false: {_listed(unset)}.")

    def _expand_groups(self, tree: FaultTree, used: Mapping[str, None], calculator: Calculator) -> None:
        count = 0
        for group in self.groups:
            chances = group.chances(calculator, tree.notes)
            causes: dict[str, list[str]] = {member: [] for member in group.members if member in used}
            for members, chance in group.events(chances) if causes else ():
                if struck := [member for member in members if member in causes]:
                    event, count = f"[{' '.join(members)}]", count + 1
                    if event in tree.chances:
                        raise group.element.error(f"two of its events would be named {event}; avoid spaces")
                    tree.chances[event] = chance
                    for member in struck:
                        causes[member].append(event)
            check_event_count(self.source, count, "at least ")
            tree.gates |= {member: Gate("or", tuple(events)) for member, events in causes.items()}

    def _account_for(self, tree: FaultTree, lacking: list[str], logic_only: bool) -> None:
        """Refuse the basic events that have no probability, or say what becomes of them."""
        if not lacking:
            return
        if not logic_only:
            if lacking[0] in self.formulas.undeclared:
                raise self.formulas.not_defined(self.formulas.undeclared[lacking[0]])
            cause = f"the basic event {quote(lacking[0])} has no probability; --cut-sets alone needs none"
            raise self.defined[lacking[0]].element.error(cause)
        tree.notes.append(f"No probability is worked out, since none is given for {_listed(lacking)}.")
        if undeclared := [name for name in lacking if name in self.formulas.undeclared]:
            tree.notes.append(
                f"Take care: these have no definition, and are taken as basic events: {_listed(undeclared)}. "
                "Is a name misspelt, or a file left out?"
            )


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def _check_attributes(definition: Element) -> None:
    """Refuse an unknown attribute, which may change the meaning. One with a prefix is another tool's own."""
    for element in definition.descendants():
        for name in element.attributes:
            if name == "unit" and element.attributes[name] not in _UNITS:
                unit = quote(element.attributes[name])
                raise element.error(
                    f"the unit {unit} is not supported; give times in hours and rates per hour"
                )
            is_known = name in _ATTRIBUTES or (name, element.tag) == ("max", "cardinality")
            if not is_known and ":" not in name and name != "xmlns":
                raise element.error(f"the attribute '{name}' of <{element.tag}> is not supported")
