"""What the firmware sees and does in a run that it would not in a twin, which lacks the fault."""

from collections import deque
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ....emulator import Entry
from ....emulator.probe import Probe
from ...campaign.testbed import Wording
from .runs import Faults, Run


class Difference(NamedTuple):
    """An entry that is in only one of the logs of a run and its twin."""

    entry: Entry
    missing: bool
    """It is in the twin's log alone."""


class Twin:
    """A mission that is kept level with a run, so that it skips none of the instants that are compared."""

    def __init__(self, mission: Probe[Any], faults: Faults, start: int, wording: Wording) -> None:
        """The comparison begins at the time `start`."""
        self.mission, self.start, self.wording = mission, start, wording
        self.pending = deque(fault for fault in faults if fault.time > start)
        mission.play(faults[: len(faults) - len(self.pending)])

    def differences(self, run: Run, until: int) -> Iterator[Difference]:
        """Yield the differences in time order, up to the end of the run or `until`, whichever is later."""
        shown: set[tuple[Any, ...]] = set()

        def missing(theirs: list[Entry]) -> Iterator[Difference]:
            for entry in theirs:
                if entry.event != "action" and not (entry[1:] in shown and _is_unlogged(run, entry.time)):
                    yield Difference(entry, True)

        for time, ours in groupby(filter(self._counts, run.entries), lambda entry: entry.time):
            theirs = self._advance(time)
            yield from missing([entry for entry in theirs if entry.time < time])
            theirs, extra = [entry for entry in theirs if entry.time == time], []
            for entry in ours:
                shown.add(entry[1:])
                if entry in theirs:
                    theirs.remove(entry)
                else:
                    extra.append(Difference(entry, False))
            # A change that fails to come stands before the firmware's answer to that.
            answer = next((n for n, each in enumerate(extra) if each.entry.event == "action"), len(extra))
            yield from (*extra[:answer], *missing(theirs), *extra[answer:])
        yield from missing(self._advance(run.end))
        if until > run.end:
            shown &= {entry[1:] for entry in run.cycle}
            yield from missing(self._advance(until))

    def _counts(self, entry: Entry) -> bool:
        time, event, name, *_ = entry
        return time >= self.start and (event == "action" or self.wording.is_seen(event, name))

    def _advance(self, time: int) -> list[Entry]:
        while self.pending and self.pending[0].time <= time:
            self.mission.strike(self.pending.popleft())
        self.mission.advance(max(time, self.mission.log.now))
        return list(filter(self._counts, map(Entry._make, self.mission.take_rows())))


def _is_unlogged(run: Run, time: int) -> bool:
    return time > run.end or any(start < time <= end for start, end in run.skipped)
