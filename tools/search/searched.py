"""What a search has found and covered, whichever search it was, and the keys that this gives a result."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...hil import LoadedFirmware
from ..campaign.testbed import Testbed
from ..campaign.waivers import terms
from .findings import Finding, sorted_losses

Proved = int | Literal["any"] | None
"""For how many faults every timing is covered."""
Met = dict[Any, list[Finding]]
"""For each remark of a watch, the first sequences that lead to it. No two have the same classes of fault."""
BROKEN, PROVED, NOT_FOUND = "broken", "proved", "not found"


class Depth(NamedTuple):
    """What was tried with one number of faults."""

    points: int
    sequences: int
    states: int
    untried: int


@dataclass
class Searched:
    depths: list[Depth] = field(default_factory=list)
    """From one fault on."""
    complete: bool = False
    findings: list[Finding] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    """How often each requirement was found broken."""
    losses: list[Finding] = field(default_factory=list)
    tried: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Sequences, by the name of the moment and the kind of their last fault."""
    logged: set[tuple[str, str]] = field(default_factory=set)
    states: int = 0
    met: Met = field(default_factory=dict)
    by_replay: bool = False
    counters: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    proved: Proved = None
    proved_by_mode: dict[tuple[str, str], Proved] = field(default_factory=dict)
    """The same for the sequences that end in each class of fault."""
    why_unproved: str = ""
    """Why the proof goes no further."""

    def modes_finished(self) -> int:
        """Count the failure modes that are proved for the most faults that have been tried."""
        faults = max(len(self.depths), 1)
        return sum(each == "any" or (each or 0) >= faults for each in self.proved_by_mode.values())

    def waived(self) -> list[str]:
        return sorted(name for event, name in self.logged if event == "waived")

    def untested(self, testbed: Testbed) -> list[str]:
        broken = {*self.counts, *self.waived()}
        return testbed.untested({kind for _, kind in self.tried}, self.logged, broken, len(self.depths) < 2)


def verdict_of(is_broken: bool, proved: Proved, depth: int) -> str:
    if is_broken:
        return BROKEN
    return PROVED if proved == "any" or (proved or 0) >= depth else NOT_FOUND


def describe_search(
    searched: Searched,
    depth: int,
    classes: Collection[tuple[str, str]],
    testbed: Testbed,
    firmware: LoadedFirmware,
    folder: Path | None,
) -> dict[str, Any]:
    """Return the result of `explore`, but for its violations, which have yet to be shrunk."""
    requirements, counts = testbed.wording.requirements, searched.counts
    unsurvivable, avoidable = sorted_losses(searched.losses, testbed, firmware, folder)
    modes = [
        {"name": testbed.wording.name_of(kind, target), "kind": kind, "target": target, "proved": proved}
        for (kind, target), proved in searched.proved_by_mode.items()
    ]
    return {
        "verdict": verdict_of(bool(searched.findings), searched.proved, depth),
        "proved": searched.proved,
        "proof": {"modes": modes, "stopped": searched.why_unproved or None},
        "passed": not searched.findings,
        "complete": searched.complete,
        **testbed.about,
        "firmware": {"name": firmware.name, "sha256": firmware.sha256},
        "depth": len(searched.depths),
        "violations": [],
        "violation_counts": {name: counts[name] for name in requirements if name in counts},
        "requirements": dict(requirements),
        "untested": searched.untested(testbed),
        **terms(testbed, dict.fromkeys(searched.waived())),
        "limits": unsurvivable,
        "avoidable": avoidable,
        "sequences": searched.tried.total(),
        "states": searched.states,
        "driven_by": "replay" if searched.by_replay else "snapshots",
        "counters": list(searched.counters),
        "coverage": _coverage(searched, classes),
        "left_out": list(searched.left_out),
        "notes": list(searched.notes),
    }


def _coverage(searched: Searched, classes: Collection[tuple[str, str]]) -> dict[str, Any]:
    targets: dict[str, list[str]] = {}
    for kind, target in classes:
        targets.setdefault(kind, []).append(target)
    points: dict[str, dict[str, int]] = {}
    for (point, kind), count in searched.tried.items():
        points.setdefault("at rest" if point == "in a stable state" else point, {})[kind] = count

    def logged(event: str) -> list[str]:
        return sorted(name for kind, name in searched.logged if kind == event)

    return {
        "depths": [{"depth": depth} | each._asdict() for depth, each in enumerate(searched.depths, 1)],
        "faults": targets,
        "points": points,
        "logged_states": sorted(logged("state"), key=len),
        "events": logged("event"),
        "actions": logged("action"),
    }
