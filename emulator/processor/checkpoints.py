"""The machine's state at any time of the fault-free run. Import this only in a worker process."""

from bisect import bisect_right, insort
from collections.abc import Iterable

import numpy as np

from . import ProgramError
from .calls import Span, Trace
from .machine import Machine, Snapshot
from .memory_map import PAGE, MemoryMap

_MOST_BYTES = 128 << 20
_CONTEXT_BYTES = 6000


def written_memory(trace: Trace) -> list[Span]:
    """List the spans of memory that the fault-free run changes."""
    _, addresses, sizes, _ = trace.accesses[trace.accesses[:, 3] == 1].T
    pages = np.unique(np.concatenate([addresses, addresses + sizes - 1]) // PAGE).tolist()
    given = {(address, address + len(content)) for call in trace.calls for address, content in call.writes}
    return [*given, *((page * PAGE, (page + 1) * PAGE) for page in pages)]


class Checkpoints:
    """Snapshots of the fault-free run.

    Each is made from the latest one before it, and kept while there is room.
    """

    def __init__(self, memory_map: MemoryMap, trace: Trace, stops: Iterable[int] = ()) -> None:
        self.machine = machine = Machine(memory_map, stops, written_memory(trace))
        self.trace = trace
        self.power_on = machine.save()
        machine.begin(trace.calls[0])
        self._kept, self._times = {0: machine.save()}, [0]
        self.capacity = max(2, _MOST_BYTES // (_CONTEXT_BYTES + sum(map(len, self.power_on.memory))))

    def at(self, times: Iterable[int]) -> dict[int, Snapshot]:
        """Return a snapshot for each of these times. The machine's code must be free of flips."""
        if len(self._kept) > self.capacity:
            self._times = self._times[:: max(2, len(self._times) // 8)]
            self._kept = {time: self._kept[time] for time in self._times}
        wanted = sorted(set(times))
        for time in wanted:
            if time not in self._kept:
                earlier = self._times[bisect_right(self._times, time) - 1]
                self.machine.restore(self._kept[earlier])
                self._advance(earlier, time)
                self._kept[time] = self.machine.save()
                insort(self._times, time)
        return {time: self._kept[time] for time in wanted}

    def step(self, time: int) -> None:
        """Execute the one instruction of this time. The engine cannot stop inside an IT block by itself."""
        machine, trace = self.machine, self.trace
        address, state = int(trace.addresses[time]), int(trace.if_then[time])
        opens_block = not state and time + 1 < len(trace) and trace.if_then[time + 1]
        if not opens_block and trace.executed_before[time + 1] > trace.executed_before[time]:
            machine.set_if_then(state and state & 0xF0 | 8)
            machine.run(address, 1)

    def _advance(self, now: int, time: int) -> None:
        machine, trace = self.machine, self.trace
        for number in range(bisect_right(trace.starts, now), bisect_right(trace.starts, time)):
            self._run(now, trace.starts[number], machine.map.return_address)
            machine.begin(trace.calls[number])
            now = trace.starts[number]
        outside_block = time
        while trace.if_then[outside_block]:
            outside_block -= 1
        if outside_block > now:
            self._run(now, outside_block, trace.addresses[outside_block])
        for inside in range(max(now, outside_block), time):
            self.step(inside)
        machine.set_if_then(int(trace.if_then[time]))

    def _run(self, now: int, time: int, expected_address: int) -> None:
        machine, trace = self.machine, self.trace
        if count := int(trace.executed_before[time] - trace.executed_before[now]):
            machine.run(int(trace.addresses[now]), count)
            if machine.register(machine.pc_index) != expected_address:
                raise ProgramError(f"the fault-free run did not repeat itself before instruction {time:,}")
