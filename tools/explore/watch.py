"""Collecting what a search meets in the firmware's own states, for checks that look inside the firmware."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ...emulator.probe import Probe
from .machine import Machine

if TYPE_CHECKING:
    from .search import Finding

MOST_EXAMPLES = 10
"""Of each remark."""

Met = dict[Any, list["Finding"]]
"""For each remark, the first sequences that lead to it. No two have the same classes of fault."""


class Watch:
    def __init__(self, remarks: Callable[[Any], Iterable[Any]]) -> None:
        """`remarks` says what is notable about a snapshot of the firmware."""
        self.remarks = remarks
        self.met: Met = {}

    def look(self, machine: Machine, mission: Probe[Any], first: bool) -> set[Any]:
        """The remarks of a mission since the last look, also from firmware that has been reset meanwhile."""
        nodes = {mission.node or 0, *(() if first else machine.entered)}
        machine.entered.clear()
        snapshots = [saved for node in nodes if (saved := machine.nodes and machine.nodes[node].saved)]
        return {remark for saved in snapshots for remark in self.remarks(saved)}


def note(met: Met, remark: Any, finding: "Finding") -> None:
    examples = met.setdefault(remark, [])
    if len(examples) < MOST_EXAMPLES and all(_classes(each) != _classes(finding) for each in examples):
        examples.append(finding)


def _classes(finding: "Finding") -> list[tuple[str, str]]:
    return [(fault.kind, fault.target) for fault in finding.faults]
