"""The search, taken one class of fault at a time, for analyses that need to know which fault did what.

`explore` merges equal states whatever led to them, and stops at a broken requirement. A branch merges a
state only with those met on its own way from the start, and goes on whatever is broken.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

from ....emulator import Fault
from ....emulator.probe import Probe
from ...campaign.testbed import Testbed
from ..driving import Driver
from ..machine import Machine
from .search import Search
from .tally import Point

FaultClass = tuple[str, str]
"""Kind and target."""
ResultT = TypeVar("ResultT")


def _one_class(testbed: Testbed, machine: Machine, wanted: FaultClass | None) -> Search:
    search = testbed.search(machine, ())
    search.only, search.sequences, search.follower.goes_on = wanted, [], True
    return search


class Branch:
    """All that follows from some classes of fault, in one order."""

    def __init__(self, search: Search, points: list[Point], notes: Sequence[str] = ()) -> None:
        self._search, self._points = search, points
        self.notes = notes
        """Of the branch with no fault: how the firmware is driven, if not in the usual way."""
        self.sequences = search.sequences or []
        """Each way in which they were tried, with the hardware's own random events among the faults."""

    def mission(self) -> Probe[Any]:
        """Make a mission, not yet started, that keeps every change of state and of rate in its log."""
        return self._search.testbed.probe(self._search.machine, for_rates=True)

    @property
    def possible(self) -> list[FaultClass]:
        """The classes that can strike next."""
        return list(self._points_of)

    def after(self, fault_class: FaultClass, last: bool = False) -> "Branch":
        """Return the branch with one fault more, at each point and moment. Nothing can follow the `last`."""
        ours = self._search
        search = _one_class(ours.testbed, ours.machine, fault_class)
        search.follower = ours.follower.copy()
        return Branch(search, search.strike(self._points_of.get(fault_class, ()), branch=not last)[1])

    @cached_property
    def _points_of(self) -> dict[FaultClass, list[Point]]:
        found: dict[FaultClass, list[Point]] = {}
        for point in self._points:
            for fault in self._faults_at(point):
                found.setdefault((fault.kind, fault.target), []).append(point)
        return found

    def _faults_at(self, point: Point) -> Iterator[Fault]:
        if point.demand:
            yield point.demand
        else:
            mission = self._search.testbed.probe(self._search.machine)
            mission.play(point.faults)
            mission.advance(point.time)
            others = self._search.testbed.paired_kinds
            yield from (fault for fault in mission.faults(len(point.faults)) if fault.kind not in others)


def from_the_start(testbed: Testbed, driver: Driver, work: Callable[[Branch], ResultT]) -> ResultT:
    """Give `work` the branch with no fault. It is called anew if the firmware has to be driven otherwise."""

    def attempt(machine: Machine) -> ResultT:
        search = _one_class(testbed, machine, None)
        result = work(Branch(search, search.start()[1], driver.notes()))
        machine.audit()
        return result

    return driver.run(attempt)
