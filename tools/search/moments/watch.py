"""Collecting what a search meets in the firmware's own states, for checks that look inside the firmware."""

from collections.abc import Callable, Iterable
from typing import Any

from ....emulator.probe import Probe
from ..machine import Machine


class Watch:
    def __init__(self, remarks: Callable[[Any], Iterable[Any]]) -> None:
        """`remarks` says what is notable about a snapshot of the logic."""
        self.remarks = remarks

    def look(self, machine: Machine, mission: Probe[Any], first: bool) -> set[Any]:
        """Return a mission's remarks since the last look, also from firmware that has since been reset."""
        nodes = {mission.node or 0, *(() if first else machine.entered)}
        machine.entered.clear()
        snapshots = [saved for node in nodes if (saved := machine.nodes and machine.nodes[node].saved)]
        return {remark for saved in snapshots for remark in self.remarks(saved[-1])}
