"""What a search hands on: the points that are still to be struck, and the count of what it has met."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ....emulator import Fault
from ..findings import Finding
from ..searched import Met

MOST_EXAMPLES = 10
"""Of each remark."""


class Point(NamedTuple):
    """A moment after some faults, at which a further fault is to strike.

    It is reached by simulating its faults again, which costs little beside striking it, and no memory.
    """

    faults: tuple[Fault, ...]
    time: int
    name: str
    lost: bool
    demand: Fault | None = None
    """A failure on demand, if that is the one fault to try here."""


class Reach(NamedTuple):
    """How far the long histories got."""

    stable_states: int
    """Those that were struck."""
    faults: int
    """The longest history that was tried."""
    parts_closed: bool
    """Whether every stable state of each part of the hardware was struck."""
    closed: bool
    """Whether every combination of those was struck too, so that longer histories meet nothing new."""


@dataclass
class Tally:
    """What a search tried and found at one depth, or in a share of it."""

    points: int = 0
    states: int = 0
    unfinished: int = 0
    """Sequences that were left before their state had repeated."""
    untried: int = 0
    """Points for which the budget did not last."""
    unvaried: int = 0
    """Stable states in which it did not last for other timings."""
    violations: list[Finding] = field(default_factory=list)
    losses: list[Finding] = field(default_factory=list)
    ends: list[tuple[Fault, ...]] = field(default_factory=list)
    """The sequences that ended in a stable state of their own, with the service not lost."""
    tried: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Sequences, by the name of the point and the kind of their last fault."""
    logged: set[tuple[str, str]] = field(default_factory=set)
    met: Met = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        self.points += other.points
        self.states += other.states
        self.unfinished += other.unfinished
        self.untried += other.untried
        self.unvaried += other.unvaried
        self.violations += other.violations
        self.losses += other.losses
        self.ends += other.ends
        self.tried += other.tried
        self.logged |= other.logged
        for remark, findings in other.met.items():
            for finding in findings:
                note(self.met, remark, finding)


def note(met: Met, remark: Any, finding: Finding) -> None:
    """Keep a finding as an example of a remark, unless there are enough or one like it."""
    examples = met.setdefault(remark, [])
    if len(examples) < MOST_EXAMPLES and all(_classes(each) != _classes(finding) for each in examples):
        examples.append(finding)


def _classes(finding: Finding) -> list[tuple[str, str]]:
    return [(fault.kind, fault.target) for fault in finding.faults]
