"""A generated spacecraft as plain data, which the brute force runs and fdirlab reads as TOML.

Times are in microseconds. Expressions are written as in a description.
"""

import json
from dataclasses import dataclass, field

MS = 1000
SECOND = 1_000_000


def duration(us):
    return f"{us // SECOND}.{us % SECOND:06} s"


@dataclass(frozen=True)
class Integer:
    start: int
    min: int
    max: int


@dataclass
class Rule:
    """A fault, an event or a command."""

    set: dict[str, str] = field(default_factory=dict)
    when: str = "true"
    delay: int = 0
    """An event's `after`, or a command's `takes`."""
    random: bool = False
    """Whether an event has a rate."""
    on: str = ""
    """The command of a failure on demand."""


@dataclass
class Blueprint:
    works: str = "true"
    runs: str = "true"
    variables: dict[str, bool | list[str] | Integer] = field(default_factory=dict)
    telemetry: dict[str, str] = field(default_factory=dict)
    faults: dict[str, Rule] = field(default_factory=dict)
    events: dict[str, Rule] = field(default_factory=dict)
    commands: dict[str, Rule] = field(default_factory=dict)
    never: dict[str, str] = field(default_factory=dict)
    clears: dict[str, str] = field(default_factory=dict)
    deadlines: dict[str, int] = field(default_factory=dict)
    """The `clears_within` of each of `clears`."""

    def toml(self):
        tables = {
            "variables": {
                name: vars(kind) if isinstance(kind, Integer) else kind
                for name, kind in self.variables.items()
            },
            "telemetry": self.telemetry,
            "faults": {
                name: _entry(rule) | ({"on": rule.on, "chance": 0.01} if rule.on else {"rate": 1e-4})
                for name, rule in self.faults.items()
            },
            "events": {name: _entry(rule, "after") for name, rule in self.events.items()},
            "commands": {name: _entry(rule, "takes") for name, rule in self.commands.items()},
            "requirements": {name: {"never": never} for name, never in self.never.items()}
            | {
                name: {"when": when, "clears_within": duration(self.deadlines[name])}
                for name, when in self.clears.items()
            },
        }
        lines = [f'works = "{self.works}"']
        if self.runs != "true":
            lines.append(f'runs = "{self.runs}"')
        for title, entries in tables.items():
            if entries:
                lines += ["", f"[{title}]", *(f"{name} = {_value(each)}" for name, each in entries.items())]
        return "\n".join(lines) + "\n"


def _entry(rule, delay_key=None):
    entry = {}
    if rule.random:
        entry["rate"] = 0.1
    if rule.delay:
        entry[delay_key] = duration(rule.delay)
    if rule.when != "true":
        entry["when"] = rule.when
    if rule.set:
        entry["set"] = rule.set
    return entry


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)
