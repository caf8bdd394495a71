"""Reading a file of FDIR tables, and checking every name in it against the spacecraft."""

import re
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ....emulator.spacecraft.terms import Constant
from ....firmware_py.names import LEAST, MOST
from ....firmware_py.tables.definitions import Action, Request, Status, Step, Tables
from ...inputs.documents import Document
from ...inputs.errors import quote
from ...inputs.text import MEGABYTE
from ..spacecraft.expressions import NUMBER
from .entries import Entry
from .expressions import Compiled, TableScope, Vocabulary
from .monitors import functional_monitor, parameter_monitor, violations_of
from .schema import TablesFile

MAX_BYTES = MEGABYTE // 2
MAX_ENTRIES = 1000
"""In each of the four tables, and steps in a sequence."""

_TABLES = ("monitors", "functional", "actions", "sequences")
_VERBS = ("send", "start", "abort", "enable", "disable", "reset")
_NAME = re.compile(r"[^\W\d]\w{0,79}")


def read_tables(document: Document, vocabulary: Vocabulary) -> Tables:
    for key in sorted(document.data.keys() & {"works", "spacecraft", "computer", "rates", "fault"})[:1]:
        what = "describes a spacecraft" if key == "works" else "is a campaign or a scenario"
        raise document.error(
            [key], f"this {what}, and firmware in TOML holds monitors, actions and sequences"
        )
    for table in _TABLES:
        if isinstance(document.data.get(table), list):
            raise document.error([table], f"each entry has a name, so write [{table}.NAME], not [[{table}]]")
    sequences = document.data.get("sequences")
    for name, steps in sequences.items() if isinstance(sequences, dict) else ():
        if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
            form = f'{name} = [{{ send = "…", wait = "1 s" }}, …]'
            raise document.error(["sequences", name], f"under [sequences], write a list of steps: {form}")
    return _Reader(document, document.check(TablesFile), vocabulary).tables()


