"""The warnings that `check` gives about tables, from the tables themselves and from what its search met."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ....emulator import HOUR, MILLISECOND, MINUTE
from ....firmware_py.tables.definitions import Tables
from ....hil import LoadedFirmware
from ...campaign.setup import MAX_DURATION, Setup
from ...campaign.testbed import Case
from ...inputs.errors import counted
from ...search.effects import phrases
from ...search.effects.warning import FdirWarning
from ...search.findings import Finding
from ...search.machine import Machine
from ...search.moments.watch import Watch
from ...search.searched import Met
from ...search.walk import Patience, Walk
from ..spacecraft.files import SpacecraftSetup
from .dead_entries import cannot_trip, never_started, unanswered
from .firmware import TableFactory
from .watching import DISARMED, DROPPED, FIGHT, GOOD, NEEDED, TRIPPED, Remark, WatchedLogic

_MOST_STEPS = 2000
"""For which a lasting state is followed."""


def review_of(setup: Setup, firmware: LoadedFirmware) -> "TableReview | None":
    """Return the review for firmware that is a file of tables, or None for any other."""
    if isinstance(firmware.make, TableFactory) and isinstance(setup, SpacecraftSetup):
        return TableReview(setup, firmware, firmware.make)
    return None


class TableReview:
    """Watches a search of tables, and turns what it met into warnings."""

    def __init__(self, setup: SpacecraftSetup, firmware: LoadedFirmware, factory: TableFactory) -> None:
        self.testbed, self.model = setup.testbed(), setup.model()
        self.tables, self.document = factory.tables, factory.document
        make: Any = partial(WatchedLogic, self.tables, self.model, _starts(self.tables))
        self.firmware = replace(firmware, make=make)
        self.watch = Watch(self.remarks)
        self.met: Met = {}
        self.machine = Machine(self.firmware, self.testbed.factory(self.firmware), snapshots=True)

    def remarks(self, snapshot: Any) -> Collection[Remark]:
        _engine, memory = snapshot
        return memory.remarks

    def warnings(self, met: Met, depth: int | None) -> Iterator[FdirWarning]:
        """Yield the warnings. `depth` is that of the search, if it tried every kind of fault to the end."""
        self.met = met
        reasons = cannot_trip(self.tables, self.model)
        for name, reason in reasons.items():
            yield FdirWarning(
                "cannot_trip", (name,), f"{self._monitor(name)} can never trip: {reason}.", None
            )
        masked = list(self._masked())
        yield from masked
        yield from self._left_disarmed()
        yield from self._fights()
        for name in unanswered(self.tables):
            yield FdirWarning("unused", (name,), f"{self._monitor(name)} has no action.", None)
        for name in never_started(self.tables):
            text = f"Nothing starts the sequence {name} (line {self.document.line(('sequences', name))})."
            yield FdirWarning("unused", (name,), text, None)
        known = {*reasons, *(each.subjects[0] for each in masked), *(each[1] for each in self._met(TRIPPED))}
        quiet = tuple(name for name in (*self.tables.monitors, *self.tables.functional) if name not in known)
        if quiet and depth:
            text = (
                f"No sequence of up to {counted(depth, 'fault')} trips {phrases.listed(quiet)}, so what "
                "follows from that is untested. Look at the check and the repetitions, or raise --depth."
            )
            yield FdirWarning("never_tripped", quiet, text, None)

    def _masked(self) -> Iterator[FdirWarning]:
        warned = set[str]()
        for (_, name, how), findings in self._met(DROPPED).items():
            for finding in () if name in warned else findings:
                lasting = frozenset[Remark]().union(*self._lasting(finding))
                if (DROPPED, name, how) in lasting and not lasting & {(GOOD, name), (TRIPPED, name)}:
                    cause = "turns invalid" if how == "invalid" else "changes between low and high"
                    text = (
                        f"{self._monitor(name)} never trips {self._after(finding)}, although no sample is "
                        f"good. Before it has counted {self.tables.monitors[name].repetitions} in a row it "
                        f"{cause}, which clears its count."
                    )
                    warned.add(name)
                    yield FdirWarning("masked", (name,), text, _case(finding))
                    break

    def _left_disarmed(self) -> Iterator[FdirWarning]:
        for (_, name), findings in self._met(NEEDED).items():
            table = self._table_of(name)
            is_meant = self.document.data[table][name.lower()].get("may_stay_disarmed")
            for finding in () if is_meant else findings:
                lasting = self._lasting(finding)
                stays = all((DISARMED, name) in each for each in lasting)
                if stays and any((NEEDED, name) in each for each in lasting):
                    fix = "Enable it" if table == "monitors" else "Reset it, or enable it,"
                    text = (
                        f"{self._monitor(name)} is left disarmed {self._after(finding)}. What it watches is "
                        f"good, so it would miss the next fault. {fix} at the end of the recovery, or give "
                        "it `may_stay_disarmed = true`."
                    )
                    yield FdirWarning("left_disarmed", (name,), text, _case(finding))
                    break

    def _fights(self) -> Iterator[FdirWarning]:
        """Yield a warning for each pair whose requests conflict, with the case that has the fewest faults."""
        pairs = set[frozenset[str]]()
        firsts = [(findings[0], remark) for remark, findings in self._met(FIGHT).items() if findings]
        for finding, remark in sorted(firsts, key=lambda pair: (len(pair[0].faults), pair[0].time)):
            _, one, first, other, second, subject = remark
            if (pair := frozenset((one, other))) not in pairs:
                pairs.add(pair)
                text = (
                    f"{one} and {other} fight over {subject} {self._after(finding)}. They overlap: {one} "
                    f"{first}, and then {other} {second}. Let one abort the other, or keep it from starting."
                )
                yield FdirWarning("sequences_fight", (one, other), text, _case(finding))

    def _met(self, kind: str) -> dict[Any, list[Finding]]:
        return {remark: findings for remark, findings in sorted(self.met.items()) if remark[0] == kind}

    def _lasting(self, finding: Finding) -> list[Collection[Remark]]:
        """The remarks of each instant in a cycle that the mission is in once every delay has long run out."""
        mission = self.testbed.probe(self.machine)
        mission.play(finding.faults)
        mission.advance(finding.time + self._long_time())
        walk = Walk(mission, Patience(_MOST_STEPS, _MOST_STEPS))
        return [self.watch.look(self.machine, mission, len(walk.times) == 1) for _ in walk if walk.is_new]

    def _long_time(self) -> int:
        hardware = max((each.delay for each in (*self.model.timed, *self.model.commands)), default=0)
        waits = sum(step.wait_ms for steps in self.tables.sequences.values() for step in steps)
        counts = max(
            each.interval_ms * (each.repetitions + each.deltas) for each in self.tables.monitors.values()
        )
        return min(max(HOUR, 4 * (hardware + (waits + counts) * MILLISECOND)), MAX_DURATION)

    def _table_of(self, monitor: str) -> str:
        return "monitors" if monitor in self.tables.monitors else "functional"

    def _monitor(self, name: str) -> str:
        return f"The monitor {name} (line {self.document.line((self._table_of(name), name))})"

    def _after(self, finding: Finding) -> str:
        names = [self.testbed.wording.name_of(fault.kind, fault.target) for fault in finding.faults]
        return f"after {', then '.join(names)}" if names else "with no fault"


def _case(finding: Finding) -> Case:
    return Case(finding.faults, finding.time + MINUTE)


def _starts(tables: Tables) -> Mapping[str, set[str]]:
    starts = {
        name: {
            target
            for request, _ in steps
            if request and request.verb == "start"
            for target in request.targets
        }
        for name, steps in tables.sequences.items()
    }
    for between in starts:
        for started in starts.values():
            if between in started:
                started |= starts[between]
    return starts
