"""Run one flip beside the fault-free run, and find where they part. Import this only in a worker."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
import unicorn

from ...emulator.clock import HOUR
from ...emulator.processor.calls import End
from ...emulator.processor.checkpoints import Checkpoints
from ...emulator.processor.dataflow import Decoder
from ...emulator.processor.debug_info import DebugInfo
from .experiments import Experimenter
from .function import FunctionCall
from .points import name_point
from .spaces import find_spaces
from .subject import DETECTED, FIRST_REGISTER, MASKED, WRONG, FaultFreeRun, Subject, instructions_left

MOST_STEPS_COMPARED = 100_000
MOST_DIFFERENCES = 12


class _Step(NamedTuple):
    address: int
    registers: list[int]
    """Before the instruction."""
    stores: list[tuple[int, int]]


def replay(
    subject: Subject, run: FaultFreeRun, debug: DebugInfo, time: int, cell: int, bit: int
) -> dict[str, Any]:
    read_at, by_caller = None, False
    for space in find_spaces(subject.program, run).values():
        cells, first, last, is_callers = space.classes
        for index in np.flatnonzero((cells == cell) & (first <= time) & (time <= last)):
            read_at, by_caller = int(last[index]), bool(is_callers[index])
    experimenter = Experimenter(subject, run)
    machine = experimenter.machine
    expected = subject.observe(machine) if isinstance(subject, FunctionCall) else {}
    outcome, *details = experimenter.run(np.array([[time, cell, bit]]), [0])[0].split("\n")
    found = subject.observe(machine) if isinstance(subject, FunctionCall) else {}
    has_returned = (
        outcome in (MASKED, WRONG, DETECTED) and machine.register(machine.pc_index) not in subject.stops
    )
    story = _Story(subject, run, debug)
    result = {
        "point": name_point(subject.program, time, cell, bit),
        "holder": story.name_bit(cell, bit),
        "outcome": outcome,
        "details": details,
        "flipped_before": story.instruction(time),
        "first_read": None,
        "read_by_caller": by_caller,
        "differences": [],
        "diverges": None,
        "ends": None,
        "changed_outputs": [
            _change(name, expected[name], found[name])
            for name in expected
            if has_returned and expected[name] != found[name]
        ],
    }
    return result if read_at is None or by_caller else result | story.follow(read_at, cell, bit)


def _change(name: str, expected: bytes, found: bytes) -> dict[str, Any]:
    """The first word that differs."""
    words = range(0, max(len(expected), len(found)), 4)
    offsets = [offset for offset in words if expected[offset : offset + 4] != found[offset : offset + 4]]
    pair = [content[offsets[0] : offsets[0] + 4] for content in (expected, found)]
    values = [int.from_bytes(word, "little") if word else None for word in pair]
    return {
        "name": name,
        "offset": offsets[0],
        "expected": values[0],
        "found": values[1],
        "words": len(offsets),
    }


class _Story:
    def __init__(self, subject: Subject, run: FaultFreeRun, debug: DebugInfo) -> None:
        self.run, self.debug, self.program = run, debug, subject.program
        self.stops, self.decoder = subject.stops, Decoder(subject.program.core)
        registers = self.program.core.registers
        self.masks = {
            n: sum(1 << b for b in registers[n].bits)
            for n in run.registers.present
            if registers[n].name != "pc"
        }

    def name_bit(self, cell: int, bit: int) -> str:
        if cell >= FIRST_REGISTER:
            return f"bit {bit} of {self.program.core.registers[cell - FIRST_REGISTER].name}"
        if not (symbol := self.program.holder(cell)) or symbol.is_function:
            return f"bit {bit} of {self.program.describe(cell)}"
        name, offset = self.debug.part(cell)
        return f"bit {8 * offset + bit} of {name}"

    def instruction(self, time: int) -> dict[str, Any]:
        address = int(self.run.trace.addresses[time])
        text = self.decoder.text(self.run.trace.encodings[address], address)
        found = {"time": time, **self.place(address), "text": text}
        if self.run.mission_times:
            call = bisect_right(self.run.trace.starts, time) - 1
            found |= {"event": self.run.trace.calls[call].name, "at": self.run.mission_times[call] / HOUR}
        return found

    def place(self, address: int) -> dict[str, Any]:
        line = self.debug.line(address)
        return {
            "address": address,
            "place": self.program.describe(address),
            "line": line and f"{line[0]}:{line[1]}",
        }

    def follow(self, time: int, cell: int, bit: int) -> dict[str, Any]:
        """Compare the rest of the call, from the instruction that first reads the bit."""
        trace, first_read = self.run.trace, self.instruction(time)
        sound, _ = self._record(time, None)
        flipped, ends = self._record(time, (cell, bit))
        address = first_read["address"]
        if 0 <= cell - address < len(encoding := trace.encodings[address]):
            ahead = b"".join(trace.encodings.get(a, b"\0\0") for a in (address, address + len(encoding)))
            damaged = int.from_bytes(ahead, "little") ^ 1 << 8 * (cell - address) + bit
            first_read["becomes"] = self.decoder.text(damaged.to_bytes(8, "little"), address)
        times = (time + np.flatnonzero(~trace.skipped[time:])).tolist()
        differences, diverges = [], None
        for number, (one, other) in enumerate(zip(sound, flipped, strict=False)):
            if one.address != other.address:
                after = self.instruction(times[number - 1] if number else time)
                diverges = {
                    "after": after,
                    "expected": self.place(one.address),
                    "found": self.place(other.address),
                }
                break
            if number and len(differences) < MOST_DIFFERENCES:
                changes = self._changes(sound[number - 1], one, flipped[number - 1], other)
                differences += [self.instruction(times[number - 1]) | change for change in changes]
        return {"first_read": first_read, "differences": differences, "diverges": diverges, "ends": ends}

    def _changes(
        self, before: _Step, after: _Step, flipped_before: _Step, flipped: _Step
    ) -> list[dict[str, Any]]:
        """What one instruction made different."""
        changes = {}
        for k, index in enumerate(self.masks):
            pair = after.registers[k], flipped.registers[k]
            if pair[0] != pair[1] and pair != (before.registers[k], flipped_before.registers[k]):
                name = self.program.core.registers[index].name
                earlier = changes.get(name, (0, 0))
                changes[name] = earlier[0] | pair[0], earlier[1] | pair[1]
        for (address, value), (other_address, other) in zip(
            before.stores, flipped_before.stores, strict=False
        ):
            if address != other_address:
                changes[f"the address of the store to {self.program.describe(address)}"] = (
                    address,
                    other_address,
                )
            elif value != other:
                changes[self.program.describe(address)] = value, other
        return [{"changes": name, "expected": pair[0], "found": pair[1]} for name, pair in changes.items()]

    def _record(self, time: int, flip: tuple[int, int] | None) -> tuple[list[_Step], dict[str, Any] | None]:
        checkpoints = Checkpoints(self.run.memory_map, self.run.trace, self.stops)
        machine, address = checkpoints.machine, int(self.run.trace.addresses[time])
        machine.restore(checkpoints.at([time])[time])
        steps: list[_Step] = []
        last, bad_addresses = [address], []

        def on_instruction(engine: Any, address: int, *_: object) -> None:
            last[0] = address
            machine.enforce(machine.rule_for(machine.read(address, address + 4)))
            if len(steps) < MOST_STEPS_COMPARED:
                steps.append(
                    _Step(address, [machine.register(n) & mask for n, mask in self.masks.items()], [])
                )

        def on_store(engine: Any, access: int, address: int, size: int, value: int, _: object) -> None:
            machine.set_if_then(0)
            if len(steps) < MOST_STEPS_COMPARED:
                steps[-1].stores.append((address, value & (1 << 8 * size) - 1))

        machine.engine.hook_add(unicorn.UC_HOOK_CODE, on_instruction)
        machine.engine.hook_add(unicorn.UC_HOOK_MEM_WRITE, on_store)
        machine.engine.hook_add(unicorn.UC_HOOK_MEM_INVALID, lambda *hook: bad_addresses.append(hook[2]))
        machine.engine.ctl_flush_tb()
        if flip and flip[0] == FIRST_REGISTER + machine.pc_index:
            address ^= 1 << flip[1]
        elif flip and (index := flip[0] - FIRST_REGISTER) >= 0:
            machine.set_register(index, machine.register(index) ^ 1 << flip[1])
        elif flip:
            machine.flip(*flip)
        end = machine.run(address, instructions_left(self.run)[time])
        if end is End.RETURNED:
            return steps, None
        cause = {
            End.TRAPPED: machine.trap_cause()
            + "".join(f", at {address:#010x}" for address in bad_addresses[:1]),
            End.AT_STOP: f"a call of {self.program.describe(machine.register(machine.pc_index))}",
            End.UNFINISHED: f"no return within {self.run.limit:,} instructions",
        }[end]
        return steps, self.place(last[0]) | {"cause": cause}