class _Reader:
    def __init__(self, document: Document, file: TablesFile, vocabulary: Vocabulary) -> None:
        self.document, self.file, self.commands = document, file, vocabulary.names.commands
        self.names = {table: [*self._names(table)] for table in _TABLES}
        self.switchable: dict[str, str] = {}
        """What can be enabled, by its lower case."""
        for table in _TABLES[:3]:
            for name in self.names[table]:
                if name.lower() in self.switchable:
                    raise document.error([table, name], "a monitor has this name already; rename one of them")
                self.switchable[name.lower()] = name
        watching = [*self.names["monitors"], *self.names["functional"]]
        self.scope = TableScope(vocabulary, watching, self.names["sequences"])

    def tables(self) -> Tables:
        top = Entry(self.document, self.scope, (), self.file)
        top.milliseconds("interval")
        monitors = {name: parameter_monitor(entry, top) for name, entry in self._entries("monitors")}
        functional = {
            name: functional_monitor(entry, monitors) for name, entry in self._entries("functional")
        }
        actions = {name: self._action(entry) for name, entry in self._entries("actions")}
        sequences = {name: self._sequence(entry) for name, entry in self._entries("sequences")}
        at_start = top.names("at_start", sequences, "sequence") if top.given("at_start") else ()
        self._refuse_loops(sequences)
        violations = {name: violations_of(each) for name, each in (*monitors.items(), *functional.items())}
        return Tables(monitors, functional, actions, self._triggers(violations), sequences, at_start)

    def _names(self, table: str) -> Iterator[str]:
        if len(entries := getattr(self.file, table)) > MAX_ENTRIES:
            raise self.document.error([table], f"{len(entries):,} entries; the limit is {MAX_ENTRIES:,}")
        for key in entries:
            if not _NAME.fullmatch(name := self.document.spelling((table, key))):
                cause = "a name has up to 80 letters, digits and underscores, and starts with no digit"
                raise self.document.error([table, key], cause)
            yield name

    def _entries(self, table: str) -> Iterator[tuple[str, Entry]]:
        for name, keys in zip(self.names[table], getattr(self.file, table).values(), strict=True):
            yield name, Entry(self.document, self.scope, (table, name), keys)

    def _request(self, entry: Entry) -> Request | None:
        verbs: list[Any] = entry.given(*_VERBS)
        if len(verbs) > 1:
            raise entry.error(f"{verbs[0]} and {verbs[1]} are two requests; make each a step of a sequence")
        if verbs != ["send"]:
            entry.refuse(("value",), "only a command has a value, so this goes with send")
        if not verbs:
            return None
        verb = verbs[0]
        if verb == "send":
            targets = entry.names(verb, self.commands, "command")
        elif verb in ("start", "abort"):
            targets = entry.names(verb, self.names["sequences"], "sequence")
        else:
            targets = entry.names(verb, self.switchable.values(), "monitor or action")
        value = entry.expression("value", NUMBER) if entry.given("value") else Compiled(Constant(0))
        if isinstance(term := value.term, Constant) and (term.value % 1 or not LEAST <= term.value <= MOST):
            raise entry.error(f"should be a signed 32-bit integer, not {quote(term.value)}", "value")
        return Request(verb, targets, value, entry.expression("when"))

    def _action(self, entry: Entry) -> Action:
        if request := self._request(entry):
            entry.refuse(("escalate",), f"this takes the place of {request.verb}; give one of them")
            entry.refuse(("forget_after",), "only an action that escalates has something to forget")
            return Action((request,), 0, entry.keys.enabled)
        if not entry.given("escalate"):
            raise entry.error(f"say what it does, with one of {', '.join(_VERBS)} or escalate")
        entry.refuse(("when",), "an escalation has no condition; put it on the monitor, or on the steps")
        always = entry.expression("when")
        sequences = entry.names("escalate", self.names["sequences"], "sequence")
        levels = tuple(Request("start", (name,), always, always) for name in sequences)
        return Action(levels, entry.milliseconds("forget_after"), entry.keys.enabled)

    def _sequence(self, sequence: Entry) -> tuple[Step, ...]:
        if not 1 <= len(sequence.keys) <= MAX_ENTRIES:
            raise sequence.error(f"a sequence has 1 to {MAX_ENTRIES:,} steps")
        steps = []
        for number, keys in enumerate(sequence.keys):
            entry = Entry(self.document, self.scope, (*sequence.place, number), keys)
            request = self._request(entry)
            if not request:
                entry.refuse(("when",), "this guards a request, and the step has none; a wait is always kept")
                if not entry.given("wait"):
                    raise entry.error(f"say what the step does, with one of {', '.join(_VERBS)} or wait")
            steps.append(Step(request, entry.milliseconds("wait", least=0)))
        return tuple(steps)

    def _triggers(self, violations: Mapping[str, list[Status]]) -> dict[tuple[str, Status], str]:
        triggers: dict[tuple[str, Any], str] = {}
        for action, entry in self._entries("actions"):
            for word in entry.words("on"):
                written, dot, status = word.partition(".")
                monitor = entry.match("on", written if status else word, violations, "monitor")
                statuses: list[Any] = violations[monitor]
                if dot:
                    known = [*statuses, "good", "invalid"]
                    statuses = [entry.match("on", status, known, f"status of {monitor} is called")]
                for each in statuses:
                    if (other := triggers.setdefault((monitor, each), action)) != action:
                        cause = f"{other} already answers {monitor}.{each}, and an event has one action"
                        raise entry.error(f"{cause}; start a sequence that does both", "on")
        return triggers

    def _refuse_loops(self, sequences: Mapping[str, tuple[Step, ...]]) -> None:
        """Refuse sequences that start one another before any time has passed."""
        started_by: dict[str, list[str]] = {name: [] for name in sequences}
        for name, steps in sequences.items():
            waited = False
            for request, wait_ms in steps:
                for target in request.targets if request and request.verb == "start" else ():
                    if target == name:
                        cause = (
                            "it starts itself, which is rejected while it runs; let another sequence do so"
                        )
                        raise self.document.error(["sequences", name], cause)
                    started_by[target] += [] if waited else [name]
                waited = waited or bool(wait_ms)
        try:
            TopologicalSorter(started_by).prepare()
        except CycleError as error:
            circle = error.args[1]
            cause = f"these start one another in no time: {' → '.join(circle)}; put a wait before one start"
            raise self.document.error(["sequences", circle[0]], cause) from None
